/** One read or write moves less than 2 GiB, and so does one update of a hash. */
const LARGEST_TRANSFER = 2 ** 30;

/** The bytes of an array of any size, as views that can each be transferred at once. */
export function byteChunks(array: ArrayBufferView, limit = LARGEST_TRANSFER): Uint8Array[] {
  const chunks: Uint8Array[] = [];
  for (let start = 0; start < array.byteLength; start += limit) {
    chunks.push(new Uint8Array(array.buffer, array.byteOffset + start, Math.min(limit, array.byteLength - start)));
  }
  return chunks;
}

/** In binary units, as batch systems count, and in a form that --memory reads back. */
export function formatBytes(bytes: number): string {
  if (bytes < 1000 * 2 ** 20) return `${Math.ceil(bytes / 2 ** 20)}M`;
  const [size, unit] = bytes < 1000 * 2 ** 30 ? [2 ** 30, "G"] : [2 ** 40, "T"];
  return `${Math.ceil((10 * bytes) / size) / 10}${unit}`;
}
