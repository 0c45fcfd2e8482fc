import { type FileRefusal, InputError } from "../../runtime/errors.js";
import { parseReal } from "./decimal.js";
import type { Namelist } from "./namelist.js";
import { ComplexFormError, CURES, FCIDUMP_LIMITS, type FileRemarks, quote } from "./refusals.js";

/** Lz, or a crystal momentum with one component for each direction of a mesh. */
export interface Momenta {
  /** By component: the number modulo which it is conserved, or 0 for Lz. */
  readonly sizes: readonly number[];
  /** By component and orbital. */
  readonly values: readonly (readonly number[])[];
}

export interface Header {
  /**
   * How the file tells the spins apart.
   * - `plain`: it does not, unless indices above NORB turn up, which are then the beta orbitals.
   * - `separated`: IUHF=1; the blocks αα, ββ, αβ, h_α and h_β follow each other.
   * - `interleaved`: UHF=.TRUE.; odd indices are alpha and even ones beta.
   */
  layout: "plain" | "separated" | "interleaved";
  /** Spatial orbitals. */
  orbitals: number;
  electrons: number;
  twiceSpin: number;
  /** ORBSYM, one for each index that NORB counts. */
  labels: number[] | undefined;
  stateLabel: number | undefined;
  constant: number | undefined;
  pointGroup: string | undefined;
  /** block2's IGENERAL, which is all that marks its spin-orbital files. */
  general: boolean;
  /** TREL, which marks spinors. */
  relativistic: boolean;
  /** The key that marks orbitals of definite Lz or momentum. */
  momentum: "NPROP" | "SYMLZ" | "KSYM" | "ORBSYM" | undefined;
  /** Their values, unless the header gives none for each orbital. */
  momenta: Momenta | undefined;
  lines: Record<string, number>;
}

const KNOWN_KEYS = new Set(
  `NORB NORBS NELEC MS2 ORBSYM ISYM IUHF UHF CORE PNTGRP TREL ST SYMLZ KSYM KMOD NPROP PROPBITLEN IGENERAL ITGENERAL
   MEMORY MAXIT THR THRRES NROOT INT IPRTIM OCC CLOSED FROZEN FOCK III NSTATE TOL SYML`.split(/\s+/),
);

/** Gives the namelist its meaning, and refuses the Hamiltonians that its keys mark as unsupported. */
export function interpretHeader(refusal: FileRefusal, namelist: Namelist, remarks: FileRemarks): Header {
  const keys = new HeaderKeys(refusal, namelist);
  refuseUnsupported(keys);

  const layout = keys.flag("IUHF") ? "separated" : keys.flag("UHF") ? "interleaved" : "plain";
  const norbKey = namelist.entries.has("NORBS") && !namelist.entries.has("NORB") ? "NORBS" : "NORB";
  const norb = keys.required(norbKey, "orbitals");
  const orbitals = layout === "interleaved" ? norb / 2 : norb;
  if (norb < 1) throw keys.refusal(norbKey, `NORB=${norb}, so there are no orbitals`, "Set NORB to their number.");
  if (orbitals > FCIDUMP_LIMITS.orbitals) {
    const cause = `NORB=${norb} is above the limit of ${FCIDUMP_LIMITS.orbitals} spatial orbitals`;
    throw keys.refusal(norbKey, cause, CURES.activeOnly);
  }
  if (!Number.isInteger(orbitals)) {
    const cause = `with UHF=.TRUE., NORB counts spin orbitals, but NORB=${norb} is odd`;
    throw keys.refusal(norbKey, cause, 'If "0.0 0 0 0 0" lines separate the spin blocks, write IUHF=1 instead.');
  }

  const electrons = keys.required("NELEC", "electrons");
  if (electrons < 0 || electrons > 2 * orbitals) {
    const cause = `NELEC=${electrons} electrons do not fit ${orbitals} orbitals`;
    throw keys.refusal("NELEC", cause, "Set NELEC to the electrons in the file's orbitals, without a frozen core.");
  }

  const labels = keys.integers("ORBSYM");
  if (labels.length > 0 && labels.length !== norb) {
    const cause = `ORBSYM has ${labels.length} labels, but NORB=${norb}`;
    throw keys.refusal("ORBSYM", cause, "Give one label for each orbital, or remove ORBSYM to run without symmetry.");
  }

  const twiceSpin = keys.integer("MS2");
  if (twiceSpin === undefined) remarks.notes.push("the header has no MS2, so 0 is assumed");
  const unknown = [...namelist.entries.keys()].filter((key) => !KNOWN_KEYS.has(key));
  if (unknown.length > 0) remarks.notes.push(`unknown header keys are ignored: ${quote(unknown.join(", "))}`);

  const lines = Object.fromEntries([...namelist.entries].map(([key, { line }]) => [key, line]));
  return {
    layout,
    orbitals,
    electrons,
    twiceSpin: twiceSpin ?? 0,
    labels: labels.length > 0 ? labels : undefined,
    stateLabel: keys.integer("ISYM"),
    constant: keys.real("CORE"),
    pointGroup: keys.single("PNTGRP"),
    general: keys.flag("IGENERAL"),
    relativistic: keys.flag("TREL"),
    momentum: momentumKey(keys),
    momenta: momentaOf(keys, norb),
    lines: { ...lines, NORB: lines[norbKey] },
  };
}

