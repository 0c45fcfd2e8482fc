/** The sector of each entry under `states`, for complex orbitals or spinors. */
import type { ModelTarget } from "../../../algorithms/model/lowest-sector.js";
import type { ComplexIntegrals } from "../../../integrals/complex-integrals.js";
import { countStates } from "../../../integrals/sectors.js";
import type { StateSummary } from "../../../io/result/types.js";
import { irrepOf, makeSector, particlesOf, type Sector, twiceSpinOf } from "../../../symmetry/sector.js";
import type { Refusal } from "../document.js";
import type { JobState } from "../keys.js";
import type { IrrepLabels } from "../molecule/irrep-labels.js";
import { resolveWeights, type SharedSettings } from "../settings.js";
import { asWord } from "../spellings.js";

/** The sectors of an active space, and what a job calls them. */
export class ComplexSectors {
  constructor(
    private readonly integrals: Pick<ComplexIntegrals, "spinors" | "irreps">,
    private readonly header: Readonly<Record<"electrons" | "twiceSpin" | "irrep", number>>,
    private readonly coreElectrons: number,
    private readonly labels: IrrepLabels,
  ) {}

  summaryOf(sector: Sector): Pick<StateSummary, "multiplicity" | "irrep" | "irrep_name" | "electrons" | "sector"> {
    const [{ labels }, electrons] = [this, particlesOf(sector) + this.coreElectrons];
    if (this.integrals.spinors) return { multiplicity: 1, irrep: 1, electrons, sector: `N = ${electrons}` };
    const [irrep, name] = [labels.label(irrepOf(sector)), labels.name(irrepOf(sector))];
    return { multiplicity: twiceSpinOf(sector) + 1, irrep, ...(name !== undefined && { irrep_name: name }), electrons };
  }

  /** Fills in a state from the file's header, and refuses one that cannot exist. */
  resolve(state: JobState, settings: SharedSettings, refusal: Refusal): { target: ModelTarget; state: JobState } {
    const { integrals, header, coreElectrons } = this;
    const keys = [
      "sz",
      "bosons",
      "charge",
      ...(integrals.spinors ? (["multiplicity", "irrep"] as const) : []),
    ] as const;
    const foreign = keys.find((key) => state[key] !== undefined);
    if (foreign) {
      const [kind, known] = integrals.spinors
        ? ["spinors", "`electrons`"]
        : ["orbitals", "`electrons`, `multiplicity` and `irrep`"];
      throw refusal(foreign, `The states of these ${kind} have no \`${foreign}\`.`, `Give ${known} only.`);
    }
    const total = state.electrons ?? header.electrons;
    const [electrons, most] = [total - coreElectrons, (integrals.spinors ? 1 : 2) * integrals.irreps.length];
    if (electrons < 0 || electrons > most) {
      const cause = `${total} electrons do not fit: the core and the active space hold ${coreElectrons} to ${coreElectrons + most}.`;
      throw refusal("electrons", cause, "Change `electrons`, which includes the core, or the orbitals.");
    }
    const weights = resolveWeights(state, settings, refusal);
    const { counts, described } = integrals.spinors
      ? { counts: new Map([[makeSector(electrons, 0, 0), binomial(most, electrons)]]), described: {} }
      : this.ofOrbitals(state, electrons, settings.symmetry === "su2", refusal);
    const sectors = [...counts].flatMap(([sector, count]) => (count >= weights.length ? sector : []));
    if (sectors.length === 0) {
      const cause = `${weights.length} roots are asked for, but the active space has only ${Math.max(...counts.values())} such states.`;
      throw refusal("roots", cause, "Ask for fewer, or make the active space larger.");
    }
    return {
      target: { sectors, likeliest: 0, isOrdered: false, weights },
      state: { ...described, electrons: total, roots: weights.length, weights: [...weights] },
    };
  }

  /** The number of states in each sector that the entry leaves open. */
  private ofOrbitals(state: JobState, electrons: number, spinAdapted: boolean, refusal: Refusal) {
    const { integrals, header, labels } = this;
    const isIon = electrons + this.coreElectrons !== header.electrons && (electrons + header.twiceSpin) % 2 !== 0;
    const { multiplicity = (isIon ? electrons % 2 : Math.abs(header.twiceSpin)) + 1 } = state;
    const count = (irrep: number): number =>
      countStates(integrals.irreps, electrons, multiplicity - 1, irrep, spinAdapted);
    const possible = [0, 1, 2, 3, 4, 5, 6, 7].filter((irrep) => count(irrep) > 0);
    if (possible.length === 0) {
      const cause = `${electrons} electrons in ${integrals.irreps.length} active orbitals cannot have multiplicity ${multiplicity}.`;
      throw refusal("multiplicity", cause, "Set `multiplicity` under `states` to a spin that is possible.");
    }
    const isOpen = asWord(state.irrep) === "lowest";
    const chosen = state.irrep === undefined ? header.irrep : labels.find(state.irrep);
    const irreps = possible.filter((irrep) => isOpen || irrep === chosen);
    if (irreps.length === 0) {
      const cause = `No state of multiplicity ${multiplicity} has the irrep ${state.irrep ?? "of the file's header"}.`;
      const list = possible.map((each) => labels.describe(each)).join(", ");
      throw refusal("irrep", cause, `Set \`irrep\` under \`states\` to lowest, or to one that is possible: ${list}.`);
    }
    return {
      counts: new Map(irreps.map((irrep) => [makeSector(electrons, multiplicity - 1, irrep), count(irrep)])),
      described: { multiplicity, irrep: isOpen ? "lowest" : labels.label(irreps[0]) },
    };
  }
}

function binomial(count: number, chosen: number): number {
  return chosen === 0 ? 1 : (binomial(count - 1, chosen - 1) * count) / chosen;
}
