/**
 * The MPOs W^I and W^II for exp(τ H) (Zaletel, Mong, Karrasch, Moore and Pollmann, Phys. Rev. B 91, 165112). A site's
 * tensor of H holds its own terms D, those that start there C, that end there B, and that pass through A. In the
 * eigenbasis of D, with the divided differences e of the exponential at τ times its eigenvalues,
 *   W_D = e_i,   W_C = τ e_ij C_ij,   W_B = e_ij B_ij,   W_A = e_ij A_ij + τ Σ_k e_ikj (B_ik C_kj ± C_ik B_kj),
 * where the sign is − for two fermionic channels. W^I keeps only 1 + τ D, τ C, B and A.
 */
import { type Complex, symmetricEigen } from "../../kernel/index.js";
import { exchangeSign, type Sector, VACUUM } from "../../symmetry/sector.js";
import type { SiteOperator } from "../../tensor/space.js";
import { type Mpo, type MpoBlock, type MpoSector, singleBlock, singleChannel } from "../mpo.js";
import { matrixProduct, transposedMatrix } from "./local-operator.js";
import { type LocalSpace, membersOf } from "./local-space.js";
import type { Model } from "./model.js";
import { timesComplex } from "./operator-sum.js";

export type PropagatorKind = "w1" | "w2";

interface PropagatorChannel {
  readonly mpoSector: number;
  readonly index: number;
  readonly charge: Sector;
}

/** A matrix as its real and imaginary parts. */
type ComplexParts = readonly Float64Array[];

/** exp[τ x_0, …, τ x_n] = Σ_k τ^k h_k(x) / (n + k)!, with the complete symmetric polynomials h. */
function dividedDifference(tau: Complex, points: readonly number[]): Complex {
  const sums = points.map(() => 1);
  const total = [0, 0];
  let factor: Complex = [1 / (points.length === 3 ? 2 : 1), 0];
  const reach = Math.hypot(...tau) * Math.max(...points.map(Math.abs));
  for (let k = 0; k < 20 + 3 * reach; k++) {
    factor.forEach((part, i) => (total[i] += part * sums[points.length - 1]));
    points.forEach((point, i) => (sums[i] = point * sums[i] + (sums[i - 1] ?? 0)));
    factor = timesComplex(factor, [tau[0] / (points.length + k), tau[1] / (points.length + k)]);
  }
  return [total[0], total[1]];
}

