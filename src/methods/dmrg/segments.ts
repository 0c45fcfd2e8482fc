/**
 * One sweep in segments that are made side by side (Stoudenmire and White, Phys. Rev. B 87, 155137), whose connections
 * move to balance the work (Zhai and Chan, J. Chem. Phys. 154, 224116). The segments take the same steps as an ordinary
 * sweep, but each starts from the old state. A team builds its segment's environments itself, so none is sent.
 */
import { Integrals, type PackedIntegrals } from "../../chemistry/integrals.js";
import { timed } from "../../kernel/index.js";
import { moveCenter, type Mps } from "../../network/mps.js";
import type { SavedState } from "../../network/saved-state.js";
import { restoreRoots, saveRoots } from "../../network/saving.js";
import type { Side } from "../../tensor/topology.js";
import { stitch } from "../../network/stitch.js";
import type { Team } from "../../parallel/team.js";
import { type Storage, withTeam } from "../../sweep/environment-store.js";
import { mapped } from "../progress.js";
import { mostSegments, placeConnections, teamsFor } from "./connections.js";
import type { Pass } from "./minimize.js";
import { Optimizer } from "./optimizer.js";
import type { Aim, AnyProblem } from "./problem.js";
import type { Sweeper } from "./sweeper.js";
import { sumOfLists, type Tally } from "./tally.js";
import type { DmrgSettings } from "./types.js";

/** It makes the ranks form teams. Each team's leader then gets its `Assignment`. */
export interface SegmentsRequest {
  readonly kind: "segments";
  readonly teams: readonly (readonly number[])[];
}

/** It sends a team's members back to where they came from. */
export interface Dismissal {
  readonly kind: "dismiss";
}

interface Segment {
  readonly index: number;
  readonly roots: readonly SavedState[];
  readonly until: number;
}

interface Assignment {
  readonly integrals: PackedIntegrals;
  readonly settings: DmrgSettings;
  readonly aim: Aim;
  readonly pass: Pass;
  readonly segments: readonly Segment[];
}

interface Report {
  readonly index: number;
  readonly roots: readonly SavedState[];
  readonly tally: Tally;
  /** Of each step, and 0 outside the segment. */
  readonly costs: readonly number[];
}

/** A whole sweep, or the rest of one, in as many segments as the settings ask for. */
export function sweepOnce(optimizer: Sweeper, pass: Omit<Pass, "side">, tally = optimizer.emptyTally()) {
  if (!(optimizer instanceof Optimizer)) return optimizer.sweep(pass, tally);
  const { state, problem } = optimizer;
  const count = Math.min(problem.settings.segments, mostSegments(state.chain.length));
  const isWhole = state.center === (tally.side === "left" ? 0 : state.chain.length - 1);
  return count > 1 && isWhole
    ? sweepSegments(optimizer, { ...pass, side: tally.side }, count)
    : optimizer.sweep(pass, tally);
}

