/**
 * The ground state of an infinite chain. A state keeps the unit cell, the charges and the class of bond spins that it starts
 * with, so cheap runs compare those first. The best then climbs to the job's bond dimension.
 */
import type { UnitCell } from "../../operators/lattice/periodic.js";
import type { Journal } from "../../runtime/journal.js";
import { seededRandom } from "../../solvers/random.js";
import { restoreUniform } from "../../states/infinite/saving.js";
import type { UniformMps } from "../../states/infinite/uniform.js";
import type { SavedState } from "../../states/saved-state.js";
import { makeSector, type Sector, VACUUM } from "../../symmetry/sector.js";
import type { DmrgSettings } from "../dmrg/types.js";
import { REVERSE_SHARES } from "../extrapolation.js";
import type { SiteObservable } from "../observables/site-operators.js";
import { during, type Work } from "../progress.js";
import { meansOf } from "./correlations.js";
import { longestOf, periodOf, slowestMode, slowestModes } from "./lengths.js";
import { runStage, type StageResult } from "./stage.js";
import { randomState } from "./start.js";

export interface InfiniteProblem {
  /** The job's cell, or else the smallest that fits. */
  readonly cell: UnitCell;
  readonly mayGrow: boolean;
  /**
   * Where the job leaves the spin open: the cell with no symmetry of spin, and the components of the spin that `cell` keeps at 0.
   * A job that names its symmetry has none of those, and the run then only gives a bound.
   */
  readonly free?: { readonly cell: UnitCell; readonly components: readonly SiteObservable[] } | undefined;
  readonly settings: Pick<DmrgSettings, "bondDim" | "discardedWeight" | "tolerance" | "seed" | "extrapolate">;
}

/** Energies are for each site. */
export interface InfiniteGround {
  /** From the smallest bond dimension up. Only the last has its state. */
  readonly stages: readonly Stage[];
  readonly last: StageResult;
  /** The sites of a cell that is better than the job's own. */
  readonly betterLength: number | undefined;
  /** The lowest that any cheap run has reached. */
  readonly bound: number;
}

export type Stage = Omit<StageResult, "state"> & { readonly correlationLength?: number };

interface Trial {
  readonly cell: UnitCell;
  readonly edge: Sector;
  readonly stages: readonly StageResult[];
}

/** The cheap runs start at the first bond dimension and end at the second, or on a cylinder at twice that. */
const [LEAST_BOND_DIM, SEARCH_BOND_DIM] = [4, 16];
/** The energy lies about this share of the two-site variance, in units of the strongest term, above the exact one. */
export const ERROR_PER_VARIANCE = 0.4;
/** In the same units: energies that differ by less are equal. */
const EQUAL = 1e-9;
/** A state with more spin for each site is magnetic. A ferrimagnet of a dozen sites in a cell still has that much. */
const LEAST_MAGNETIZATION = 0.03;
/** A larger cell that gains less than this share of the truncation error has found the same state, and would do so again. */
const PROMISING_SHARE = 0.1;
const MOST_CELL_SITES = 96;
/** An extrapolation also has these shares of the bond dimension, since a central charge needs a wide range of lengths. */
const FURTHER_SHARES = [0.32, 0.25];

const lastOf = ({ stages }: Pick<Trial, "stages">): StageResult => stages[stages.length - 1];

/** The cell of a state that was found for a problem. */
export function cellOf({ cell, free }: InfiniteProblem, { symmetry, lattice, order }: SavedState): UnitCell {
  const isOwn = symmetry === cell.symmetry.name && lattice?.moduli.join() === cell.symmetry.moduli?.join();
  return (isOwn || !free ? cell : free.cell).withLength(order.length);
}

/** The bond dimensions of the points of an extrapolation, ascending. */
export function pointsUpTo(bondDim: number): number[] {
  return [...new Set([...REVERSE_SHARES, ...FURTHER_SHARES].map((share) => Math.ceil(share * bondDim)))].reverse();
}

