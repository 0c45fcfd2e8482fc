/** Reads full or Cholesky integrals from HDF5. docs/reference/integrals-hdf5.md gives the layout. */
import type { AtomicOrbitals } from "../chemistry/atomic-orbitals.js";
import { CholeskyBasis } from "../chemistry/basis/cholesky.js";
import { Integrals, MAX_FILE_ORBITALS, MAX_ORBITALS, triangle } from "../integrals/integrals.js";
import { formatBytes } from "../runtime/bytes.js";
import { InputError, plainReason, refusalOf, StorageError } from "../runtime/errors.js";
import { DenseMatrix } from "../tensor/dense-matrix.js";
import type { Dipoles } from "./dipoles.js";
import { copiesAgree, SYMMETRY_NOISE } from "./fcidump/refusals.js";
import { hasHdf5Signature } from "./hdf5/format.js";
import type { Hdf5Entry } from "./hdf5/library.js";
import { type Hdf5File, partsOf, withHdf5 } from "./hdf5/read.js";

/** A Cholesky decomposition breaks the symmetry by about its threshold. */
const FIELD_NOISE = 1e-3;
const SYMMETRY_CURE = "Correct `irreps`, write the file again from symmetric orbitals, or leave `irreps` out.";
const MOST_NUMBERS = 2 ** 32 - 1;
const CURE = "Write the file with weft_dmrg.write_integrals, or as docs/reference/integrals-hdf5.md describes.";
const LARGEST_VALUE = 1e12;

export async function readHdf5Integrals(path: string, maxBytes: number) {
  const refusal = refusalOf(path);
  try {
    if (!hasHdf5Signature(path)) throw refusal("This is not an HDF5 file.", "Name a text file under `fcidump`.");
    return await withHdf5(path, (file) => readContents(file, path, maxBytes));
  } catch (error) {
    if (error instanceof InputError || error instanceof StorageError) throw error;
    const cause = `Cannot read the integrals: ${plainReason(error)}.`;
    throw refusal(cause, "Check that the file is whole, and no program is writing it.");
  }
}

async function readContents(file: Hdf5File, path: string, maxBytes: number) {
  const entries = new Map<string, Hdf5Entry>();
  for (const name of (await file.describe("/")).members) entries.set(name, await file.describe(name));
  const source = new Hdf5Source(file, path, entries);
  if (source.has("summary") && source.has("states")) {
    const cure = "See it with `weft show`, or use it as `dmrg.guess`.";
    throw source.refusal("This is a result of weft, not integrals.", cure);
  }
  const [size = 0] = source.shapeOf("one_electron");
  const isFactored = source.has("cholesky");
  const most = isFactored ? MAX_FILE_ORBITALS : MAX_ORBITALS;
  if (size < 1 || size > most) throw source.refusal(`The file has ${size} orbitals, and this form takes 1 to ${most}.`);
  if (isFactored === source.has("two_electron"))
    throw source.refusal("The file needs one of `two_electron` and `cholesky`.");
  const [rank = 0] = isFactored ? source.shapeOf("cholesky") : [];
  const bytes = isFactored ? 8 * rank * triangle(size) : Integrals.bytes(size, true);
  if (bytes > Math.min(maxBytes, 8 * MOST_NUMBERS)) {
    const cause = `The integrals take ${formatBytes(bytes)}, and there is room for ${formatBytes(Math.min(maxBytes, 8 * MOST_NUMBERS))}.`;
    throw source.refusal(cause, "Allow more memory, or use fewer Cholesky vectors or orbitals.");
  }

  const irreps = await readIrreps(source, size);
  const oneElectron = await readSymmetric(source, "one_electron", [size, size]);
  oneElectron.forEach((value, pq) => {
    const [p, q] = [Math.floor(pq / size), pq % size];
    if (!isAllowed(source, irreps, value, [p, q])) oneElectron[pq] = 0;
  });
  source.requireShape("constant", [], [1]);
  const [constant] = await source.read("constant");
  const parts = { irreps, constant, oneElectron: new DenseMatrix(size, size, oneElectron) };
  const readIfThere = (name: string) =>
    source.has(name) ? readSymmetric(source, name, [3, size, size], -1) : undefined;
  return {
    integrals: await (isFactored ? readCholesky(source, parts, rank) : readFull(source, parts)),
    dipoles: source.has("dipole") ? await readDipoles(source, size) : undefined,
    antisymmetric: {
      spin_orbit: await readIfThere("spin_orbit"),
      angular_momentum: await readIfThere("angular_momentum"),
    },
    occupations: source.has("occupations") ? await readOccupations(source, size) : undefined,
    atomic: source.has("atomic_coefficients") ? await readAtomicOrbitals(source, size) : undefined,
    electrons: await source.wholeNumber("electrons", 0, 2 * size),
    twiceSpin: await source.wholeNumber("twice_spin", -size, size, 0),
    irrep: (await source.wholeNumber("irrep", 1, 8, 1)) - 1,
    irrepOffset: 1 as const,
    numbering: "molpro" as const,
    otherNumberings: [],
    pointGroup: await source.text("point_group"),
    dialect: [isFactored ? `HDF5, ${rank} Cholesky vectors` : "HDF5, full integrals"],
    notes: [],
    warnings: [],
  };
}

