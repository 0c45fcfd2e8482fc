/**
 * The part of NEVPT2 that needs an MPS for each perturber. It is a sum of independent terms, each one operator applied
 * to the reference, and they are gathered into tasks: plain data that another thread or rank can take.
 */
import { during, mapped, type Work } from "../../algorithms/progress.js";
import type { Storage } from "../../environments/environment-store.js";
import type { PackedIntegrals } from "../../integrals/integrals.js";
import type { Communicator } from "../../parallel/communicator.js";
import type { Journal } from "../../runtime/journal.js";
import type { WorkerPool } from "../../runtime/worker-pool.js";
import { Chain } from "../../states/chain.js";
import { completeState } from "../../states/complete.js";
import type { SavedState } from "../../states/saved-state.js";
import { orbitalChain } from "../../states/saving.js";
import { outerMultiplets } from "../../operators/external.js";
import type { TimeRule } from "../../solvers/time-rule.js";
import { type Sector, withIrrep } from "../../symmetry/sector.js";
import type { DyallOrbitals } from "../perturbation/orbitals.js";
import type { EnergyContribution, PtSettings, Reference } from "../perturbation/types.js";
import { outerOperators, type SparseVector } from "./spin-channels.js";
import { type ActiveClass, listPerturbers, NEGLIGIBLE_SQUARE, type Perturbers } from "./perturbers.js";

export type TaskPool = WorkerPool<WorkerInput, PerturberTask, TaskResult>;

/** What both forms of NEVPT2 start from. */
export interface NevptContext {
  readonly orbitals: DyallOrbitals;
  readonly reference: Reference;
  readonly settings: PtSettings;
  readonly storage: Storage | undefined;
  readonly communicator?: Communicator | undefined;
  readonly pool: TaskPool;
}

/** What all tasks of one state share. */
export interface WorkerInput {
  /** Of the active space, by sites, and without the constant. */
  readonly integrals: PackedIntegrals;
  readonly state: SavedState;
  /** ⟨H⟩ without the constant. */
  readonly energy: number;
  readonly bondDim: number;
  /** In hartree, for each term. */
  readonly tolerance: number;
  /** The quadrature in imaginary time. Without one, each term has one denominator, its mean. */
  readonly rule: TimeRule | undefined;
}

/** One operator applied to the reference. */
export interface PerturberTerm {
  /** Its index among the task's. */
  readonly operator: number;
  /** Tells apart the perturbers that are terms by themselves. */
  readonly label?: string;
  readonly gap: number;
  /**
   * A row for each time: the weights of the task's operators in the bra, less the factor exp(−gap τ). With none, the
   * bra is the term itself.
   */
  readonly probes?: Float64Array;
}

/** Terms whose operators have one class, spin and irrep. */
export interface TermGroup {
  readonly name: ActiveClass;
  readonly twiceSpin: number;
  readonly irrep: number;
  readonly operators: readonly SparseVector[];
  /** The terms, under the name that checkpoints and progress reports give them. */
  readonly pieces: readonly PerturberTerm[];
}

/** Some of a group's terms in one final sector. */
export interface PerturberTask extends TermGroup {
  /** The index among `outerMultiplets`. */
  readonly outer: number;
  readonly target: Sector;
}

/** Of a term: its squared norm, and ⟨H⟩ − E of the normalised state. */
export interface Moments {
  readonly label: string | undefined;
  readonly square: number;
  readonly excitation: number;
  readonly lostWeight: number;
  readonly bondDim: number;
}

/** With a quadrature in time, `share` is the energy of all the task's terms. Without one, each term has its moments. */
export interface TaskResult {
  readonly share: EnergyContribution;
  readonly moments: readonly Moments[];
}

/** Terms that share one complete basis go together, up to this many; any other is a task of its own. */
const MOST_TERMS = 32;

