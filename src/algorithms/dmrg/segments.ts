/**
 * One sweep in segments that are made side by side (Stoudenmire and White, Phys. Rev. B 87, 155137), whose connections
 * move to balance the work (Zhai and Chan, J. Chem. Phys. 154, 224116). The segments take the same steps as an ordinary
 * sweep, but each starts from the old state. A communicator builds its segment's environments itself, so none is sent.
 */
import type { Storage } from "../../environments/environment-store.js";
import { Integrals, type PackedIntegrals } from "../../integrals/integrals.js";
import { timed } from "../../kernel/index.js";
import { type PackedMpo, packedMpo, unpackedMpo } from "../../operators/packed-mpo.js";
import type { Communicator } from "../../parallel/communicator.js";
import { moveCenter, Mps } from "../../states/mps.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreRoots, saveRoots, sitesOf } from "../../states/saving.js";
import { stitch } from "../../states/stitch.js";
import type { Side } from "../../tensor/topology.js";
import { mapped } from "../progress.js";
import { sumOfLists, type SweepStatistics } from "./history.js";
import type { Pass } from "./minimize.js";
import { Optimizer } from "./optimizer.js";
import type { AnyProblem, MpoProblem, TargetedRoots } from "./problem.js";
import type { DmrgSettings } from "./types.js";

/** It makes the ranks form communicators. Each communicator's leader then gets its `Assignment`. */
export interface SegmentsRequest {
  readonly kind: "segments";
  readonly communicators: readonly (readonly number[])[];
}

/** It makes the members of a segment's communicator return to the one of all ranks. */
export interface LeaveRequest {
  readonly kind: "dismiss";
}

interface ChainSegment {
  readonly index: number;
  readonly roots: readonly SavedState[];
  readonly from: number;
  readonly until: number;
}

interface Assignment {
  readonly hamiltonian:
    { readonly integrals: PackedIntegrals } | { readonly mpo: PackedMpo; readonly constant: number };
  readonly settings: DmrgSettings;
  readonly targeted: TargetedRoots;
  readonly pass: Pass;
  readonly side: Side;
  readonly segments: readonly ChainSegment[];
}

interface SegmentReport {
  readonly index: number;
  readonly roots: readonly SavedState[];
  readonly statistics: SweepStatistics;
  /** Of each step, and 0 outside the segment. */
  readonly costs: readonly number[];
}

/** A whole sweep, or the rest of one, in as many segments as the settings ask for. */
export function sweepOnce(optimizer: Optimizer, pass: Pass, statistics = optimizer.emptyStatistics()) {
  const { state, problem, order } = optimizer;
  const count = Math.min(problem.settings.segments, mostSegments(order.length));
  return count > 1 && state instanceof Mps && state.route(statistics.side).reached === 0
    ? sweepSegments(optimizer, state, pass, statistics.side, count)
    : optimizer.sweep(pass, statistics);
}

/** The state changes only at the end. */
async function* sweepSegments(
  optimizer: Optimizer,
  state: Mps,
  pass: Pass,
  side: Side,
  count: number,
): AsyncGenerator<SweepStatistics, SweepStatistics> {
  const [started, empty] = [performance.now(), { ...optimizer.emptyStatistics(), ...state.route(side) }];
  const { problem, order, targeted, costs } = optimizer;
  const [{ communicator }, { factorisation }] = [problem, problem.settings];
  await optimizer.release();

  const communicators = communicatorsFor(count, communicator?.size ?? 1);
  const communicatorOf = Array.from({ length: count }, (_, segment) => segment % communicators.length);
  const powers = communicatorOf.map(
    (own) => communicators[own].length / communicatorOf.filter((i) => i === own).length,
  );
  const bounds = placeConnections(costs.includes(0) ? likelyCosts(state) : costs, powers);
  const old = state.copy();
  const segments: ChainSegment[] = [];
  for (const index of side === "left" ? communicatorOf.keys() : [...communicatorOf.keys()].reverse()) {
    const [from, until] = side === "left" ? [bounds[index], bounds[index + 1]] : [bounds[index + 1], bounds[index]];
    timed("move", () => moveCenter(old, from, Math.max(pass.bondDim, state.bondDim), factorisation));
    segments.push({ index, roots: saveRoots(old, order), from, until });
    yield empty;
  }

  const reports: SegmentReport[] = [];
  const take = (report: unknown): void => void (reports[(report as SegmentReport).index] = report as SegmentReport);
  const shared = { settings: { ...problem.settings, guess: { kind: "auto" } } as const, targeted, pass, side };
  const assigned = communicators.map((_, own) => segments.filter(({ index }) => communicatorOf[index] === own));
  let work: AsyncGenerator;
  if (communicator) {
    communicator.announce({ kind: "segments", communicators } satisfies SegmentsRequest);
    const hamiltonian =
      "model" in problem
        ? { mpo: packedMpo(problem.model.inOrder(order).mpo), constant: problem.model.constant }
        : { integrals: problem.integrals.packed() };
    const owed = new Array<number>(communicator.size).fill(0);
    for (let i = 1; i < communicators.length; i++) {
      communicator.send(communicators[i][0], { ...shared, hamiltonian, segments: assigned[i] });
      owed[communicators[i][0]] = assigned[i].length;
    }
    const own = { ...problem, communicator: communicator.part(communicators[0]) };
    work = communicator.collect(sweepAssigned(own, { ...shared, segments: assigned[0] }, take), owed, take);
  } else work = sweepAssigned(problem, { ...shared, segments }, take);
  yield* mapped(work, () => empty);

  const stretches = segments.map(({ index, from }) => ({ from, swept: restoreRoots(reports[index].roots) }));
  state.become(timed("move", () => stitch(old, stretches, side, factorisation)));
  costs.forEach((_, step) => (costs[step] = Math.max(...reports.map((report) => report.costs[step]))));
  const seconds = (performance.now() - started) / 1000;
  return { ...together(reports, side), seconds, connections: bounds.slice(1, -1) };
}

