/** Finds the copy on a device of each buffer and vector that is kept there, and lends any other array for one call. */
import { backend } from "../backend.js";
import { bytesPerElement } from "../memory.js";
import type { HostArray, HostBuffer } from "../types.js";
import { type DeviceCache, type Home, homeOf, Mirror } from "./cache.js";
import type { Placed } from "./launches.js";

type Held = HostArray | HostBuffer;

/** A buffer crosses the bus in pieces of so many elements, since it may be longer than any array. */
const BLOCK_LENGTH = 2 ** 24;

const keyOf = (held: Held): object => (ArrayBuffer.isView(held) ? held.buffer : held);

export class Residents {
  /** A vector is known by its memory, so that its real and imaginary parts find it too. */
  private readonly known = new Map<object, { readonly whole: Held; readonly mirror: Mirror }>();

  constructor(private readonly cache: DeviceCache) {}

  keep(whole: Held, hasContents: boolean): void {
    if (this.known.has(keyOf(whole))) return;
    const home = ArrayBuffer.isView(whole) ? homeOf(whole) : homeOfBuffer(whole);
    this.known.set(keyOf(whole), { whole, mirror: new Mirror(home, hasContents) });
  }

  find(held: Held): Placed | undefined {
    const { whole, mirror } = this.known.get(keyOf(held)) ?? {};
    if (mirror === undefined) return undefined;
    if (!ArrayBuffer.isView(held)) return { mirror, start: 0 };
    const first = held.byteOffset - (whole as HostArray).byteOffset;
    return first >= 0 && first + held.byteLength <= mirror.home.bytes
      ? { mirror, start: first / held.BYTES_PER_ELEMENT }
      : undefined;
  }

  /** The kept copy, or else a new one of the elements from `low` up to `high`, which is added to `lent`. */
  place(held: Held, low: number, high: number, hasContents: boolean, lent: Mirror[]): Placed {
    if (!ArrayBuffer.isView(held)) this.keep(held, true);
    const found = this.find(held);
    if (found) return found;
    lent.push(new Mirror(homeOf((held as HostArray).subarray(low, high)), hasContents));
    return { mirror: lent[lent.length - 1], start: -low };
  }

  forget(held: Held): void {
    const entry = this.known.get(keyOf(held));
    if (entry?.whole !== held) return;
    this.known.delete(keyOf(held));
    this.cache.drop(entry.mirror);
  }

  /** Brings everything home, and frees the device. */
  clear(): void {
    for (const { whole, mirror } of [...this.known.values()]) {
      this.cache.fetch(mirror, false);
      this.forget(whole);
    }
  }
}

/** That of the elements from `low` up to `high`. */
export function homeOfBuffer({ precision, length, memory }: HostBuffer, low = 0, high = length): Home {
  const [host, elementBytes] = [backend(), bytesPerElement(precision)];
  return {
    bytes: elementBytes * (high - low),
    forEachBlock(visit) {
      for (let start = low; start < high; start += BLOCK_LENGTH) {
        const block = host.openBlock(memory, start, Math.min(BLOCK_LENGTH, high - start));
        try {
          visit(block, elementBytes * (start - low));
        } finally {
          host.closeBlock(block);
        }
      }
    },
  };
}
