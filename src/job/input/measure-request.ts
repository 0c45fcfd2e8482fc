/** Turns the words under `measure:` into a request, and refuses those whose requirements the job does not meet. */
import { existsSync } from "node:fs";
import { intermediatesOf, type Measuring } from "../../algorithms/observables/measure.js";
import { connectedPairs } from "../../algorithms/observables/measured-transition.js";
import { needs, OBSERVABLES, observablesOf, QUANTITIES, type Quantity } from "../../algorithms/observables/table.js";
import { between, fileOrbitals } from "../../chemistry/basis/basis.js";
import { readDipoles } from "../../io/dipoles.js";
import type { OrbitalFacts, Result } from "../../io/result/types.js";
import type { SavedState } from "../../states/saved-state.js";
import type { SymmetryName } from "../../symmetry/symmetries.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { quote } from "./document.js";
import { LIMITS } from "./limits.js";
import type { LoadedJob } from "./load.js";

export interface MeasureRequest extends Omit<Measuring, "integrals" | "dipoles" | "storage" | "communicator"> {
  /** The dipole integrals over all the file's orbitals. */
  readonly fileDipoles: Float64Array | undefined;
}

/** What is to be measured on. */
export interface MeasurementSubject {
  readonly orbitals: OrbitalFacts;
  readonly symmetry: SymmetryName;
  readonly isTree: boolean;
  /** Whether the states are in other active orbitals than the input's. */
  readonly isRotated: boolean;
  /** One for each root. */
  readonly states: readonly Pick<SavedState, "electrons" | "twiceSpin">[];
  /** The dipole integrals that came with the Hamiltonian's. */
  readonly dipoles: Float64Array | undefined;
}

/** Why a quantity cannot be measured and what to do about it, or undefined if it can. */
function obstacleTo(
  quantity: Quantity,
  subject: MeasurementSubject,
  hasDipoles: boolean,
): [cause: string, cure: string] | undefined {
  const [entry, { active, restricted }] = [OBSERVABLES[quantity], subject.orbitals];
  if (!restricted && needs([quantity], "restricted orbitals"))
    return ["needs the same orbitals for both spins, and these are unrestricted.", "Leave it out."];
  if (subject.isTree && needs([quantity], "chain"))
    return ["is measured on chains, and the state is a tree.", "Leave it out, or run without `tree`."];
  if (subject.isRotated && needs([quantity], "own orbitals"))
    return ["needs the state in the input's orbitals.", "Leave it out, or run without `dmrg.rotate`."];
  if (subject.symmetry === "u1" && needs([quantity], "total spin")) {
    const instead = entry.uses?.includes("determinants") ? ", or measure `determinants`" : "";
    return ["needs a state of one total spin.", `Use \`symmetry: su2\`${instead}.`];
  }
  if (entry.large && active.length > LIMITS.rdm2Orbitals) {
    const cause = `can be stored for ${LIMITS.rdm2Orbitals} orbitals at most, and ${active.length} are active.`;
    return [cause, "Leave it out, or make the active space smaller."];
  }
  if (entry.of === "transition" && connectedPairs(subject.states, entry.changesSpin).length === 0) {
    const spins = entry.changesSpin ? ", whose spins differ by 1 at most" : " and multiplicity";
    return [`needs two states with the same electrons${spins}.`, "Ask for more roots or irreps."];
  }
  if (!hasDipoles && needs([quantity], "dipoles"))
    return ["needs dipole integrals.", "Name their file in `hamiltonian.dipole`, or with --dipole."];
  return undefined;
}

/** Refuses what cannot be measured. Groups ask for correlations, and dipole integrals for oscillator strengths. */
export function resolveMeasuring({ job, document, dipole }: LoadedJob, subject: MeasurementSubject): MeasureRequest {
  const { orbitals } = subject;
  const listed = [job.measure ?? []].flat();
  const implied: Quantity[] = [];
  if (job.orbitals?.groups !== undefined) implied.push("correlations");
  if (dipole !== undefined && !job.evolve?.dipole) implied.push("oscillator_strength");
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
    fileDipoles: dipole === undefined ? subject.dipoles : readDipoles(dipole, orbitals.total),
  };
}

/** The bytes of the large arrays that the measurements give, in all and of the largest. */
export function measuredBytes(
  { quantities, restricted, orbitalNumbers }: MeasureRequest,
  states: MeasurementSubject["states"],
) {
  const [ofStates, ofTransitions] = [observablesOf("state", quantities), observablesOf("transition", quantities)];
  const stored = ofStates.filter(({ large }) => large).length * states.length;
  // A 2-RDM that is not stored is held for one state at a time.
  const matrices = ofTransitions.reduce(
    (sum, { large, changesSpin }) => sum + (large ? connectedPairs(states, changesSpin).length : 0),
    stored || Number(intermediatesOf(ofStates).includes("rdm2")),
  );
  const each = 8 * (restricted ? 1 : 3) * orbitalNumbers.length ** 4;
  return { all: matrices * each, largest: matrices > 0 ? each : 0 };
}

/** Takes the dipole integrals over the file's orbitals to the active orbitals of a result. */
export function activeDipoles(
  dipoles: Float64Array,
  { orbitals, scf }: Pick<Result, "orbitals" | "scf">,
): Float64Array {
  const { total, active } = orbitals;
  const rows = fileOrbitals(
    active.map((number) => number - 1),
    total,
    scf?.["rotation"].data as Float64Array | undefined,
  );
  const along = (axis: number): DenseMatrix => new DenseMatrix(total, total, dipoles, axis * total * total);
  return Float64Array.from([0, 1, 2].flatMap((axis) => [...between(rows, along(axis)).data]));
}
