import { singularValues } from "../../kernel/index.js";
import type { Mps } from "../../network/mps.js";
import { irrepOf, particlesOf, twiceSpinOf } from "../../symmetry/sector.js";
import { entropyOf } from "./entropies.js";

/** An eigenvalue of the density matrix of the sites after a bond. A multiplet's members are counted together. */
export interface Level {
  readonly bond: number;
  readonly electrons: number;
  readonly twiceSpin: number;
  readonly irrep: number;
  readonly weight: number;
}

/** Of the K − 1 inner bonds. Under SU(2) the state is the even mixture of all its members. */
export function entanglementSpectrum(original: Mps): { levels: Level[]; entropies: Float64Array } {
  const state = original.rootCenteredAt(0, original.chain.length - 1);
  const { symmetry, length } = state.chain;
  const entropies = new Float64Array(length - 1);
  const byBond: Level[][] = [];
  for (let bond = length - 1; bond > 0; bond--) {
    const [matrix] = state.open("right", 1).roots;
    const { rows, widths } = matrix.layout;
    const blocks = Array.from(rows.dims, (height, row) => ({
      rows: height,
      columns: widths[row],
      data: matrix.block(row),
    }));
    const sectors = rows.sectors.filter((_, row) => widths[row] > 0);
    const levels = singularValues(blocks.filter(({ columns }) => columns > 0)).flatMap(({ values }, i) => {
      const [sector, members] = [sectors[i], symmetry.multipletSize(sectors[i])];
      const labels = { bond, electrons: particlesOf(sector), twiceSpin: twiceSpinOf(sector), irrep: irrepOf(sector) };
      entropies[bond - 1] += members * entropyOf(values.map((value) => value ** 2 / members));
      return Array.from(values, (value) => ({ ...labels, weight: value ** 2 }));
    });
    byBond.unshift(levels.sort((a, b) => b.weight - a.weight));
    state.shift("right");
  }
  return { levels: byBond.flat(), entropies };
}
