import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { SweepRecord } from "../../algorithms/dmrg/types.js";
import { type Dataset, type Datasets, inSlices } from "../../algorithms/observables/datasets.js";
import { InputError, plainReason, refusalOf, StorageError } from "../../runtime/errors.js";
import type { SavedState } from "../../states/saved-state.js";
import { copySlice, emptyDensity, sliceCount } from "../../tensor/packed-density.js";
import { hasHdf5Signature } from "../hdf5/format.js";
import { type Hdf5File, partsOf, withHdf5 } from "../hdf5/read.js";
import { CHECKSUM, checksumOf, HISTORY_COLUMNS, RESULT_FORMAT_VERSION } from "./format.js";
import { networkFrom, networkRefusal } from "./isometric.js";
import { scanRefusal } from "./points.js";
import type { Result, StoredNetwork, StoredState, StoredTransition, Summary } from "./types.js";

/** What every state's group has. */
const FIXED = ["energy", "sweep_energy", "error_estimate", "discarded_weight", "history", "mps"];
const NAME_A_RESULT = "Name a .h5 file that `weft run` wrote.";

/** FILE#N names point N of a scan, unless a file has that whole name. */
export function splitPoint(path: string): { file: string; point?: number } {
  const match = existsSync(path) ? null : /^(.+)#(\d{1,9})$/s.exec(path);
  return match ? { file: match[1], point: Number(match[2]) } : { file: path };
}

/** Reads a result file whole. A missing, foreign or damaged one is an `InputError`. */
export function readResult(path: string): Promise<Result> {
  return withResultFile(path, (root) => resultIn(root, path));
}

/** The same, where neither a scan nor an isometric network will do. */
export async function readOneResult(path: string): Promise<Result> {
  const { scan, states } = await readSummary(path);
  if (scan) throw scanRefusal(path, scan.points.length);
  if (states.some(({ isometric }) => isometric)) throw networkRefusal(path);
  return readResult(path);
}

/** Reads no state, so it is quick. Only a file that the library wrote is searched whole, for broken heaps. */
export function readSummary(path: string): Promise<Summary> {
  return withResultFile(path, (root) => summaryOf(root, path));
}

/** What tells whether two results are of one Hamiltonian in one active space. */
export function readHamiltonianKey(path: string): Promise<string> {
  return withResultFile(path, async (root) =>
    [await root.attribute("integrals_hash"), await root.list("active_orbitals")].join(),
  );
}

async function resultIn(root: ResultGroup, path: string): Promise<Result> {
  const summary = await summaryOf(root, path);
  const states: StoredState[] = [];
  const networks: StoredNetwork[] = [];
  for (const [index, { isometric }] of summary.states.entries()) {
    const group = root.at(`states/${index}`);
    if (isometric) {
      const [history, datasets] = [
        await readHistory(group.at("history")),
        await group.datasets([...FIXED, "isometric"]),
      ];
      networks.push({ history, datasets, ...networkFrom(await group.at("isometric").datasets()) });
      continue;
    }
    states.push({
      history: await readHistory(group.at("history")),
      mps: await readMps(group.at("mps"), states.at(-1)?.mps),
      datasets: await group.datasets(FIXED),
    });
  }
  const transitions: StoredTransition[] = [];
  for (const { bra, ket } of summary.transitions ?? [])
    transitions.push({ bra, ket, datasets: await root.at(`transitions/${bra}-${ket}`).datasets() });
  const points: Result[] = [];
  for (const index of summary.scan?.points.keys() ?? []) points.push(await resultIn(root.at(`points/${index}`), path));
  return {
    summary,
    job: (await root.json("job")) as object,
    integralsHash: (await root.attribute("integrals_hash")) as string,
    orbitals: {
      total: await root.number("file_orbitals"),
      active: await root.list("active_orbitals"),
      restricted: Boolean(await root.number("restricted")),
    },
    states,
    ...(networks.length > 0 && { networks }),
    ...(summary.scf && !summary.states[0].scf && { scf: await root.at("scf").datasets() }),
    ...(summary.evolution && { evolution: await root.at("evolution").datasets() }),
    ...(summary.spin_orbit && { spinOrbit: await root.at("spin_orbit").datasets() }),
    transitions,
    ...(summary.scan && { points }),
  };
}

/** A group of a result file. Every dataset is read through it, and checked against its checksum if it has one. */
class ResultGroup {
  constructor(
    private readonly file: Hdf5File,
    private readonly path = "",
  ) {}

