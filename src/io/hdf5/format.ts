/**
 * What weft reads of an HDF5 file by itself: the signature, and the global heaps in which HDF5 keeps text. The heaps have
 * no checksum. Where zeros have replaced a part of one, the library loops for ever, so they are checked before it sees
 * the file. The Python package does the same.
 */
import { fstatSync, statSync } from "node:fs";
import { readAt, readHead, withFile } from "../../runtime/bytes.js";

export const HDF5_SIGNATURE = "\x89HDF\r\n\x1a\n";

/** With the version and the reserved bytes. */
export const HEAP_SIGNATURE = Buffer.from("GCOL\x01\0\0\0", "latin1");
/** A heap starts with its signature and size, and each of its objects with its index and size. */
export const HEAP_HEADER_BYTES = 16;
/** Where weft puts its heaps, one after another: straight after the superblock. */
export const FIRST_HEAP = 48;

const BLOCK_BYTES = 2 ** 22;

/** Throws if the file cannot be read. */
export function hasHdf5Signature(path: string): boolean {
  return readHead(path, HDF5_SIGNATURE.length) === HDF5_SIGNATURE;
}

/** Chooses a reader. A file that cannot be read is left to the other one, which says why. */
export function looksLikeHdf5(path: string): boolean {
  try {
    return statSync(path).isFile() && hasHdf5Signature(path);
  } catch {
    return false;
  }
}

export function padded(bytes: number): number {
  return 8 * Math.ceil(bytes / 8);
}

/** Throws if the objects of a heap do not fill it. */
export function checkHeaps(path: string): void {
  withFile(path, "r", (descriptor) => {
    const { size } = fstatSync(descriptor);
    const sizeAt = (address: number): number | undefined => {
      const header = readAt(descriptor, address, HEAP_HEADER_BYTES);
      const isHeap = header.length === HEAP_HEADER_BYTES && header.subarray(0, 8).equals(HEAP_SIGNATURE);
      return isHeap ? Number(header.readBigUInt64LE(8)) : undefined;
    };
    const check = (address: number, length = sizeAt(address) ?? 0): void => {
      // The library itself refuses a heap that is longer than the file.
      if (address + length > size || isFilled(readAt(descriptor, address, length))) return;
      throw new Error(`the text at byte ${address} is broken`);
    };
    // The library puts heaps anywhere, so a file that it wrote must be searched.
    if (sizeAt(FIRST_HEAP) === undefined) for (const address of search(descriptor, size)) check(address);
    for (let address = FIRST_HEAP, length; (length = sizeAt(address)); address += length) check(address, length);
  });
}

function* search(descriptor: number, size: number): Generator<number> {
  for (let start = 0; start < size; start += BLOCK_BYTES) {
    const block = readAt(descriptor, start, Math.min(size - start, BLOCK_BYTES + HEAP_SIGNATURE.length - 1));
    for (let at = block.indexOf(HEAP_SIGNATURE); at >= 0; at = block.indexOf(HEAP_SIGNATURE, at + 1)) yield start + at;
  }
}

function isFilled(heap: Buffer): boolean {
  let position = HEAP_HEADER_BYTES;
  while (position + HEAP_HEADER_BYTES <= heap.length) {
    const size = Number(heap.readBigUInt64LE(position + 8));
    // The index 0 marks the free space, which reaches to the end.
    if (heap.readUInt16LE(position) === 0) return position + size === heap.length;
    position += HEAP_HEADER_BYTES + padded(size);
  }
  return position <= heap.length;
}
