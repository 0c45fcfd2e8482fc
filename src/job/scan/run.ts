/**
 * Runs one job at each point of a scan. The states are found on the way out, each point starting from the last. Then the far
 * end is searched afresh, and the scan comes back from there and keeps whatever is lower. Only the states that remain are
 * extrapolated, corrected and measured.
 */
import { EXACT } from "../../algorithms/dmrg/continuation.js";
import { resolution } from "../../algorithms/dmrg/schedule.js";
import { during, mapped, type Work } from "../../algorithms/progress.js";
import { bestPairs, matchOrbitals } from "../../chemistry/orbital-matching.js";
import { matchByIrrep } from "../../integrals/rotation.js";
import type { HamiltonianFile } from "../../io/hamiltonian-file.js";
import { withPoints } from "../../io/result/points.js";
import type { PointSummary, Result } from "../../io/result/types.js";
import { InputError } from "../../runtime/errors.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import type { Remarks } from "../input/document.js";
import { listedOrbitals } from "../input/molecule/orbitals.js";
import { readIntegrals } from "../input/molecule/resolve.js";
import type { Job } from "../read.js";
import { type ResolvedJob, resolveJob } from "../resolve.js";
import { findingStepsOf, stepsOf } from "../steps/index.js";
import { nothingYet, type RunContext, runSteps } from "../steps/step.js";
import { carried, type Correspondence, overlapsBetween } from "./carry.js";
import type { ScanPlan } from "./plan.js";

/** The best states of a point so far. The journal's scope `${point} ${start}` holds the work that found them. */
interface Visit {
  readonly start: PointSummary["start"];
  readonly result: Result;
  /** The weighted average. */
  readonly energy: number;
}

const SILENT: Remarks = { note: () => {}, warn: () => {} };
/** In hartree: two visits that end in one minimum differ by less, since each stops when it gains a tenth of this. */
const SAME_MINIMUM = 1e-7;
/** With a smaller overlap, a state or an orbital is more unlike its predecessor than like it. */
const LEAST_OVERLAP = Math.SQRT1_2;
/** Steps of 0.2 Å along a breaking bond overlap by 0.95 or more, and a jump to another minimum by far less. */
const SMOOTH_OVERLAP = 0.9;

export async function* runScan(plan: ScanPlan, empty: Result, context: RunContext): Work<Result> {
  const scan = new Scan(plan, context);
  const indices = [...plan.points.keys()];
  const last = indices.length - 1;
  for (const index of indices)
    yield* scan.visit(index, index === 0 || plan.points[index].loaded.inMemory?.guess ? "own" : "previous");
  if (plan.reverse && last > 0) yield* scan.visit(last, "own");
  for (let index = last - 1; plan.reverse && index >= 0; index--)
    if (!(yield* scan.leadsSmoothlyOn(index))) yield* scan.visit(index, "next");
  const points: Result[] = [];
  for (const index of indices) points.push(yield* scan.finish(index, points.at(-1), empty.summary.output));
  return withPoints(empty, points, plan.parameter);
}

class Scan {
  /** Those of the last two points that were used. */
  private files: { index: number; file: HamiltonianFile }[] = [];

  constructor(
    private readonly plan: ScanPlan,
    private readonly context: RunContext,
  ) {}

  /** Finds a point's states from one start, and keeps them if they are the best so far. */
  async *visit(index: number, wanted: Visit["start"]): Work<void> {
    const { journal, remarks } = this.context;
    const { label } = this.plan.points[index];
    if (journal.recall(`tried ${index} ${wanted}`)) return;
    const offered = wanted === "own" ? undefined : yield* this.at(index, this.fromNeighbour(index, wanted));
    const [start, best] = [offered ? wanted : "own", this.best(index)];
    if (journal.recall(`tried ${index} ${start}`) || (best && wanted === "next" && !offered)) return;
    const job = offered ?? (await this.resolve(index, undefined, false));
    if (!job.runsDmrg) return;
    const scope = `${index} ${start}`;
    const work = runSteps(findingStepsOf(job), nothingYet(job, ""), {
      ...this.context,
      remarks: SILENT,
      journal: journal.scope(scope),
    });
    const result = yield* this.at(index, work, best ? ", again" : "");
    const { states, converged } = result.summary;
    const weights = job.calculations.flatMap(({ target }) => target.weights).slice(0, states.length);
    const energy =
      weights.reduce((sum, weight, i) => sum + weight * states[i].energy, 0) /
      weights.reduce((sum, weight) => sum + weight);
    const scatter = SAME_MINIMUM + resolution(Math.max(...states.map(({ discarded_weight }) => discarded_weight)));
    const gain = (best?.energy ?? Infinity) - energy;
    const isBetter = gain > scatter || (gain > -scatter && converged && !best?.result.summary.converged);
    if (best && gain > scatter)
      remarks.note(`At ${label}, the other direction is lower by ${gain.toPrecision(2)}, and is kept.`);
    if (best) journal.forget(isBetter ? `${index} ${best.start}` : scope);
    if (isBetter) journal.record(`point ${index}`, { start, result, energy } satisfies Visit);
    for (const each of [wanted, start]) journal.record(`tried ${index} ${each}`, true);
  }

