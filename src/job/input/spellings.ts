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

/** Settings as the keys of a job, in the same order: `bondDim` becomes `bond_dim`. */
export function asKeys(settings: object): Record<string, unknown> {
  const keyOf = (name: string): string => name.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`);
  return Object.fromEntries(Object.entries(settings).map(([name, value]) => [keyOf(name), value]));
}
