/**
 * A Trotter step of second order on an isometric network. The surface goes to the right with the gates of half the step
 * applied in each gap, and comes back with the same gates in the reverse order.
 */
import type { Complex } from "../../kernel/index.js";
import type { BondHamiltonian } from "../../operators/lattice/bond-hamiltonian.js";
import type { Columns } from "../../operators/lattice/columns.js";
import { applyGate } from "../../states/isometric/gate.js";
import type { IsometricState } from "../../states/isometric/state.js";
import { type MoveSettings, moveSurface } from "../../states/isometric/yang-baxter.js";
import type { Progress } from "../progress.js";

/** Sums over some steps. */
export interface StepLosses {
  /** ln of the factor by which the norm would have grown. */
  logNorm: number;
  /** The shares of the squared norm that the moves of the surface have truncated, and that the gates' fits have missed. */
  moveError: number;
  gateError: number;
}

export const noLosses = (): StepLosses => ({ logNorm: 0, moveError: 0, gateError: 0 });

/** Approximates exp(τ H), and pauses after each gate and each move. In between, the state cannot be saved. */
export function trotterStep(
  state: IsometricState,
  hamiltonian: BondHamiltonian,
  [decay, frequency]: Complex,
  settings: MoveSettings,
  losses: StepLosses,
): Generator<undefined, void> {
  return thereAndBack(state, settings, losses, function* () {
    state.widenSurface(settings.surfaceBondDim);
    for (const [bond, [left, right]] of state.lattice.gaps[state.gap].entries()) {
      const gate = hamiltonian.gate(left.site, right.site, [decay / 2, frequency / 2], state.complex);
      state.moveCenter(bond);
      const { norm, lostWeight } = applyGate(state, gate);
      losses.logNorm += Math.log(norm) + gate.logScale;
      losses.gateError += lostWeight;
      yield;
    }
  });
}

/** Takes the surface across the lattice and back. */
function* thereAndBack(
  state: IsometricState,
  settings: MoveSettings,
  losses: StepLosses,
  inEachGap: () => Iterable<undefined>,
): Generator<undefined, void> {
  for (let way = 0; way < 2; way++) {
    for (;;) {
      yield* inEachGap();
      if (state.gap === state.lattice.gaps.length - 1) break;
      for (const { norm, lostWeight } of moveSurface(state, settings)) {
        losses.logNorm += Math.log(norm);
        losses.moveError += lostWeight;
        yield;
      }
    }
    state.moveCenter(state.surface.length - 1);
    state.rotate();
  }
}

/** Gives the bonds between sites the room that the settings allow, which a gate cannot do. It also takes in operators that were applied to sites. */
export function widen(state: IsometricState, settings: MoveSettings, losses = noLosses()): Generator<undefined, void> {
  return thereAndBack(state, settings, losses, () => {
    if (state.gap === 0) state.absorbFirstColumn();
    return [];
  });
}

/** The gates and moves of a step. */
export function pausesOfStep({ bonds, columns }: Columns): number {
  return 2 * (bonds.length + columns.slice(1, -1).flat().length);
}

/** A pause costs more than a small gate, so those that follow each other more quickly share one. */
const PAUSE_MS = 20;

/** Reports some of the work's pauses, each with the number of those so far. */
export function* paced<Result>(
  work: Generator<unknown, Result>,
  progress: (done: number) => Progress,
): Generator<Progress, Result> {
  for (let done = 1, due = 0; ; done++) {
    const next = work.next();
    if (next.done) return next.value;
    if (performance.now() < due) continue;
    yield progress(done);
    due = performance.now() + PAUSE_MS;
  }
}
