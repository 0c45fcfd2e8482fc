/** The sector of each entry under a model's `states`. */
import type { ModelTarget } from "../../../algorithms/model/lowest-sector.js";
import type { StateSummary } from "../../../io/result/types.js";
import type { Lattice } from "../../../operators/lattice/local-space.js";
import { type Counts, withSite } from "../../../states/network.js";
import { wrapped } from "../../../symmetry/symmetries.js";
import { particlesOf, type Sector, twiceSpinOf, VACUUM } from "../../../symmetry/sector.js";
import { abridged, type Refusal } from "../document.js";
import type { JobState } from "../keys.js";
import { resolveWeights, type SharedSettings } from "../settings.js";

const KEYS = ["electrons", "multiplicity", "sz", "bosons", "charge", "irrep", "momentum"] as const;
type Key = Exclude<(typeof KEYS)[number], "irrep" | "momentum">;

/** The sectors of a lattice, and what a job calls them. */
export class Sectors {
  private readonly counts: Counts;
  /** The spin labels that occur, ascending. A Z_n charge is a place in this list. */
  private readonly labels: number[];

  constructor(private readonly lattice: Lattice) {
    const { symmetry, sites } = lattice;
    this.counts = sites.reduce<Counts>(
      (counts, site) => withSite(symmetry, counts, site, () => true),
      new Map([[VACUUM, 1]]),
    );
    this.labels = [...new Set([...this.counts.keys()].map(twiceSpinOf))].sort((a, b) => a - b);
  }

  /** The keys of `states` that the symmetry gives a meaning. Under a modulus, `electrons` is the remainder. */
  valuesOf(sector: Sector): Partial<Record<Key, number>> {
    const { symmetry, label, spaces } = this.lattice;
    const [modulus, spin] = [symmetry.moduli?.[1] ?? 0, twiceSpinOf(sector)];
    return {
      ...(spaces.some(({ kind }) => kind.fermions.includes(1)) && { electrons: particlesOf(sector) }),
      ...(modulus === 0 &&
        label === "spin" && { multiplicity: Math.abs(spin) + 1, ...(symmetry.name === "u1" && { sz: spin / 2 }) }),
      ...(modulus === 0 && label === "bosons" && { bosons: spin }),
      ...(modulus > 1 && { charge: this.labels.indexOf(spin) }),
    };
  }

  summaryOf(sector: Sector): Pick<StateSummary, Key | "irrep" | "sector"> {
    const values = this.valuesOf(sector);
    const { electrons, multiplicity, sz, bosons, charge } = values;
    const modulus = this.lattice.symmetry.moduli?.[0];
    const names = {
      N: electrons !== undefined && modulus ? `${electrons} mod ${modulus}` : electrons,
      S: sz === undefined && multiplicity ? (multiplicity - 1) / 2 : undefined,
      Sz: sz,
      bosons,
      charge,
    };
    const text = Object.entries(names).flatMap(([name, value]) => (value === undefined ? [] : `${name} = ${value}`));
    return { multiplicity: 1, irrep: 1, electrons: 0, ...values, sector: text.join(", ") || "all" };
  }

  /** Numbers of particles have defaults. Other labels that the job leaves open are those of the lowest state. */
  resolve(state: JobState, settings: SharedSettings, refusal: Refusal): { target: ModelTarget; state: JobState } {
    const { symmetry, spaces } = this.lattice;
    let sectors = [...this.counts.keys()].sort((a, b) => twiceSpinOf(a) - twiceSpinOf(b) || a - b);
    const known = Object.keys(this.valuesOf(sectors[0]));
    const foreign = KEYS.find((key) => state[key] !== undefined && !known.includes(key));
    const cure = known.length > 0 ? `They have ${known.join(", ")}.` : "It has no symmetry, so leave it out.";
    if (foreign) throw refusal(foreign, `The states of this model have no \`${foreign}\`.`, cure);

    const isCounted = known.includes("electrons") && symmetry.moduli?.[0] === 0;
    const mostFermions = spaces.reduce((sum, { kind }) => sum + Math.max(...kind.fermions), 0);
    const filled: JobState = {
      ...(isCounted && { electrons: Math.floor(mostFermions / 2) }),
      ...(known.includes("bosons") && { bosons: spaces.filter(({ kind }) => kind.name === "boson").length }),
      ...state,
    };
    for (const key of known as Key[]) {
      const given = filled[key];
      if (given === undefined) continue;
      const wanted = key === "electrons" ? particlesOf(wrapped(symmetry, given, 0)) : given;
      const values = sectors.map((sector) => this.valuesOf(sector)[key] ?? NaN);
      sectors = sectors.filter(
        (sector, i) =>
          values[i] === wanted && (key !== "multiplicity" || twiceSpinOf(sector) >= 0 || state.sz !== undefined),
      );
      if (sectors.length > 0) continue;
      const possible = [...new Set(values)].sort((a, b) => a - b);
      throw refusal(key, `No state has \`${key}: ${given}\`.`, `Possible are ${abridged(possible)}.`);
    }

    const weights = resolveWeights(state, settings, refusal);
    const roots = weights.length;
    sectors = sectors.filter((sector) => (this.counts.get(sector) ?? 0) >= roots);
    if (sectors.length === 0)
      throw refusal("roots", `The sector has fewer than ${roots} states.`, "Ask for fewer roots.");
    // The likeliest label is the nearest to 0, and of two such the positive one.
    const distances = sectors.map((sector) => Math.abs(twiceSpinOf(sector) - 0.25));
    const isOrdered = symmetry.moduli?.[1] === 0 && symmetry.moduli[0] === 0;
    const target = { sectors, likeliest: distances.indexOf(Math.min(...distances)), isOrdered, weights };
    return { target, state: { ...filled, roots, weights: [...weights] } };
  }
}