  /**
   * Whether the way back from the next point can only end where this one is: nothing is truncated, and the next point has
   * come from this one with little change.
   */
  async *leadsSmoothlyOn(index: number): Work<boolean> {
    const [here, next] = [this.best(index), this.best(index + 1)];
    if (!here || next?.start !== "previous") return false;
    const { states, converged } = here.result.summary;
    if (!converged || states.some(({ discarded_weight }) => discarded_weight > EXACT)) return false;
    const compared = yield* this.at(index, this.compare(index + 1, here.result, next.result));
    if (compared === undefined) return false;
    const { overlaps, partners, activeOverlap = 1 } = compared;
    return Math.min(activeOverlap, ...partners.map((partner, i) => overlaps.at(i, partner))) >= SMOOTH_OVERLAP;
  }

  /** Runs all the job's steps, of which those that find the states are in the journal, and joins the states to their curves. */
  async *finish(index: number, previous: Result | undefined, output: string): Work<Result> {
    const { journal, remarks } = this.context;
    const { label, value } = this.plan.points[index];
    const { start, result: found } = this.best(index) ?? { start: "own" };
    const warnings = new Set<string>();
    const warn = (message: string): void => (warnings.add(message), remarks.warn(`At ${label}: ${message}`));
    const own = await this.resolve(index, undefined, true);
    const job = start === "own" ? own : await this.resolve(index, found, true);
    const context = { ...this.context, remarks: { ...SILENT, warn }, journal: journal.scope(`${index} ${start}`) };
    const began = performance.now();
    const result = yield* this.at(index, runSteps(stepsOf(job), nothingYet({ ...job, job: own.job }, output), context));
    const { states, ...followed } = yield* this.at(index, this.follow(index, previous, result, warn));
    const seconds = Math.round(performance.now() - began) / 1000;
    return {
      ...result,
      summary: {
        value,
        start,
        ...result.summary,
        states,
        ...followed,
        seconds,
        warnings: [...warnings],
      } as PointSummary,
    };
  }

  /** Each state continues the curve whose state it overlaps most. Where there are no overlaps, curves keep the order of the states. */
  private async *follow(index: number, previous: Result | undefined, result: Result, warn: Remarks["warn"]) {
    const { states } = result.summary;
    const compared = previous && (yield* this.compare(index, previous, result));
    if (!compared)
      return { states: states.map((state, i) => ({ ...state, curve: previous?.summary.states.at(i)?.curve ?? i })) };
    const { overlaps, partners, activeOverlap } = compared;
    if (activeOverlap !== undefined && activeOverlap < LEAST_OVERLAP) {
      warn(
        `The active space has changed: an orbital of the last point's overlaps it by only ${activeOverlap.toFixed(2)}. Add points, enlarge the active space, or use \`scf\`.`,
      );
    }
    const followed = states.map((state, i) => {
      const overlap = overlaps.at(i, partners[i]);
      if (overlap < LEAST_OVERLAP && state.time === undefined)
        warn(
          `State ${i} overlaps its curve's last state by only ${overlap.toFixed(2)}, so another state may have crossed it. Add points or roots.`,
        );
      return { ...state, curve: previous.summary.states[partners[i]].curve, overlap };
    });
    return { states: followed, ...(activeOverlap !== undefined && { active_overlap: activeOverlap }) };
  }