type OneElectronPart = Pick<CholeskyBasis, "irreps" | "constant" | "oneElectron">;

async function readIrreps(source: Hdf5Source, size: number): Promise<Uint8Array> {
  if (!source.has("irreps")) return new Uint8Array(size);
  source.requireShape("irreps", [size]);
  return Uint8Array.from(await source.read("irreps"), (label) => {
    if (Number.isInteger(label) && label >= 1 && label <= 8) return label - 1;
    throw source.refusal(`\`irreps\` has ${label}.`, "Number the irreps from 1 to 8, as Molpro does.");
  });
}

async function readDipoles(source: Hdf5Source, size: number): Promise<Dipoles> {
  const matrices = await readSymmetric(source, "dipole", [3, size, size]);
  if (!source.has("nuclear_dipole")) return { matrices };
  source.requireShape("nuclear_dipole", [3]);
  return { matrices, nuclear: [...(await source.read("nuclear_dipole"))] };
}

async function readOccupations(source: Hdf5Source, size: number): Promise<number[]> {
  source.requireShape("occupations", [size]);
  const occupations = [...(await source.read("occupations"))];
  const wrong = occupations.find((each) => each < 0 || each > 2);
  if (wrong === undefined) return occupations;
  throw source.refusal(`\`occupations\` has ${wrong}.`, "Give a number from 0 to 2 for each orbital, or leave it out.");
}

async function readAtomicOrbitals(source: Hdf5Source, size: number): Promise<AtomicOrbitals> {
  const labels = await source.texts("atomic_labels");
  source.requireShape("atomic_coefficients", [labels.length, size]);
  return { labels, coefficients: new DenseMatrix(labels.length, size, await source.read("atomic_coefficients")) };
}

/** Of one or more square matrices, which with a `sign` of −1 are antisymmetric. */
async function readSymmetric(
  source: Hdf5Source,
  name: string,
  shape: readonly number[],
  sign = 1,
): Promise<Float64Array> {
  source.requireShape(name, shape);
  const size = shape[shape.length - 1];
  const values = await source.read(name);
  return values.map((value, index) => {
    const [p, q] = [Math.floor(index / size) % size, index % size];
    const mirror = sign * values[index + (q - p) * (size - 1)];
    if (copiesAgree(value, mirror)) return (value + mirror) / 2;
    throw source.refusal(
      `\`${name}\` is not ${sign > 0 ? "" : "anti"}symmetric in orbitals ${p + 1} and ${q + 1}.`,
      "Use real orbitals.",
    );
  });
}

/** Refuses an integral that the irreps forbid, unless it is round-off. */
function isAllowed(source: Hdf5Source, irreps: Uint8Array, value: number, orbitals: readonly number[]): boolean {
  if (orbitals.reduce((irrep, orbital) => irrep ^ irreps[orbital], 0) === 0) return true;
  if (Math.abs(value) <= SYMMETRY_NOISE) return false;
  const names = orbitals.map((orbital) => orbital + 1).join(" ");
  const cause = `The integral of orbitals ${names} is ${value.toExponential(2)}, but \`irreps\` says that it is zero.`;
  throw source.refusal(cause, SYMMETRY_CURE);
}

async function readFull(source: Hdf5Source, { irreps, constant, oneElectron }: OneElectronPart): Promise<Integrals> {
  const size = irreps.length;
  const pairs = triangle(size);
  const form = source.requireShape("two_electron", [triangle(pairs)], [pairs, pairs], [size, size, size, size]);
  const integrals = new Integrals(irreps, true);
  integrals.constant = constant;
  const [larger, smaller]: number[][] = [[], []];
  for (let p = 0; p < size; p++) {
    for (let q = 0; q <= p; q++) integrals.setOne(0, p, q, oneElectron.at(p, q));
    for (let q = 0; q < (form === 2 ? size : p + 1); q++) {
      larger.push(p);
      smaller.push(q);
    }
  }
  let [pq, rs] = [0, 0];
  await source.scan("two_electron", (values) => {
    for (let i = 0; i < values.length; i++) {
      const [p, q, r, s, value] = [larger[pq], smaller[pq], larger[rs], smaller[rs], values[i]];
      const isFirstCopy = form === 0 || (pq <= rs && (form === 1 || (p <= q && r <= s)));
      if ((irreps[p] ^ irreps[q]) !== (irreps[r] ^ irreps[s])) isAllowed(source, irreps, value, [p, q, r, s]);
      else if (isFirstCopy) integrals.setTwo(0, 0, p, q, r, s, value);
      else if (!copiesAgree(value, integrals.two(0, 0, p, q, r, s))) {
        const cause = `The integral (${p + 1} ${q + 1}|${r + 1} ${s + 1}) differs from one with its indices swapped.`;
        throw source.refusal(cause, "Give (pq|rs) in chemists' order, in real orbitals.");
      }
      if (++rs > (form === 0 ? pq : larger.length - 1)) [pq, rs] = [pq + 1, 0];
    }
  });
  return integrals;
}

