/** The independent pieces of NEVPT2, as plain data that another thread can take. */
import { Chain } from "../../states/chain.js";
import { completeState } from "../../states/complete.js";
import type { SavedState } from "../../states/saved-state.js";
import { orbitalChain } from "../../states/saving.js";
import { outerMultiplets } from "../../operators/external.js";
import type { TimeRule } from "../../solvers/time-rule.js";
import { type Sector, withIrrep } from "../../symmetry/sector.js";
import type { EnergyContribution } from "../perturbation/types.js";
import { OUTER_OPERATORS, type SparseVector } from "./channels.js";
import type { ActiveClass, Perturbers } from "./perturbers.js";

/** What all tasks of one state share. */
export interface WorkerInput {
  /** Of the active space, by sites: h[p, q] and (pq|rs). */
  readonly one: Float64Array;
  readonly two: Float64Array;
  readonly state: SavedState;
  /** ⟨H⟩ without the constant. */
  readonly energy: number;
  readonly bondDim: number;
  /** In hartree, for each piece. */
  readonly tolerance: number;
  /** With none, each piece has one denominator, its mean. */
  readonly rule: TimeRule | undefined;
}

/** One operator applied to the state. */
export interface Piece {
  /** Its index among the task's. */
  readonly operator: number;
  /** Tells apart the perturbers that are pieces by themselves. */
  readonly label?: string;
  readonly gap: number;
  /**
   * A row for each time: the weights of the task's operators in the bra, less the factor exp(−gap τ). With none, the
   * bra is the piece itself.
   */
  readonly probes?: Float64Array;
}

/** Pieces whose operators have one class, spin and irrep. */
export interface PieceGroup {
  readonly name: ActiveClass;
  readonly twiceSpin: number;
  readonly irrep: number;
  readonly operators: readonly SparseVector[];
  readonly pieces: readonly Piece[];
}

/** Some of a group's pieces in one final sector. */
export interface Task extends PieceGroup {
  /** The index among `outerMultiplets`. */
  readonly outer: number;
  readonly target: Sector;
}

/** Of a piece: its squared norm, and ⟨H⟩ − E of the normalised state. */
export interface Moments {
  readonly label: string | undefined;
  readonly square: number;
  readonly excitation: number;
  readonly lostWeight: number;
  readonly bondDim: number;
}

/** With a rule in time, the share of all pieces; with none, the moments of each. */
export interface Outcome {
  readonly share: EnergyContribution;
  readonly moments: readonly Moments[];
}

export function tolerancePerPiece(tolerance: number, tasks: readonly Task[]): number {
  return tolerance / tasks.reduce((sum, { pieces }) => sum + pieces.length, 1);
}

/** Coefficients with a smaller sum of squares are rounding error. */
export const NEGLIGIBLE_SQUARE = 1e-18;

/** Perturbers of three operators, each a piece by itself. */
export function groupsOfRows({ name, labels, gaps, irreps, parts: [rows] }: Perturbers): PieceGroup[] {
  const byIrrep = new Map<number, PieceGroup & { operators: SparseVector[]; pieces: Piece[] }>();
  gaps.forEach((gap, row) => {
    const vector = rows.data.subarray(row * rows.columns, (row + 1) * rows.columns);
    if (vector.reduce((sum, value) => sum + value ** 2, 0) < NEGLIGIBLE_SQUARE) return;
    const indices = Int32Array.from(vector.keys()).filter((index) => vector[index] !== 0);
    const irrep = irreps[row];
    const group = byIrrep.get(irrep) ?? { name, twiceSpin: 1, irrep, operators: [], pieces: [] };
    group.pieces.push({ operator: group.operators.length, label: labels[row].join(), gap });
    group.operators.push({ indices, values: Float64Array.from(indices, (index) => vector[index]) });
    byIrrep.set(irrep, group);
  });
  return [...byIrrep.values()];
}

/** Pieces that share one complete basis go together, up to this many; any other is a task of its own. */
const MOST_PIECES = 32;

export function tasksOf(groups: readonly PieceGroup[], state: SavedState, bondDim: number): Task[] {
  const { symmetry, sites, target: own } = orbitalChain(state);
  const known = new Map<Sector, number>();
  const piecesAtOnce = (target: Sector): number => {
    const chain = new Chain(symmetry, sites, target);
    return chain.states === 0 ? 0 : completeState(chain, bondDim) ? MOST_PIECES : 1;
  };
  return groups.flatMap((group) => {
    const { count, electrons } = OUTER_OPERATORS[group.name];
    return outerMultiplets(symmetry, count, electrons, group.twiceSpin).flatMap(({ charge }, outer) =>
      symmetry.fuse(symmetry.conjugate(own), withIrrep(charge, group.irrep)).flatMap((end) => {
        const target = symmetry.conjugate(end);
        const most = known.get(target) ?? piecesAtOnce(target);
        known.set(target, most);
        const tasks: Task[] = [];
        for (let first = 0; most > 0 && first < group.pieces.length; first += most) {
          tasks.push({ ...withPieces(group, group.pieces.slice(first, first + most)), outer, target });
        }
        return tasks;
      }),
    );
  });
}

/** Pieces that are their own bras need no operators but their own. */
function withPieces(group: PieceGroup, pieces: readonly Piece[]): PieceGroup {
  if (pieces[0].probes) return { ...group, pieces };
  const operators = pieces.map(({ operator }) => group.operators[operator]);
  return { ...group, operators, pieces: pieces.map((piece, operator) => ({ ...piece, operator })) };
}
