/** Takes the density matrices of a result to Block's order of the indices, measures those that it lacks, and writes them. */
import type { Datasets } from "../../algorithms/observables/datasets.js";
import { measureDensities } from "../../algorithms/observables/density-matrices.js";
import { measureThreeRdm } from "../../algorithms/observables/three-body.js";
import { during, type Work } from "../../algorithms/progress.js";
import type { Storage } from "../../environments/environment-store.js";
import { type BlockFolder, PDM_NAMES } from "../../io/block/names.js";
import { type Elements, writeNpyArrays, writePackedThreeRdm, writeText } from "../../io/block/write.js";
import type { Result } from "../../io/result/types.js";
import { memberOf } from "../../states/recouple.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreState } from "../../states/saving.js";
import { elementOf } from "../../tensor/packed-density.js";
import type { DensityRequests, WantedDensity } from "../input/block/densities.js";

const MEASURING = "measuring the density matrices";

/** Lists by spin are (α, β) or (αα, αβ, ββ), and the first spin is that of the outer indices. */
interface Density {
  readonly summed: Elements;
  /** Of the member Sz = S, if it is to be written. */
  readonly bySpin?: readonly Elements[] | undefined;
}

export async function* writeDensities(
  folder: BlockFolder,
  result: Result,
  { wanted, bySpin }: DensityRequests,
  storage: Storage,
): Work<void> {
  for (const each of wanted) {
    const { particles, bra, ket } = each;
    const density =
      particles === 3
        ? yield* ofThree(result.states[bra].mps, result.states[ket].mps, storage)
        : yield* ofOneOrTwo(particles, result, each, bySpin || particles === 1, storage);
    writeFiles(folder, result, each, density);
    // ⟨ket|i† j† k l|bra⟩ = ⟨bra|l† k† j i|ket⟩
    const adjoint =
      (elements: Elements): Elements =>
      (indices) =>
        elements(indices.toReversed());
    const reversed = { summed: adjoint(density.summed), bySpin: density.bySpin?.map(adjoint) };
    if (bra !== ket) writeFiles(folder, result, { particles, bra: ket, ket: bra }, reversed);
  }
}

function datasetsOf({ states, transitions }: Result, { bra, ket }: WantedDensity): Datasets {
  const owner = bra === ket ? states[ket] : transitions.find((each) => each.bra === bra && each.ket === ket);
  return owner?.datasets ?? {};
}

async function* ofThree(bra: SavedState, ket: SavedState, storage: Storage): Work<Density> {
  const size = ket.order.length;
  const density = yield* during(MEASURING, measureThreeRdm(bra, ket, storage, undefined));
  return { summed: (at) => elementOf(density, at[0] * size + at[5], at[1] * size + at[4], at[2] * size + at[3]) };
}

async function* ofOneOrTwo(
  particles: 1 | 2,
  result: Result,
  pair: WantedDensity,
  needsSpins: boolean,
  storage: Storage,
): Work<Density> {
  const [bra, ket] = [pair.bra, pair.ket].map((root) => result.states[root].mps);
  const [size, datasets] = [ket.order.length, datasetsOf(result, pair)];
  async function* blocks(bySpin: boolean): Work<Elements[]> {
    const name = `rdm${particles}${bySpin ? "s" : ""}`;
    if (name in datasets) return inBlockOrder(datasets[name].data as Float64Array, particles, size);
    const chainOf = (state: SavedState) =>
      bySpin && state.symmetry === "su2" ? memberOf(state, state.twiceSpin) : restoreState(state);
    const [right, request] = [chainOf(ket), { order: ket.order, electrons: particles, bySpin }];
    const sweep = measureDensities(bra === ket ? right : chainOf(bra), right, request, storage, undefined);
    const { one, two } = yield* during(MEASURING, sweep);
    return inBlockOrder(particles === 1 ? one : two, particles, size);
  }
  if (ket.symmetry === "u1") {
    const bySpin = yield* blocks(true);
    return { summed: sumOverSpins(bySpin), bySpin };
  }
  const [summed] = yield* blocks(false);
  if (!needsSpins) return { summed };
  return { summed, bySpin: ket.twiceSpin === 0 ? meanOverMembers(summed, particles) : yield* blocks(true) };
}

/** weft's arrays are one[p, q] = ⟨q† p⟩ and two[p, q, r, s] = ⟨p† r† s q⟩, perhaps with a first index for the spins. */
function inBlockOrder(data: Float64Array, particles: 1 | 2, size: number): Elements[] {
  const length = size ** (2 * particles);
  return Array.from({ length: data.length / length }, (_, block): Elements => {
    const values = data.subarray(block * length);
    if (particles === 1) return (at) => values[at[1] * size + at[0]];
    return (at) => values[((at[0] * size + at[3]) * size + at[1]) * size + at[2]];
  });
}

function sumOverSpins(bySpin: readonly Elements[]): Elements {
  if (bySpin.length === 2) return (at) => bySpin[0](at) + bySpin[1](at);
  const [alpha, mixed, beta] = bySpin;
  return (at) => alpha(at) + beta(at) + mixed(at) + mixed([at[1], at[0], at[3], at[2]]);
}

/** The blocks by spin of the even mixture of a multiplet's members, which follow from the sum. A singlet is its only member. */
function meanOverMembers(summed: Elements, particles: 1 | 2): Elements[] {
  if (particles === 1) return new Array<Elements>(2).fill((at) => summed(at) / 2);
  const exchanged: Elements = (at) => summed([at[0], at[1], at[3], at[2]]);
  const equal: Elements = (at) => (summed(at) - exchanged(at)) / 6;
  return [equal, (at) => (2 * summed(at) + exchanged(at)) / 6, equal];
}

/** Spin orbital 2p is orbital p with spin α, and 2p + 1 with β. */
function overSpinOrbitals(bySpin: readonly Elements[]): Elements {
  if (bySpin.length === 2) return ([i, j]) => ((i ^ j) & 1 ? 0 : bySpin[i & 1]([i >> 1, j >> 1]));
  const paired = (i: number, j: number, k: number, l: number): number =>
    (i & 1) > (j & 1) ? paired(j, i, l, k) : bySpin[(i & 1) + (j & 1)]([i >> 1, j >> 1, k >> 1, l >> 1]);
  return ([i, j, k, l]) => {
    if ((i & 1) + (j & 1) !== (k & 1) + (l & 1)) return 0;
    return (i ^ l) & 1 ? -paired(i, j, l, k) : paired(i, j, k, l);
  };
}

function writeFiles(
  folder: BlockFolder,
  result: Result,
  { particles, bra, ket }: WantedDensity,
  density: Density,
): void {
  const { summed, bySpin } = density;
  const [size, rank, name] = [result.orbitals.total, 2 * particles, `${PDM_NAMES[particles]}.${bra}.${ket}`];
  // Block halves the spatial matrix of two particles, and no other.
  const spatial: Elements = particles === 2 ? (at) => summed(at) / 2 : summed;
  writeText(folder.at(`spatial_${name}.txt`), size, rank, spatial, particles === 3);
  if (particles === 3) return writePackedThreeRdm(folder.at(`spatial_${name}.bin`), size, summed);
  if (bySpin) writeText(folder.at(`${name}.txt`), 2 * size, rank, overSpinOrbitals(bySpin), false);
  const blocks = bySpin && result.summary.symmetry === "u1" ? bySpin : meanOverMembers(summed, particles);
  const roots = result.states.length > 1 ? `-${bra}-${ket}` : "";
  writeNpyArrays(folder.at(`${particles}pdm${roots}.npy`), size, rank, blocks);
}
