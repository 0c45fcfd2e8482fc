/** A rule for ∫ f(τ) dτ from 0 to ∞, where f is a sum of decaying exponentials. */
export interface TimeRule {
  /** Ascending. */
  readonly times: readonly number[];
  readonly weights: readonly number[];
  /** The largest relative error for any rate in the range. */
  readonly error: number;
}

const WIDEST_STEP = 1.5;
const NARROWEST_STEP = 0.2;

/**
 * The trapezoidal rule in u, with τ ∝ exp(u − exp(−u)) (Takahasi and Mori, Publ. RIMS 9, 721). Its error falls as
 * exp(−π²/step), and it takes the widest step that is accurate enough for all rates from `slowest` to `fastest`.
 */
export function timeRule(slowest: number, fastest: number, accuracy: number): TimeRule {
  for (let step = WIDEST_STEP; ; step *= 0.96) {
    const [times, weights]: number[][] = [[], []];
    for (let u = -4, time = 0; time * slowest < 5 - Math.log(accuracy); u += step) {
      time = (2 * Math.exp(u - Math.exp(-u))) / fastest;
      const weight = step * time * (1 + Math.exp(-u));
      if (weight * fastest < accuracy / 10) continue;
      times.push(time);
      weights.push(weight);
    }
    let error = 0;
    for (let rate = slowest; rate <= fastest; rate *= 1.03) {
      const integral = times.reduce((sum, time, k) => sum + weights[k] * Math.exp(-rate * time), 0);
      error = Math.max(error, Math.abs(rate * integral - 1));
    }
    if (error <= accuracy || step < NARROWEST_STEP) return { times, weights, error };
  }
}
