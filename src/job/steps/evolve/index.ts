/** Evolves a state in real or imaginary time, by TDVP, TEBD or an MPO propagator. */
import { Model } from "../../../operators/lattice/model.js";
import type { Target } from "../../../algorithms/dmrg/types.js";
import { estimateEvolution } from "../../../estimate/evolution.js";
import { evolutionBytes } from "../../../estimate/result-size.js";
import { countStates } from "../../../integrals/sectors.js";
import { irrepOf, makeSector, particlesOf, twiceSpinOf } from "../../../symmetry/sector.js";
import { operatorOf } from "../../input/initial-state.js";
import type { ResolvedMolecule } from "../../input/resolved.js";
import type { Step } from "../step.js";
import { type EvolutionRequest, evolveKeys, resolveEvolution } from "./settings.js";

export const evolve: Step<"evolution", EvolutionRequest, typeof evolveKeys> = {
  name: "evolution",
  keys: evolveKeys,

  resolve(input) {
    const request = resolveEvolution(input);
    return request && { settings: request, described: { evolve: request.described } };
  },

  checkpointKeys: (job) => (job.evolve ? { evolve: job.evolve, observe: job.observe } : {}),

  estimate(request, { system, estimateEntry }) {
    const { start, settings, observables, roots } = request;
    const model = "model" in system && system.model instanceof Model ? system.model : undefined;
    const firstBondDim = start.kind === "ground" ? undefined : start.kind === "product" ? 1 : settings.bondDim;
    const planned = { settings, observables, sites: system.orbitals.active.length, roots, model, firstBondDim };
    const sector = "model" in system ? undefined : evolvedTarget(request, system);
    return [
      estimateEvolution(planned, system.calculations[0].settings, (own, count) => estimateEntry(0, own, count, sector)),
    ];
  },

  resultBytes: ({ settings, observables }, { orbitals }) =>
    evolutionBytes(settings, observables, orbitals.active.length),

  async *run(request, before, context) {
    const { addEvolution } = await import("./run.js");
    return { ...before, result: yield* addEvolution(request, before, context) };
  },
};

/** An ion has other sectors on its bonds than the molecule, and usually more. */
function evolvedTarget(
  { start, kick, latticeIn }: EvolutionRequest,
  { calculations: [{ target }], integrals, symmetry }: ResolvedMolecule,
): Target {
  if (!kick || start.kind !== "ground" || target.irrep === "lowest") return target;
  const lattice = latticeIn();
  const { charge } = operatorOf(kick, lattice);
  const [sector] = lattice.symmetry.fuse(makeSector(target.electrons, target.twiceSpin, target.irrep), charge);
  const [electrons, twiceSpin, irrep] = [particlesOf(sector), twiceSpinOf(sector), irrepOf(sector)];
  const exists = countStates(integrals.irreps, electrons, twiceSpin, irrep, symmetry !== "u1") > 0;
  return exists ? { electrons, twiceSpin, irrep, weights: target.weights } : target;
}
