/** Coupling coefficients of SU(2) by Racah's sums. Every argument is twice the spin or projection. */

const logFactorials = [0];

/** ln (twice / 2)! */
function logFactorial(twice: number): number {
  const n = twice / 2;
  while (logFactorials.length <= n) {
    logFactorials.push(logFactorials[logFactorials.length - 1] + Math.log(logFactorials.length));
  }
  return logFactorials[n];
}

function sumOfLogFactorials(...twice: number[]): number {
  return twice.reduce((sum, value) => sum + logFactorial(value), 0);
}

/** (−1)^(twice / 2) */
export function phase(twice: number): number {
  return 1 - (twice & 2);
}

function isTriangle(a: number, b: number, c: number): boolean {
  return ((a + b + c) & 1) === 0 && c >= Math.abs(a - b) && c <= a + b;
}

/** ln Δ(a b c) */
function logTriangle(a: number, b: number, c: number): number {
  return (
    (logFactorial(a + b - c) + logFactorial(a - b + c) + logFactorial(b + c - a) - logFactorial(a + b + c + 2)) / 2
  );
}

/** C(a ma, b mb | c, ma + mb) in the Condon–Shortley convention. */
export function clebschGordan(a: number, ma: number, b: number, mb: number, c: number): number {
  const mc = ma + mb;
  if (!isTriangle(a, b, c) || Math.abs(ma) > a || Math.abs(mb) > b || Math.abs(mc) > c) return 0;
  const logScale = logTriangle(a, b, c) + sumOfLogFactorials(a + ma, a - ma, b + mb, b - mb, c + mc, c - mc) / 2;
  let sum = 0;
  for (let z = Math.max(0, b - c - ma, a - c + mb); z <= Math.min(a + b - c, a - ma, b + mb); z += 2) {
    const logDivisor = sumOfLogFactorials(z, a + b - c - z, a - ma - z, b + mb - z, c - b + ma + z, c - a - mb + z);
    sum += phase(z) * Math.exp(logScale - logDivisor);
  }
  return Math.sqrt(c + 1) * sum;
}

/** {a b c; d e f} */
export function sixJ(a: number, b: number, c: number, d: number, e: number, f: number): number {
  if (!(isTriangle(a, b, c) && isTriangle(a, e, f) && isTriangle(d, b, f) && isTriangle(d, e, c))) return 0;
  const logScale = logTriangle(a, b, c) + logTriangle(a, e, f) + logTriangle(d, b, f) + logTriangle(d, e, c);
  const lower = [a + b + c, a + e + f, d + b + f, d + e + c];
  const upper = [a + b + d + e, b + c + e + f, a + c + d + f];
  let sum = 0;
  for (let z = Math.max(...lower), last = Math.min(...upper); z <= last; z += 2) {
    let logDivisor = 0;
    for (let i = 0; i < lower.length; i++) logDivisor += logFactorial(z - lower[i]);
    for (let i = 0; i < upper.length; i++) logDivisor += logFactorial(upper[i] - z);
    sum += phase(z) * Math.exp(logScale + logFactorial(z + 2) - logDivisor);
  }
  return sum;
}

type Row = readonly [number, number, number];

/** {a b c; d e f; g h i} = Σ_x (−1)^2x (2x + 1) {a b c; f i x} {d e f; b x h} {g h i; x a d} */
export function nineJ([a, b, c]: Row, [d, e, f]: Row, [g, h, i]: Row): number {
  let sum = 0;
  for (
    let x = Math.max(Math.abs(a - i), Math.abs(d - h), Math.abs(b - f));
    x <= Math.min(a + i, d + h, b + f);
    x += 2
  ) {
    sum += phase(2 * x) * (x + 1) * sixJ(a, b, c, f, i, x) * sixJ(d, e, f, b, x, h) * sixJ(g, h, i, x, a, d);
  }
  return sum;
}
