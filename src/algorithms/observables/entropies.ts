/** The entropies of one and two orbitals, their mutual information, and the order and active space that these suggest. */
import { fiedlerOrder } from "../../integrals/ordering/fiedler.js";
import { geneticOrder } from "../../integrals/ordering/genetic.js";
import { symmetricEigen, type SymmetricMatrix } from "../../kernel/index.js";
import { annihilator, creator, modesOf } from "../../operators/fermion-polynomial.js";
import type { OrbitalMoments } from "./orbital-moments.js";

/** −Σ w ln w */
export function entropyOf(weights: Iterable<number>): number {
  let sum = 0;
  for (const weight of weights) if (weight > 0 && weight < 1) sum -= weight * Math.log(weight);
  return sum;
}

/**
 * The density matrix of one or two orbitals, between their determinants x and y: the mean of |y⟩⟨x|, which is y's
 * creators, then Π (1 − n) over the spin orbitals that neither has, then x's annihilators. Its imaginary part is antisymmetric.
 */
function densityMatrix(moments: OrbitalMoments, orbitals: readonly number[], mirrorSign = 1): SymmetricMatrix {
  const size = 4 ** orbitals.length;
  const create = (bit: number): number => creator(bit >> 1, bit & 1);
  const annihilate = (bit: number): number => annihilator(bit >> 1, bit & 1);
  const electronsOf = (bits: number): string => [5, 10].map((spin) => modesOf(bits & spin).length).join();
  const data = new Float64Array(size * size);
  for (let x = 0; x < size; x++) {
    for (let y = 0; y <= x; y++) {
      if (electronsOf(x) !== electronsOf(y)) continue;
      let sum = 0;
      for (let counted = 0; counted < size; counted++) {
        if (counted & (x | y)) continue;
        const numbers = modesOf(counted).flatMap((bit) => [create(bit), annihilate(bit)]);
        const modes = [...modesOf(y).map(create), ...numbers, ...modesOf(x).reverse().map(annihilate)];
        sum += (-1) ** (numbers.length / 2) * moments.of(orbitals, modes);
      }
      data[y * size + x] = mirrorSign * sum;
      data[x * size + y] = x === y && mirrorSign < 0 ? 0 : sum;
    }
  }
  const { imaginary } = moments;
  return { size, data: imaginary ? Float64Array.of(...data, ...densityMatrix(imaginary, orbitals, -1).data) : data };
}

function entropiesOf(moments: OrbitalMoments, sets: readonly (readonly number[])[]): number[] {
  return symmetricEigen(
    sets.map((orbitals) => densityMatrix(moments, orbitals)),
    moments.imaginary !== undefined,
  ).map(({ values }) => entropyOf(values));
}

export function orbitalEntropies(moments: OrbitalMoments): Float64Array {
  const singles = Array.from({ length: moments.orbitals }, (_, orbital) => [orbital]);
  return Float64Array.from(entropiesOf(moments, singles));
}

/** I_pq = s_p + s_q − s_pq, and 0 on the diagonal. It needs the moments of every operator. */
export function mutualInformation(moments: OrbitalMoments): Float64Array {
  const size = moments.orbitals;
  const single = orbitalEntropies(moments);
  const information = new Float64Array(size * size);
  for (let p = 1; p < size; p++) {
    const pairs = Array.from({ length: p }, (_, q) => [p, q]);
    entropiesOf(moments, pairs).forEach((joint, q) => {
      information[p * size + q] = information[q * size + p] = Math.max(0, single[p] + single[q] - joint);
    });
  }
  return information;
}

/** An active orbital has this fraction of the largest entropy (Stein and Reiher, J. Chem. Theory Comput. 12, 1760). */
const ACTIVE_FRACTION = 0.1;
/** Below this an entropy is rounding error. */
const UNENTANGLED = 1e-8;

/** The order with the lowest Σ I_pq D_pq² that a genetic search finds, D being the distance. It is no worse than the present one. */
export function orderByInformation(information: Float64Array, present: readonly number[]): number[] {
  return geneticOrder(information, [present, fiedlerOrder(information)], 1);
}

/** The entangled orbitals and the open shells are active. Of the rest, those that are nearly full join the core. */
export function suggestActiveSpace(
  entropies: Float64Array,
  occupation: (orbital: number) => number,
): { core: number[]; active: number[] } {
  const bar = Math.max(UNENTANGLED, ACTIVE_FRACTION * Math.max(...entropies));
  const isActive = (p: number): boolean => entropies[p] >= bar || Math.abs(occupation(p) - 1) < 0.5;
  const orbitals = [...entropies.keys()];
  return { core: orbitals.filter((p) => !isActive(p) && occupation(p) > 1), active: orbitals.filter(isActive) };
}
