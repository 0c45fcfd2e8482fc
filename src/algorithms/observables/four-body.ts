/**
 * Four-electron densities, from transition 3-RDMs with the state that a one-electron operator F = Σ f_vw E_vw makes:
 *
 *   Σ f_vw Γ[pq, rs, tu, vw] = ⟨ψ|e_pq,rs,tu F|ψ⟩ − Σ_w (f_qw Γ[pw, rs, tu] + f_sw Γ[pq, rw, tu] + f_uw Γ[pq, rs, tw]),
 *
 * where e is the normal-ordered product whose mean is the 3-RDM. F|ψ⟩ is compressed into an MPS.
 */
import type { Storage } from "../../environments/environment-store.js";
import type { Communicator } from "../../parallel/communicator.js";
import { combine, dot, zeros } from "../../kernel/index.js";
import { oneElectronMpo } from "../../operators/external.js";
import type { SavedState } from "../../states/saved-state.js";
import { orbitalChain, orbitalIrreps, restoreState, saveState } from "../../states/saving.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import {
  copySlice,
  elementOf,
  emptyDensity,
  type PackedDensity,
  transposedPairs,
} from "../../tensor/packed-density.js";
import { compress } from "../compress.js";
import { measureThreeRdm, toInputOrbitals } from "./three-body.js";

/** Where a sweep keeps its environments, and the ranks that share it. */
export interface SweepContext {
  readonly storage: Storage | undefined;
  readonly communicator?: Communicator | undefined;
}

/** F|ψ⟩ ≈ amplitude × |state⟩, with the squared norm that is missing. There is no state if the product vanishes. */
export interface OneElectronImage {
  readonly state: SavedState | undefined;
  readonly amplitude: number;
  readonly lost: number;
}

/** A product with a smaller norm than this is rounding error. */
const LEAST_AMPLITUDE = 1e-12;

/** `matrix` is indexed by the state's orbitals, and all its elements change the irrep by `irrep`. */
export async function* oneElectronImage(
  saved: SavedState,
  matrix: Float64Array,
  irrep: number,
  bondDim: number,
): AsyncGenerator<unknown, OneElectronImage> {
  const { order, siteIrreps } = saved;
  const [ket, chain] = [restoreState(saved), orbitalChain({ ...saved, irrep: saved.irrep ^ irrep })];
  const bySites = DenseMatrix.from(order.length, order.length, (p, q) =>
    (siteIrreps[p] ^ siteIrreps[q]) === irrep ? matrix[order[p] * order.length + order[q]] : 0,
  ).data;
  const none = { state: undefined, amplitude: 0, lost: 0 };
  if (chain.states === 0 || bySites.every((value) => value === 0)) return none;
  const mpo = oneElectronMpo(siteIrreps, chain.symmetry, bySites, irrep);
  const { state, amplitude, lostWeight } = yield* compress(mpo, ket, chain, { bondDim, allowed: 0 });
  return amplitude < LEAST_AMPLITUDE
    ? none
    : { state: saveState(state, order), amplitude, lost: lostWeight * amplitude ** 2 };
}

/** F − ⟨F⟩ as a one-electron matrix, which is possible since the number of electrons is fixed. It makes the least of the state. */
export function lessItsMean(matrix: Float64Array, rdm1: Float64Array, { order, electrons }: SavedState) {
  const mean = dot(matrix, rdm1);
  const shift = electrons > 0 ? mean / electrons : 0;
  return { mean, centred: matrix.map((value, pq) => (pq % (order.length + 1) === 0 ? value - shift : value)) };
}

/** Σ f_vw Γ[pq, rs, tu, vw], and the squared norm that compression has lost. `mean` × ψ is left out of the compressed state. */
async function* contraction(
  state: SavedState,
  three: PackedDensity,
  {
    matrix,
    centred = matrix,
    mean = 0,
    irrep = 0,
  }: { matrix: Float64Array; centred?: Float64Array; mean?: number; irrep?: number },
  bondDim: number,
  { storage, communicator }: SweepContext,
): AsyncGenerator<unknown, { density: PackedDensity; lost: number }> {
  const { orbitals: size } = three;
  const { state: ket, amplitude, lost } = yield* oneElectronImage(state, centred, irrep, bondDim);
  const density = ket ? yield* measureThreeRdm(state, ket, storage, communicator) : emptyDensity(size, 3);
  density.slabs.forEach((slab, high) => combine(slab, [three.slabs[high]], [mean], amplitude));

  // For each pair a = pq, turned[bc] = Σ_w f_qw Γ[pw, b, c] enters each element as often as that has the pair a.
  const pairs = size ** 2;
  const [slices, turned] = [new DenseMatrix(size, pairs ** 2), new DenseMatrix(size, pairs ** 2)];
  const [sum, rowOf] = [
    zeros(pairs ** 2),
    ({ data }: DenseMatrix, row: number) => data.subarray(row * pairs ** 2, (row + 1) * pairs ** 2),
  ];
  for (let p = 0; p < size; p++) {
    for (let w = 0; w < size; w++) copySlice(three, p * size + w, rowOf(slices, w));
    turned.addProduct(new DenseMatrix(size, size, matrix), slices, 1, false);
    for (let q = 0, a = p * size; q < size; q++, a++) {
      const own = rowOf(turned, q);
      copySlice(density, a, sum);
      for (let b = 0; b < pairs; b++)
        for (let c = 0; c <= b; c++) sum[b * pairs + c] -= (1 + Number(a === b) + Number(a === c)) * own[b * pairs + c];
      copySlice(density, a, sum, true);
    }
    yield;
  }
  return { density, lost };
}

/** For a symmetric matrix. All arrays are indexed by the state's orbitals. */
export function contractedFourRdm(
  state: SavedState,
  { one, three }: { readonly one: Float64Array; readonly three: PackedDensity },
  matrix: Float64Array,
  bondDim: number,
  context: SweepContext,
): ReturnType<typeof contraction> {
  return contraction(state, three, { matrix, ...lessItsMean(matrix, one, state) }, bondDim, context);
}

/**
 * The whole 4-RDM in the input's orbitals, from one contraction for each pair v ≥ w: it stays the same if all its pairs are
 * transposed. E_vw|ψ⟩ is not truncated. `three` is in the state's own orbitals.
 */
export async function* fourRdm(
  state: SavedState,
  three: PackedDensity,
  context: SweepContext,
): AsyncGenerator<unknown, PackedDensity> {
  const [{ orbitals: size }, { rotation }, irreps] = [three, state, orbitalIrreps(state)];
  const [four, transposed] = [emptyDensity(size, 4), transposedPairs(size)];
  const coefficient = (p: number, k: number): number => rotation?.[p * size + k] ?? Number(p === k);
  for (let v = 0; v < size; v++) {
    for (let w = 0; w <= v; w++) {
      const matrix = DenseMatrix.from(size, size, (k, l) => coefficient(v, k) * coefficient(w, l)).data;
      const { density } = yield* contraction(state, three, { matrix, irrep: irreps[v] ^ irreps[w] }, Infinity, context);
      yield* toInputOrbitals(density, rotation);
      for (const pair of new Set([v * size + w, w * size + v])) {
        const [slab, own] = [four.slabs[pair], pair === v * size + w ? transposed.map((_, each) => each) : transposed];
        for (let a = 0, at = 0; a <= pair; a++)
          for (let b = 0; b <= a; b++)
            for (let c = 0; c <= b; c++) slab[at++] = elementOf(density, own[a], own[b], own[c]);
      }
    }
  }
  return four;
}
