/** The blocks beyond the ends of a window of an infinite chain. */
import { zeros } from "../../kernel/index.js";
import type { Segment } from "../../states/infinite/segment.js";
import { segmentsOf, withSpectator } from "../../states/infinite/spectator.js";
import { VACUUM } from "../../symmetry/sector.js";
import type { Environment } from "../environment.js";

/**
 * H has its fixed points there. Any other operator lies inside the window, so its block is the unit, or if it has a charge
 * makes the spectator that the bra has beside the ket's states.
 */
export function endOfSegment({ outer, symmetry }: Segment, end: Environment): Float64Array {
  if (outer?.[end.side].mpoSectors === end.mpoSectors) return outer[end.side].data;
  const numbers = zeros(end.length);
  end.mpoSectors.forEach(({ count }, mpoSector) => {
    if (count === 0 || !end.stores(mpoSector)) return;
    const [{ layout, base }, charge] = [end.stack(mpoSector, 0), end.chargeOf(mpoSector)];
    const [fused, factorOf] = [withSpectator(end.ket, charge), symmetry.productFactor(charge, VACUUM, charge)];
    fused.space.sectors.forEach((bra, row) => {
      for (const { block, start } of segmentsOf(fused, row)) {
        const [ket, width] = [end.ket.sectors[block], end.ket.dims[block]];
        const corner = base + layout.offsetOf(end.bra.indexOf(bra), block) + start * width;
        for (let i = 0; i < width; i++)
          numbers[corner + i * (width + 1)] = factorOf(charge, VACUUM, ket, ket, bra, ket);
      }
    });
  });
  return numbers;
}
