/** Operators that change a state's charge, spin or irrep anywhere on the chain. They suit any kind of site. */
import { particlesOf, type Sector, twiceSpinOf, VACUUM } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import type { Site, SiteOperator } from "../tensor/space.js";
import { type Mpo, type MpoBlock, singleBlock, singleChannel } from "./mpo.js";

/** The charges of a site's simplest operators: a†, a, and those that change the spin label by its smallest step. */
export function elementaryCharges(symmetry: Symmetry, { sectors }: Site): Sector[] {
  const all = sectors.flatMap((bra) => sectors.flatMap((ket) => symmetry.fuse(bra, symmetry.conjugate(ket))));
  const charges = [...new Set(all)].filter((charge) => charge !== VACUUM && Math.abs(particlesOf(charge)) <= 1);
  // Under a modulus, a step down is the conjugate of a step up.
  const stepOf = (charge: Sector): number =>
    Math.min(...[charge, symmetry.conjugate(charge)].map((each) => Math.abs(twiceSpinOf(each))));
  return charges.filter((charge) =>
    charges.every((other) => particlesOf(other) !== particlesOf(charge) || stepOf(other) >= stepOf(charge)),
  );
}

/**
 * Σ_i O_i, or with `inPairs` also Σ_{i<j} O_i O_j, where each O is an elementary operator and each term has this charge.
 * `elementOf` gives their reduced matrices, by rows. As in `external.ts`, the multiplet at the chain's left end takes up the conjugate.
 */
export function sumOverSites(
  symmetry: Symmetry,
  sites: readonly Site[],
  charge: Sector,
  inPairs: boolean,
  elementOf: (place: number, charge: Sector, at: number) => number,
): Mpo {
  const elementary = sites.map((site) => elementaryCharges(symmetry, site));
  // An MPO sector stands for the charge that the sites to its right have yet to bring.
  const remaining = [charge, ...new Set(inPairs ? elementary.flat() : []), VACUUM];
  const mpoSectors = remaining.map((each) => singleChannel(symmetry.conjugate(each)));
  const last = remaining.length - 1;
  const present = (bond: number): number[] =>
    bond === 0 ? [0] : bond === sites.length ? [last] : [...remaining.keys()];
  const mpoBlocksAt = ({ sectors }: Site, place: number): MpoBlock[] => {
    const operatorOf = (own: Sector, element: (bra: number, ket: number) => number): SiteOperator => ({
      charge: own,
      elements: Float64Array.from(
        sectors.flatMap((bra, i) =>
          sectors.map((ket, j) => (symmetry.fuse(ket, own).includes(bra) ? element(i, j) : 0)),
        ),
      ),
    });
    return present(place).flatMap((from, left) =>
      present(place + 1).flatMap((to, right) => {
        const fitting = elementary[place].filter((own) => symmetry.fuse(own, remaining[to]).includes(remaining[from]));
        const operators =
          from === to
            ? [operatorOf(VACUUM, (bra, ket) => Number(bra === ket))]
            : from < to && (from === 0 || to === last)
              ? fitting.map((own) => operatorOf(own, (bra, ket) => elementOf(place, own, bra * sectors.length + ket)))
              : [];
        return operators.map((site) => singleBlock(left, site, right));
      }),
    );
  };
  const bonds = Array.from({ length: sites.length + 1 }, (_, bond) =>
    present(bond).map((mpoSector) => mpoSectors[mpoSector]),
  );
  return { symmetry, bonds, mpoBlocks: sites.map(mpoBlocksAt) };
}
