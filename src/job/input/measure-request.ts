/** Turns the words under `measure:` into a request, and refuses those whose requirements the job does not meet. */
import { existsSync } from "node:fs";
import type { Datasets } from "../../algorithms/observables/datasets.js";
import { intermediatesOf, type Measuring } from "../../algorithms/observables/measure.js";
import { connectedPairs } from "../../algorithms/observables/measured-transition.js";
import {
  needs,
  OBSERVABLES,
  observablesOf,
  QUANTITIES,
  type Quantity,
  withIncluded,
} from "../../algorithms/observables/table.js";
import { between, fileOrbitals } from "../../chemistry/basis/basis.js";
import { type Dipoles, readDipoles } from "../../io/dipoles.js";
import { rotationOf } from "../../io/result/orbitals.js";
import type { OrbitalFacts } from "../../io/result/types.js";
import type { SavedState } from "../../states/saved-state.js";
import type { SymmetryName } from "../../symmetry/symmetries.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { packedLength } from "../../tensor/packed-density.js";
import { quote } from "./document.js";
import { LIMITS } from "./limits.js";
import type { LoadedJob } from "./load.js";

export interface MeasureRequest extends Omit<Measuring, "integrals" | "dipoles" | "storage" | "communicator"> {
  readonly isComplex?: boolean | undefined;
  readonly fileDipoles: Dipoles | undefined;
  /** The file's doubly occupied orbitals, counted from 0. */
  readonly core: readonly number[];
  /** Whether a state must be taken back to the input's orbitals for some of the quantities. */
  readonly rotatesBack: boolean;
  readonly isRotated: boolean;
}

/** What is to be measured on. */
export interface MeasurementSubject {
  readonly orbitals: OrbitalFacts;
  readonly symmetry: SymmetryName;
  readonly isTree: boolean;
  /** Whether the states are in other active orbitals than the input's. */
  readonly isRotated: boolean;
  /** Whether they may be complex, and whether their sites are spinors. */
  readonly isComplex?: boolean;
  readonly hasSpinors?: boolean;
  /** One for each root. */
  readonly states: readonly Pick<SavedState, "electrons" | "twiceSpin">[];
  /** The dipole integrals that came with the Hamiltonian's. */
  readonly dipoles: Dipoles | undefined;
  readonly core: MeasureRequest["core"];
}

/** Why a quantity between two states is refused where each has orbitals of its own, and the cure. */
export function ownOrbitalsObstacle(quantity: Quantity): [cause: string, cure: string] {
  const cause = `\`${quantity}\` needs states in the same orbitals, and \`scf.state_specific\` gives each its own.`;
  return [cause, "Measure it in a job that averages the orbitals."];
}

/** Why a quantity cannot be measured and what to do about it, or undefined if it can. */
function obstacleTo(
  quantity: Quantity,
  subject: MeasurementSubject,
  hasDipoles: boolean,
): [cause: string, cure: string] | undefined {
  const [entry, { active, restricted }] = [OBSERVABLES[quantity], subject.orbitals];
  if ((subject.isComplex || subject.hasSpinors) && !entry.complex)
    return ["is not measured for complex Hamiltonians or spinors.", "Leave it out."];
  if (subject.hasSpinors && needs([quantity], "restricted orbitals"))
    return ["needs orbitals with two spins, and these are spinors.", "Leave it out."];
  if (!restricted && needs([quantity], "restricted orbitals"))
    return ["needs the same orbitals for both spins, and these are unrestricted.", "Leave it out."];
  if (subject.isTree && needs([quantity], "chain"))
    return ["is measured on chains, and the state is a tree.", "Leave it out, or run without `tree`."];
  if (subject.isTree && subject.isRotated && needs([quantity], "own orbitals"))
    return [
      "needs a tree in the input's orbitals.",
      "Leave it out, or run without `dmrg.rotate` and `orbitals.localize`.",
    ];
  if (subject.symmetry === "u1" && needs([quantity], "total spin")) {
    const instead = entry.uses?.includes("determinants") ? ", or measure `determinants`" : "";
    return ["needs a state of one total spin.", `Use \`symmetry: su2\`${instead}.`];
  }
  const most = entry.large ? LIMITS[`rdm${entry.large}Orbitals`] : Infinity;
  if (active.length > most) {
    const cause = `can be stored for ${most} orbitals at most, and ${active.length} are active.`;
    return [cause, `${entry.large === 4 ? "Measure `rdm4_fock`" : "Leave it out"}, or make the active space smaller.`];
  }
  if (entry.of === "transition" && connectedPairs(subject.states, [entry]).length === 0) {
    if (entry.changes === "electrons")
      return [
        "needs two states whose electrons differ by 1, and their multiplicities too.",
        "Add an ion under `states`.",
      ];
    const spins = entry.changes ? ", whose spins differ by 1 at most" : " and multiplicity";
    return [`needs two states with the same electrons${spins}.`, "Ask for more roots or irreps."];
  }
  if (!hasDipoles && needs([quantity], "dipoles"))
    return ["needs dipole integrals.", "Name their file in `hamiltonian.dipole`, or with --dipole."];
  return undefined;
}

