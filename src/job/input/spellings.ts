// A job's scalars arrive as text, and the key decides what they mean: `guess: 0022` is no number.

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?$/i;
const MULTIPLICITIES = ["singlet", "doublet", "triplet", "quartet", "quintet", "sextet", "septet", "octet", "nonet"];

/** Reads a number, also Fortran's 1d-8. Any other value is returned as it is, for the schema to refuse. */
export function asNumber(value: unknown): unknown {
  if (typeof value !== "string") return value;
  const text = value.trim().replaceAll("\u2212", "-");
  return DECIMAL.test(text) ? Number(text.replace(/d/i, "e")) : value;
}

/** SU2, su(2) and SU(2) are all su2. */
export function asWord(value: unknown): unknown {
  return typeof value === "string" ? value.trim().toLowerCase().replace(/[()]/g, "") : value;
}

export function asBoolean(value: unknown): unknown {
  const word = asWord(value) as string;
  return ["true", "yes", "on"].includes(word) || (["false", "no", "off"].includes(word) ? false : value);
}

export function asMultiplicity(value: unknown): unknown {
  return MULTIPLICITIES.indexOf(asWord(value) as string) + 1 || asNumber(value);
}

/** A determinant, as one of 0, a, b, 2 for each orbital. */
export function asOccupations(text: string): string | undefined {
  const letters = text.replace(/\s/g, "").toLowerCase();
  return /^[0ab2]+$/.test(letters) ? letters : undefined;
}

const RANGE = /^\s*(\d+)\s*(?:[-\u2013\u2212]|\.\.)\s*(\d+)\s*$/;

/** The two ends of a range such as 4-7 or 4..7. */
export function asRange(value: unknown): readonly [first: number, last: number] | undefined {
  const match = typeof value === "string" ? RANGE.exec(value) : null;
  return match ? [Number(match[1]), Number(match[2])] : undefined;
}

/** The candidate that `word` is most likely a slip for, if any is close. */
export function nearest(word: string, candidates: readonly string[]): string | undefined {
  const plain = word.toLowerCase().replace(/[- ]/g, "_").slice(0, 64);
  const distance = (candidate: string) => {
    const abbreviates = plain.length > 2 && (candidate.startsWith(plain) || plain.includes(candidate));
    return Math.min(editDistance(plain, candidate), abbreviates ? 1.5 : Infinity);
  };
  const [best] = candidates.toSorted((a, b) => distance(a) - distance(b));
  return best !== undefined && distance(best) <= Math.max(1, Math.ceil(plain.length / 3)) ? best : undefined;
}

/** The Levenshtein distance, with a swap of neighbouring letters as one edit. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = (rows[i] = [i]);
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(rows[i - 1][j] + 1, row[j - 1] + 1, rows[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]));
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      if (swapped) row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
    }
  }
  return rows[a.length][b.length];
}

/** Settings as the keys of a job, in the same order: `bondDim` becomes `bond_dim`. */
export function asKeys(settings: object): Record<string, unknown> {
  const keyOf = (name: string): string => name.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`);
  return Object.fromEntries(Object.entries(settings).map(([name, value]) => [keyOf(name), value]));
}
