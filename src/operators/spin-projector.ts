/**
 * Operators times a spin rotation exp(−iβ S_y), between states of one Sz. The rotation is a product over the sites,
 * and so has bond dimension 1, but it changes a block's Sz. Each channel therefore comes once for each such change.
 * That stores what a block with particle number and point group alone would, and skips the products that the
 * wavefunction's own Sz makes zero.
 */
import { exactPoints, type Rotation, rotationsOf, seniorityOf } from "../symmetry/projector.js";
import { irrepOf, makeSector, particlesOf, type Sector, twiceSpinOf } from "../symmetry/sector.js";
import { u1 } from "../symmetry/u1.js";
import type { SiteOperator } from "../tensor/space.js";
import { identityMpo, sumOfMpos } from "./algebra.js";
import type { Mpo, MpoBlock } from "./mpo.js";
import { orbitalSite } from "./orbital-site.js";

/** A spin projector as plain data. */
export interface Projector {
  readonly rotations: readonly Rotation[];
  readonly seniority: number;
}

/** With no `points`, or with more than it takes, it is exact. */
export function projectorFor(target: Sector, orbitals: number, points = Infinity): Projector {
  const [seniority, twiceSpin] = [seniorityOf(particlesOf(target), orbitals), twiceSpinOf(target)];
  return { rotations: rotationsOf(twiceSpin, Math.min(points, exactPoints(seniority, twiceSpin))), seniority };
}

export function projectorMpo({ rotations, seniority }: Projector, siteIrreps: readonly number[]): Mpo {
  const identity = identityMpo(
    u1,
    siteIrreps.map((irrep) => orbitalSite(u1, irrep)),
  );
  return rotations.map((rotation) => timesRotation(identity, rotation, seniority)).reduce(sumOfMpos);
}

/** weight × operator × rotation. Adjoint channels are no longer each other's transposes, so all are stored. */
export function timesRotation(mpo: Mpo, { angle, weight }: Rotation, seniority: number): Mpo {
  const sites = mpo.mpoBlocks.length;
  // Each side of a bond needs an open shell for each unit of Sz that it gains or loses.
  const reach = mpo.bonds.map((_, bond) => Math.min(bond, sites - bond, seniority >> 1));
  const changesAt = (bond: number): number[] => Array.from({ length: 2 * reach[bond] + 1 }, (_, i) => i - reach[bond]);
  const mpoSectorAt = (bond: number, mpoSector: number, change: number): number =>
    mpoSector * (2 * reach[bond] + 1) + reach[bond] + change;

  const products = new Map<SiteOperator, (SiteOperator | undefined)[]>();
  const turned = (mpoBlock: MpoBlock, site: number): MpoBlock[] => {
    const parts = products.get(mpoBlock.site) ?? [-1, 0, 1].map((flip) => timesPart(mpoBlock.site, angle, flip));
    products.set(mpoBlock.site, parts);
    const scale = mpoBlock.scale * (site === 0 ? weight : 1);
    return changesAt(site).flatMap((change) =>
      parts.flatMap((part, index) => {
        const after = change + index - 1;
        if (part === undefined || Math.abs(after) > reach[site + 1]) return [];
        const left = { ...mpoBlock.left, mpoSector: mpoSectorAt(site, mpoBlock.left.mpoSector, change) };
        const right = { ...mpoBlock.right, mpoSector: mpoSectorAt(site + 1, mpoBlock.right.mpoSector, after) };
        return { left, right, site: part, scale, weights: mpoBlock.weights };
      }),
    );
  };
  return {
    symmetry: u1,
    bonds: mpo.bonds.map((mpoSectors, bond) =>
      mpoSectors.flatMap((mpoSector) =>
        changesAt(bond).map((change) => ({
          ...mpoSector,
          charge: raised(mpoSector.charge, change),
          adjointOf: undefined,
          local: false,
        })),
      ),
    ),
    mpoBlocks: mpo.mpoBlocks.map((own, site) => own.flatMap((mpoBlock) => turned(mpoBlock, site))),
  };
}

function raised(charge: Sector, change: number): Sector {
  return makeSector(particlesOf(charge), twiceSpinOf(charge) + 2 * change, irrepOf(charge));
}

const { sectors: SITE } = orbitalSite(u1, 0);

/** The operator times the part of one site's rotation that changes Sz by `flip`, unless that is zero. */
function timesPart({ charge, elements }: SiteOperator, angle: number, flip: number): SiteOperator | undefined {
  const rotation = (bra: Sector, ket: Sector): number => {
    if (bra !== raised(ket, flip)) return 0;
    return particlesOf(ket) !== 1 ? 1 : flip === 0 ? Math.cos(angle / 2) : -flip * Math.sin(angle / 2);
  };
  const product = elements.map((_, index) => {
    const [row, ket] = [index - (index % SITE.length), SITE[index % SITE.length]];
    return SITE.reduce((sum, inner, i) => sum + elements[row + i] * rotation(inner, ket), 0);
  });
  return product.some((element) => element !== 0) ? { charge: raised(charge, flip), elements: product } : undefined;
}