function siteBlocks(
  space: LocalSpace,
  mpoBlocks: readonly MpoBlock[],
  [before, after]: readonly (readonly MpoSector[])[],
  tau: Complex,
  kind: PropagatorKind,
): MpoBlock[] {
  const { symmetry, size } = space;
  const unitOf = (mpoSectors: readonly MpoSector[], side: string): PropagatorChannel => ({
    mpoSector: mpoSectors.findIndex(({ unit }) => unit === side),
    index: 0,
    charge: VACUUM,
  });
  const [start, end] = [unitOf(before, "left"), unitOf(after, "right")];
  /** The plain matrix that leads from the member m of one channel to the member n of another. */
  const block = (from: PropagatorChannel, m: number, to: PropagatorChannel, n: number): Float64Array => {
    const sum = new Float64Array(size * size);
    for (const { left, right, site, scale, weights } of mpoBlocks) {
      if (left.mpoSector !== from.mpoSector || right.mpoSector !== to.mpoSector) continue;
      const isDiagonal = from.index - left.first === to.index - right.first;
      const weight = scale * (weights ? (weights()?.[to.index * left.count + from.index] ?? 0) : Number(isDiagonal));
      const factor = weight * symmetry.clebschGordan(from.charge, m, site.charge, n - m, to.charge);
      if (factor !== 0)
        space.matrixOf({ operator: site, q: n - m }).forEach((element, at) => (sum[at] += factor * element));
    }
    return sum;
  };
  const [{ values, vectors }] = symmetricEigen([{ size, data: block(start, 0, end, 0) }]);
  const columns = transposedMatrix(vectors);
  const inEigenbasis = (...given: Parameters<typeof block>): Float64Array =>
    matrixProduct(vectors, matrixProduct(block(...given), columns));
  const table = (order: number): Complex[] =>
    Array.from({ length: size ** (order + 1) }, (_, at): Complex => {
      const points = Array.from({ length: order + 1 }, (_point, i) => values[Math.floor(at / size ** i) % size]);
      if (kind === "w2") return dividedDifference(tau, points);
      return order === 0 ? [1 + tau[0] * points[0], tau[1] * points[0]] : [Number(order === 1), 0];
    });
  const [zeroth, first, second] = [0, 1, 2].map(table);

  const element = (
    from: PropagatorChannel | undefined,
    m: number,
    to: PropagatorChannel | undefined,
    n: number,
  ): ComplexParts => {
    const direct = inEigenbasis(from ?? start, m, to ?? end, n);
    const [ending, starting] = from && to ? [inEigenbasis(from, m, end, 0), inEigenbasis(start, 0, to, n)] : [];
    const sign = from && to ? exchangeSign(from.charge, to.charge) : 1;
    const entries = Array.from(direct, (value, at): Complex => {
      const [i, j] = [Math.floor(at / size), at % size];
      if (!from && !to) return i === j ? zeroth[i] : [0, 0];
      const sum = [...timesComplex(first[at], from ? [value, 0] : [tau[0] * value, tau[1] * value])];
      for (let k = 0; ending && starting && k < size; k++) {
        const both =
          ending[i * size + k] * starting[k * size + j] + sign * starting[i * size + k] * ending[k * size + j];
        timesComplex(second[at * size + k], tau).forEach((part, p) => (sum[p] += both * part));
      }
      return [sum[0], sum[1]];
    });
    const parts = [0, 1].map((part) => Float64Array.from(entries, (entry) => entry[part]));
    return parts.map((matrix) => matrixProduct(columns, matrixProduct(matrix, vectors)));
  };

  return channelsOf(before).flatMap((from, left) =>
    channelsOf(after).flatMap((to, right) => {
      const operators = reduced(space, from?.charge ?? VACUUM, to?.charge ?? VACUUM, (m, n) => element(from, m, to, n));
      return operators.map((site) => singleBlock(left, site, right));
    }),
  );
}

/** The operators T with Σ_m L_m X(m, n) = Σ_T [L ⊗ T]_n, for channels of two charges. */
function reduced(
  space: LocalSpace,
  from: Sector,
  to: Sector,
  matrices: (m: number, n: number) => ComplexParts,
): SiteOperator[] {
  const { symmetry } = space;
  const [n] = membersOf(symmetry, to);
  const sums = new Map<Sector, Float64Array[]>();
  for (const m of membersOf(symmetry, from)) {
    matrices(m, n).forEach((matrix, part) => {
      for (const { operator, q } of space.split(matrix)) {
        const { charge, elements } = operator;
        if (q !== n - m || !symmetry.fuse(from, charge).includes(to)) continue;
        const factor = symmetry.clebschGordan(from, m, charge, q, to);
        const parts = sums.get(charge) ?? [0, 1].map(() => new Float64Array(elements.length));
        elements.forEach((element, at) => (parts[part][at] += factor * element));
        sums.set(charge, parts);
      }
    });
  }
  return [...sums].map(([charge, [elements, imaginary]]) => ({
    charge,
    elements,
    imaginary: imaginary.some(Boolean) ? imaginary : undefined,
  }));
}

/** The channels of the propagator on a bond. The first, undefined, is the one that no term crosses. */
function channelsOf(mpoSectors: readonly MpoSector[]): (PropagatorChannel | undefined)[] {
  const crossing = mpoSectors.flatMap(({ charge, count, local }, mpoSector) =>
    Array.from({ length: local ? 0 : count }, (_, index) => ({ mpoSector, index, charge })),
  );
  return [undefined, ...crossing];
}

/** It leaves out the model's constant. */
export function propagatorMpo({ mpo, lattice }: Model, tau: Complex, kind: PropagatorKind): Mpo {
  return {
    symmetry: mpo.symmetry,
    bonds: mpo.bonds.map((bond) => channelsOf(bond).map((each) => singleChannel(each?.charge ?? VACUUM, !each))),
    mpoBlocks: mpo.mpoBlocks.map((mpoBlocks, place) =>
      siteBlocks(lattice.spaces[place], mpoBlocks, mpo.bonds.slice(place, place + 2), tau, kind),
    ),
  };
}
