/**
 * The library's measurements and expectation values. An operator on orbitals is contracted with the density matrices,
 *
 *   ⟨bra|O|ket⟩ = constant ⟨bra|ket⟩ + Σ h_pq ⟨p† q⟩ + ½ Σ g_pqrs ⟨p† r† s q⟩,
 *
 * so it needs no symmetry, and serves chains and trees alike. A model is measured through its MPO.
 */
import { expectation } from "../algorithms/expectation.js";
import { type Datasets, unpacked } from "../algorithms/observables/datasets.js";
import { type Quantity, TRANSITION_QUANTITIES } from "../algorithms/observables/table.js";
import { during } from "../algorithms/progress.js";
import type { Integrals } from "../integrals/integrals.js";
import { isRestricted } from "../io/hamiltonian-file.js";
import { alone, takeResources } from "../job/allocation.js";
import { RunMonitor } from "../job/events.js";
import { refuseMisfit } from "../job/input/load.js";
import { resolveModel } from "../job/input/model/resolve.js";
import { measureInMemory, type MeasureOptions } from "../job/measure-saved.js";
import { type Job, loadJob } from "../job/read.js";
import { hamiltonianOf } from "../job/saved-hamiltonian.js";
import { identityMpo } from "../operators/algebra.js";
import type { Mpo } from "../operators/mpo.js";
import { restoreState } from "../states/saving.js";
import {
  type CalculationOptions,
  finiteNumber,
  flatArray,
  inputError,
  type NumberArray,
  requireKeys,
} from "./arguments.js";
import type { HamiltonianData } from "./hamiltonian.js";
import { requireSameBasis, resultOf, type StateData } from "./state.js";

/** O = constant + Σ h_pq p† q + ½ Σ g_pqrs p† r† s q over the active orbitals, summed over spins. It needs no symmetry. */
export interface OperatorArrays {
  readonly constant?: number;
  /** h[p, q] */
  readonly one_electron?: NumberArray;
  /** g[p, q, r, s] */
  readonly two_electron?: NumberArray;
}

/** The same with spins, as `Integrals` has them. A part that is missing is zero. */
type OrbitalOperator = Pick<Integrals, "constant"> & Partial<Pick<Integrals, "one" | "two">>;

/** The spins of the electrons in each block of an unrestricted 2-RDM. */
const SPIN_BLOCKS = [
  [0, 0],
  [0, 1],
  [1, 1],
];

/** Gives the datasets of the ket, or with a bra those of the transition. */
export async function measure(
  bra: StateData | undefined,
  ket: StateData,
  quantities: readonly Quantity[],
  options: CalculationOptions & Pick<MeasureOptions, "groups">,
): Promise<Datasets> {
  if (!Array.isArray(quantities)) throw inputError("The quantities are not a list.", 'Give one such as ["rdm1"].');
  const misplaced = quantities.find((each) => TRANSITION_QUANTITIES.includes(each) === (bra === undefined));
  if (misplaced !== undefined) {
    throw bra
      ? inputError(`\`${misplaced}\` is not a quantity of two states.`, `Give ${TRANSITION_QUANTITIES.join(", ")}.`)
      : inputError(`\`${misplaced}\` needs two states.`, "Give the other one as `bra` in the options.");
  }
  if (bra === undefined)
    return inFull((await measureInMemory(resultOf([ket]), quantities, options, ket.file)).states[0].datasets);
  requireComparable(bra, ket);
  // A model's job is resolved again, and must list as many states as the result holds.
  const job = ket.origin.job as Job;
  const pair = { ...resultOf([bra, ket]), job: { ...job, states: [job.states ?? {}, job.states ?? {}].flat() } };
  return inFull((await measureInMemory(pair, quantities, options, ket.file)).transitions.at(0)?.datasets ?? {});
}

function inFull(datasets: Datasets): Datasets {
  return Object.fromEntries(Object.entries(datasets).map(([name, dataset]) => [name, unpacked(dataset)]));
}

export function elementOfArrays(
  bra: StateData,
  ket: StateData,
  arrays: OperatorArrays,
  options: CalculationOptions,
): Promise<number> {
  requireKeys(arrays, "operator", ["constant", "one_electron", "two_electron"]);
  const { length: size } = ket.origin.orbitals.active;
  const [h, g] = (["one_electron", "two_electron"] as const).map((key, i) =>
    arrays[key] === undefined ? undefined : flatArray(arrays[key], key, size, 2 * i + 2),
  );
  const operator: OrbitalOperator = {
    constant: finiteNumber(arrays.constant ?? 0, "constant"),
    one: h && ((_, p, q) => h[p * size + q]),
    two: g && ((_first, _second, p, q, r, s) => g[((p * size + q) * size + r) * size + s]),
  };
  return orbitalElement(bra, ket, operator, options);
}