/** The vectors need have no symmetry of their own, so the irreps are checked on the field of a symmetric density. */
async function readCholesky(source: Hdf5Source, { irreps, constant, oneElectron }: OneElectronPart, rank: number) {
  const size = irreps.length;
  source.requireShape("cholesky", [Math.max(1, rank), triangle(size)]);
  const vectors = new DenseMatrix(rank, triangle(size), await source.read("cholesky"));
  const basis = new CholeskyBasis(irreps, constant, oneElectron, vectors);
  const present = [...new Set(irreps)];
  if (present.length === 1) return basis;
  const probe = DenseMatrix.from(present.length, size, (i, p) =>
    irreps[p] === present[i] ? Math.cos(p) / Math.sqrt(size) : 0,
  );
  const isForbidden = (pq: number): boolean => irreps[Math.floor(pq / size)] !== irreps[pq % size];
  const forbidden = basis.field(probe).data.filter((_, pq) => isForbidden(pq));
  const worst = forbidden.reduce((largest, value) => Math.max(largest, Math.abs(value)), 0);
  if (worst <= FIELD_NOISE) return basis;
  throw source.refusal(`The Cholesky vectors couple different irreps, by ${worst.toExponential(1)}.`, SYMMETRY_CURE);
}

/** The numbers of an HDF5 file that a user wrote, each checked as it is read. */
class Hdf5Source {
  constructor(
    private readonly file: Hdf5File,
    private readonly path: string,
    private readonly entries: ReadonlyMap<string, Hdf5Entry>,
  ) {}

  refusal(cause: string, cure = CURE): InputError {
    return new InputError({ file: this.path, cause, cure });
  }

  has(name: string): boolean {
    return this.entries.has(name);
  }

  shapeOf(name: string): readonly number[] {
    const entry = this.entries.get(name);
    if (!entry || entry.kind === "group") throw this.refusal(`The dataset \`${name}\` is missing.`);
    if (entry.kind !== "numbers") throw this.refusal(`The dataset \`${name}\` does not hold real numbers.`);
    return entry.shape;
  }

  /** Refuses any other shape than these, and gives the index of the one that it has. */
  requireShape(name: string, ...shapes: (readonly number[])[]): number {
    const index = shapes.findIndex((shape) => shape.join() === this.shapeOf(name).join());
    if (index >= 0) return index;
    const [has, ...needs] = [this.shapeOf(name), ...shapes].map((shape) => `(${shape.join(", ")})`);
    throw this.refusal(`The dataset \`${name}\` has the shape ${has}, and needs ${needs.join(" or ")}.`);
  }

  /** Passes all the numbers on in order, a part at a time. */
  async scan(name: string, receive: (values: ArrayLike<number>, start: number) => void): Promise<void> {
    let start = 0;
    for (const ranges of partsOf(this.shapeOf(name))) {
      const part = await this.file.values(name, ranges);
      const values = part instanceof Float64Array ? part : Float64Array.from(part, Number);
      const bad = values.findIndex((value) => !(Math.abs(value) <= LARGEST_VALUE));
      const cure = "Check the program that wrote it.";
      if (bad >= 0) throw this.refusal(`Element ${start + bad} of \`${name}\` is ${values[bad]}.`, cure);
      receive(values, start);
      start += values.length;
    }
  }

  async read(name: string): Promise<Float64Array> {
    const all = new Float64Array(this.shapeOf(name).reduce((product, length) => product * length, 1));
    await this.scan(name, (values, start) => all.set(values, start));
    return all;
  }

  async texts(name: string): Promise<string[]> {
    const entry = this.entries.get(name);
    if (entry?.kind === "text" && entry.shape.length === 1) return (await this.file.values(name, [])) as string[];
    throw this.refusal(`The dataset \`${name}\` must be a list of texts.`);
  }

  async text(name: string): Promise<string | undefined> {
    const value = await this.file.attribute("/", name);
    if (value === undefined || typeof value === "string") return value;
    throw this.refusal(`The attribute \`${name}\` is not text.`);
  }

  async wholeNumber(name: string, least: number, most: number, fallback?: number): Promise<number> {
    const value = await this.file.attribute("/", name);
    if (value === undefined && fallback !== undefined) return fallback;
    const number = typeof value === "number" || typeof value === "bigint" ? Number(value) : NaN;
    if (Number.isInteger(number) && number >= least && number <= most) return number;
    throw this.refusal(`The attribute \`${name}\` must be a whole number from ${least} to ${most}.`);
  }
}
