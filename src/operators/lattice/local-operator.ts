/** Operators on one site as plain complex matrices, before any symmetry is applied. */
import type { Complex } from "../../kernel/index.js";

/** A square matrix by rows on one site, in the basis of its kind. */
export interface LocalOperator {
  /** Operators of one kind of site and one name are equal. */
  readonly name: string;
  readonly real: Float64Array;
  readonly imaginary: Float64Array;
  /** Whether it changes the number of fermions by an odd number. */
  readonly isOdd: boolean;
}

const sideOf = (matrix: Float64Array): number => Math.round(Math.sqrt(matrix.length));

export function localOperator(
  name: string,
  size: number,
  element: (bra: number, ket: number) => number | Complex,
  isOdd = false,
): LocalOperator {
  const elements = Array.from({ length: size * size }, (_, i) => [element(Math.floor(i / size), i % size), 0].flat());
  const part = (index: number): Float64Array => Float64Array.from(elements, (parts) => parts[index]);
  return { name, real: part(0), imaginary: part(1), isOdd };
}

/** into += scale·a·b. These matrices are too small and too sparse for a plan. */
export function matrixProduct(
  a: Float64Array,
  b: Float64Array,
  scale = 1,
  into: Float64Array = new Float64Array(a.length),
): Float64Array {
  const size = sideOf(a);
  a.forEach((element, at) => {
    const [row, inner] = [at - (at % size), (at % size) * size];
    for (let j = 0; element !== 0 && j < size; j++) into[row + j] += scale * element * b[inner + j];
  });
  return into;
}

export function transposedMatrix(matrix: Float64Array): Float64Array {
  const size = sideOf(matrix);
  return matrix.map((_, at) => matrix[(at % size) * size + Math.floor(at / size)]);
}

export function localProduct(a: LocalOperator, b: LocalOperator): LocalOperator {
  return {
    name: `${a.name} ${b.name}`,
    real: matrixProduct(a.imaginary, b.imaginary, -1, matrixProduct(a.real, b.real)),
    imaginary: matrixProduct(a.real, b.imaginary, 1, matrixProduct(a.imaginary, b.real)),
    isOdd: a.isOdd !== b.isOdd,
  };
}

export function localAdjoint({ name, real, imaginary, isOdd }: LocalOperator, called = `(${name})†`): LocalOperator {
  return {
    name: called,
    real: transposedMatrix(real),
    imaginary: transposedMatrix(imaginary).map((element) => -element),
    isOdd,
  };
}