/** The state changes only at the end. */
async function* sweepSegments(optimizer: Optimizer, pass: Pass, count: number): AsyncGenerator<Tally, Tally> {
  const [started, empty] = [performance.now(), optimizer.emptyTally()];
  const { problem, state, order, aim, costs } = optimizer;
  const { storage } = problem;
  await optimizer.release();

  const teams = teamsFor(count, storage?.team?.size ?? 1);
  const teamOf = Array.from({ length: count }, (_, segment) => segment % teams.length);
  const powers = teamOf.map((team) => teams[team].length / teamOf.filter((other) => other === team).length);
  const bounds = placeConnections(costs.includes(0) ? likelyCosts(state) : costs, powers);
  const old = state.copy();
  const segments: Segment[] = [];
  for (const index of pass.side === "left" ? teamOf.keys() : [...teamOf.keys()].reverse()) {
    const [from, until] =
      pass.side === "left" ? [bounds[index], bounds[index + 1]] : [bounds[index + 1], bounds[index]];
    timed("move", () => moveCenter(old, from, Math.max(pass.bondDim, state.bondDim)));
    segments.push({ index, roots: saveRoots(old, order), until });
    yield empty;
  }

  const reports: Report[] = [];
  const take = (report: unknown): void => void (reports[(report as Report).index] = report as Report);
  const shared = { settings: { ...problem.settings, guess: { kind: "auto" } } as const, aim, pass };
  const lots = teams.map((_, team) => segments.filter(({ index }) => teamOf[index] === team));
  let work: AsyncGenerator;
  if (storage?.team && "integrals" in problem) {
    const { team } = storage;
    team.announce({ kind: "segments", teams } satisfies SegmentsRequest);
    const integrals = problem.integrals.packed();
    for (let i = 1; i < teams.length; i++) team.send(teams[i][0], { ...shared, integrals, segments: lots[i] });
    const own = { ...problem, storage: withTeam(storage, team.part(teams[0])) };
    const owed = Array.from(
      { length: team.size },
      (_, rank) => lots.find((_, i) => i > 0 && teams[i][0] === rank)?.length ?? 0,
    );
    work = team.collect(sweepLot(own, { ...shared, segments: lots[0] }, take), owed, take);
  } else {
    work = sweepLot(problem, { ...shared, segments }, take);
  }
  yield* mapped(work, () => empty);

  const stretches = segments.map(({ index, roots }) => ({
    from: roots[0].center,
    swept: restoreRoots(reports[index].roots),
  }));
  state.become(timed("move", () => stitch(old, stretches, pass.side)));
  costs.forEach((_, step) => (costs[step] = Math.max(...reports.map((report) => report.costs[step]))));
  const seconds = (performance.now() - started) / 1000;
  return {
    ...together(
      reports.map(({ tally }) => tally),
      pass.side,
    ),
    seconds,
    connections: bounds.slice(1, -1),
  };
}

/** By the leader of any team but the first. `storage` has its own team. */
export function leadSegments(world: Team, storage: Storage): Promise<void> {
  const assignment = world.receive(0) as Assignment;
  const problem = { integrals: Integrals.from(assignment.integrals), settings: assignment.settings, storage };
  return world.complete(sweepLot(problem, assignment, (report) => world.send(0, report)));
}

async function* sweepLot(
  problem: AnyProblem,
  { aim, pass, segments }: Omit<Assignment, "integrals">,
  deliver: (report: Report) => void,
): AsyncGenerator<unknown, void> {
  for (const { index, roots, until } of segments) {
    const optimizer = new Optimizer(problem, roots[0].order, restoreRoots(roots), aim);
    try {
      const tally = yield* optimizer.sweep({ ...pass, until }, { ...optimizer.emptyTally(), side: pass.side });
      deliver({ index, roots: saveRoots(optimizer.state, optimizer.order), tally, costs: optimizer.costs });
    } finally {
      await optimizer.release();
    }
  }
  problem.storage?.team?.announce({ kind: "dismiss" } satisfies Dismissal);
}

/** Before any step has been counted: the operators on its bond, times the cube of its dimension. */
function likelyCosts(state: Mps): number[] {
  const { length } = state.chain;
  return Array.from({ length: length - 1 }, (_, step) => {
    const { columns } = state.tensor(step < state.center ? step : step + 1).matrix;
    return (length + Math.min(step + 1, length - step - 1) ** 2) * columns.dimension ** 3;
  });
}

function together(tallies: readonly Tally[], side: Side): Omit<Tally, "seconds"> {
  const byRoot = (key: "energies" | "lostWeights", pick: (...values: number[]) => number): number[] =>
    Array.from({ length: Math.max(...tallies.map((tally) => tally[key].length)) }, (_, root) =>
      pick(...tallies.flatMap((tally) => tally[key].at(root) ?? [])),
    );
  return {
    side,
    energies: byRoot("energies", Math.min),
    lostWeights: byRoot("lostWeights", Math.max),
    gains: tallies.reduce<number[]>((sum, { gains }) => sumOfLists(sum, gains), []),
    discardedWeight: Math.max(...tallies.map(({ discardedWeight }) => discardedWeight)),
    products: tallies.reduce((sum, { products }) => sum + products, 0),
  };
}