/** Sweeps the segments that rank 0 assigns to the leader of another `communicator`. */
export function leadSegments(world: Communicator, storage: Storage, communicator: Communicator): Promise<void> {
  const { hamiltonian: sent, ...assignment } = world.receive(0) as Assignment;
  const { symmetry } = sitesOf(assignment.segments[0].roots[0]);
  const hamiltonian =
    "mpo" in sent ? { ...sent, mpo: unpackedMpo(sent.mpo, symmetry) } : { integrals: Integrals.from(sent.integrals) };
  const problem = { ...hamiltonian, settings: assignment.settings, storage, communicator };
  return world.complete(sweepAssigned(problem, assignment, (report) => world.send(0, report)));
}

async function* sweepAssigned(
  problem: AnyProblem | MpoProblem,
  { targeted, pass, side, segments }: Omit<Assignment, "hamiltonian">,
  deliver: (report: SegmentReport) => void,
): AsyncGenerator<unknown, void> {
  for (const { index, roots, from, until } of segments) {
    const optimizer = new Optimizer(problem, roots[0].order, restoreRoots(roots), targeted);
    try {
      const { route } = optimizer.state.route(side);
      const begun = { ...optimizer.emptyStatistics(), side, route: route.slice(0, route.indexOf(until) + 1) };
      const statistics = yield* optimizer.sweep(pass, begun, undefined, [Math.min(from, until), Math.max(from, until)]);
      deliver({ index, roots: saveRoots(optimizer.state, optimizer.order), statistics, costs: optimizer.costs });
    } finally {
      await optimizer.release();
    }
  }
  problem.communicator?.announce({ kind: "dismiss" } satisfies LeaveRequest);
}

/** Before any step has been counted: the operators on its bond, times the cube of its dimension. */
function likelyCosts(state: Mps): number[] {
  const { length } = state.chain;
  return Array.from({ length: length - 1 }, (_, step) => {
    const { columns } = state.tensor(step < state.center ? step : step + 1).matrix;
    return (length + Math.min(step + 1, length - step - 1) ** 2) * columns.dimension ** 3;
  });
}

function together(reports: readonly SegmentReport[], side: Side): Omit<SweepStatistics, "seconds"> {
  const segments = reports.map(({ statistics }) => statistics);
  const byRoot = (key: "energies" | "lostWeights", pick: (...values: number[]) => number): number[] =>
    Array.from({ length: Math.max(...segments.map((statistics) => statistics[key].length)) }, (_, root) =>
      pick(...segments.flatMap((statistics) => statistics[key].at(root) ?? [])),
    );
  return {
    side,
    energies: byRoot("energies", Math.min),
    lostWeights: byRoot("lostWeights", Math.max),
    gains: segments.reduce<number[]>((sum, { gains }) => sumOfLists(sum, gains), []),
    discardedWeight: Math.max(...segments.map(({ discardedWeight }) => discardedWeight)),
    products: segments.reduce((sum, { products }) => sum + products, 0),
  };
}

/** A shorter segment would spend its sweep on old bases alone. */
const FEWEST_STEPS = 2;

export function mostSegments(sites: number): number {
  return Math.max(1, Math.floor((sites - 1) / FEWEST_STEPS));
}

/** Neighbouring ranks, which often share a node, form as many communicators as there are segments, or else one each. */
export function communicatorsFor(segments: number, ranks: number): number[][] {
  const count = Math.min(segments, ranks);
  const all = [...new Array<number>(ranks).keys()];
  const firstOf = (part: number): number => Math.floor((part * ranks) / count);
  return Array.from({ length: count }, (_, part) => all.slice(firstOf(part), firstOf(part + 1)));
}

/**
 * The sites that bound the segments, from 0 to the last. `costs[i]` is that of the step between sites i and i + 1, and
 * each segment's cost comes near to its part of the `powers`.
 */
export function placeConnections(costs: readonly number[], powers: readonly number[]): number[] {
  const sum = (list: readonly number[]): number => list.reduce((total, value) => total + value, 0);
  const bounds = [0];
  powers.slice(0, -1).forEach((power, segment) => {
    const from = bounds[segment];
    const wanted = (sum(costs.slice(from)) * power) / sum(powers.slice(segment));
    const latest = costs.length - FEWEST_STEPS * (powers.length - 1 - segment);
    let to = from + FEWEST_STEPS;
    while (to < latest && sum(costs.slice(from, to)) + costs[to] / 2 < wanted) to++;
    bounds.push(to);
  });
  return [...bounds, costs.length];
}
