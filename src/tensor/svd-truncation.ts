/**
 * Truncation by the singular value decomposition of each block. A density matrix squares the singular values, and so loses
 * those below 1e-8 of the largest in its round-off. Here they are resolved down to about 1e-15.
 */
import { combine, dot, dots, type Eigensystem, type Matrix, partsOf, singularValues } from "../kernel/index.js";
import type { BlockMatrix } from "./block-matrix.js";
import { type Capacity, basisFromSpectra, type Truncation } from "./truncation.js";

/** The isometry onto the leading left singular vectors of (ψ₁ … ψₙ) / √n, which has the n roots side by side. */
export function singularBasis(roots: readonly BlockMatrix[], truncation: Truncation, capacity: Capacity): BlockMatrix {
  const [{ rows: space, complex }] = roots;
  return basisFromSpectra(space, complex, truncation, capacity, (sectors) => {
    const blocks = sectors.map((row) => sideBySide(roots, row, capacity(space.sectors[row])));
    return singularValues(blocks).map(({ u, values }, i) => {
      const [{ rows }, count] = [blocks[i], values.length];
      const vectors = new Float64Array(u.length);
      for (let k = 0; k < count; k++) for (let j = 0; j < rows; j++) vectors[k * rows + j] = u[j * count + k];
      const real = { values: values.map((value) => value ** 2 / roots.length), vectors };
      return complex ? complexSpectrum(real, rows) : real;
    });
  });
}

/**
 * One sector's blocks as one real matrix, in which A + iB stands as [[A, −B], [B, A]]. Columns of zeros give it as many
 * singular vectors as the sector has room for, since a truncation also keeps states of no weight.
 */
function sideBySide(roots: readonly BlockMatrix[], row: number, room: number): Matrix {
  const [{ rows: space, layout, complex }] = roots;
  const [height, width, parts] = [space.dims[row], layout.widths[row], complex ? 2 : 1];
  const padded = Math.max(roots.length * width, Math.min(height, room));
  const [rows, columns] = [parts * height, parts * padded];
  const data = new Float64Array(rows * columns);
  roots.forEach((root, index) => {
    for (let lower = 0; lower < parts; lower++) {
      for (let right = 0; right < parts; right++) {
        const [block, sign] = [root.block(row, lower ^ right), right > lower ? -1 : 1];
        const corner = lower * height * columns + right * padded + index * width;
        for (let i = 0; i < height; i++)
          for (let j = 0; j < width; j++) data[corner + i * columns + j] = sign * block[i * width + j];
      }
    }
  });
  return { rows, columns, data };
}

/**
 * The real form has each complex singular vector z twice, as z and iz, in any mixture where values are equal. Gram–Schmidt
 * over the complex numbers takes one of each pair. While one is missing, the N real vectors have a weight of 2 or more
 * outside those taken, so skipping the ones with less than 1 / N loses none.
 */
function complexSpectrum({ values, vectors }: Eigensystem, length: number): Eigensystem {
  const [count, size] = [values.length / 2, length / 2];
  const result = { values: new Float64Array(count), vectors: new Float64Array(count * length) };
  const span: Float64Array[] = [];
  for (let k = 0, taken = 0; taken < count; k++) {
    const vector = vectors.subarray(k * length, (k + 1) * length);
    // The second pass removes the round-off of the first.
    for (let pass = 0; pass < 2; pass++)
      combine(
        vector,
        span,
        dots(span, vector).map((overlap) => -overlap),
        1,
      );
    const weight = dot(vector, vector);
    if (weight < 1 / values.length) continue;
    combine(vector, [], [], 1 / Math.sqrt(weight));
    const [real, imaginary] = partsOf(vector);
    const timesI = new Float64Array(length);
    timesI.set(imaginary.map((element) => -element));
    timesI.set(real, size);
    span.push(vector, timesI);
    result.vectors.set(real, taken * size);
    result.vectors.set(imaginary, (count + taken) * size);
    result.values[taken++] = values[k];
  }
  return result;
}
