// Counts how often the error bars of gaps and of extrapolated measurements cover the exact value. See docs/method/errors.md.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { runJob } from "#dist/index.js";

/** @typedef {import("#dist/index.js").Summary} Summary @typedef {{miss: number, bar: number}} Trial */

/** The files in integrals/, each with the multiplicity and the irrep of its states. The bars were shaped on the first set. */
const SETS = {
  tuning: {
    "h10-tree": [
      [1, 1],
      [3, 1],
      [5, 1],
    ],
    "fe2s2-10e10o": [
      [1, 1],
      [3, 1],
      [5, 1],
      [7, 1],
    ],
    "n2-sto3g-2.0A": [
      [1, 1],
      [3, 5],
      [5, 1],
    ],
    "h8-sto6g-3bohr": [
      [1, 1],
      [3, 1],
      [5, 1],
    ],
  },
  "held-out": {
    "h10-shuffled": [
      [1, 1],
      [3, 1],
      [5, 1],
    ],
    "naphthalene-pi": [
      [1, 1],
      [3, 3],
      [3, 5],
    ],
    "c2-stretched-c1": [
      [1, 1],
      [3, 1],
      [5, 1],
    ],
    "oh-631g": [
      [2, 1],
      [2, 2],
      [4, 4],
    ],
    "h12-local": [
      [1, 1],
      [3, 1],
      [5, 1],
    ],
  },
};
const BOND_DIMS = [16, 24, 40, 64];
/** Enough for every file to lose nothing. */
const EXACT_BOND_DIM = 1500;
/** Smaller errors are those of the exact run. */
const NEGLIGIBLE = 1e-7;

const scratch = mkdtempSync(join(tmpdir(), "weft-differences-"));

/** @param {string} name @param {number[][]} states @param {import("#dist/index.js").Job["dmrg"]} dmrg */
function solve(name, states, dmrg) {
  const fcidump = fileURLToPath(new URL(`../integrals/${name}.fcidump`, import.meta.url));
  return runJob(
    {
      hamiltonian: { fcidump },
      states: states.map(([multiplicity, irrep]) => ({ multiplicity, irrep })),
      dmrg,
      measure: ["rdm1", "entropy"],
    },
    { output: join(scratch, "result.h5"), threads: 1 },
  );
}

/** @param {Summary} found @param {Summary} exact @returns {[string, Trial][]} */
function trialsOf(found, exact) {
  /** @type {[string, Trial][]} */
  const trials = [];
  for (const { state, lowest, extrapolated, ...plain } of found.gaps ?? []) {
    const gap = exact.states[state].energy - exact.states[lowest].energy;
    const apart = Math.hypot(...[state, lowest].map((index) => found.states[index].error_estimate ?? 0));
    trials.push(["gap", { miss: plain.gap - gap, bar: plain.error }]);
    trials.push(["gap, as if the errors were independent", { miss: plain.gap - gap, bar: apart }]);
    if (extrapolated) trials.push(["extrapolated gap", { miss: extrapolated.gap - gap, bar: extrapolated.error }]);
  }
  for (const [index, { extrapolated_measurements: measured = {} }] of found.states.entries()) {
    for (const name of /** @type {const} */ (["natural_occupations", "orbital_entropy"])) {
      const [values, bars] = [measured[name]?.value ?? [], measured[name]?.error ?? []].map((each) => [each].flat(2));
      const [truth = [], plain = []] = [exact.states[index][name], found.states[index][name]];
      values.forEach((value, i) => trials.push([`extrapolated ${name}`, { miss: value - truth[i], bar: bars[i] }]));
      values.forEach((_, i) => trials.push([`${name} as measured`, { miss: plain[i] - truth[i], bar: NaN }]));
    }
  }
  return trials;
}

/** @param {number[]} values */
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

try {
  for (const [set, systems] of Object.entries(SETS)) {
    /** @type {Map<string, Trial[]>} */
    const byKind = new Map();
    for (const [name, states] of Object.entries(systems)) {
      const exact = await solve(name, states, { bond_dim: EXACT_BOND_DIM, discarded_weight: 1e-14, tolerance: 1e-10 });
      for (const bond_dim of BOND_DIMS)
        for (const [kind, trial] of trialsOf(await solve(name, states, { bond_dim, extrapolate: "all" }), exact))
          if (Math.abs(trial.miss) > NEGLIGIBLE) byKind.set(kind, [...(byKind.get(kind) ?? []), trial]);
    }
    for (const [kind, trials] of byKind) {
      const covered = trials.filter(({ miss, bar }) => Math.abs(miss) <= bar).length;
      const ratio = median(trials.map(({ miss, bar }) => bar / Math.abs(miss)));
      const bars = Number.isNaN(ratio)
        ? ""
        : `; ${covered} of ${trials.length} covered, median bar ${ratio.toFixed(1)} times the error`;
      console.log(
        `${set}, ${kind}: median error ${median(trials.map(({ miss }) => Math.abs(miss))).toExponential(1)}${bars}`,
      );
    }
  }
} finally {
  rmSync(scratch, { recursive: true });
}
