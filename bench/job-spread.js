// Seeded jobs of every kind, each of a few seconds.
import { fileURLToPath } from "node:url";
import { seededRandom } from "#dist/solvers/random.js";

/** @typedef {Record<string, unknown>} Job */

/** Files with the core orbitals that may be left out, and the fewest and most that can then be active. */
const CLOSED_SHELLS = [
  { file: "h2o-631g.fcidump", core: 1, fewest: 5, most: 12 },
  { file: "n2-ccpvdz/2.2bohr.fcidump.gz", core: 2, fewest: 6, most: 26 },
  { file: "n2-ccpvdz/3.6bohr.fcidump.gz", core: 2, fewest: 6, most: 26 },
];
const OPEN_SHELLS = [
  { file: "ch2-631g.fcidump", core: 1, fewest: 5, most: 12 },
  { file: "o2-631g.fcidump", core: 2, fewest: 7, most: 16 },
  { file: "oh-631g.fcidump", core: 1, fewest: 5, most: 10 },
];
/** These are used whole. */
const CORRELATED = ["h10-shuffled", "h10-tree", "naphthalene-pi", "fe2s2-10e10o", "h8-sto6g-3bohr", "n2-sto3g-2.0A"];

/** @param {string} file @returns {{fcidump: string}} */
const hamiltonianOf = (file) => ({ fcidump: fileURLToPath(new URL(`../integrals/${file}`, import.meta.url)) });

/** @param {number} seed @param {number} count @returns {{kind: string, job: Job}[]} */
export function spreadOf(seed, count) {
  const random = seededRandom(seed);
  /** @param {number} least @param {number} most @returns {number} */
  const between = (least, most) => Math.min(most, least + Math.floor(Math.abs(random()) * (most - least + 1)));
  /** @template Item @param {readonly Item[]} items @returns {Item} */
  const oneOf = (items) => items[between(0, items.length - 1)];
  /** @param {number} least @param {number} most @returns {Job} */
  const molecule = (least, most, files = [...CLOSED_SHELLS, ...OPEN_SHELLS]) => {
    const { file, core, fewest, most: available } = oneOf(files);
    return {
      hamiltonian: hamiltonianOf(file),
      orbitals: { core, active: Math.max(fewest, Math.min(available, between(least, most))) },
    };
  };
  /** @returns {Job} */
  const correlated = () => ({ hamiltonian: hamiltonianOf(`${oneOf(CORRELATED)}.fcidump`) });
  /** @param {Job} model @returns {Job} */
  const lattice = (model) => ({ hamiltonian: { model } });
  /** @param {number} least @param {number} most @returns {number[]} */
  const even = (least, most) => [2 * between(least / 2, most / 2)];
  /** @param {string} method @returns {Job} */
  const quench = (method) => ({
    ...lattice({ name: "xxz", size: even(6, 16), delta: oneOf([0.5, 1, 2]) }),
    evolve: { start: ["up", "down"], method, time: between(1, 3), bond_dim: between(16, 64), every: oneOf([1, 5]) },
    observe: ["Sz"],
  });

  /** @type {Record<string, () => Job>} */
  const kinds = {
    defaults: () => molecule(8, 11),
    truncated: () => ({ ...molecule(10, 12), dmrg: { bond_dim: between(30, 120) } }),
    correlated: () => ({ ...correlated(), dmrg: { bond_dim: between(20, 80) } }),
    schedule: () => ({
      hamiltonian: hamiltonianOf(oneOf(["ch2-631g.fcidump", "h12-local.fcidump", "h2o-631g.fcidump"])),
      dmrg: { guess: "random", schedule: [{ bond_dim: between(60, 160), sweeps: between(1, 3), residual: 1e-2 }] },
    }),
    u1: () => ({ ...molecule(8, 11), dmrg: { symmetry: "u1", bond_dim: between(40, 200) } }),
    roots: () => ({
      ...molecule(8, 10),
      states: { roots: between(2, 6) },
      dmrg: { excited: oneOf(["average", "project"]) },
    }),
    entries: () => ({
      ...molecule(8, 9, CLOSED_SHELLS),
      states: [{ multiplicity: 1 }, { multiplicity: 3, irrep: "lowest" }],
    }),
    projected: () => ({ ...molecule(6, 7), dmrg: { symmetry: "projected", bond_dim: between(10, 30) } }),
    tree: () => ({
      ...molecule(8, 9),
      tree: { shape: oneOf(["auto", "balanced"]) },
      dmrg: { bond_dim: between(10, 30) },
    }),
    extrapolation: () => ({ ...molecule(8, 10), dmrg: { bond_dim: between(20, 50), extrapolate: true } }),
    sum: () => ({ ...molecule(8, 10), dmrg: { mpo: "sum" } }),
    measure: () => ({ ...molecule(8, 11), measure: ["rdm2", oneOf(["mutual_information", "variance", "csfs"])] }),
    scf: () => ({ ...molecule(7, 8), scf: {} }),
    nevpt2: () => ({ ...molecule(6, 7, CLOSED_SHELLS), pt: { method: oneOf(["sc-nevpt2", "t-nevpt2"]) } }),
    "mps-pt": () => ({
      ...molecule(5, 6, [CLOSED_SHELLS[0], OPEN_SHELLS[0]]),
      pt: { method: "mps-pt", bond_dim: between(50, 200) },
    }),
    spins: () => ({
      ...lattice({ name: oneOf(["heisenberg", "xxz"]), size: even(8, 16), j2: oneOf([0, 0.2]) }),
      observe: ["Sz Sz"],
    }),
    fermions: () => ({
      ...lattice({ name: "hubbard", size: oneOf([even(6, 10), [between(3, 4), 2]]), u: between(2, 8) }),
      dmrg: { bond_dim: between(40, 150) },
    }),
    tdvp: () => quench("tdvp"),
    "tebd or w2": () => quench(oneOf(["tebd", "w2"])),
    ionisation: () => ({ ...molecule(6, 8, CLOSED_SHELLS), evolve: { ionise: 4, time: between(2, 8), step: 0.5 } }),
  };
  const names = Object.keys(kinds);
  const first = between(0, names.length - 1);
  return Array.from({ length: count }, (_, i) => names[(first + i) % names.length]).map((kind) => ({
    kind,
    job: kinds[kind](),
  }));
}
