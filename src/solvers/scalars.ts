/** The vector operations that differ between real and complex numbers. A complex list has its imaginary parts last. */
import { allocateLike, combine, dots, partsOf, release } from "../kernel/index.js";

export interface Scalars {
  /** The real numbers in one scalar. */
  readonly parts: 1 | 2;
  /** ⟨b|x⟩ for each vector b of the basis. */
  dots(basis: readonly Float64Array[], x: Float64Array): Float64Array;
  /** target = keep·target + Σ weights[i]·basis[i] */
  combine(target: Float64Array, basis: readonly Float64Array[], weights: Float64Array, keep: number): void;
}

const REAL: Scalars = { parts: 1, dots, combine };

const COMPLEX: Scalars = {
  parts: 2,
  dots(basis, x) {
    // Im ⟨b|x⟩ = Re ⟨b|−i x⟩
    const turned = allocateLike(x);
    const [from, to] = [partsOf(x), partsOf(turned)];
    combine(to[0], [from[1]], [1], 0);
    combine(to[1], [from[0]], [-1], 0);
    const overlaps = Float64Array.of(...dots(basis, x), ...dots(basis, turned));
    release(turned);
    return overlaps;
  },
  combine(target, basis, weights, keep) {
    const [halves, [real, imaginary]] = [basis.map(partsOf), partsOf(weights)];
    const all = [0, 1].flatMap((part) => halves.map((each) => each[part]));
    const [realPart, imaginaryPart] = partsOf(target);
    combine(realPart, all, [...real, ...imaginary.map((weight) => -weight)], keep);
    combine(imaginaryPart, all, [...imaginary, ...real], keep);
  },
};

export function scalarsOf({ complex }: { readonly complex?: boolean | undefined }): Scalars {
  return complex ? COMPLEX : REAL;
}