function momentumKey(keys: HeaderKeys): Header["momentum"] {
  if (keys.integers("NPROP").some((points) => points > 1)) return "NPROP";
  const labelled = (["SYMLZ", "KSYM"] as const).find((key) => keys.integers(key).some((label) => label !== 0));
  return labelled ?? (keys.integers("ORBSYM").some((label) => label < 0) ? "ORBSYM" : undefined);
}

/** With NPROP, ORBSYM packs the components of each k-point into fields of PROPBITLEN bits. */
function momentaOf(keys: HeaderKeys, count: number): Momenta | undefined {
  const key = momentumKey(keys);
  if (key === undefined || key === "ORBSYM") return undefined;
  const labels = keys.integers(key === "NPROP" ? "ORBSYM" : key);
  if (labels.length !== count) return undefined;
  if (key !== "NPROP") return { sizes: [keys.integer("KMOD") ?? 0], values: [labels] };
  const [sizes, bits] = [keys.integers("NPROP"), keys.integer("PROPBITLEN")];
  if (bits === undefined) return undefined;
  return {
    sizes,
    values: sizes.map((_, axis) => labels.map((label) => Math.floor(label / 2 ** (axis * bits)) % 2 ** bits)),
  };
}

/** Refuses a header that marks anything but real orbitals. */
export function requireRealOrbitals(refusal: FileRefusal, { relativistic, momentum, lines }: Header): void {
  const key = relativistic ? "TREL" : momentum;
  if (key === undefined) return;
  const sign = key === "ORBSYM" ? "a negative ORBSYM label" : key;
  const fourfold = "Lz or momentum orbitals, whose integrals have only fourfold permutation symmetry";
  const kind = relativistic
    ? "relativistic spinor integrals"
    : key === "NPROP"
      ? "complex orbitals at several k-points"
      : fourfold;
  throw new ComplexFormError(refusal(`${sign} marks ${kind}`, CURES.plainJob, lines[key]), true);
}

function refuseUnsupported(keys: HeaderKeys): void {
  if (keys.flag("ST")) {
    const cause = "ST marks a similarity-transformed (transcorrelated) Hamiltonian, which is not Hermitian";
    throw keys.refusal("ST", cause, CURES.hermitian);
  }
  const external = [...keys.namelist.entries.keys()].find((key) => key.startsWith("NPY"));
  if (external) {
    const cause = `${external} says that the integrals are in separate .npy files, which are not read`;
    throw keys.refusal(external, cause, "Write the integrals into the FCIDUMP file as text.");
  }
}

/** Typed access to a namelist. A key with no value counts as absent. */
class HeaderKeys {
  constructor(
    private readonly refusalAt: FileRefusal,
    readonly namelist: Namelist,
  ) {}

  refusal(key: string, cause: string, cure: string): InputError {
    const line = this.namelist.entries.get(key)?.line ?? this.namelist.firstLine;
    return this.refusalAt(cause, cure, line);
  }

  single(key: string): string | undefined {
    const values = this.namelist.entries.get(key)?.values ?? [];
    if (values.length > 1) throw this.malformed(key, values.slice(0, 20).join(" "), "one value");
    return values[0];
  }

  integers(key: string): number[] {
    return (this.namelist.entries.get(key)?.values ?? []).map((value) => {
      if (!/^[-+]?\d{1,15}$/.test(value)) throw this.malformed(key, value, "a whole number");
      return Number(value) + 0;
    });
  }

  integer(key: string): number | undefined {
    return this.single(key) === undefined ? undefined : this.integers(key)[0];
  }

  required(key: string, meaning: string): number {
    const value = this.integer(key);
    if (value !== undefined) return value;
    throw this.refusal(key, `the header has no ${key}`, `Add ${key}= with the number of ${meaning}.`);
  }

  real(key: string): number | undefined {
    const text = this.single(key);
    if (text === undefined) return undefined;
    const value = parseReal(text);
    if (!(Math.abs(value) <= FCIDUMP_LIMITS.magnitude)) throw this.malformed(key, text, "an energy");
    return value;
  }

  /** Writers use Fortran logicals and integers alike. */
  flag(key: string): boolean {
    const text = this.single(key) ?? "0";
    if (/^(\.?F|0+$)/i.test(text)) return false;
    if (/^(\.?T|-?\d+$)/i.test(text)) return true;
    throw this.malformed(key, text, ".TRUE., .FALSE., 1 or 0");
  }

  private malformed(key: string, found: string, expected: string): InputError {
    return this.refusal(key, `${key} needs ${expected}, but has ${quote(found)}`, `Correct ${key} in the header.`);
  }
}
