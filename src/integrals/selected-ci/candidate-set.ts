import { zeros } from "../../kernel/index.js";

/** Determinants by a 64-bit fingerprint, in an open-addressed table, each with a sum Σ H_ak c_k for every root. */
export class CandidateSet {
  count = 0;
  /** The determinant that first led to each entry. */
  readonly parent: Int32Array;
  /** The spin orbitals i, j, a and b that moved; j = b = −1 for a single. */
  readonly moves: Int16Array;
  readonly couplings: Float64Array;
  /** For each slot: the two halves of the fingerprint, and the entry's number plus one. */
  private readonly slots: Int32Array;
  private readonly mask: number;

  constructor(
    readonly capacity: number,
    roots: number,
  ) {
    this.mask = 2 ** Math.ceil(Math.log2(1.5 * capacity + 1)) - 1;
    this.slots = new Int32Array(3 * (this.mask + 1));
    this.parent = new Int32Array(capacity);
    this.moves = new Int16Array(4 * capacity);
    this.couplings = zeros(capacity * roots);
  }

  /** The number of the entry, which is made if it is new; −1 if it is new and the set is full. */
  entry(low: number, high: number): number {
    const { slots, mask } = this;
    for (let slot = low & mask; ; slot = (slot + 1) & mask) {
      const stored = slots[3 * slot + 2];
      if (stored !== 0) {
        if (slots[3 * slot] === low && slots[3 * slot + 1] === high) return stored - 1;
        continue;
      }
      if (this.count === this.capacity) return -1;
      slots[3 * slot] = low;
      slots[3 * slot + 1] = high;
      slots[3 * slot + 2] = ++this.count;
      return this.count - 1;
    }
  }
}