/** Gives the result of each task, with its class. Those that the journal has are not done again. */
export async function* solveTerms(
  { reference: { integrals, state, energy }, settings: { bondDim }, pool }: NevptContext,
  groups: readonly TermGroup[],
  totalTolerance: number,
  rule: TimeRule | undefined,
  journal: Journal,
): Work<(TaskResult & { readonly name: ActiveClass })[]> {
  const tasks = tasksOf(groups, state, bondDim);
  const termsIn = (some: readonly PerturberTask[]): number => some.reduce((sum, task) => sum + task.pieces.length, 0);
  const resultOf = (index: number) => journal.recall(`task ${index}`) as TaskResult | undefined;
  const open = [...tasks.keys()].filter((index) => resultOf(index) === undefined);
  const [openTasks, pieces] = [open.map((index) => tasks[index]), termsIn(tasks)];
  const input: WorkerInput = {
    integrals: { ...integrals.packed(), constant: 0 },
    state,
    energy: energy - integrals.constant,
    bondDim,
    tolerance: totalTolerance / (pieces + 1),
    rule,
  };
  let done = pieces - termsIn(openTasks);
  const work = pool(input, openTasks, (position, result) => {
    journal.record(`task ${open[position]}`, result);
    done += openTasks[position].pieces.length;
  });
  yield* mapped(work, () => ({ kind: "pieces", done, pieces }) as const);
  return tasks.map(({ name }, index) => ({ name, ...(resultOf(index) as TaskResult) }));
}

/**
 * Goes through all perturbers. Those of the classes i and a become terms, `visit` gets the others that act on the active
 * space, and `outer` is the energy of the class ijab, which does not.
 */
export async function* sortPerturbers(
  orbitals: DyallOrbitals,
  visit: (name: Exclude<ActiveClass, "i" | "a">, batch: Perturbers) => void,
): Work<{ outer: EnergyContribution; groups: TermGroup[] }> {
  const groups: TermGroup[] = [];
  const work = mapped(listPerturbers(orbitals), (batch) => {
    if (batch?.name === "i" || batch?.name === "a") groups.push(...groupsOfRows(batch));
    else if (batch) visit(batch.name, batch);
  });
  return { outer: yield* during("transforming the integrals", work), groups };
}

/** Makes each perturber of three operators a term by itself. */
function groupsOfRows({ name, labels, gaps, irreps, parts: [rows] }: Perturbers): TermGroup[] {
  const byIrrep = new Map<number, TermGroup & { operators: SparseVector[]; pieces: PerturberTerm[] }>();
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

/** Each term has a part in every sector that its operator's spin can couple the reference to. */
function tasksOf(groups: readonly TermGroup[], state: SavedState, bondDim: number): PerturberTask[] {
  const { symmetry, sites, target: own } = orbitalChain(state);
  const known = new Map<Sector, number>();
  const termsAtOnce = (target: Sector): number => {
    const chain = new Chain(symmetry, sites, target);
    return chain.states === 0 ? 0 : completeState(chain, bondDim) ? MOST_TERMS : 1;
  };
  return groups.flatMap((group) => {
    const { count, electrons } = outerOperators(group.name);
    return outerMultiplets(symmetry, count, electrons, group.twiceSpin).flatMap(({ charge }, outer) =>
      symmetry.fuse(symmetry.conjugate(own), withIrrep(charge, group.irrep)).flatMap((end) => {
        const target = symmetry.conjugate(end);
        const most = known.get(target) ?? termsAtOnce(target);
        known.set(target, most);
        const tasks: PerturberTask[] = [];
        for (let first = 0; most > 0 && first < group.pieces.length; first += most) {
          tasks.push({ ...withTerms(group, group.pieces.slice(first, first + most)), outer, target });
        }
        return tasks;
      }),
    );
  });
}

/** Terms that are their own bras need no operators but their own. */
function withTerms(group: TermGroup, pieces: readonly PerturberTerm[]): TermGroup {
  if (pieces[0].probes) return { ...group, pieces };
  const operators = pieces.map(({ operator }) => group.operators[operator]);
  return { ...group, operators, pieces: pieces.map((term, operator) => ({ ...term, operator })) };
}