/** Each is twice the one before it, and the first is at least `least`. */
export function ladderTo(bondDim: number, least: number): number[] {
  return bondDim < 2 * least ? [bondDim] : [...ladderTo(Math.ceil(bondDim / 2), least), bondDim];
}

/** The multiples of a cell that are tried. */
export function multiplesOf({ length }: UnitCell): number[] {
  return (length === 1 ? [2, 3, 4] : [2, 3]).filter((multiple) => multiple * length <= MOST_CELL_SITES);
}

export const searchBondDimOf = ({ model }: UnitCell, bondDim: number): number =>
  Math.min(bondDim, (model.width > 1 ? 2 : 1) * SEARCH_BOND_DIM);

export async function* findGround(
  problem: InfiniteProblem,
  guess: UniformMps | undefined,
  journal: Journal,
): Work<InfiniteGround> {
  const { settings, mayGrow } = problem;
  const search = new Search(problem, journal);
  const found = guess ? undefined : yield* search.best();
  let [cell, betterLength] = [found?.trial.cell ?? problem.cell, found?.betterLength];
  const points = settings.extrapolate ? pointsUpTo(settings.bondDim) : [settings.bondDim];
  for (let earlier = found?.trial.stages; ;) {
    const stages: Stage[] = [];
    const below = earlier?.filter(({ limit }, i) => i === 0 || limit <= points[0]) ?? [];
    stages.push(...below.map(({ state, ...stage }) => stage));
    let last = below.at(-1);
    const ladder = [...ladderTo(points[0], 1.4 * Math.max(last?.limit ?? guess?.bondDim ?? 0, 2)), ...points.slice(1)];
    for (const bondDim of ladder) {
      const isRough = !points.includes(bondDim);
      // A state that the discarded weight has kept well below its limit has no use for a higher one.
      if (bondDim < settings.bondDim && last && last.limit > SEARCH_BOND_DIM && last.bondDim < 0.8 * last.limit)
        continue;
      const start = last ? restoreUniform(last.state) : (guess as UniformMps);
      const plan = {
        ...settings,
        bondDim,
        kind: isRough ? ("rough" as const) : ("final" as const),
        lastDiscarded: last?.discardedWeight,
        sweepsBefore: stages.at(-1)?.history.at(-1)?.sweep ?? 0,
      };
      const name = `cell ${cell.length} at ${bondDim}`;
      const result = yield* journal.once(name, (inner) => runStage(cell, start, plan, inner));
      const { state, ...stage } = (last = result);
      const measured = settings.extrapolate && !isRough;
      const modes =
        measured &&
        (yield* journal.once(`modes of ${name}`, () =>
          during("finding correlation lengths", slowestModes(cell, restoreUniform(state))),
        ));
      stages.push({ ...stage, ...(modes && { correlationLength: longestOf(modes) }) });
    }
    const top = last as StageResult;
    const mode = slowestMode(cell, restoreUniform(top.state), VACUUM, 1e-2);
    const wanted = cell.length * (mode.length === undefined ? periodOf(mode) : 1);
    if (wanted > cell.length && mayGrow && !guess && wanted <= MOST_CELL_SITES) {
      cell = cell.withLength(wanted);
      earlier = (yield* search.bestOn(cell)).stages;
      continue;
    }
    if (wanted > cell.length) betterLength = wanted;
    return { stages, last: top, betterLength, bound: search.lowest };
  }
}

class Search {
  lowest = Infinity;

  constructor(
    private readonly problem: InfiniteProblem,
    private readonly journal: Journal,
  ) {}

