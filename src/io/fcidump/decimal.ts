const [PLUS, MINUS, POINT, ZERO] = Buffer.from("+-.0");
const [LETTER_D, LETTER_E, LETTER_Q] = Buffer.from("deq");
const LOWER_CASE_BIT = 0x20;

/** Below this, ten times an integer plus a digit is still exact in a double. */
const EXACT_LIMIT = 9e14;
const MAX_POWER = 100;
/** 10^n = POWER_HIGH + POWER_LOW to 106 bits, at n + MAX_POWER. */
const POWER_HIGH = new Float64Array(2 * MAX_POWER + 1);
const POWER_LOW = new Float64Array(2 * MAX_POWER + 1);
for (let n = -MAX_POWER; n <= MAX_POWER; n++) {
  const scale = 2 ** 500;
  const scaled = n >= 0 ? BigInt(scale) * 10n ** BigInt(n) : BigInt(scale) / 10n ** BigInt(-n);
  POWER_HIGH[n + MAX_POWER] = Number(scaled) / scale;
  POWER_LOW[n + MAX_POWER] = Number(scaled - BigInt(Number(scaled))) / scale;
}

/**
 * Reads Fortran reals straight from bytes: exponents with E, D or Q, or with a bare sign as in 0.1-100.
 * It carries 30 digits in pairs of doubles, so the result is correctly rounded unless the number lies within a relative
 * 1e-29 of the middle between two doubles.
 */
export class RealScanner {
  /** The last number read; NaN if there was none. */
  value = NaN;

  /** Returns the offset after the number. Some byte that cannot continue it must follow. */
  scan(bytes: Buffer, start: number): number {
    let at = start;
    let byte = bytes[at];
    const negative = byte === MINUS;
    if (negative || byte === PLUS) byte = bytes[++at];

    // The digits so far are leading × trailingScale + trailing.
    let leading = 0;
    let trailing = 0;
    let trailingScale = 1;
    let exponent = 0;
    let point = -1;
    const digitsStart = at;
    for (; ; byte = bytes[++at]) {
      const digit = byte - ZERO;
      if (digit >>> 0 > 9) {
        if (byte !== POINT || point >= 0) break;
        point = at;
      } else if (leading < EXACT_LIMIT) {
        leading = leading * 10 + digit;
      } else if (trailingScale < EXACT_LIMIT) {
        trailing = trailing * 10 + digit;
        trailingScale *= 10;
      } else {
        exponent++;
      }
    }
    const digitsEnd = at;
    if (point >= 0) exponent -= digitsEnd - point - 1;
    let valid = digitsEnd - digitsStart > (point >= 0 ? 1 : 0);

    let written = 0;
    const letter = byte | LOWER_CASE_BIT;
    const hasLetter = letter === LETTER_E || letter === LETTER_D || letter === LETTER_Q;
    if (hasLetter || byte === MINUS || byte === PLUS) {
      if (hasLetter) byte = bytes[++at];
      const negativeExponent = byte === MINUS;
      if (negativeExponent || byte === PLUS) byte = bytes[++at];
      const exponentStart = at;
      for (; (byte - ZERO) >>> 0 <= 9; byte = bytes[++at]) written = Math.min(written * 10 + byte - ZERO, 1e6);
      // Fortran drops the letter only to make room for a third digit.
      valid &&= hasLetter ? at > exponentStart : at === exponentStart + 3;
      if (negativeExponent) written = -written;
      exponent += written;
    }

    const magnitude =
      Math.abs(exponent) <= MAX_POWER
        ? scaledByPowerOfTen(leading, trailing, trailingScale, exponent)
        : Number(`${bytes.toString("latin1", digitsStart, digitsEnd)}e${written}`);
    this.value = !valid ? NaN : negative ? -magnitude : magnitude;
    return at;
  }
}

/** The Fortran real that is the whole of `text`, or NaN. */
export function parseReal(text: string): number {
  const scanner = new RealScanner();
  const bytes = Buffer.from(`${text}\n`);
  return scanner.scan(bytes, 0) === bytes.length - 1 ? scanner.value : NaN;
}

/** (leading × trailingScale + trailing) × 10^exponent, rounded once. */
function scaledByPowerOfTen(leading: number, trailing: number, trailingScale: number, exponent: number): number {
  const product = leading * trailingScale;
  const high = product + trailing;
  const low = productError(leading, trailingScale, product) + (trailing - (high - product));
  const power = POWER_HIGH[exponent + MAX_POWER];
  const result = high * power;
  return result + (productError(high, power, result) + (high * POWER_LOW[exponent + MAX_POWER] + low * power));
}

/** a × b − product exactly, where product is a × b rounded (Dekker, Numer. Math. 18, 224). */
function productError(a: number, b: number, product: number): number {
  const aSplit = 134217729 * a;
  const bSplit = 134217729 * b;
  const aHigh = aSplit - (aSplit - a);
  const bHigh = bSplit - (bSplit - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}
