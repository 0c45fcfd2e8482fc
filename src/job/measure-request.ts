import { existsSync } from "node:fs";
import { readDipoles } from "../io/dipoles.js";
import type { OrbitalFacts } from "../io/result/types.js";
import {
  NEED_CHAIN,
  NEED_OWN_ORBITALS,
  QUANTITIES,
  type Quantity,
  TRANSITION_QUANTITIES,
} from "../algorithms/observables/quantities.js";
import type { Measuring } from "../algorithms/observables/state.js";
import { connectedPairs } from "../algorithms/observables/transition.js";
import type { SavedState } from "../states/saved-state.js";
import type { SymmetryName } from "../symmetry/by-name.js";
import { quote } from "./input/document.js";
import { LIMITS } from "./input/limits.js";
import type { LoadedJob } from "./input/load.js";

export interface MeasureRequest extends Omit<Measuring, "integrals" | "dipoles" | "storage"> {
  /** Over all the file's orbitals. */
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
  /** Those that came with the integrals. */
  readonly dipoles: Float64Array | undefined;
}

/** These mix α and β orbitals, whose overlaps an FCIDUMP file does not hold. */
const NEED_RESTRICTED: readonly Quantity[] = [
  "spin_density",
  "s2",
  "correlations",
  "fragment_energy",
  "oscillator_strength",
];

/** Refuses what cannot be measured. Groups ask for correlations, and dipole integrals for oscillator strengths. */
export function resolveMeasuring({ job, document, dipole }: LoadedJob, subject: MeasurementSubject): MeasureRequest {
  const { orbitals, symmetry, states } = subject;
  const listed = [job.measure ?? []].flat();
  const implied: Quantity[] = [];
  if (job.orbitals?.groups !== undefined) implied.push("correlations");
  if (dipole !== undefined && !job.evolve?.dipole) implied.push("oscillator_strength");
  const quantities = QUANTITIES.filter((quantity) => listed.includes(quantity) || implied.includes(quantity));

  for (const quantity of quantities) {
    const source = quantity === "correlations" ? ["orbitals", "groups"] : ["hamiltonian", "dipole"];
    const path = listed.includes(quantity) ? ["measure", listed.indexOf(quantity)] : source;
    const refusal = (cause: string, cure: string) => document.error(path, `\`${quantity}\` ${cause}`, cure);
    if (!orbitals.restricted && NEED_RESTRICTED.includes(quantity)) {
      throw refusal("needs the same orbitals for both spins, and these are unrestricted.", "Leave it out.");
    }
    if (subject.isTree && NEED_CHAIN.includes(quantity)) {
      throw refusal("is measured on chains, and the state is a tree.", "Leave it out, or run without `tree`.");
    }
    if (subject.isRotated && NEED_OWN_ORBITALS.includes(quantity)) {
      throw refusal("needs the state in the input's orbitals.", "Leave it out, or run without `dmrg.rotate`.");
    }
    const changesSpin = quantity === "transition_spin_density";
    if ((quantity === "csfs" || changesSpin) && symmetry === "u1") {
      throw refusal(
        "needs a state of one total spin.",
        `Use \`symmetry: su2\`${changesSpin ? "" : ", or measure `determinants`"}.`,
      );
    }
    if (quantity.endsWith("rdm2") && orbitals.active.length > LIMITS.rdm2Orbitals) {
      const cause = `can be stored for ${LIMITS.rdm2Orbitals} orbitals at most, and ${orbitals.active.length} are active.`;
      throw refusal(cause, "Leave it out, or make the active space smaller.");
    }
    if (
      (TRANSITION_QUANTITIES as readonly Quantity[]).includes(quantity) &&
      connectedPairs(states, changesSpin ? 1 : 0).length === 0
    ) {
      const spins = changesSpin ? ", whose spins differ by 1 at most" : " and multiplicity";
      throw refusal(`needs two states with the same electrons${spins}.`, "Ask for more roots or irreps.");
    }
    if (quantity === "oscillator_strength" && dipole === undefined && subject.dipoles === undefined) {
      throw refusal("needs dipole integrals.", "Name their file in `hamiltonian.dipole`, or with --dipole.");
    }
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
  const matrices =
    (quantities.includes("rdm2") ? states.length : Number(quantities.includes("fragment_energy"))) +
    (quantities.includes("transition_rdm2") ? connectedPairs(states).length : 0);
  const each = 8 * (restricted ? 1 : 3) * orbitalNumbers.length ** 4;
  return { all: matrices * each, largest: matrices > 0 ? each : 0 };
}
