/** An isometric network in two dimensions: its ground state, its observables, and its evolution. */
import { estimateNetwork, networkBytes } from "../../../estimate/isometric.js";
import { evolutionBytes } from "../../../estimate/result-size.js";
import type { Step } from "../step.js";
import { isometricKeys, type IsometricRequest, resolveIsometric } from "./settings.js";

export const isometric: Step<"isometric", IsometricRequest, typeof isometricKeys> = {
  name: "isometric",
  keys: isometricKeys,
  resolve: resolveIsometric,

  checkpointKeys: (job) => (job.isometric ? { isometric: job.isometric, observe: job.observe } : {}),

  estimate({ hamiltonian, settings, observables, findsGroundState, evolution }) {
    const isProduct = evolution?.start.kind === "product" || evolution?.start.kind === "random";
    const evolving = evolution && { settings: evolution.moves, evolution: evolution.settings, isProduct };
    return [
      ...(findsGroundState ? [estimateNetwork({ hamiltonian, settings, observables })] : []),
      ...(evolving ? [estimateNetwork({ hamiltonian, observables, ...evolving })] : []),
    ];
  },

  resultBytes({ hamiltonian, settings, observables, evolution }) {
    if (!evolution) return networkBytes(hamiltonian, settings);
    const records = evolutionBytes(evolution.settings, observables, hamiltonian.lattice.length);
    return networkBytes(hamiltonian, settings) + 2 * networkBytes(hamiltonian, evolution.moves) + records;
  },

  async *run(request, before, context) {
    const { addNetworks } = await import("./run.js");
    return { ...before, result: yield* addNetworks(request, before.result, context) };
  },
};
