import { combine, type Complex, dot, type Eigensystem, partsOf, release } from "../kernel/index.js";
import { lanczosSteps } from "./lanczos.js";
import type { SymmetricOperator } from "./operator.js";

/** The error of one step, relative to the vector. */
const TOLERANCE = 1e-11;
/**
 * For a short step, the first term of the Taylor series that the basis lacks is about the error, and while it is this large
 * no spectrum is worked out. It overstates the error of a long step, so it is trusted for so many terms only.
 */
const [HOPELESS, TAYLOR_TERMS] = [100 * TOLERANCE, 10];

/** Gives the length that the vector had. */
export function normalize(vector: Float64Array): number {
  const length = Math.sqrt(dot(vector, vector));
  combine(vector, [], [], 1 / length);
  return length;
}

/**
 * Overwrites a vector of length 1 by the direction of exp(τ A) v, and gives the logarithm of its length. With a complex τ
 * the vector is complex. A Hermitian matrix is a symmetric one on the two parts, and has the same Lanczos vectors.
 */
export function applyExponential(operator: SymmetricOperator, vector: Float64Array, tau: Complex): number {
  const basis: Float64Array[] = [];
  let nextTerm = 1;
  try {
    for (const { spectrum, coupling } of lanczosSteps(operator, vector, basis, false)) {
      nextTerm *= (coupling * Math.hypot(...tau)) / basis.length;
      if (nextTerm > HOPELESS && basis.length < TAYLOR_TERMS) continue;
      const { real, imaginary, logScale } = firstColumn(spectrum(), tau);
      const leak = Math.hypot(real[real.length - 1], imaginary[real.length - 1]) / Math.hypot(...real, ...imaginary);
      if (leak * Math.min(1, (coupling * Math.hypot(...tau)) / real.length) > TOLERANCE) continue;
      combine(vector, basis, real, 0);
      const parts = tau[1] === 0 ? [] : partsOf(vector);
      parts.forEach((part, i) =>
        combine(
          part,
          basis.map((each) => partsOf(each)[1 - i]),
          imaginary.map((weight) => (2 * i - 1) * weight),
          1,
        ),
      );
      return logScale + Math.log(normalize(vector));
    }
  } finally {
    basis.forEach(release);
  }
  const half: Complex = [tau[0] / 2, tau[1] / 2];
  return applyExponential(operator, vector, half) + applyExponential(operator, vector, half);
}

/** Of exp(τ T), divided by exp(logScale) so that nothing overflows. */
function firstColumn({ values, vectors }: Eigensystem, tau: Complex) {
  const size = values.length;
  const logScale = Math.max(tau[0] * values[0], tau[0] * values[size - 1]);
  if (!Number.isFinite(logScale)) throw new RangeError("The exponent is not finite.");
  const [real, imaginary] = [new Float64Array(size), new Float64Array(size)];
  values.forEach((value, k) => {
    const amplitude = vectors[k * size] * Math.exp(tau[0] * value - logScale);
    const [cosine, sine] = [amplitude * Math.cos(tau[1] * value), amplitude * Math.sin(tau[1] * value)];
    for (let i = 0; i < size; i++) {
      real[i] += cosine * vectors[k * size + i];
      imaginary[i] += sine * vectors[k * size + i];
    }
  });
  return { real, imaginary, logScale };
}
