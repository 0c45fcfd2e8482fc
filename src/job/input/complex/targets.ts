/** The sector of each entry under `states`, for complex orbitals or spinors. */
import type { ModelTarget } from "../../../algorithms/model/lowest-sector.js";
import type { StateSummary } from "../../../io/result/types.js";
import type { ComplexHamiltonian } from "../../../operators/complex-hamiltonian.js";
import { Chain } from "../../../states/chain.js";
import { irrepProduct } from "../../../symmetry/momentum.js";
import { irrepOf, makeSector, particlesOf, type Sector, twiceSpinOf } from "../../../symmetry/sector.js";
import type { Refusal } from "../document.js";
import type { JobState } from "../keys.js";
import type { IrrepLabels } from "../molecule/irrep-labels.js";
import { resolveWeights, type SharedSettings } from "../settings.js";
import { asWord } from "../spellings.js";
import type { MomentumLabels } from "./momentum.js";

/** The sectors of an active space, and what a job calls them. */
export class ComplexSectors {
  constructor(
    private readonly hamiltonian: ComplexHamiltonian,
    private readonly header: Readonly<Record<"electrons" | "twiceSpin" | "irrep", number>>,
    private readonly coreElectrons: number,
    /** That of the full core, which may have a momentum. */
    private readonly coreIrrep: number,
    private readonly labels: IrrepLabels,
    private readonly momenta: MomentumLabels | undefined,
  ) {}

  summaryOf(sector: Sector): Pick<StateSummary, "multiplicity" | "irrep" | "irrep_name" | "electrons" | "sector"> {
    const [{ labels, momenta }, electrons] = [this, particlesOf(sector) + this.coreElectrons];
    if (this.hamiltonian.integrals.spinors) return { multiplicity: 1, irrep: 1, electrons, sector: `N = ${electrons}` };
    const own = irrepOf(sector) & (momenta?.pointGroupMask ?? 7);
    const [irrep, name] = [labels.label(own), labels.name(own)];
    const names = {
      ...(name !== undefined && { irrep_name: name }),
      ...(momenta && {
        sector: momenta.describe(irrepProduct(this.hamiltonian.lattice.symmetry, irrepOf(sector), this.coreIrrep)),
      }),
    };
    return { multiplicity: Math.abs(twiceSpinOf(sector)) + 1, irrep, electrons, ...names };
  }

  /** Fills in a state from the file's header, and refuses one that cannot exist. */
  resolve(state: JobState, settings: SharedSettings, refusal: Refusal): { target: ModelTarget; state: JobState } {
    const [{ header, coreElectrons }, { integrals }] = [this, this.hamiltonian];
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
      ? { counts: new Map([[makeSector(electrons, 0, 0), this.statesIn(makeSector(electrons, 0, 0))]]), described: {} }
      : this.ofOrbitals(state, electrons, refusal);
    const sectors = [...counts].flatMap(([sector, count]) => (count >= weights.length ? sector : []));
    if (sectors.length === 0) {
      const cause = `${weights.length} roots are asked for, but the active space has only ${Math.max(...counts.values())} such states.`;
      throw refusal("roots", cause, "Ask for fewer, or make the active space larger.");
    }
    return {
      target: { sectors, likeliest: 0, isOrdered: false, hasFineStructure: integrals.spinors, weights },
      state: { ...described, electrons: total, roots: weights.length, weights: [...weights] },
    };
  }

  /** The number of states in each sector that the entry leaves open. */
  private ofOrbitals(state: JobState, electrons: number, refusal: Refusal) {
    const [{ header, labels, momenta }, { length }] = [this, this.hamiltonian.lattice];
    const isIon = electrons + this.coreElectrons !== header.electrons && (electrons + header.twiceSpin) % 2 !== 0;
    const { multiplicity = (isIon ? electrons % 2 : Math.abs(header.twiceSpin)) + 1, momentum } = state;
    if ((electrons + multiplicity) % 2 === 0 || multiplicity > 1 + Math.min(electrons, 2 * length - electrons)) {
      const cause = `${electrons} electrons in ${length} active orbitals cannot have multiplicity ${multiplicity}.`;
      throw refusal("multiplicity", cause, "Set `multiplicity` under `states` to a spin that is possible.");
    }
    if (momenta && momentum === undefined)
      throw refusal(
        "momentum",
        "Another entry under `states` has a `momentum`, and this has none.",
        "Give all of them one.",
      );
    const added = momenta?.irrepOf(momentum ?? 0, refusal) ?? 0;
    const sectorOf = (irrep: number): Sector =>
      makeSector(
        electrons,
        multiplicity - 1,
        irrepProduct(this.hamiltonian.lattice.symmetry, irrep + added, this.coreIrrep, -1),
      );
    const all = momenta?.pointGroupMask === 0 ? [0] : [0, 1, 2, 3, 4, 5, 6, 7];
    const possible = all.filter((irrep) => this.statesIn(sectorOf(irrep)) > 0);
    if (possible.length === 0)
      throw refusal("momentum", `No state of multiplicity ${multiplicity} has this momentum.`, "Give another.");
    // The header's irrep belongs to the header's own state, whose momentum is not known.
    const isOpen = asWord(state.irrep) === "lowest" || (momenta !== undefined && state.irrep === undefined);
    const chosen = state.irrep === undefined ? header.irrep : labels.find(state.irrep);
    const irreps = possible.filter((irrep) => isOpen || irrep === chosen);
    if (irreps.length === 0) {
      const cause = `No state of multiplicity ${multiplicity} has the irrep ${state.irrep ?? "of the file's header"}.`;
      const list = possible.map((each) => labels.describe(each)).join(", ");
      throw refusal("irrep", cause, `Set \`irrep\` under \`states\` to lowest, or to one that is possible: ${list}.`);
    }
    return {
      counts: new Map(irreps.map(sectorOf).map((sector) => [sector, this.statesIn(sector)])),
      described: { multiplicity, irrep: isOpen ? "lowest" : labels.label(irreps[0]), momentum },
    };
  }

  private statesIn(sector: Sector): number {
    const { symmetry, sites } = this.hamiltonian.lattice;
    return new Chain(symmetry, sites, sector).states;
  }
}
