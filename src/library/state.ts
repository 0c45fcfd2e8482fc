/** What the library keeps of a state, and the results that it makes of states for the engine to read. */
import { isDeepStrictEqual } from "node:util";
import type { HamiltonianFile } from "../io/hamiltonian-file.js";
import { scfOf } from "../io/result/orbitals.js";
import type { Result, StateSummary } from "../io/result/types.js";
import type { SavedState } from "../states/saved-state.js";
import { orbitalIrreps } from "../states/saving.js";
import { inputError } from "./arguments.js";

export interface StateData {
  readonly mps: SavedState;
  readonly summary: StateSummary;
  /** The result that it came from, without the arrays of any state. */
  readonly origin: Result;
  /** The summary of the lowest root that was found with it, which tells the roots of one entry from all others. */
  readonly firstRoot: StateSummary;
  /** The integrals that it was found for, if they are in memory. */
  readonly file: HamiltonianFile | undefined;
}

export function stateDataOf(result: Result, index: number, file?: HamiltonianFile): StateData {
  const { states } = result.summary;
  return {
    mps: result.states[index].mps,
    summary: states[index],
    origin: {
      ...result,
      states: [],
      transitions: [],
      evolution: undefined,
      spinOrbit: undefined,
      scf: scfOf(result, index),
    },
    firstRoot: states[index - (states[index].scf ? 0 : states[index].root)],
    file,
  };
}

/** A result that holds these states and nothing measured. Its job is that of the last one. */
export function resultOf(states: readonly StateData[]): Result {
  const { origin } = states[states.length - 1];
  return {
    ...origin,
    summary: { ...origin.summary, states: states.map(({ summary }) => summary) },
    states: states.map(({ mps }) => ({ mps, history: [], datasets: {} })),
  };
}

/** Refuses two states that are not written in the same orbitals or on the same sites, in any order. */
export function requireSameBasis(first: StateData, second: StateData): void {
  const basisOf = ({ mps, origin: { orbitals, scf } }: StateData) => {
    const { symmetry, order, rotation, lattice } = mps;
    const sites = order.map((_, site) => lattice?.sites[order.indexOf(site)]);
    return {
      // A projected state is measured as the spin-adapted state that it stands for.
      symmetries: [symmetry === "projected" ? "su2" : symmetry, lattice?.moduli],
      "active orbitals or sites": [orbitals.active, orbitalIrreps(mps), sites],
      orbitals: [orbitals.restricted, rotation, scf?.["rotation"].data],
    };
  };
  const others = Object.values(basisOf(second));
  const [what] = Object.entries(basisOf(first)).find(([, own], i) => !isDeepStrictEqual(own, others[i])) ?? [];
  const cure = "Find both in the same orbitals, with the same `dmrg.symmetry`.";
  if (what !== undefined) throw inputError(`The states have different ${what}.`, cure);
}