  at(name: string): ResultGroup {
    return new ResultGroup(this.file, `${this.path}/${name}`);
  }

  async members(): Promise<readonly string[]> {
    return (await this.file.describe(this.path)).members;
  }

  /** Undefined where there is none. */
  attribute(name: string): Promise<unknown> {
    return this.file.attribute(this.path || "/", name);
  }

  async number(name: string): Promise<number> {
    const value = Number(await this.attribute(name));
    if (Number.isNaN(value)) throw new Error(`the attribute ${this.path}/${name} is missing`);
    return value;
  }

  async dataset(name: string): Promise<Dataset> {
    const path = `${this.path}/${name}`;
    const { kind, shape } = await this.file.describe(path);
    if (kind !== "numbers" && kind !== "text") throw new Error(`${path} holds neither numbers nor text`);
    const isPacked = kind === "numbers" && [6, 8].includes(shape.length) && !path.includes("/isometric/");
    const whole = async () =>
      kind === "text" ? ((await this.file.values(path, [])) as string[]) : this.numbers(path, shape);
    const [dataset, hash] = isPacked ? await this.density(path, shape) : [{ data: await whole(), shape }];
    const checksum = await this.file.attribute(path, CHECKSUM);
    if (checksum !== undefined && checksum !== (hash ?? checksumOf(dataset.data)))
      throw new Error(`${path} does not match its checksum`);
    return dataset;
  }

  async list(name: string): Promise<number[]> {
    return Array.from((await this.dataset(name)).data as Int32Array);
  }

  async json(name: string): Promise<unknown> {
    return JSON.parse(String((await this.dataset(name)).data[0]));
  }

  /** The datasets named 0, 1 and so on. */
  async numbered<Data extends Dataset["data"]>(count: number, keep = (data: Data, _index: number) => data) {
    const all: Data[] = [];
    for (let index = 0; index < count; index++) all.push(keep((await this.dataset(String(index))).data as Data, index));
    return all;
  }

  /** All that lie below, by their paths from here. */
  async datasets(except: readonly string[] = []): Promise<Datasets> {
    const entries: [string, Dataset][] = [];
    for (const name of (await this.members()).filter((each) => !except.includes(each))) {
      const { kind } = await this.file.describe(`${this.path}/${name}`);
      if (kind === "group") {
        for (const [path, dataset] of Object.entries(await this.at(name).datasets()))
          entries.push([`${name}/${path}`, dataset]);
      } else if (kind !== "other") entries.push([name, await this.dataset(name)]);
    }
    return Object.fromEntries(entries);
  }

  /** A density of three or four electrons is packed as it is read. Its checksum comes with it. */
  private async density(path: string, shape: readonly number[]): Promise<[Dataset, string]> {
    const [[size], hash] = [shape, createHash("sha256")];
    const packed = emptyDensity(size, shape.length / 2);
    for (let index = 0; index < sliceCount(packed); index++) {
      const digits = shape.slice(4).map((_, place) => Math.floor(index / size ** place) % size);
      const ranges = digits.reverse().map((digit): [number, number] => [digit, digit + 1]);
      const slice = (await this.file.values(path, ranges)) as Float64Array;
      copySlice(packed, index, slice, true);
      hash.update(slice);
    }
    return [inSlices(packed), hash.digest("hex")];
  }

  private async numbers(path: string, shape: readonly number[]): Promise<Float64Array | Int32Array> {
    const length = shape.reduce((product, each) => product * each, 1);
    let all: Float64Array | Int32Array | undefined;
    let filled = 0;
    for (const ranges of partsOf(shape)) {
      const part = await this.file.values(path, ranges);
      all ??= part instanceof Int32Array ? new Int32Array(length) : new Float64Array(length);
      all.set(part instanceof Int32Array || part instanceof Float64Array ? part : Array.from(part, Number), filled);
      filled += part.length;
    }
    return all ?? new Float64Array(0);
  }
}

