import type { SweepRecord } from "../../algorithms/dmrg/types.js";
import { type Dataset, type Datasets, list, type Meaning, scalar } from "../../algorithms/observables/datasets.js";
import { StorageError } from "../../runtime/errors.js";
import type { SavedState } from "../../states/saved-state.js";
import { type AtomicPath, replaceFile } from "../atomic.js";
import { type Attributes, type Hdf5Dataset, type Hdf5Group, writeHdf5 } from "../hdf5/write.js";
import { EVOLUTION_DATASETS, SCF_DATASETS, STATE_DATASETS, TRANSITION_DATASETS } from "./datasets.js";
import { NETWORK_DATASETS, networkDatasets } from "./isometric.js";
import { SPIN_ORBIT_DATASETS } from "./spin-orbit.js";
import { CHECKSUM, checksumOf, formatOf, HISTORY_COLUMNS, valuesOf } from "./format.js";
import type { Result, StateSummary } from "./types.js";

/** By name. One that is undefined is left out. */
type GroupMembers = Readonly<Record<string, Hdf5Group | Hdf5Dataset | undefined>>;

const ROTATION = { formula: "[p,k] = coefficient of active orbital p in the state's orbital k" };

/** Replaces the file at `target` only by a complete one, and keeps the one before it. */
export function writeResult(target: AtomicPath, result: Result): void {
  try {
    const contents = contentsOf(result);
    if (result.summary.model) dropHartree(contents);
    replaceFile(target, "a result", (draft) => writeHdf5(draft, contents));
  } catch (error) {
    const cure = "Any earlier result is unharmed. Mend this, then run again with --resume.";
    throw new StorageError("write the result", target.path, error, cure);
  }
}

/** Lays a result out as docs/reference/results.md describes. */
function contentsOf(result: Result): Hdf5Group {
  const { summary, job, integralsHash, orbitals, scf, evolution, spinOrbit } = result;
  const tensors = new Map<Float64Array, Hdf5Dataset>();
  const states = result.states.map(({ history, mps, datasets }, index) => {
    const state = stateGroup(summary.states[index]);
    state.members.set("history", historyGroup(history)).set("mps", mpsGroup(mps, tensors));
    return withDatasets(state, datasets, STATE_DATASETS);
  });
  for (const stored of result.networks ?? []) {
    const state = stateGroup(summary.states[states.length]);
    state.members.set("history", historyGroup(stored.history));
    const own = withDatasets(state, networkDatasets(stored), NETWORK_DATASETS);
    states.push(withDatasets(own, stored.datasets, STATE_DATASETS));
  }
  const transitions = group();
  for (const { bra, ket, datasets } of result.transitions)
    transitions.members.set(`${bra}-${ket}`, withDatasets(group({}, { bra, ket }), datasets, TRANSITION_DATASETS));
  const json = (value: object): Dataset => ({ data: [JSON.stringify(value, null, 2)], shape: [] });
  return group(
    {
      active_orbitals: integers(orbitals.active, "numbered from 1 as in the integral file"),
      job: stored(json(job), { formula: "the job with its defaults filled in, as JSON" }),
      summary: stored(json(summary), { formula: "what --json prints" }),
      states: numbered(states),
      scf: scf && withDatasets(group(), scf, SCF_DATASETS),
      evolution: evolution && withDatasets(group(), evolution, EVOLUTION_DATASETS),
      spin_orbit: spinOrbit && withDatasets(group(), spinOrbit, SPIN_ORBIT_DATASETS),
      transitions,
      points: result.points && numbered(result.points.map(contentsOf)),
    },
    {
      format_version: formatOf(result),
      program: "weft",
      program_version: summary.version,
      integrals_hash: integralsHash,
      file_orbitals: orbitals.total,
      restricted: Number(orbitals.restricted),
    },
  );
}

/** A model's energies have units of their own. */
function dropHartree(object: Hdf5Group | Hdf5Dataset): void {
  if ("members" in object) object.members.forEach(dropHartree);
  else object.attributes["unit"] = String(object.attributes["unit"]).replace("hartree", "energy");
}

