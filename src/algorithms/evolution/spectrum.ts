/**
 * S(E) = (1/π) Re ∫ C(t) w(t) exp(iEt) dt over the recorded times, for the autocorrelation C(t) = Σ_n p_n exp(−iE_n t).
 * The Gaussian window w gives each level a Gaussian line of area p_n.
 */
import type { Complex } from "../../kernel/index.js";

interface Spectrum {
  readonly energies: Float64Array;
  readonly intensities: Float64Array;
  /** The standard deviation of a line. */
  readonly width: number;
  /** The weight of a peak is the area of a single line of its height. */
  readonly peaks: readonly { readonly energy: number; readonly weight: number }[];
}

/** The window ends after so many standard deviations, where it leaves ripples of 1e-4 of a line. */
const DEVIATIONS = 4;
const LEAST_PEAK = 2e-3;
/** So that a line has about ten points in its standard deviation. */
const PADDING = 16;

/** In place: x_k ← Σ_j x_j exp(2πi jk/n), for a power of two. */
function fourier(real: Float64Array, imaginary: Float64Array): void {
  const size = real.length;
  // Each element goes to the place whose index has its bits reversed.
  for (let j = 0, reversed = 0; j < size; j++) {
    if (j < reversed) for (const part of [real, imaginary]) [part[j], part[reversed]] = [part[reversed], part[j]];
    let bit = size >> 1;
    for (; reversed & bit; bit >>= 1) reversed ^= bit;
    reversed |= bit;
  }
  for (let half = 1; half < size; half *= 2) {
    for (let k = 0; k < half; k++) {
      const [cosine, sine] = [Math.cos((Math.PI * k) / half), Math.sin((Math.PI * k) / half)];
      for (let even = k, odd = k + half; odd < size; even += 2 * half, odd += 2 * half) {
        const x = cosine * real[odd] - sine * imaginary[odd];
        const y = cosine * imaginary[odd] + sine * real[odd];
        real[odd] = real[even] - x;
        imaginary[odd] = imaginary[even] - y;
        real[even] += x;
        imaginary[even] += y;
      }
    }
  }
}

/** From values at the times 0, interval, …; it covers `center` ± π / interval, and levels beyond that fold back. */
export function spectrumOf(correlation: readonly Complex[], interval: number, center: number): Spectrum {
  const size = 2 ** Math.ceil(Math.log2(PADDING * correlation.length));
  const width = DEVIATIONS / (interval * (correlation.length - 1));
  const [lowest, spacing] = [center - Math.PI / interval, (2 * Math.PI) / (size * interval)];
  const [intensities, imaginary] = [new Float64Array(size), new Float64Array(size)];
  correlation.forEach(([x, y], j) => {
    const time = j * interval;
    const weight = ((j === 0 ? 0.5 : 1) * interval * Math.exp(-((width * time) ** 2) / 2)) / Math.PI;
    const [cosine, sine] = [weight * Math.cos(lowest * time), weight * Math.sin(lowest * time)];
    [intensities[j], imaginary[j]] = [cosine * x - sine * y, sine * x + cosine * y];
  });
  fourier(intensities, imaginary);
  const energies = intensities.map((_, k) => lowest + k * spacing);
  const least = LEAST_PEAK * intensities.reduce((a, b) => Math.max(a, b));
  const isPeak = (k: number): boolean =>
    intensities[k] > least && intensities[k] > intensities[k - 1] && intensities[k] >= intensities[k + 1];
  const peaks = [...intensities.keys()].filter(isPeak).map((k) => {
    // The logarithm of a Gaussian is the parabola through three of its points.
    const [below, top, above] = [k - 1, k, k + 1].map((each) => Math.log(Math.max(intensities[each], least / 10)));
    const shift = (above - below) / (2 * (2 * top - above - below));
    const height = Math.exp(top + (shift * (above - below)) / 4);
    return { energy: energies[k] + shift * spacing, weight: height * width * Math.sqrt(2 * Math.PI) };
  });
  return { energies, intensities, width, peaks };
}
