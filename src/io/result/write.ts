import type { Group } from "h5wasm/node";
import type { SweepRecord } from "../../methods/dmrg/types.js";
import type { SavedState } from "../../network/saved-state.js";
import type { Datasets } from "../../methods/observables/quantities.js";
import { EVOLUTION_DATASETS, type Meaning, SCF_DATASETS, STATE_DATASETS, TRANSITION_DATASETS } from "./datasets.js";
import { HISTORY_COLUMNS } from "./history-columns.js";
import { RESULT_FORMAT_VERSION, type Result, type StateSummary } from "./types.js";

/** Gives a meaning the unit that the result's energies have. */
type InUnits = <Kind extends Meaning>(meaning: Kind) => Kind;

/** Lays a result out in an empty file, as docs/results.md describes. */
export function writeContents(file: Group, result: Result): void {
  const { summary, job, integralsHash, orbitals, states, transitions } = result;
  const inUnits: InUnits = (meaning) =>
    summary.model ? { ...meaning, unit: meaning.unit?.replace("hartree", "energy") } : meaning;
  setAttributes(file, {
    format_version: RESULT_FORMAT_VERSION,
    program: "weft",
    program_version: summary.version,
    integrals_hash: integralsHash,
    file_orbitals: orbitals.total,
    restricted: Number(orbitals.restricted),
  });
  put(file, "active_orbitals", Int32Array.from(orbitals.active), {
    formula: "numbered from 1 as in the integral file",
  });
  put(file, "job", JSON.stringify(job, null, 2), { formula: "the job with its defaults filled in, as JSON" });
  put(file, "summary", JSON.stringify(summary, null, 2), { formula: "what --json prints" });
  const all = file.create_group("states");
  const written = new Map<Float64Array, string>();
  states.forEach(({ history, mps, datasets }, index) => {
    const group = all.create_group(String(index));
    writeSummary(group, summary.states[index], inUnits);
    writeHistory(group.create_group("history"), history, inUnits);
    writeMps(group.create_group("mps"), mps, written);
    writeDatasets(group, datasets, STATE_DATASETS, inUnits);
  });
  if (result.scf) writeDatasets(file.create_group("scf"), result.scf, SCF_DATASETS, inUnits);
  if (result.evolution) writeDatasets(file.create_group("evolution"), result.evolution, EVOLUTION_DATASETS, inUnits);
  const between = file.create_group("transitions");
  for (const { bra, ket, datasets } of transitions) {
    const group = between.create_group(`${bra}-${ket}`);
    setAttributes(group, { bra, ket });
    writeDatasets(group, datasets, TRANSITION_DATASETS, inUnits);
  }
}

/** Writes one of each kind of thing. V8 compiles each of HDF5's functions at its first call, which is most of a small write. */
export function rehearseContents(file: Group): void {
  const group = file.create_group("group");
  setAttributes(group, { number: 0, text: "text" });
  [0, "text", ["text"], Int32Array.of(0), Float64Array.of(0)].forEach((data, index) =>
    put(group, String(index), data, { formula: "formula" }),
  );
}

function writeDatasets(
  root: Group,
  datasets: Datasets,
  meanings: Readonly<Record<string, Meaning>>,
  inUnits: InUnits,
): void {
  for (const [path, { data, shape }] of Object.entries(datasets)) {
    const names = path.split("/");
    const group = names
      .slice(0, -1)
      .reduce(
        (outer, name) => (outer.keys().includes(name) ? (outer.get(name) as Group) : outer.create_group(name)),
        root,
      );
    const isText = Array.isArray(data);
    // A later weft may have written datasets that this one does not know, and they are kept.
    const known = [path, names[0]].find((name) => Object.hasOwn(meanings, name));
    const meaning = known ? inUnits(meanings[known]) : { formula: "not known to this version" };
    const content = isText ? (data as string[]) : (data as Int32Array | Float64Array);
    put(group, names[names.length - 1], content, { ...meaning, shape: [...shape], ...(isText && { type: "S" }) });
  }
}