/** The Hamiltonian gets the core and the active orbitals of the ket. */
export async function elementOfHamiltonian(
  bra: StateData,
  ket: StateData,
  { section, file }: HamiltonianData,
  options: CalculationOptions,
): Promise<number> {
  if (file === undefined) return modelElement(bra, ket, section, options);
  const { orbitals, scf, integralsHash } = ket.origin;
  const described = (count: number, restricted: boolean): string =>
    `${count} ${restricted ? "" : "un"}restricted orbitals`;
  const has = described(file.integrals.irreps.length, isRestricted(file));
  const needs = described(orbitals.total, orbitals.restricted);
  if (has !== needs)
    throw inputError(`The Hamiltonian has ${has}, and the state ${needs}.`, "Use integrals in the state's orbitals.");
  if (scf && file.integrals.hash() !== integralsHash) {
    const cause = "The state is in optimised orbitals, and this is not the Hamiltonian that they were optimised for.";
    throw inputError(cause, "Transform the operator with the result's `scf.rotation`, and give it as arrays.");
  }
  return orbitalElement(bra, ket, await hamiltonianOf(resultOf([ket]), file), options);
}

async function orbitalElement(
  bra: StateData,
  ket: StateData,
  operator: OrbitalOperator,
  options: CalculationOptions,
): Promise<number> {
  const isDiagonal = bra.mps === ket.mps;
  const rank = operator.two ? 2 : operator.one ? 1 : 0;
  if (isDiagonal && rank === 0) return operator.constant;
  if (!isDiagonal || ket.mps.complex) requireComparable(bra, ket);
  if (bra.mps.electrons !== ket.mps.electrons || bra.mps.twiceSpin !== ket.mps.twiceSpin) return 0;
  if (rank === 0 && ket.mps.lattice) return operator.constant * (await modelElement(bra, ket, undefined, options));
  const quantity = rank === 0 ? "overlap" : isDiagonal ? (`rdm${rank}` as const) : (`transition_rdm${rank}` as const);
  const datasets = await measure(isDiagonal ? undefined : bra, ket, [quantity], options);

  const { active, restricted } = ket.origin.orbitals;
  const arrayOf = (name: string) => datasets[restricted ? name : `${name}s`].data as Float64Array;
  let sum = operator.constant * (isDiagonal ? 1 : (datasets["overlap"].data[0] as number));
  if (operator.one) sum += oneBodyPart(operator.one.bind(operator), arrayOf("rdm1"), active.length);
  if (operator.two) sum += twoBodyPart(operator.two.bind(operator), arrayOf("rdm2"), active.length);
  return sum;
}

/** The 1-RDM has ⟨p† q⟩ at [q, p], for both spins together or for each. */
function oneBodyPart(one: Integrals["one"], density: Float64Array, size: number): number {
  let sum = 0;
  for (let spin = 0, index = 0; index < density.length; spin++)
    for (let q = 0; q < size; q++) for (let p = 0; p < size; p++) sum += one(spin, p, q) * density[index++];
  return sum;
}

/** The block αβ of an unrestricted 2-RDM also stands for βα, with the two electrons swapped. */
function twoBodyPart(two: Integrals["two"], density: Float64Array, size: number): number {
  let [sum, index] = [0, 0];
  for (const [first, second] of SPIN_BLOCKS.slice(0, density.length / size ** 4)) {
    for (let pq = 0; pq < size ** 2; pq++) {
      const [p, q] = [Math.floor(pq / size), pq % size];
      for (let r = 0; r < size; r++) {
        for (let s = 0; s < size; s++) {
          const swapped = first === second ? 0 : two(second, first, r, s, p, q);
          sum += (two(first, second, p, q, r, s) + swapped) * density[index++];
        }
      }
    }
  }
  return sum / 2;
}

/** ⟨bra|H|ket⟩ for the model of a job's `hamiltonian` section, or without one ⟨bra|ket⟩. */
async function modelElement(
  bra: StateData,
  ket: StateData,
  hamiltonian: Job["hamiltonian"] | undefined,
  options: CalculationOptions,
): Promise<number> {
  requireComparable(bra, ket);
  if (!ket.mps.lattice) throw inputError("The Hamiltonian is a model, and the state a molecule's.", "Use integrals.");
  if (bra.mps.order.join() !== ket.mps.order.join())
    throw inputError("The states have their sites in different orders.", "Find both with the same `orbitals.order`.");
  const monitor = new RunMonitor(options);
  takeResources(options, alone(), monitor);
  const right = restoreState(ket.mps);
  const left = bra.mps === ket.mps ? right : restoreState(bra.mps);
  const elementOf = (mpo: Mpo): Promise<number> | number =>
    left.chain.target === right.chain.target ? monitor.finish(during("measuring", expectation(mpo, left, right))) : 0;
  const overlap = left === right ? 1 : await elementOf(identityMpo(right.chain.symmetry, right.chain.sites));
  if (hamiltonian?.model === undefined) return overlap;

  const loaded = await loadJob({ hamiltonian }, {}, "Hamiltonian");
  const { model } = (await resolveModel(loaded, hamiltonian.model, monitor, ket.mps)).system;
  if (model.complex)
    throw inputError(
      "The model is complex, and only real ones are measured.",
      "Name its terms under `observe` in a job.",
    );
  refuseMisfit(ket.mps, model.lattice, [], loaded.document);
  return model.constant * overlap + (await elementOf(model.mpo));
}

/** Refuses what the engine cannot measure between two states, or through an MPO. */
function requireComparable(bra: StateData, ket: StateData): void {
  requireSameBasis(bra, ket);
  if (bra.mps.tree || ket.mps.tree)
    throw inputError("This is measured on chains, and a state is a tree.", "Find the states without `tree`.");
  const cure = "Name operators under `observe` in its job.";
  if (bra.mps.complex || ket.mps.complex)
    throw inputError("A state is complex, and only real ones are measured.", cure);
}
