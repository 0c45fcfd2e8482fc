/** Moves bytes to and from files, and formats their sizes. */
import { closeSync, openSync, readSync, writeFileSync } from "node:fs";

/** One read or write moves less than 2 GiB, and so does one update of a hash. */
const LARGEST_TRANSFER = 2 ** 30;
/** Parts are joined up to this size, to save calls of the system. */
const JOINED_BYTES = 2 ** 18;

/** The bytes of an array of any size, as views that can each be transferred at once. */
export function byteChunks(array: ArrayBufferView, limit = LARGEST_TRANSFER): Uint8Array[] {
  const chunks: Uint8Array[] = [];
  for (let start = 0; start < array.byteLength; start += limit) {
    chunks.push(new Uint8Array(array.buffer, array.byteOffset + start, Math.min(limit, array.byteLength - start)));
  }
  return chunks;
}

/** Holds a file open for the time of `use`. */
export function withFile<Value>(path: string, flags: string, use: (descriptor: number) => Value): Value {
  const descriptor = openSync(path, flags);
  try {
    return use(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** An array that is made a slice at a time, each valid until the next is asked for. */
export interface SlicedArray {
  readonly byteLength: number;
  slices(): Iterable<Float64Array>;
}

/** The bytes of arrays, one after another. */
export function* chunksOf(parts: readonly (ArrayBufferView | SlicedArray)[]): Generator<Uint8Array> {
  for (const part of parts) for (const slice of "slices" in part ? part.slices() : [part]) yield* byteChunks(slice);
}

/** Writes a file of these arrays, one after another, and copies none that is large. */
export function writeParts(path: string, parts: readonly (ArrayBufferView | SlicedArray)[]): void {
  withFile(path, "w", (descriptor) => {
    const joined = Buffer.alloc(JOINED_BYTES);
    let filled = 0;
    for (const chunk of chunksOf(parts)) {
      if (filled + chunk.length > JOINED_BYTES) {
        writeFileSync(descriptor, joined.subarray(0, filled));
        filled = 0;
      }
      if (chunk.length > JOINED_BYTES) writeFileSync(descriptor, chunk);
      else {
        joined.set(chunk, filled);
        filled += chunk.length;
      }
    }
    writeFileSync(descriptor, joined.subarray(0, filled));
  });
}

/** Fills an array from a place in a file, as far as the file goes. Returns the number of bytes. */
export function readInto(descriptor: number, into: Uint8Array, position: number): number {
  let filled = 0;
  for (let count = 1; count > 0 && filled < into.length; filled += count)
    count = readSync(descriptor, into, filled, into.length - filled, position + filled);
  return filled;
}

/** So many bytes from a place in a file, or fewer where it ends. */
export function readAt(descriptor: number, position: number, length: number): Buffer {
  const buffer = Buffer.alloc(length);
  return buffer.subarray(0, readInto(descriptor, buffer, position));
}

/** The first bytes of a file, one a character. */
export function readHead(path: string, length: number): string {
  return withFile(path, "r", (descriptor) => readAt(descriptor, 0, length).toString("latin1"));
}

/** In binary units, as batch systems count, and in a form that --memory reads back. */
export function formatBytes(bytes: number): string {
  if (bytes < 1000 * 2 ** 20) return `${Math.ceil(bytes / 2 ** 20)}M`;
  const [size, unit] = bytes < 1000 * 2 ** 30 ? [2 ** 30, "G"] : [2 ** 40, "T"];
  return `${Math.ceil((10 * bytes) / size) / 10}${unit}`;
}