/** Opens a result of a format that this program reads, for the time of `read`. */
async function withResultFile<T>(name: string, read: (root: ResultGroup) => Promise<T>): Promise<T> {
  const { file: path, point } = splitPoint(name);
  const refusal = refusalOf(path);
  let isHdf5: boolean | undefined;
  try {
    isHdf5 = hasHdf5Signature(path);
    if (!isHdf5) throw refusal("This is not an HDF5 file, or its start is damaged.", NAME_A_RESULT);
    return await withHdf5(path, async (file) => {
      const root = new ResultGroup(file);
      const isResult = (await root.attribute("program")) === "weft";
      if (!isResult) throw refusal("This HDF5 file is not a result of weft.", NAME_A_RESULT);
      const version = await root.number("format_version");
      if (version > RESULT_FORMAT_VERSION) {
        const cause = `The result has format ${version}, and this weft reads formats up to ${RESULT_FORMAT_VERSION}.`;
        throw refusal(cause, "Update weft.");
      }
      if (point === undefined) return read(root);
      const count = (await summaryOf(root, path)).scan?.points.length ?? 0;
      if (point < count) return read(root.at(`points/${point}`));
      throw refusal(`The result has no point ${point}.`, count > 0 ? `Give 0 to ${count - 1}.` : "It is no scan.");
    });
  } catch (error) {
    if (error instanceof InputError || error instanceof StorageError) throw error;
    if (!isHdf5) throw refusal(`Cannot read the result: ${plainReason(error)}.`, NAME_A_RESULT);
    // This is not the file's fault, and nobody should throw a sound result away for it.
    if (error instanceof RangeError && /allocation failed/.test(error.message))
      throw new StorageError("read", path, "the memory is used up", "Allow more memory.");
    const cure = "Copy it again from where it was written, or use the .prev file beside it.";
    throw refusal(`The result file is damaged: ${plainReason(error)}.`, cure);
  }
}

/** The file may have moved since it was written. */
async function summaryOf(root: ResultGroup, path: string): Promise<Summary> {
  const summary = (await root.json("summary")) as Summary;
  if (!Array.isArray(summary.states)) throw new Error("its summary has no states");
  const output = resolve(path);
  const scan = summary.scan && { ...summary.scan, points: summary.scan.points.map((point) => ({ ...point, output })) };
  return { ...summary, output, ...(scan && { scan }) };
}

async function readHistory(group: ResultGroup): Promise<SweepRecord[]> {
  const columns: [string, Dataset["data"]][] = [];
  for (const [field, { name }] of Object.entries(HISTORY_COLUMNS))
    columns.push([field, (await group.dataset(name)).data]);
  return Array.from(
    { length: columns[0][1].length },
    (_, row) => Object.fromEntries(columns.map(([field, values]) => [field, values[row]])) as unknown as SweepRecord,
  );
}

async function readMps(group: ResultGroup, earlier: SavedState | undefined): Promise<SavedState> {
  const members = await group.members();
  const order = await group.list("order");
  const parents = members.includes("parents") && (await group.list("parents"));
  // A tree has a bond and a tensor for each node, and again for each node with two children.
  const inTree = parents && 2 * parents.length - new Set(parents).size;
  const infinite = (await group.attribute("infinite")) as SavedState["infinite"];
  // Roots of an average have equal tensors, and then one array serves them all.
  const shared = (tensor: Float64Array, site: number): Float64Array => {
    const other = earlier?.tensors[site];
    return other?.length === tensor.length && tensor.every((value, i) => value === other[i]) ? other : tensor;
  };
  return {
    symmetry: (await group.attribute("symmetry")) as SavedState["symmetry"],
    electrons: await group.number("electrons"),
    twiceSpin: await group.number("twice_spin"),
    irrep: await group.number("irrep"),
    order,
    siteIrreps: await group.list("site_irreps"),
    center: await group.number("center"),
    bonds: await group.at("bonds").numbered<Int32Array>(inTree || order.length + 1),
    tensors: await group.at("tensors").numbered(inTree || (infinite === "uniform" ? 2 : 1) * order.length, shared),
    ...(infinite && { infinite }),
    ...(parents && { tree: { parents, seat: await group.number("seat") } }),
    ...((await group.attribute("complex")) !== undefined && { complex: true }),
    ...(members.includes("sites") && {
      lattice: {
        moduli: [
          await group.number("particle_modulus"),
          await group.number("spin_modulus"),
          ...(await momentumModulus(group)),
        ],
        sites: await group.at("sites").numbered<Int32Array>(order.length),
      },
    }),
    ...(members.includes("rotation") && { rotation: (await group.dataset("rotation")).data as Float64Array }),
  };
}

async function momentumModulus(group: ResultGroup): Promise<[] | [number]> {
  return (await group.attribute("momentum_modulus")) === undefined ? [] : [await group.number("momentum_modulus")];
}