function writeSummary(group: Group, state: StateSummary, inUnits: InUnits): void {
  const { multiplicity, irrep, electrons, root, bond_dim } = state;
  setAttributes(group, { multiplicity, irrep, electrons, root, bond_dim, converged: Number(state.converged) });
  const unit = "hartree";
  put(group, "energy", state.energy, inUnits({ formula: "<psi|H|psi> of the saved state, with the constant", unit }));
  put(
    group,
    "sweep_energy",
    state.sweep_energy,
    inUnits({ formula: "lowest local eigenvalue of the last sweep", unit }),
  );
  put(group, "discarded_weight", state.discarded_weight, HISTORY_COLUMNS.discardedWeight);
  if (state.error_estimate === undefined) return;
  const formula = "how far energy probably lies above the exact one";
  put(group, "error_estimate", state.error_estimate, inUnits({ formula, unit }));
}

function writeHistory(group: Group, history: readonly SweepRecord[], inUnits: InUnits): void {
  for (const [field, column] of Object.entries(HISTORY_COLUMNS)) {
    const values = history.map((record) => record[field as keyof SweepRecord]) as number[] | string[];
    put(group, column.name, values, inUnits(column));
  }
}

/** Roots of an average share all tensors but one, and each is stored once, under several names. */
function writeMps(group: Group, mps: SavedState, written: Map<Float64Array, string>): void {
  const { symmetry, electrons, twiceSpin, irrep, center } = mps;
  setAttributes(group, { symmetry, electrons, twice_spin: twiceSpin, irrep, center });
  put(group, "order", Int32Array.from(mps.order), { formula: "order[site] = active orbital, both from 0" });
  put(group, "site_irreps", Int32Array.from(mps.siteIrreps), { formula: "irrep from 0; products are XOR" });
  if (mps.tree) {
    setAttributes(group, { seat: mps.tree.seat });
    put(group, "parents", Int32Array.from(mps.tree.parents), {
      formula: "of each node, or -1; node p holds active orbital p",
    });
  }
  if (mps.complex) setAttributes(group, { complex: 1 });
  if (mps.lattice) {
    const { moduli, sites } = mps.lattice;
    setAttributes(group, { particle_modulus: moduli[0], spin_modulus: moduli[1] });
    writeTables(group.create_group("sites"), sites, "one row a multiplet: fermions, spin label, 0, 1");
  }
  if (mps.rotation) {
    const formula = "[p,k] = coefficient of active orbital p in the state's orbital k";
    put(group, "rotation", mps.rotation, { formula, shape: [mps.order.length, mps.order.length] });
  }
  writeTables(
    group.create_group("bonds"),
    mps.bonds,
    "one row a sector: electrons, twice the spin, irrep from 0, dimension",
  );
  const tensors = group.create_group("tensors");
  mps.tensors.forEach((blocks, site) => {
    const earlier = written.get(blocks);
    if (earlier !== undefined) return void tensors.create_hard_link(earlier, String(site));
    written.set(blocks, `${tensors.path}/${site}`);
    put(tensors, String(site), blocks, { formula: "the symmetry blocks of the site tensor, one after another" });
  });
}

function writeTables(group: Group, tables: readonly Int32Array[], formula: string): void {
  tables.forEach((table, index) => put(group, String(index), table, { formula, shape: [table.length / 4, 4] }));
}

function setAttributes(group: Group, attributes: Readonly<Record<string, string | number>>): void {
  for (const [name, value] of Object.entries(attributes)) {
    group.create_attribute(name, value, null, typeof value === "number" ? "<i" : null);
  }
}

function put(
  group: Group,
  name: string,
  data: string | number | string[] | number[] | Int32Array | Float64Array,
  { formula, unit = "1", shape, type }: { formula: string; unit?: string; shape?: number[]; type?: string },
): void {
  // The library would store a whole-numbered energy as an integer.
  const dtype = type ?? (typeof data === "number" ? "<d" : null);
  const dataset = group.create_dataset({ name, data, shape, dtype });
  dataset.create_attribute("formula", formula);
  dataset.create_attribute("unit", unit);
}
