/** Product states for imaginary time to start from. */
import type { Complex } from "../../kernel/index.js";
import type { BondHamiltonian } from "../../operators/lattice/bond-hamiltonian.js";
import { fillRandom, type Random } from "../../solvers/random.js";
import type { ProductState } from "../../states/product.js";
import { contract } from "../../tensor/dense-contraction.js";
import { eigensystem } from "../../tensor/dense-factors.js";
import { DenseTensor, withTemporaries } from "../../tensor/dense-tensor.js";

const [TRIALS, SWEEPS] = [4, 12];
/** Imaginary time keeps every symmetry, so each site gets this much of a random state, which has a part in every sector. */
const TILT = 0.05;

const normalized = (vector: DenseTensor): DenseTensor => vector.scaled(vector.squaredNorm ** -0.5);

function randomVectors({ sizes, complex }: BondHamiltonian, random: Random): DenseTensor[] {
  const draw = (size: number) => fillRandom(new Float64Array((complex ? 2 : 1) * size), random);
  return sizes.map((size) => normalized(new DenseTensor([size], draw(size), complex)));
}

function amplitudesOf({ data, size, complex }: DenseTensor): Complex[] {
  return Array.from({ length: size }, (_, state) => [data[state], complex ? data[size + state] : 0]);
}

export function randomProduct(hamiltonian: BondHamiltonian, random: Random): ProductState {
  return randomVectors(hamiltonian, random).map(amplitudesOf);
}

/**
 * Near the lowest product state. Each trial grows from one random site, with every further site in the field of those
 * before it. Independent random sites would end in domains, whose walls imaginary time is very slow to remove.
 */
export function* meanField(hamiltonian: BondHamiltonian, random: Random): Generator<undefined, ProductState> {
  const { lattice, sizes, complex } = hamiltonian;
  const neighbors = sizes.map((): number[] => []);
  for (const [a, b] of lattice.bonds)
    [neighbors[a], neighbors[b]] = [
      [...neighbors[a], b],
      [...neighbors[b], a],
    ];
  const order = new Set([0]);
  for (const site of order) for (const other of neighbors[site]) order.add(other);

  let best = { energy: Infinity, vectors: [] as DenseTensor[] };
  for (let trial = 0; trial < TRIALS; trial++) {
    const vectors = randomVectors(hamiltonian, random).slice(0, 1);
    const densityOf = (site: number): DenseTensor =>
      site in vectors
        ? contract("t,T*->tT", vectors[site], vectors[site])
        : DenseTensor.identity(sizes[site], complex).scaled(1 / sizes[site]);
    const fieldOn = (site: number): DenseTensor =>
      neighbors[site]
        .map((other) => contract("STst,tT->Ss", hamiltonian.between(site, other), densityOf(other)))
        .reduce((sum, each) => sum.plus(each));
    for (let sweep = 0; sweep < SWEEPS; sweep++) {
      for (const site of [...order].slice(sweep === 0 ? 1 : 0))
        vectors[site] = withTemporaries(() => eigensystem(fieldOn(site).scaled(-1), 1).vectors.reshaped(-1).kept());
      yield;
    }
    const energy = sizes.reduce((sum, _, site) => sum + densityOf(site).overlap(fieldOn(site))[0] / 2, 0);
    if (energy < best.energy) best = { energy, vectors };
  }
  const tilts = randomVectors(hamiltonian, random);
  return best.vectors.map((vector, site) => amplitudesOf(normalized(vector.plus(tilts[site], TILT))));
}