/** Refuses what cannot be measured. Groups ask for correlations, and dipole integrals that nothing else uses for oscillator strengths. */
export function resolveMeasuring({ job, document, dipole }: LoadedJob, subject: MeasurementSubject): MeasureRequest {
  const { orbitals } = subject;
  const listed = [job.measure ?? []].flat();
  const implied: Quantity[] = [];
  if (job.orbitals?.groups !== undefined) implied.push("correlations");
  if (dipole !== undefined && !job.evolve?.dipole && !needs(listed, "dipoles")) implied.push("oscillator_strength");
  const quantities = QUANTITIES.filter((quantity) => listed.includes(quantity) || implied.includes(quantity));

  for (const quantity of quantities) {
    const source = quantity === "correlations" ? ["orbitals", "groups"] : ["hamiltonian", "dipole"];
    const path = listed.includes(quantity) ? ["measure", listed.indexOf(quantity)] : source;
    const obstacle = obstacleTo(quantity, subject, (dipole ?? subject.dipoles) !== undefined);
    if (obstacle) throw document.error(path, `\`${quantity}\` ${obstacle[0]}`, obstacle[1]);
  }
  if (dipole !== undefined && !existsSync(dipole)) {
    const cure = "Check the path, which is relative to the job file.";
    throw document.error(["hamiltonian", "dipole"], `The dipole file ${dipole} does not exist.`, cure);
  }

  const activeIndex = (name: string, members: readonly number[]) => (orbital: number, place: number) => {
    const index = orbitals.active.indexOf(orbital);
    if (index >= 0 && members.indexOf(orbital) === place) return index;
    const cause = `Orbital ${orbital} of the group ${quote(name)} is ${index < 0 ? "not active" : "there twice"}.`;
    const cure = "List active orbitals once each, numbered from 1 as in the integral file.";
    throw document.error(["orbitals", "groups", name, place], cause, cure);
  };
  const named = job.orbitals?.groups ?? Object.fromEntries(orbitals.active.map((orbital) => [orbital, [orbital]]));
  return {
    quantities,
    orbitalNumbers: orbitals.active,
    restricted: orbitals.restricted,
    groups: new Map(Object.entries(named).map(([name, members]) => [name, members.map(activeIndex(name, members))])),
    core: subject.core,
    isComplex: subject.isComplex,
    isRotated: subject.isRotated,
    rotatesBack: subject.isRotated && needs(quantities, "own orbitals"),
    fileDipoles: dipole === undefined ? subject.dipoles : readDipoles(dipole, orbitals.total),
  };
}

/** The bytes of the large arrays that the measurements give, in memory and in the result file. */
export function measuredBytes(
  { quantities, restricted, orbitalNumbers: { length: size }, isComplex }: MeasureRequest,
  states: MeasurementSubject["states"],
): { inMemory: number; inFile: number } {
  const entries = withIncluded(quantities).map((quantity) => OBSERVABLES[quantity]);
  const ofTwo = (isComplex ? 16 : 8) * (restricted ? 1 : 3) * size ** 4;
  let [inMemory, inFile] = [0, 0];
  for (const entry of entries) {
    if (entry.large === undefined) continue;
    const copies = entry.of === "state" ? states.length : connectedPairs(states, [entry]).length;
    inMemory += copies * (entry.large === 2 ? ofTwo : 8 * packedLength(size, entry.large));
    inFile += copies * (entry.large === 2 ? ofTwo : 8 * size ** (2 * entry.large));
  }
  // A 2-RDM that is not stored is held for one state at a time.
  const isHeld =
    !entries.includes(OBSERVABLES.rdm2) && intermediatesOf(observablesOf("state", quantities)).includes("rdm2");
  return { inMemory: inMemory + (isHeld ? ofTwo : 0), inFile };
}

/** The matrices of x, y and z, one after another, among some of the file's orbitals or of those that `scf` has made of them. */
function dipolesAmong({ matrices }: Dipoles, numbers: readonly number[], total: number, scf: Datasets | undefined) {
  const rows = fileOrbitals(numbers, total, rotationOf(scf));
  return [0, 1, 2].map((axis) => between(rows, new DenseMatrix(total, total, matrices, axis * total * total)));
}

/** The dipole integrals of the active orbitals, as 3 × K × K. */
export function activeDipoles(dipoles: Dipoles, { total, active }: OrbitalFacts, scf?: Datasets): Float64Array {
  const numbers = active.map((number) => number - 1);
  return Float64Array.from(dipolesAmong(dipoles, numbers, total, scf).flatMap(({ data }) => [...data]));
}

/** All that measurements need of the dipole integrals. */
export function dipolesIn(
  { fileDipoles, core }: MeasureRequest,
  orbitals: OrbitalFacts,
  scf?: Datasets,
): Measuring["dipoles"] {
  if (fileDipoles === undefined) return undefined;
  const ofCore = dipolesAmong(fileDipoles, core, orbitals.total, scf);
  return {
    active: activeDipoles(fileDipoles, orbitals, scf),
    core: ofCore.map((matrix) => core.reduce((sum, _, i) => sum + 2 * matrix.at(i, i), 0)),
    nuclear: fileDipoles.nuclear,
  };
}