  async *best(): Work<{ trial: Trial; betterLength?: number }> {
    const { cell, free, mayGrow } = this.problem;
    let trial = yield* this.bestOn(cell);
    if (free) {
      const isMagnetic = ({ state }: StageResult): boolean => {
        const totals = free.components.map((each) =>
          meansOf(free.cell, restoreUniform(state), each).parts[0].reduce((a, b) => a + b),
        );
        return Math.hypot(...totals) > LEAST_MAGNETIZATION * free.cell.length;
      };
      const other = yield* this.run(free.cell, VACUUM, isMagnetic);
      if (isMagnetic(lastOf(other)) && lastOf(other).energy < lastOf(trial).energy - EQUAL * cell.scale) trial = other;
    }
    // More tensors always gain a little on the truncation error. Only a gain beyond that error shows another state.
    const beats = ({ energy, variance }: StageResult, rival: StageResult, share: number): boolean =>
      energy < rival.energy - (share * ERROR_PER_VARIANCE * variance) / cell.scale - EQUAL * cell.scale;
    const smallest = trial;
    for (const multiple of multiplesOf(smallest.cell)) {
      const rivals = trial.stages;
      const isPromising = (stage: StageResult, index: number): boolean => beats(stage, rivals[index], PROMISING_SHARE);
      const larger = yield* this.run(
        smallest.cell.withLength(multiple * smallest.cell.length),
        smallest.edge,
        isPromising,
      );
      if (larger.stages.length === rivals.length && beats(lastOf(larger), lastOf(trial), 1)) trial = larger;
    }
    return mayGrow || trial === smallest ? { trial } : { trial: smallest, betterLength: trial.cell.length };
  }

  /** With whole spins on bond 0, or half ones. Of two equal states, the one with more entropy holds a spin that does nothing. */
  async *bestOn(cell: UnitCell): Work<Trial> {
    const whole = yield* this.run(cell, VACUUM);
    if (cell.symmetry.name !== "su2") return whole;
    const half = yield* this.run(cell, makeSector(0, 1, 0));
    const [first, second] = [whole, half].map(lastOf);
    const isEqual = Math.abs(first.energy - second.energy) < EQUAL * cell.scale;
    return (isEqual ? second.entropy < first.entropy : second.energy < first.energy) ? half : whole;
  }

  /** Its first stage is a mean field, which breaks any symmetry that wants to be broken before the bonds can hold both choices. After a later one it may give up. */
  private async *run(
    cell: UnitCell,
    edge: Sector,
    goesOn: (stage: StageResult, index: number) => boolean = () => true,
  ): Work<Trial> {
    const { settings } = this.problem;
    const isFree = cell.model !== this.problem.cell.model;
    const part = `trying a cell of ${cell.columns}${isFree ? " with free spins" : edge === VACUUM ? "" : " with half spins"}`;
    const stages: StageResult[] = [];
    // Under SU(2), a few multiplets of a large spin would mimic a broken symmetry, and beat a few of the right ones.
    const largest = searchBondDimOf(cell, settings.bondDim);
    const least = cell.symmetry.name === "su2" || largest <= LEAST_BOND_DIM ? [] : [LEAST_BOND_DIM];
    for (const bondDim of [1, ...least, ...ladderTo(largest, SEARCH_BOND_DIM)]) {
      const last = stages.at(-1);
      if (last && stages.length > 1 && !goesOn(last, stages.length - 1)) break;
      const start = last
        ? restoreUniform(last.state)
        : randomState(cell, edge, seededRandom(settings.seed, cell.length));
      const sweepsBefore = last?.history.at(-1)?.sweep ?? 0;
      const plan = {
        ...settings,
        tolerance: undefined,
        bondDim,
        kind: "trial" as const,
        lastDiscarded: stages.length > 1 ? last?.discardedWeight : undefined,
        sweepsBefore,
      };
      const name = `${part} from ${edge}, stage ${stages.length}`;
      stages.push(
        yield* this.journal.once(name, (inner) => during(part, runStage(cell, start, plan, inner, last !== undefined))),
      );
    }
    this.lowest = Math.min(this.lowest, lastOf({ stages }).energy);
    return { cell, edge, stages };
  }
}