function withDatasets(root: Hdf5Group, datasets: Datasets, meanings: Readonly<Record<string, Meaning>>): Hdf5Group {
  for (const [path, dataset] of Object.entries(datasets)) {
    const names = path.split("/");
    const { members } = names.slice(0, -1).reduce((outer, name) => {
      if (!outer.members.has(name)) outer.members.set(name, group());
      return outer.members.get(name) as Hdf5Group;
    }, root);
    // A later weft may have written datasets that this one does not know, and they are kept.
    const known = [path, names.slice(0, -1).join("/"), names[0]].find((name) => Object.hasOwn(meanings, name));
    const meaning = known ? meanings[known] : { formula: "not known to this version" };
    members.set(names[names.length - 1], stored(dataset, meaning));
  }
  return root;
}

function stateGroup(state: StateSummary): Hdf5Group {
  const { multiplicity, irrep, electrons, root, bond_dim } = state;
  const energy = (value: number | undefined, formula: string) =>
    value === undefined ? undefined : stored(scalar(value), { formula, unit: "hartree" });
  return group(
    {
      energy: energy(state.energy, "<psi|H|psi> of the saved state, with the constant"),
      sweep_energy: energy(state.sweep_energy, "lowest local eigenvalue of the last sweep"),
      discarded_weight: stored(scalar(state.discarded_weight), HISTORY_COLUMNS.discardedWeight),
      error_estimate: energy(state.error_estimate, "how far energy probably lies above the exact one"),
    },
    { multiplicity, irrep, electrons, root, bond_dim, converged: Number(state.converged) },
  );
}

function historyGroup(history: readonly SweepRecord[]): Hdf5Group {
  const columns = Object.entries(HISTORY_COLUMNS).map(([field, column]) => {
    const values = history.map((record) => record[field as keyof SweepRecord]);
    const numbers = column.type === "integer" ? Int32Array : Float64Array;
    const data = column.type === "text" ? values.map(String) : new numbers(values.map(Number));
    return [column.name, stored(list(data), column)] as const;
  });
  return group(Object.fromEntries(columns));
}

/** Roots of an average share all tensors but one, and each is stored once, under several names. */
function mpsGroup(mps: SavedState, known: Map<Float64Array, Hdf5Dataset>): Hdf5Group {
  const { symmetry, electrons, twiceSpin, irrep, center, order, tree, lattice, rotation } = mps;
  const tensors = mps.tensors.map((blocks) => {
    const formula = "the symmetry blocks of the site tensor, one after another";
    const tensor = known.get(blocks) ?? stored(list(blocks), { formula });
    known.set(blocks, tensor);
    return tensor;
  });
  return group(
    {
      order: integers(order, "order[site] = active orbital, both from 0"),
      site_irreps: integers(mps.siteIrreps, "irrep from 0; products are XOR"),
      parents: tree && integers(tree.parents, "of each node, or -1; node p holds active orbital p"),
      sites: lattice && tables(lattice.sites, "one row a multiplet: fermions, spin label, 0, 1"),
      rotation: rotation && stored({ data: rotation, shape: [order.length, order.length] }, ROTATION),
      bonds: tables(mps.bonds, "one row a sector: electrons, twice the spin, irrep from 0, dimension"),
      tensors: numbered(tensors),
    },
    {
      symmetry,
      electrons,
      twice_spin: twiceSpin,
      irrep,
      center,
      ...(tree && { seat: tree.seat }),
      ...(mps.complex && { complex: 1 }),
      ...(mps.infinite && { infinite: mps.infinite }),
      ...(lattice && { particle_modulus: lattice.moduli[0], spin_modulus: lattice.moduli[1] }),
      ...(lattice?.moduli[2] !== undefined && { momentum_modulus: lattice.moduli[2] }),
    },
  );
}

function group(members: GroupMembers = {}, attributes: Attributes = {}): Hdf5Group {
  const present = Object.entries(members).flatMap(([name, member]) => (member ? [[name, member] as const] : []));
  return { members: new Map(present), attributes };
}

function numbered(members: readonly (Hdf5Group | Hdf5Dataset)[]): Hdf5Group {
  return group(Object.fromEntries(members.entries()));
}

function tables(all: readonly Int32Array[], formula: string): Hdf5Group {
  return numbered(all.map((data) => stored({ data, shape: [data.length / 4, 4] }, { formula })));
}

function integers(values: readonly number[], formula: string): Hdf5Dataset {
  return stored(list(Int32Array.from(values)), { formula });
}

function stored(dataset: Dataset, { formula, unit = "1" }: Meaning): Hdf5Dataset {
  const [data, { shape }] = [valuesOf(dataset), dataset];
  return { data, shape, attributes: { formula, unit, [CHECKSUM]: checksumOf(data) } };
}
