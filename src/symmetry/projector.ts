/** P_S = (2S + 1)/2 ∫ d^S_SS(β) exp(−iβ S_y) d cos β, on states with M = S (Li and Chan, J. Chem. Theory Comput. 13, 2681). */

export interface Rotation {
  readonly angle: number;
  readonly weight: number;
}

/** The most singly occupied orbitals. */
export function seniorityOf(electrons: number, orbitals: number): number {
  return Math.min(electrons, 2 * orbitals - electrons);
}

/** The integrand is a polynomial in cos β of degree seniority/2 + S (Eq. 25). */
export function exactPoints(seniority: number, twiceSpin: number): number {
  return Math.ceil(((seniority + twiceSpin) / 2 + 1) / 2);
}

/** The Gauss–Legendre sum. Its points lie in pairs β and π − β, so only half of them are solved for. */
export function rotationsOf(twiceSpin: number, points: number): Rotation[] {
  return Array.from({ length: Math.ceil(points / 2) }, (_, index) => legendreRoot(points, index)).flatMap(
    ({ x, weight }, index) =>
      (2 * index + 1 === points ? [0] : [x, -x]).map((cosine) => ({
        angle: Math.acos(cosine),
        // d^S_SS(β) = cos^2S(β/2)
        weight: ((twiceSpin + 1) / 2) * weight * ((1 + cosine) / 2) ** (twiceSpin / 2),
      })),
  );
}

/** By Newton's method, from the asymptotic place of the root. */
function legendreRoot(degree: number, index: number): { x: number; weight: number } {
  let x = Math.cos((Math.PI * (index + 0.75)) / (degree + 0.5));
  for (;;) {
    let [value, before] = [1, 0];
    for (let n = 1; n <= degree; n++) [value, before] = [((2 * n - 1) * x * value - (n - 1) * before) / n, value];
    const slope = (degree * (x * value - before)) / (x * x - 1);
    if (Math.abs(value / slope) < 1e-15) return { x, weight: 2 / ((1 - x * x) * slope ** 2) };
    x -= value / slope;
  }
}
