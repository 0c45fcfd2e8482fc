// One sweep from a saved state, for the scripts that look inside a sweep.
import { Optimizer } from "#dist/algorithms/dmrg/optimizer.js";
import { readResult } from "#dist/index.js";
import { readFcidump } from "#dist/io/fcidump/index.js";
import { COMPLEMENTARY } from "#dist/operators/hamiltonian.js";
import { restoreState } from "#dist/states/saving.js";

export const SWEEP_OPTIONS = /** @type {const} */ ({
  residual: { type: "string", default: "1e-3" },
  noise: { type: "string", default: "0" },
  sites: { type: "string" },
});

export const SWEEP_USAGE = `  It sweeps once from the result's first state, on two sites and in double precision, at that state's bond dimension.
  --sites FIRST-LAST             only this part of the chain, counted from 1
  --residual 1e-3  --noise 0`;

/**
 * Builds the environments. `run` then sweeps.
 * @param {string} fcidump @param {string} result @param {{residual: string, noise: string, sites?: string}} options
 * @returns {Promise<{run: () => Promise<{seconds: number, energy: number, products: number}>, release: () => Promise<void>}>}
 */
export async function prepareSweep(fcidump, result, options) {
  const [{ integrals }, { states }] = [await readFcidump(fcidump), await readResult(result)];
  const [{ mps }] = states;
  const [first, last] = options.sites?.split("-").map((site) => Number(site) - 1) ?? [0, mps.order.length - 1];
  const state = restoreState(mps).rootCenteredAt(0, first);
  const [{ bondDim }, residual, noise] = [state, Number(options.residual), Number(options.noise)];
  /** @type {import("#dist/algorithms/dmrg/types.js").DmrgSettings} */
  const settings = {
    ...{ symmetry: state.chain.symmetry.name, bondDim, discardedWeight: 0, tolerance: undefined, seed: 1 },
    ...{ order: "none", guess: { kind: "auto" }, excited: "average", refine: false, extrapolate: false },
    ...{ mpo: COMPLEMENTARY, segments: 1, schedule: undefined },
  };
  const optimizer = new Optimizer({ integrals, settings, storage: undefined }, mps.order, state);
  for await (const pause of optimizer.energies()) void pause;
  const run = async () => {
    const route = Array.from({ length: last - first }, (_, step) => first + step + 1);
    /** @type {import("#dist/algorithms/dmrg/history.js").SweepStatistics} */
    let statistics = { ...optimizer.emptyStatistics(), side: "left", route, reached: 0 };
    const pass = { bondDim, noise, residual, discardedWeight: 0, seeds: [1] };
    const started = performance.now();
    for await (const next of optimizer.sweep({ ...pass, sites: 2, precision: "double" }, statistics)) statistics = next;
    return {
      seconds: (performance.now() - started) / 1000,
      energy: statistics.energies[0],
      products: statistics.products,
    };
  };
  return { run, release: () => optimizer.release() };
}
