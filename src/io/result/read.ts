import { resolve } from "node:path";
import type { Group } from "h5wasm/node";
import type { SweepRecord } from "../../methods/dmrg/types.js";
import type { Dataset, Datasets } from "../../methods/observables/quantities.js";
import type { SavedState } from "../../network/saved-state.js";
import { hasHdf5Signature } from "../hdf5-signature.js";
import { InputError } from "../input-error.js";
import { plainReason } from "../storage-error.js";
import { hdf5Reason, loadHdf5 } from "./hdf5.js";
import { HISTORY_COLUMNS } from "./history-columns.js";
import { RESULT_FORMAT_VERSION, type Result, type Summary } from "./types.js";

/** What every state's group has. */
const FIXED = ["energy", "sweep_energy", "error_estimate", "discarded_weight", "history", "mps"];
const NAME_A_RESULT = "Name a .h5 file that `weft run` wrote.";

/** Reads a result file whole. A missing, foreign or damaged one is an `InputError`. */
export function readResult(path: string): Promise<Result> {
  return withResultFile(path, (file) => {
    const summary = summaryOf(file, path);
    let earlier: SavedState | undefined;
    return {
      summary,
      job: JSON.parse(dataset(file, "job") as string) as object,
      integralsHash: attribute(file, "integrals_hash") as string,
      orbitals: {
        total: Number(attribute(file, "file_orbitals")),
        active: Array.from(dataset(file, "active_orbitals") as Int32Array),
        restricted: Boolean(attribute(file, "restricted")),
      },
      states: summary.states.map((_, index) => {
        const group = subgroup(file, `states/${index}`);
        const mps = readMps(subgroup(group, "mps"));
        earlier = { ...mps, tensors: mps.tensors.map((tensor, site) => shared(tensor, earlier?.tensors[site])) };
        return { history: readHistory(subgroup(group, "history")), mps: earlier, datasets: readDatasets(group, FIXED) };
      }),
      ...(summary.scf && { scf: readDatasets(subgroup(file, "scf")) }),
      ...(summary.evolution && { evolution: readDatasets(subgroup(file, "evolution")) }),
      transitions: (summary.transitions ?? []).map(({ bra, ket }) => ({
        bra,
        ket,
        datasets: readDatasets(subgroup(file, `transitions/${bra}-${ket}`)),
      })),
    };
  });
}

/** Reads no state, so it is quick for a file of any size. */
export function readSummary(path: string): Promise<Summary> {
  return withResultFile(path, (file) => summaryOf(file, path));
}

async function withResultFile<T>(path: string, read: (file: Group) => T): Promise<T> {
  checkSignature(path);
  const { File } = await loadHdf5();
  try {
    const file = new File(resolve(path), "r");
    try {
      checkFormat(file, path);
      return read(file);
    } finally {
      file.close();
    }
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError({
      file: path,
      cause: `The result file is damaged: ${hdf5Reason(error).message}.`,
      cure: "Copy it again from where it was written, or use the .prev file beside it.",
    });
  }
}

function checkSignature(path: string): void {
  let isHdf5: boolean;
  try {
    isHdf5 = hasHdf5Signature(path);
  } catch (error) {
    throw new InputError({ file: path, cause: `Cannot read the result: ${plainReason(error)}.`, cure: NAME_A_RESULT });
  }
  if (!isHdf5) {
    throw new InputError({ file: path, cause: "This is not an HDF5 file.", cure: NAME_A_RESULT });
  }
}

function checkFormat(file: Group, path: string): void {
  if (file.attrs["program"]?.value !== "weft") {
    throw new InputError({ file: path, cause: "This HDF5 file is not a result of weft.", cure: NAME_A_RESULT });
  }
  const version = Number(attribute(file, "format_version"));
  if (version > RESULT_FORMAT_VERSION) {
    throw new InputError({
      file: path,
      cause: `The result has format ${version}, and this weft reads formats up to ${RESULT_FORMAT_VERSION}.`,
      cure: "Update weft.",
    });
  }
}

/** The file may have moved since it was written. */
function summaryOf(file: Group, path: string): Summary {
  const summary = JSON.parse(dataset(file, "summary") as string) as Summary;
  if (!Array.isArray(summary.states)) throw new Error("its summary has no states");
  return { ...summary, output: resolve(path) };
}

/** The roots of an average have equal tensors, and then one array serves them all. */
function shared(tensor: Float64Array, earlier: Float64Array | undefined): Float64Array {
  return earlier?.length === tensor.length && tensor.every((value, i) => value === earlier[i]) ? earlier : tensor;
}

function readDatasets(group: Group, except: readonly string[] = [], prefix = ""): Datasets {
  const entries = group.keys().flatMap((name): [string, Dataset][] => {
    const entity = except.includes(name) ? null : group.get(name);
    if (entity && "keys" in entity) return Object.entries(readDatasets(entity, [], `${prefix}${name}/`));
    if (!entity || !("value" in entity)) return [];
    const { value, shape } = entity;
    const data = typeof value === "number" ? Float64Array.of(value) : (value as Dataset["data"]);
    return [[prefix + name, { data, shape: shape ?? [] }]];
  });
  return Object.fromEntries(entries);
}

function readHistory(group: Group): SweepRecord[] {
  const columns = Object.entries(HISTORY_COLUMNS).map(
    ([field, { name }]) => [field, dataset(group, name) as ArrayLike<number | string>] as const,
  );
  return Array.from(
    { length: columns[0][1].length },
    (_, row) => Object.fromEntries(columns.map(([field, values]) => [field, values[row]])) as unknown as SweepRecord,
  );
}

function readMps(group: Group): SavedState {
  const order = Array.from(dataset(group, "order") as Int32Array);
  const parents = group.keys().includes("parents") && Array.from(dataset(group, "parents") as Int32Array);
  // A tree has a bond and a tensor for each node, and again for each node with two children.
  const inTree = parents && 2 * parents.length - new Set(parents).size;
  const numbered = (name: string, extra: number): unknown[] =>
    Array.from({ length: inTree || order.length + extra }, (_, index) => dataset(group, `${name}/${index}`));
  return {
    symmetry: attribute(group, "symmetry") as SavedState["symmetry"],
    electrons: Number(attribute(group, "electrons")),
    twiceSpin: Number(attribute(group, "twice_spin")),
    irrep: Number(attribute(group, "irrep")),
    order,
    siteIrreps: Array.from(dataset(group, "site_irreps") as Int32Array),
    center: Number(attribute(group, "center")),
    bonds: numbered("bonds", 1) as Int32Array[],
    tensors: numbered("tensors", 0) as Float64Array[],
    ...(parents && { tree: { parents, seat: Number(attribute(group, "seat")) } }),
    ...("complex" in group.attrs && { complex: true }),
    ...(group.keys().includes("sites") && {
      lattice: {
        moduli: [Number(attribute(group, "particle_modulus")), Number(attribute(group, "spin_modulus"))],
        sites: order.map((_, site) => dataset(group, `sites/${site}`) as Int32Array),
      },
    }),
    ...(group.keys().includes("rotation") && { rotation: dataset(group, "rotation") as Float64Array }),
  };
}

function subgroup(group: Group, name: string): Group {
  const entity = group.get(name);
  if (!entity || !("keys" in entity)) throw new Error(`the group ${name} is missing`);
  return entity;
}

function dataset(group: Group, name: string): unknown {
  const entity = group.get(name);
  if (!entity || !("value" in entity)) throw new Error(`the dataset ${name} is missing`);
  return entity.value;
}

function attribute(group: Group, name: string): unknown {
  return group.get_attribute(name, true);
}
