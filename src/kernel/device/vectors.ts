/** The launches of native/vectors.cl. All vectors of a call have one length, and are on the device. */
import { type DeviceCache, homeOf, Mirror } from "./cache.js";
import { type Driver, type KernelName, VECTOR_ITEMS } from "./driver.js";
import { type Placed, WORK_GROUPS_PER_UNIT } from "./launches.js";

/** So many vectors of a basis go into one launch. */
const BATCH = 4;

export class VectorLaunches {
  count = 0;

  constructor(
    private readonly driver: Driver,
    private readonly cache: DeviceCache,
  ) {}

  /** The room on the device that `dots` needs for a basis of this size. */
  bytesOfSums(vectors: number): number {
    return 8 * BATCH * Math.ceil(vectors / BATCH) * this.workGroups(Infinity);
  }

  dots(result: Float64Array, basis: readonly Placed[], x: Placed, length: number): void {
    const groups = this.workGroups(length);
    const partial = new Float64Array(BATCH * Math.ceil(basis.length / BATCH) * groups);
    const mirror = new Mirror(homeOf(partial), false);
    try {
      this.cache.load([...[x, ...basis].map((placed) => placed.mirror), mirror]);
      for (let first = 0; first < basis.length; first += BATCH)
        this.launch("dots", length, undefined, [{ mirror, start: first * groups }, x, ...batchOf(basis, first, x)]);
      mirror.isOnDevice = true;
      this.cache.fetch(mirror, false);
    } finally {
      this.cache.drop(mirror);
    }
    basis.forEach((_, k) => (result[k] = partial.subarray(k * groups, (k + 1) * groups).reduce((a, b) => a + b)));
  }

  combine(target: Placed, basis: readonly Placed[], weights: Float64Array, keep: number, length: number): void {
    for (let first = 0; first === 0 || first < basis.length; first += BATCH) {
      const count = Math.min(BATCH, basis.length - first);
      const numbers = [count, first === 0 ? keep : 1, ...weights.subarray(first, first + count)];
      this.launch("combine", length, numbers, [target, ...batchOf(basis, first, target)]);
    }
  }

  launch(kernel: KernelName, length: number, numbers: readonly number[] | undefined, vectors: readonly Placed[]): void {
    const scalars = numbers ? [Float64Array.from({ length: 8 }, (_, at) => numbers[at] ?? 0)] : [];
    const places = vectors.flatMap(({ mirror, start }) => [mirror.memory, BigInt64Array.of(BigInt(start))]);
    this.driver.launch(kernel, this.workGroups(length), [BigInt64Array.of(BigInt(length)), ...scalars, ...places]);
    this.count++;
  }

  private workGroups(length: number): number {
    return Math.min(WORK_GROUPS_PER_UNIT * this.driver.info.computeUnits, Math.ceil(length / VECTOR_ITEMS));
  }
}

/** A last batch is filled up with a vector that is read anyway. */
function batchOf(basis: readonly Placed[], first: number, filler: Placed): Placed[] {
  return Array.from({ length: BATCH }, (_, k) => basis.at(first + k) ?? filler);
}
