/** What a DMRG run is given, and the chain and the Hamiltonian that follow from it. */
import type { Storage } from "../../environments/environment-store.js";
import type { Integrals } from "../../integrals/integrals.js";
import { HamiltonianMpos } from "../../operators/hamiltonian.js";
import type { Mpo } from "../../operators/mpo.js";
import { orbitalSite } from "../../operators/orbital-site.js";
import type { SiteHamiltonian } from "../../operators/site-hamiltonian.js";
import { projectorFor } from "../../operators/spin-projector.js";
import type { Communicator } from "../../parallel/communicator.js";
import { Chain } from "../../states/chain.js";
import type { SavedState } from "../../states/saved-state.js";
import { symmetries } from "../../symmetry/symmetries.js";
import type { Sector } from "../../symmetry/sector.js";
import type { DmrgSettings } from "./types.js";

/** What every part of a run shares. The integrals are those of the active space, in the file's order. */
export interface Problem {
  readonly integrals: Integrals;
  readonly settings: DmrgSettings;
  readonly storage: Storage | undefined;
  /** The MPI ranks that this one leads. */
  readonly communicator?: Communicator | undefined;
}

export interface ModelProblem extends Omit<Problem, "integrals"> {
  readonly model: SiteHamiltonian;
}

/** For the parts of a run that need only H, and not what it is made of. */
export type AnyProblem = Problem | ModelProblem;

/** A rank that sweeps a segment of a model has only its MPO, in the order of the chain. */
export interface MpoProblem extends Omit<Problem, "integrals"> {
  readonly mpo: Mpo;
  readonly constant: number;
}

export function constantOf(problem: AnyProblem | MpoProblem): number {
  return ("model" in problem ? problem.model : "mpo" in problem ? problem : problem.integrals).constant;
}

/** Whether H has imaginary matrix elements, so that its states must be complex. */
export function isComplex(problem: AnyProblem): boolean {
  return "model" in problem && problem.model.complex;
}

/** Of a user's schedule only the last stage is repeated, since the others would undo what the states have. */
export function forKnownStates<Kind extends AnyProblem>(problem: Kind): Kind {
  return { ...problem, settings: { ...problem.settings, schedule: problem.settings.schedule?.slice(-1) } };
}

/** Which roots an optimisation is after. */
export interface TargetedRoots {
  /** One for each wanted root; they add up to 1. */
  readonly weights: readonly number[];
  /** States that are found already, each with the energy by which it is lifted out of the way. */
  readonly lower: readonly { readonly state: SavedState; readonly shift: number }[];
}

export const LOWEST_ROOT: TargetedRoots = { weights: [1], lower: [] };

/** With the orbital or the model's site `order[place]` at each place. */
export function chainIn(problem: AnyProblem, order: readonly number[], target: Sector): Chain {
  if ("model" in problem) {
    const { symmetry, sites, places } = problem.model.lattice;
    const inOrder = order.map((site) => sites[places[site]]);
    return new Chain(symmetry, inOrder, target);
  }
  const symmetry = symmetries[problem.settings.symmetry];
  const sites = order.map((orbital) => orbitalSite(symmetry, problem.integrals.irreps[orbital]));
  return new Chain(symmetry, sites, target);
}

/** The estimate and the trials of a start ask for one H many times. Up to this size its MPO takes a few megabytes at most. */
const MOST_ORBITALS_REMEMBERED = 16;
const latestHamiltonians = new WeakMap<Integrals, { key: string; hamiltonian: HamiltonianMpos }>();

/** For states on this chain, with the orbitals in this order. */
export function molecularHamiltonian(
  { integrals, settings }: Omit<Problem, "storage">,
  order: readonly number[],
  chain: Chain,
): HamiltonianMpos {
  const projector =
    settings.symmetry === "projected" ? projectorFor(chain.target, chain.length, settings.points) : undefined;
  const build = () => new HamiltonianMpos(integrals.permuted(order), chain.symmetry, settings.mpo, projector);
  if (projector || order.length > MOST_ORBITALS_REMEMBERED) return build();
  const [key, latest] = [JSON.stringify([chain.symmetry.name, settings.mpo, order]), latestHamiltonians.get(integrals)];
  const hamiltonian = latest?.key === key ? latest.hamiltonian : build();
  latestHamiltonians.set(integrals, { key, hamiltonian });
  return hamiltonian;
}

export function hamiltonianOn(problem: AnyProblem, order: readonly number[], chain: Chain): HamiltonianMpos | Mpo {
  return "model" in problem ? problem.model.inOrder(order).mpo : molecularHamiltonian(problem, order, chain);
}
