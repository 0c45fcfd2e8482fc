import type { Integrals } from "../../chemistry/integrals.js";
import { possibleIrreps } from "../../chemistry/sectors.js";
import { restoreState } from "../../network/saving.js";
import type { Storage } from "../../sweep/environment-store.js";
import { BlockMatrix } from "../../tensor/block-matrix.js";
import { type Bookmark, readBookmark } from "./course.js";
import { mapped } from "./generators.js";
import type { Problem } from "./problem.js";
import { Run } from "./run.js";
import { raisedBondDim } from "./schedule.js";
import { findStart } from "./start.js";
import type { DmrgResult, DmrgSettings, Progress, Snapshot, Target } from "./types.js";

export interface RunOptions {
  readonly resume?: Snapshot | undefined;
  readonly storage?: Storage | undefined;
}

/** Irreps are screened at this bond dimension, when the run's own is much larger. */
const SCREENING_BOND_DIM = 100;
/** Truncation errors differ between states by less than this many times the discarded weight. */
const LARGEST_ERROR_PER_WEIGHT = 200;
/** Degenerate irreps differ by rounding, and then the first is taken. */
const DEGENERATE = 1e-9;

/** Finds the lowest state of a sector. Stopping the generator early frees all that it holds. */
export async function* findLowestState(
  integrals: Integrals,
  target: Target,
  settings: DmrgSettings,
  { resume, storage }: RunOptions = {},
): AsyncGenerator<Progress, DmrgResult> {
  const problem = { integrals, settings, storage };
  const bookmark = resume && readBookmark(resume.progress);
  const waiting = [...(bookmark?.waiting ?? (yield* contendingIrreps(problem, target)))];
  let best = bookmark?.best;
  const enter = (result: DmrgResult): DmrgResult =>
    best === undefined || result.energy < best.energy - DEGENERATE ? result : best;

  if (resume && bookmark) best = enter(yield* resumedRun(problem, resume, bookmark).complete());
  for (let irrep = waiting.shift(); irrep !== undefined; irrep = waiting.shift()) {
    best = enter(yield* freshRun(problem, { ...target, irrep }, { waiting, best }));
  }
  if (best === undefined) throw new Error("The orbitals can form no state with these electrons and this spin.");
  return best;
}

async function* freshRun(
  problem: Problem,
  target: Target & { irrep: number },
  others: Pick<Bookmark, "waiting" | "best">,
): AsyncGenerator<Progress, DmrgResult> {
  const { order, state, complete } = yield* findStart(problem, target);
  const { bondDim: largest } = problem.settings;
  const bondDim = complete ? largest : raisedBondDim(0.7 * state.bondDim, largest);
  const phase = { bondDim, polishing: complete, since: 0 };
  const course = { history: [], phase, tally: undefined, escapes: 0 };
  return yield* new Run(problem, order, state, course, others).complete();
}

function resumedRun(problem: Problem, snapshot: Snapshot, bookmark: Bookmark): Run {
  const state = restoreState(snapshot.state);
  const [first] = state.roots;
  state.roots = [
    first,
    ...bookmark.rivals.map((data) => ({ ...first, matrix: new BlockMatrix(first.matrix.layout, data) })),
  ];
  return new Run(problem, snapshot.state.order, state, bookmark.course, {
    waiting: bookmark.waiting,
    best: bookmark.best,
  });
}

/** The irreps to run in full. A cheap run of each rules out those that lie too high for truncation to explain. */
async function* contendingIrreps(problem: Problem, target: Target): AsyncGenerator<Progress, number[]> {
  const { integrals, settings } = problem;
  const { guess } = settings;
  if (target.irrep !== "lowest") return [target.irrep];
  if (guess.kind === "state") return [guess.state.irrep];
  if (guess.kind === "occupations") {
    return [integrals.irreps.reduce((irrep, own, i) => ("ab".includes(guess.occupations[i]) ? irrep ^ own : irrep), 0)];
  }
  const irreps = possibleIrreps(integrals.irreps, target.electrons, target.twiceSpin, settings.symmetry === "su2");
  if (irreps.length < 2 || settings.bondDim < 2 * SCREENING_BOND_DIM || integrals.orbitals < 10) return irreps;

  const cheap = { ...settings, bondDim: SCREENING_BOND_DIM, schedule: undefined, tolerance: 1e-4 };
  const results: DmrgResult[] = [];
  for (const irrep of irreps) {
    const run = freshRun({ ...problem, settings: cheap }, { ...target, irrep }, { waiting: [], best: undefined });
    const activity = `screening irrep ${results.length + 1} of ${irreps.length}`;
    results.push(yield* mapped(run, (): Progress => ({ kind: "setup", activity, snapshot: undefined })));
  }
  const lowest = Math.min(...results.map(({ sweepEnergy }) => sweepEnergy));
  return irreps.filter(
    (_, i) => results[i].sweepEnergy - LARGEST_ERROR_PER_WEIGHT * results[i].discardedWeight - 1e-3 < lowest,
  );
}
