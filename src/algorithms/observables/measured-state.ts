/** A state while it is measured, with the intermediates that several observables share. */
import type { Storage } from "../../environments/environment-store.js";
import type { Integrals } from "../../integrals/integrals.js";
import { rotatedBack } from "../../integrals/rotation.js";
import type { MpoForm } from "../../operators/hamiltonian.js";
import type { SiteHamiltonian } from "../../operators/site-hamiltonian.js";
import type { Communicator } from "../../parallel/communicator.js";
import type { Mps } from "../../states/mps.js";
import { physicalState } from "../../states/recouple.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreAny, restoreState, type AnyState } from "../../states/saving.js";
import type { PackedDensity } from "../../tensor/packed-density.js";
import { during, type Work } from "../progress.js";
import { meansOfDensities, meansOfMoments, type OrbitalMeans, spinDensity } from "./correlations.js";
import { type DensityMatrices, measureOwnDensities } from "./density-matrices.js";
import { type LeadingDeterminants, leadingDeterminants } from "./determinants.js";
import {
  CHARGE_AND_SPIN,
  HOPPING,
  measureMoments,
  type OperatorFilter,
  type OrbitalMoments,
} from "./orbital-moments.js";
import { measureThreeRdm } from "./three-body.js";

/**
 * What the sweep over pairs of orbitals can carry: single creators, charges and spins, or every operator.
 * With "means", a state in rotated orbitals has `means()` in the input's.
 */
export const OF_PAIRS = ["hopping", "charge and spin", "all pairs", "means"] as const;

export type Intermediate = "rdm1" | "rdm2" | "rdm3" | "determinants" | (typeof OF_PAIRS)[number];

/** What observables may need to know beside the states. */
export interface MeasuredSystem {
  /** The number in the integral file, from 1, of each active orbital. */
  readonly orbitalNumbers: readonly number[];
  /** Whether α and β electrons have the same orbitals. */
  readonly restricted: boolean;
  /** Active orbitals, counted from 0, by name. */
  readonly groups: ReadonlyMap<string, readonly number[]>;
  /** Those of the active space. */
  readonly integrals: Integrals | undefined;
  /** The active orbitals' integrals as 3 × K × K, the sum of the core electrons' positions, and Σ Z R of the nuclei. */
  readonly dipoles:
    | {
        readonly active: Float64Array;
        readonly core: readonly number[];
        readonly nuclear?: readonly number[] | undefined;
      }
    | undefined;
  /** A model stands in place of the integrals. */
  readonly model?: SiteHamiltonian | undefined;
  readonly mpo?: MpoForm;
  readonly storage: Storage | undefined;
  readonly communicator: Communicator | undefined;
}

/** The search for leading determinants follows so many at each site. */
const SEARCH_WIDTH = 2000;

/** Each intermediate is computed when it is first asked for. Arrays over orbitals are in the input's order. */
export class MeasuredState {
  readonly saved: SavedState;
  readonly state: AnyState;
  /** The number of active orbitals. */
  readonly size: number;
  private known: {
    densities?: DensityMatrices | undefined;
    moments?: OrbitalMoments | undefined;
    determinants?: LeadingDeterminants;
    three?: PackedDensity;
  } = {};
  private readonly meansFromDensities: boolean;

  /** `uses` lists the intermediates of all the observables that will be measured. */
  constructor(
    stored: SavedState,
    readonly system: MeasuredSystem,
    private readonly uses: readonly Intermediate[],
  ) {
    this.saved = { ...stored, ...physicalState(stored) };
    this.state = restoreAny([this.saved]);
    this.size = stored.order.length;
    this.meansFromDensities = this.saved.rotation !== undefined && uses.includes("means");
  }

  /** A copy of the state, for an observable that needs a chain. */
  chain(): Mps {
    return restoreState(this.saved);
  }

  /** Frees the large intermediates that none of the remaining observables uses. */
  keepFor(remaining: readonly Intermediate[]): void {
    if (!OF_PAIRS.some((each) => remaining.includes(each))) this.known.moments = undefined;
    if (remaining.every((each) => each === "determinants")) this.known.densities = undefined;
  }

  /** The density matrices in the input's orbitals. With unrestricted orbitals they are kept apart by spin. */
  async *densities(): Work<DensityMatrices> {
    if (this.known.densities) return this.known.densities;
    const { order, rotation } = this.saved;
    const electrons = this.uses.includes("rdm2") || this.meansFromDensities ? 2 : 1;
    const { restricted, storage, communicator } = this.system;
    const sweep = measureOwnDensities(this.state, { order, electrons, bySpin: !restricted }, storage, communicator);
    const { one, two, imaginary } = yield* during("measuring the density matrices", sweep);
    return (this.known.densities = { one: rotatedBack(one, rotation), two: rotatedBack(two, rotation), imaginary });
  }

  /** The 3-RDM in the state's own orbitals. */
  async *threeRdm(): Work<PackedDensity> {
    const { storage, communicator } = this.system;
    return (this.known.three ??= yield* during(
      "measuring the 3-RDM",
      measureThreeRdm(this.saved, this.saved, storage, communicator),
    ));
  }

  /** The expectation values of products on one or two of the state's own orbitals. */
  async *moments(): Work<OrbitalMoments> {
    const wanted: OperatorFilter = (operator) =>
      this.uses.includes("all pairs") ||
      ((this.uses.includes("hopping") || this.meansFromDensities) && HOPPING(operator)) ||
      (this.uses.includes("charge and spin") && CHARGE_AND_SPIN(operator));
    return (this.known.moments ??= yield* during(
      "measuring pairs of orbitals",
      measureMoments(this.state, this.saved.order, wanted, this.system.storage),
    ));
  }

  async *spinDensity(): Work<Float64Array> {
    return rotatedBack(spinDensity(yield* this.moments()), this.saved.rotation);
  }

  /** Occupations, spins and entropies of the orbitals, and with "charge and spin" the products of two. */
  async *means(): Work<OrbitalMeans> {
    return this.meansFromDensities
      ? meansOfDensities(yield* this.densities(), yield* this.spinDensity())
      : meansOfMoments(yield* this.moments());
  }

  async *determinants(): Work<LeadingDeterminants> {
    return (this.known.determinants ??= yield* during(
      "measuring the leading terms",
      leadingDeterminants(this.chain(), this.saved.order, SEARCH_WIDTH),
    ));
  }
}