  /** The overlaps of a point's states, by rows, with those of the point before, and the best partner of each. */
  private async *compare(index: number, previous: Result, result: Result) {
    const [{ model, tree }, { length }] = [result.summary, result.states];
    const link = model ? undefined : yield* this.correspondence(index - 1, index);
    // Two infinite states have no overlap.
    if (model?.infinite) return undefined;
    if (previous.states.length !== length || !this.areAlike(index - 1, index) || tree || !(model ?? link?.images))
      return undefined;
    const name = ["overlaps", index, length, this.best(index - 1)?.start, this.best(index)?.start].join(" ");
    const found = yield* this.context.journal.once(name, () =>
      during("following the states", overlapsBetween(previous, result, link?.images)),
    );
    const overlaps = new DenseMatrix(length, length, found.overlaps).transposed;
    return { ...found, overlaps, partners: bestPairs(overlaps) };
  }

  /** The point's job with its neighbour's states as the guess, if they can be one. */
  private async *fromNeighbour(index: number, side: "previous" | "next"): Work<ResolvedJob | undefined> {
    const from = side === "previous" ? index - 1 : index + 1;
    const { result } = this.best(from) ?? {};
    if (result === undefined || !this.areAlike(from, index)) return undefined;
    const link = result.summary.model ? undefined : yield* this.correspondence(from, index);
    const guess = link
      ? yield* during("carrying the states over", carried(result, link, this.plan.points[index].integralsHash))
      : result;
    try {
      return guess && (await this.resolve(index, guess, false));
    } catch (error) {
      // The job is known to be sound by itself, so these states do not fit it.
      if (error instanceof InputError) return undefined;
      throw error;
    }
  }

  /** Each pair of files is matched once, and the way back is the transpose. */
  private async *correspondence(from: number, to: number): Work<Correspondence | undefined> {
    if (!this.areAlike(from, to)) return undefined;
    const [first, second] = [Math.min(from, to), Math.max(from, to)];
    const { irreps, images } = yield* this.context.journal.once(`match ${first}`, () => this.match(first, second));
    const [before, after] = from < to ? irreps : irreps.toReversed();
    const matrix = images && new DenseMatrix(before.length, before.length, images);
    return {
      numbers: matchByIrrep(before, after) ?? [],
      images: from < to ? matrix : matrix?.transposed,
      irreps: Uint8Array.from(after),
    };
  }

  private async *match(first: number, second: number) {
    const files = [await this.file(first), await this.file(second)];
    const { job, orbitals } = await this.resolve(first, undefined, false);
    const occupied = [...orbitals.active.map((number) => number - 1), ...listedOrbitals(job.orbitals?.core).reverse()];
    const images = yield* during("matching the orbitals", matchOrbitals(files[0], files[1], occupied));
    return { irreps: files.map(({ integrals }) => [...integrals.irreps]), images: images?.data };
  }

  /** A guess brings its own order and tree. Until the states are final, they are not extrapolated. */
  private async resolve(index: number, guess: Result | undefined, isFinal: boolean): Promise<ResolvedJob> {
    const { loaded } = this.plan.points[index];
    const { dmrg, orbitals, tree } = loaded.job;
    const job: Job = {
      ...loaded.job,
      dmrg: {
        ...dmrg,
        ...(!isFinal && { extrapolate: false }),
        ...(guess && { guess: "neighbour.h5", starts: undefined }),
      },
      ...(guess && {
        orbitals: { ...orbitals, order: undefined },
        tree: typeof tree === "object" ? { ...tree, shape: undefined } : tree,
      }),
    };
    const integrals = job.hamiltonian.model ? undefined : await this.file(index);
    const inMemory = { ...loaded.inMemory, integrals, ...(guess && { guess, mayLeave: true }) };
    return resolveJob({ ...loaded, job, inMemory }, SILENT, this.plan.ranks);
  }

  private async file(index: number): Promise<HamiltonianFile> {
    const known = this.files.find((each) => each.index === index);
    this.files = this.files.filter((each) => each !== known).slice(-1);
    const file = known?.file ?? (await readIntegrals(this.plan.points[index].loaded));
    this.files.push({ index, file });
    return file;
  }

  private best(index: number): Visit | undefined {
    return this.context.journal.recall(`point ${index}`) as Visit | undefined;
  }

  private areAlike(a: number, b: number): boolean {
    return this.plan.points[a].kind === this.plan.points[b].kind;
  }

  private at<Value>(index: number, work: Work<Value>, remark = ""): Work<Value> {
    return mapped(work, (progress) => ({ ...progress, point: this.plan.points[index].label + remark }));
  }
}
