import { expect, test } from "vitest";
import { nextPhase } from "../../../../src/algorithms/dmrg/schedule.js";

const TREE = { shape: "auto", weights: "exchange" };

/** Feeds the schedule these energies at one bond dimension. Gives how many it takes, and what comes next. */
function follow(energies, discardedWeight, settings) {
  const history = [];
  let phase = { bondDim: 50, polishing: false, since: 0 };
  for (const energy of energies) {
    const sweep = { bondDim: 50, keptDim: 50, precision: "double", residual: 3e-3, discardedWeight };
    history.push({ ...sweep, energy, energies: [energy] });
    const next = nextPhase(phase, history, settings);
    if (typeof next === "string" || next.bondDim > 50 || next.polishing) return { sweeps: history.length, next };
    phase = next;
  }
  return { sweeps: history.length, next: phase };
}

// From the fourth sweep to the seventh, each gains less than the default tolerance of 1.3e-3.
const PLATEAU = [0, -4, -8, -9.2, -10.2, -10.4, -11.4, -14, -22, -26, -27, -27.2, -27.3, -27.3].map((e) => e / 1000);

test("a heavily truncated tree is swept through a plateau before it counts as settled", () => {
  expect(follow(PLATEAU, 2.6e-3, { bondDim: 50, tree: TREE })).toEqual({ sweeps: 13, next: "settled" });
});

test("it passes the plateau before its bond dimension rises, or before it is polished to the job's tolerance", () => {
  expect(follow(PLATEAU, 2.6e-3, { bondDim: 100, tree: TREE })).toMatchObject({ sweeps: 13, next: { bondDim: 100 } });
  expect(follow(PLATEAU, 2.6e-3, { bondDim: 50, tree: TREE, tolerance: 1e-6 })).toMatchObject({
    sweeps: 13,
    next: { polishing: true },
  });
});

test("a tree that never stops drifting is not converged", () => {
  const falling = Array.from({ length: 60 }, (_, sweep) => -1e-3 * sweep);
  expect(follow(falling, 2.6e-3, { bondDim: 50, tree: TREE }).next).toBe("exhausted");
});

test("a tree that discards little is polished at once", () => {
  expect(follow([0, -1e-6, -1e-6], 1e-6, { bondDim: 50, tree: TREE })).toMatchObject({
    sweeps: 2,
    next: { polishing: true },
  });
});
