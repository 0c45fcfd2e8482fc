/** Plays the caller's side of weft-block: writes inputs as dmrgscf does, reads Block's files, and knows the exact answers. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { weftBlock } from "../../../src/cli/programs.js";
import { DeterminantSpace, range } from "../../oracle/determinant-space.js";
import { excite, fockDot, type FockVector } from "../../oracle/fock.js";
import type { OracleIntegrals } from "../../oracle/full-ci.js";
import { jacobiEigenpairs } from "../../oracle/lowest-eigenvalues.js";
import { weftInProcess } from "../in-process.js";

/** Writes dmrg.conf and runs it. The log has both streams, as dmrg.out does. */
export async function block(folder: string, ...lines: string[]) {
  writeFileSync(join(folder, "dmrg.conf"), `${lines.join("\n")}\n`);
  const { status, stdout, stderr } = await weftInProcess(folder, ["dmrg.conf"], weftBlock);
  return { status, log: stderr + stdout };
}

export const FRESH = [
  ...["schedule", "0     50  1.0000e-04  1.0000e-04", "4    100  1.0000e-05  1.0000e-05"],
  ...["6    100  1.0000e-08  0.0000e+00", "end", "twodot_to_onedot 10", "maxiter 18"],
];

export function restart(bondDim: number, sweeps = 8): string[] {
  return ["schedule", `0 ${bondDim}  1.0000e-08  0.0000e+00 `, "end", "fullrestart", "onedot ", `maxiter ${sweeps}`];
}

export function fcidumpOf(integrals: OracleIntegrals, electrons: number): string {
  const { orbitals, irreps, constant } = integrals;
  const pairs = range(orbitals).flatMap((p) => range(p + 1).map((q) => [p, q]));
  const line = (value: number, ...indices: number[]) => ` ${value} ${indices.map((index) => index + 1).join(" ")}`;
  return [
    ` &FCI NORB=${orbitals},NELEC=${electrons},MS2=0,`,
    `  ORBSYM=${Array.from(irreps, (irrep) => irrep + 1).join()},\n  ISYM=1,\n &END`,
    ...pairs.flatMap(([p, q], pq) =>
      pairs.slice(0, pq + 1).map(([r, s]) => line(integrals.two(0, 0, p, q, r, s), p, q, r, s)),
    ),
    ...pairs.map(([p, q]) => line(integrals.one(0, p, q), p, q, -1, -1)),
    `${line(constant, -1, -1, -1, -1)}\n`,
  ].join("\n");
}

export function doublesIn(path: string, start = 0): number[] {
  const bytes = readFileSync(path);
  return range((bytes.length - start) / 8).map((index) => bytes.readDoubleLE(start + 8 * index));
}

/** A text file of Block's as an array by rows. */
export function matrixIn(path: string): number[] {
  const [[size], ...rows] = readFileSync(path, "utf8")
    .trimEnd()
    .split("\n")
    .map((line) => line.split(" ").map(Number));
  const values = new Array<number>(size ** (rows[0].length - 1)).fill(0);
  for (const row of rows) values[row.slice(0, -1).reduce((flat, index) => flat * size + index)] = row[row.length - 1];
  return values;
}

/** The energy from spatial_twopdm alone, which is all that a CASSCF reads. */
export function energyOfTwoPdm(integrals: OracleIntegrals, electrons: number, half: readonly number[]): number {
  const size = integrals.orbitals;
  return half.reduce((energy, value, flat) => {
    const [i, j, k, l] = [3, 2, 1, 0].map((place) => Math.floor(flat / size ** place) % size);
    const one = j === k ? (2 * integrals.one(0, i, l)) / (electrons - 1) : 0;
    return energy + value * (one + integrals.two(0, 0, i, l, j, k));
  }, integrals.constant);
}

/** The eigenstates of one irrep with S = Sz, from the lowest up. */
export function eigenstates(integrals: OracleIntegrals, electrons: number, twiceSpin: number, irrep: number) {
  const space = new DeterminantSpace(integrals.orbitals, electrons, twiceSpin);
  const { determinants } = space;
  const hamiltonian = space.operator(
    (p, q) => integrals.one(0, p, q),
    (p, q, r, s) => integrals.two(0, 0, p, q, r, s),
  );
  const irrepOf = (bits: number) =>
    range(2 * integrals.orbitals).reduce((all, mode) => all ^ (((bits >> mode) & 1) * integrals.irreps[mode >> 1]), 0);
  const kept = range(determinants.length).filter((index) => irrepOf(determinants[index]) === irrep);
  const spread = (values: ArrayLike<number>) => Float64Array.from(determinants, (_, i) => values[kept.indexOf(i)] ?? 0);
  const images = kept.map((index) => hamiltonian(spread(kept.map((other) => Number(other === index)))));
  return jacobiEigenpairs(images.map((image) => kept.map((index) => image[index])))
    .filter(({ vector }) => space.spinSquared(spread(vector)) < (twiceSpin * (twiceSpin + 2)) / 4 + 0.5)
    .map(({ value, vector }) => ({
      energy: value + integrals.constant,
      vector: new Map(kept.map((index, i) => [determinants[index], vector[i]])) as FockVector,
    }));
}

const tuples = (size: number, length: number): number[][] =>
  length === 0 ? [[]] : tuples(size, length - 1).flatMap((first) => range(size).map((last) => [...first, last]));

/** ⟨bra|i† j† … k l|ket⟩ by rows, between the modes that `modesOf` makes of the creators' indices, and of the annihilators' from the right. */
function products(bra: FockVector, ket: FockVector, indices: number[][], modesOf: (tuple: number[]) => number[]) {
  const bras = indices.map((tuple) => excite(bra, [], modesOf(tuple).reverse()));
  const kets = indices.map((tuple) => excite(ket, [], modesOf(tuple.toReversed()).reverse()));
  return bras.flatMap((left) => kets.map((right) => fockDot(left, right)));
}

export function spinOrbitalPdm(bra: FockVector, ket: FockVector, orbitals: number, particles: number): number[] {
  return products(bra, ket, tuples(2 * orbitals, particles), (tuple) => [...tuple]);
}

/** With the spins of the creators, which the annihilators have in reverse. */
export function pdmOfSpins(bra: FockVector, ket: FockVector, orbitals: number, spins: number[]): number[] {
  return products(bra, ket, tuples(orbitals, spins.length), (tuple) => tuple.map((p, i) => 2 * p + spins[i]));
}

export function spatialPdm(bra: FockVector, ket: FockVector, orbitals: number, particles: number): number[] {
  return tuples(2, particles)
    .map((spins) => pdmOfSpins(bra, ket, orbitals, spins))
    .reduce((sum, each) => sum.map((value, index) => value + each[index]));
}
