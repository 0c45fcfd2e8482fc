import { type Sector, VACUUM } from "../symmetry/sector.js";

/** A site's basis: the sector of each multiplet. */
export interface Site {
  readonly sectors: readonly Sector[];
}

export interface SiteOperator {
  readonly charge: Sector;
  /** ⟨bra‖O‖ket⟩ at bra × (number of multiplets) + ket. */
  readonly elements: Float64Array;
  /** Their imaginary parts, for complex states only. */
  readonly imaginary?: Float64Array | undefined;
}

/** Fusing a block with this site changes nothing, so zero-, one- and two-site problems share their code. */
export const NO_SITE: Site = { sectors: [VACUUM] };

export const NO_SITE_IDENTITY: SiteOperator = { charge: VACUUM, elements: Float64Array.of(1) };
