/** Charges and spins of orbitals and of groups of them, and their correlations. */
import { annihilator, creator } from "../../operators/fermion-polynomial.js";
import type { DensityMatrices } from "./density-matrices.js";
import { entropyOf, orbitalEntropies } from "./entropies.js";
import type { OrbitalMoments } from "./orbital-moments.js";

const SPINS = [0, 1];
const signOf = (spin: number): number => 1 - 2 * spin;
const numberOperator = (slot: number, spin: number): number[] => [creator(slot, spin), annihilator(slot, spin)];

function sumOf<Item>(items: readonly Item[], term: (item: Item) => number): number {
  return items.reduce((sum, item) => sum + term(item), 0);
}

function occupation(moments: OrbitalMoments, orbital: number): number {
  return sumOf(SPINS, (spin) => moments.of([orbital], numberOperator(0, spin)));
}

/** ⟨n_pσ n_qτ⟩ */
function jointOccupation(moments: OrbitalMoments, p: number, sigma: number, q: number, tau: number): number {
  const second = p === q && sigma === tau ? [] : numberOperator(p === q ? 0 : 1, tau);
  return moments.of([p, q], [...numberOperator(0, sigma), ...second]);
}

/** ⟨S_p · S_q⟩ */
function spinProduct(moments: OrbitalMoments, p: number, q: number): number {
  const along =
    sumOf(SPINS, (a) => sumOf(SPINS, (b) => signOf(a) * signOf(b) * jointOccupation(moments, p, a, q, b))) / 4;
  if (p === q) return 3 * along;
  // The two ways to swap the spins are adjoint, so they have the same mean.
  return along + moments.of([p, q], [creator(0, 0), annihilator(0, 1), creator(1, 1), annihilator(1, 0)]);
}

function betweenGroups(groups: readonly (readonly number[])[], pair: (p: number, q: number) => number): Float64Array {
  return Float64Array.from(groups.flatMap((a) => groups.map((b) => sumOf(a, (p) => sumOf(b, (q) => pair(p, q))))));
}

/** What is known of single orbitals and of their pairs. */
export interface OrbitalMeans {
  readonly orbitals: number;
  occupation(p: number): number;
  /** ⟨Sz_p⟩, ⟨n_p n_q⟩ and ⟨S_p · S_q⟩ */
  spin(p: number): number;
  chargeProduct(p: number, q: number): number;
  spinProduct(p: number, q: number): number;
  entropies(): Float64Array;
}

/** `chargeProduct` and `spinProduct` need the moments of charge and spin. */
export function meansOfMoments(moments: OrbitalMoments): OrbitalMeans {
  return {
    orbitals: moments.orbitals,
    occupation: (p) => occupation(moments, p),
    spin: (p) => sumOf(SPINS, (spin) => (signOf(spin) * moments.of([p], numberOperator(0, spin))) / 2),
    chargeProduct: (p, q) => sumOf(SPINS, (a) => sumOf(SPINS, (b) => jointOccupation(moments, p, a, q, b))),
    spinProduct: (p, q) => spinProduct(moments, p, q),
    entropies: () => orbitalEntropies(moments),
  };
}

/** A state in rotated orbitals has only its density matrices in the input's, so its means come from those. */
export function meansOfDensities({ one, two }: DensityMatrices, spinDensity: Float64Array): OrbitalMeans {
  const size = Math.round(Math.sqrt(one.length));
  const at = (...indices: number[]): number => two[indices.reduce((offset, index) => offset * size + index)];
  const occupation = (p: number): number => one[p * (size + 1)];
  const spin = (p: number): number => spinDensity[p * (size + 1)] / 2;
  return {
    orbitals: size,
    occupation,
    spin,
    chargeProduct: (p, q) => at(p, p, q, q) + (p === q ? occupation(p) : 0),
    spinProduct: (p, q) => -at(p, q, q, p) / 2 - at(p, p, q, q) / 4 + (p === q ? 0.75 * occupation(p) : 0),
    entropies: () =>
      Float64Array.from({ length: size }, (_, p) => {
        const both = at(p, p, p, p) / 2;
        const single = occupation(p) / 2 - both;
        return entropyOf([1 - 2 * single - both, single + spin(p), single - spin(p), both]);
      }),
  };
}

/** ⟨S_A · S_B⟩ */
export function spinCorrelations(means: OrbitalMeans, groups: readonly (readonly number[])[]): Float64Array {
  return betweenGroups(groups, (p, q) => means.spinProduct(p, q));
}

/** ⟨N_A N_B⟩ − ⟨N_A⟩⟨N_B⟩ */
export function chargeCorrelations(means: OrbitalMeans, groups: readonly (readonly number[])[]): Float64Array {
  return betweenGroups(groups, (p, q) => means.chargeProduct(p, q) - means.occupation(p) * means.occupation(q));
}

/** ⟨N_A⟩ and ⟨Sz_A⟩ */
export function groupMeans(means: OrbitalMeans, groups: readonly (readonly number[])[]) {
  return {
    electrons: Float64Array.from(groups, (group) => sumOf(group, (p) => means.occupation(p))),
    spin: Float64Array.from(groups, (group) => sumOf(group, (p) => means.spin(p))),
  };
}

/** ⟨q†α pα − q†β pβ⟩ at [p, q]. It needs the moments of hopping. */
export function spinDensity(moments: OrbitalMoments): Float64Array {
  const size = moments.orbitals;
  return Float64Array.from({ length: size * size }, (_, index) => {
    const [p, q] = [Math.floor(index / size), index % size];
    return sumOf(
      SPINS,
      (spin) => signOf(spin) * moments.of([q, p], [creator(0, spin), annihilator(Number(p !== q), spin)]),
    );
  });
}
