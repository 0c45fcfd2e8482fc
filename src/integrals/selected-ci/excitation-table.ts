/** The single and double excitations of each spin orbital or pair, sorted by the strength of their coupling. */
import { type BitString, listFilled, type SlaterCondon } from "./slater-condon.js";

/** Where one or two electrons can go, the strongest couplings first (Holmes, Tubman and Umrigar's heat-bath order). */
interface Excitations {
  /** a, or a + 2¹⁶ b. */
  targets: Int32Array;
  /** Descending, except within a factor of ORDER_SLACK. */
  strengths: Float32Array;
}

/** The lists are sorted only by binary exponent, which takes linear time. */
export const ORDER_SLACK = 2;
/** Strengths run from 2⁴ hartree down to WEAKEST. */
const OCTAVES = 24;
const WEAKEST = 2 ** (4 - OCTAVES);
/** The lists of all pairs together stay near four times this many entries. */
const TABLE_ENTRIES = 2 ** 22;

/** Builds each list when it is first needed, since most pairs of virtual orbitals never are. */
export class ExcitationTable {
  private readonly size: number;
  private readonly lists: (Excitations | undefined)[];
  private readonly reference: Int32Array;
  /** For orbitals p and q, whether any (pq|rs) reaches WEAKEST. In local orbitals most do not. */
  private readonly overlapping: Uint8Array;
  private readonly targets: Int32Array;
  private readonly strengths: Float32Array;
  private readonly octaves: Uint8Array;

  constructor(
    private readonly rules: SlaterCondon,
    reference: BitString,
  ) {
    const size = (this.size = rules.diagonal.size);
    this.lists = new Array<Excitations | undefined>(size * size).fill(undefined);
    const filled = new Int32Array(size);
    this.reference = filled.subarray(0, listFilled(reference, filled));
    this.targets = new Int32Array((size * size) / 4);
    this.strengths = new Float32Array(this.targets.length);
    this.octaves = new Uint8Array(this.targets.length);

    const { orbitals } = rules.integrals;
    const overlapping = (this.overlapping = new Uint8Array(orbitals * orbitals));
    rules.integrals.forEachTwo((p, q, r, s, value) => {
      if (Math.abs(value) < WEAKEST) return;
      overlapping[p * orbitals + q] = overlapping[q * orbitals + p] = 1;
      overlapping[r * orbitals + s] = overlapping[s * orbitals + r] = 1;
    });
  }

  /** A single's factor depends on the other electrons, so its strength is an estimate: the reference's, and one moved. */
  singles(i: number): Excitations {
    return (this.lists[i * this.size + i] ??= this.buildSingles(i));
  }

  /** For i < j. */
  doubles(i: number, j: number): Excitations {
    return (this.lists[i * this.size + j] ??= this.buildDoubles(i, j));
  }

  private buildSingles(i: number): Excitations {
    const { rules, size, reference } = this;
    const { irreps } = rules.diagonal;
    const spectator = new Int32Array(1);
    let count = 0;
    for (let a = i & 1; a < size; a += 2) {
      if (a === i || irreps[a] !== irreps[i]) continue;
      const bare = rules.single(i, a, spectator, 0);
      let largestShift = 0;
      for (spectator[0] = 0; spectator[0] < size; spectator[0]++) {
        largestShift = Math.max(largestShift, Math.abs(rules.single(i, a, spectator, 1) - bare));
      }
      this.targets[count] = a;
      this.strengths[count++] = Math.abs(rules.single(i, a, reference, reference.length)) + 2 * largestShift;
    }
    return this.sorted(count);
  }

  private buildDoubles(i: number, j: number): Excitations {
    const { rules, size, targets, strengths, overlapping } = this;
    const { irreps } = rules.diagonal;
    let count = 0;
    for (let a = i & 1; a < size; a += 2) {
      const irrep = irreps[i] ^ irreps[j] ^ irreps[a];
      const row = (a >> 1) * (size >> 1);
      const reachable = overlapping[row + (i >> 1)] || (((i ^ j) & 1) === 0 && overlapping[row + (j >> 1)]);
      if (a === i || a === j || !reachable) continue;
      for (let b = (i ^ j) & 1 ? j & 1 : a + 2; b < size; b += 2) {
        if (irreps[b] !== irrep || b === i || b === j) continue;
        targets[count] = a + (b << 16);
        strengths[count] = Math.abs(rules.double(i, j, a, b));
        if (strengths[count] >= WEAKEST) count++;
      }
    }
    return this.sorted(count);
  }

  /** A counting sort by octave, which drops the weakest entries. */
  private sorted(count: number): Excitations {
    const { targets, strengths, octaves } = this;
    const starts = new Int32Array(OCTAVES + 2);
    for (let n = 0; n < count; n++) {
      octaves[n] = Math.clz32(Math.min(strengths[n], 15) / WEAKEST) - (32 - OCTAVES);
      starts[octaves[n] + 1]++;
    }
    for (let octave = 0; octave < OCTAVES; octave++) starts[octave + 1] += starts[octave];
    const kept = Math.min(starts[OCTAVES], Math.max(128, Math.floor(TABLE_ENTRIES / targets.length)));
    const list = { targets: new Int32Array(kept), strengths: new Float32Array(kept) };
    for (let n = 0; n < count; n++) {
      const at = starts[octaves[n]]++;
      if (at >= kept) continue;
      list.targets[at] = targets[n];
      list.strengths[at] = strengths[n];
    }
    return list;
  }
}
