/**
 * Writes HDF5 as its File Format Specification describes it, in the forms of release 1.8, whose headers have checksums.
 * The library for Node is WebAssembly, which reserves 10 GB of addresses, cannot hold an array of 2 GiB, and takes longer
 * to load than a small job takes to run. Here the arrays go to the disk from where they lie.
 *
 * The file has, in this order: the superblock, the heaps with all text, and each object's data followed by its header.
 */
import { byteChunks, type SlicedArray, writeParts } from "../../runtime/bytes.js";
import { FIRST_HEAP, HDF5_SIGNATURE, HEAP_HEADER_BYTES, HEAP_SIGNATURE, padded } from "./format.js";

export type Values = Float64Array | Int32Array | readonly string[];

/** A number is stored as an integer of 32 bits. */
export type Attributes = Record<string, string | number>;

export interface Hdf5Dataset {
  readonly attributes: Attributes;
  /** By rows. A single value has no dimensions. */
  readonly data: Values | SlicedArray;
  readonly shape: readonly number[];
}

/** An object that is a member of several groups is stored once. */
export interface Hdf5Group {
  readonly attributes: Attributes;
  readonly members: Map<string, Hdf5Group | Hdf5Dataset>;
}

/** An object whose text is in the heaps, but whose own place in the file is not yet known. */
interface Encoded {
  readonly messages: readonly Buffer[];
  readonly data?: ArrayBufferView | SlicedArray;
  readonly members: readonly (readonly [string, Encoded])[];
  links: number;
  address?: number;
}

const MESSAGE = {
  dataspace: 0x01,
  linkInfo: 0x02,
  datatype: 0x03,
  fillValue: 0x05,
  link: 0x06,
  layout: 0x08,
  groupInfo: 0x0a,
  attribute: 0x0c,
  attributeInfo: 0x15,
  referenceCount: 0x16,
} as const;

/** Unsigned little-endian integers. Each throws if the value does not fit. */
const [u16, u32, u64] = [2, 4, 8].map((length) => (value: number): Buffer => {
  const buffer = Buffer.alloc(length);
  buffer.writeUIntLE(value, 0, Math.min(length, 6));
  return buffer;
});

/** Each has its class and version, three bytes of flags, its size, and then the properties of its class. */
const DATATYPE = {
  // The properties are the offset and count of the bits, the places and sizes of exponent and mantissa, and the bias.
  float64: bytes([0x11, 0x20, 63, 0], u32(8), u16(0), u16(64), [52, 11, 0, 52], u32(1023)),
  int32: bytes([0x10, 0x08, 0, 0], u32(4), u16(0), u16(32)),
  // This is UTF-8 of any length, which h5py gives as str. Its property is the type of one byte.
  text: bytes([0x19, 0x01, 0x01, 0], u32(16), [0x10, 0, 0, 0], u32(1), u16(0), u16(8)),
};

const NO_ADDRESS = Buffer.alloc(8, 0xff);
/** Says that the links or attributes are in the header itself, with no heap and no index. */
const IN_HEADER = bytes([0, 0], NO_ADDRESS, NO_ADDRESS);
const LEAST_HEAP_BYTES = 4096;
const TEXTS_PER_HEAP = 4096;

export function writeHdf5(path: string, root: Hdf5Group): void {
  const heaps = new Heaps();
  const encoded = encode(root, heaps, new Map());
  const file = heaps.finish();
  const rootAddress = place(encoded, file);
  // The version is 2, and addresses and lengths have 8 bytes.
  const start = bytes(Buffer.from(HDF5_SIGNATURE, "latin1"), [2, 8, 8, 0], u64(0), NO_ADDRESS);
  writeParts(path, [withChecksum(bytes(start, u64(file.end), u64(rootAddress))), ...file.parts]);
}

/** What follows the superblock. */
class FileBody {
  readonly parts: (ArrayBufferView | SlicedArray)[] = [];
  end = FIRST_HEAP;

  /** Returns the part's address. */
  append(part: ArrayBufferView | SlicedArray): number {
    const address = this.end;
    this.end += padded(part.byteLength);
    this.parts.push(part, Buffer.alloc(this.end - address - part.byteLength));
    return address;
  }
}

/** The global heaps, in which HDF5 keeps text of variable length. */
class Heaps {
  private readonly body = new FileBody();
  private header = Buffer.alloc(HEAP_HEADER_BYTES);
  private address = this.body.append(this.header);
  private count = 0;

  /** Returns what stands for the text in a dataset or an attribute. */
  add(text: string): Buffer {
    if (this.count === TEXTS_PER_HEAP) {
      this.finish();
      this.header = Buffer.alloc(HEAP_HEADER_BYTES);
      [this.address, this.count] = [this.body.append(this.header), 0];
    }
    const content = Buffer.from(text);
    this.body.append(bytes(u64(++this.count), u64(content.length)));
    this.body.append(content);
    return bytes(u32(content.length), u64(this.address), u32(this.count));
  }

  /** A heap ends with its free space, which has the index 0. */
  finish(): FileBody {
    const free = Math.max(HEAP_HEADER_BYTES, LEAST_HEAP_BYTES - (this.body.end - this.address));
    this.body.append(bytes(u64(0), u64(free), Buffer.alloc(free - HEAP_HEADER_BYTES)));
    this.header.set(bytes(HEAP_SIGNATURE, u64(this.body.end - this.address)));
    return this.body;
  }
}

function encode(object: Hdf5Group | Hdf5Dataset, heaps: Heaps, known: Map<object, Encoded>): Encoded {
  const earlier = known.get(object);
  if (earlier) {
    earlier.links++;
    return earlier;
  }
  const messages = [
    message(MESSAGE.attributeInfo, IN_HEADER),
    ...Object.entries(object.attributes).map(([name, value]) => attribute(name, value, heaps)),
  ];
  let encoded: Encoded;
  if ("members" in object) {
    messages.push(message(MESSAGE.linkInfo, IN_HEADER), message(MESSAGE.groupInfo, [0, 0]));
    const members = [...object.members].map(([name, member]) => [name, encode(member, heaps, known)] as const);
    encoded = { messages, members, links: 1 };
  } else {
    const { data, shape } = object;
    const count = "slices" in data ? data.byteLength / 8 : data.length;
    if (count !== shape.reduce((product, length) => product * length, 1))
      throw new RangeError(`${count} values do not have the shape (${shape.join(", ")})`);
    const { type, stored } = "slices" in data ? { type: DATATYPE.float64, stored: data } : encodeValues(data, heaps);
    messages.push(
      message(MESSAGE.dataspace, dataspace(shape)),
      message(MESSAGE.datatype, type),
      // These flags say that no value is set for elements that were never written.
      message(MESSAGE.fillValue, [3, 0x0a]),
    );
    encoded = { messages, data: stored, members: [], links: 1 };
  }
  known.set(object, encoded);
  return encoded;
}

function encodeValues(values: Values, heaps: Heaps): { type: Buffer; stored: ArrayBufferView } {
  if (values instanceof Float64Array) return { type: DATATYPE.float64, stored: values };
  if (values instanceof Int32Array) return { type: DATATYPE.int32, stored: values };
  return { type: DATATYPE.text, stored: Buffer.concat(values.map((text) => heaps.add(text))) };
}

function dataspace(shape: readonly number[]): Buffer {
  return bytes([2, shape.length, 0, shape.length > 0 ? 1 : 0], ...shape.map(u64));
}

function attribute(name: string, value: string | number, heaps: Heaps): Buffer {
  const { type, stored } = encodeValues(typeof value === "number" ? Int32Array.of(value) : [value], heaps);
  const described = [Buffer.from(`${name}\0`), type, dataspace([])];
  const sizes = described.map(({ length }) => u16(length));
  return message(MESSAGE.attribute, bytes([3, 0], ...sizes, [1], ...described, ...byteChunks(stored)));
}

/** Appends an object after its members and its data, whose addresses its header holds. Returns its own. */
function place(object: Encoded, file: FileBody): number {
  if (object.address !== undefined) return object.address;
  const links = object.members.map(([name, member]) => {
    const text = Buffer.from(name);
    // The flags and the byte after them say that the name is UTF-8, with a length of two bytes.
    return message(MESSAGE.link, bytes([1, 0x11, 1], u16(text.length), text, u64(place(member, file))));
  });
  const messages = [...object.messages, ...links];
  if (object.data) {
    const { byteLength } = object.data;
    const address = byteLength > 0 ? u64(file.append(object.data)) : NO_ADDRESS;
    // The version is 3, and the data are contiguous.
    messages.push(message(MESSAGE.layout, bytes([3, 1], address, u64(byteLength))));
  }
  if (object.links > 1) messages.push(message(MESSAGE.referenceCount, bytes([0], u32(object.links))));
  const all = Buffer.concat(messages);
  // The version is 2, and the flags say that the length has four bytes.
  object.address = file.append(withChecksum(bytes(Buffer.from("OHDR"), [2, 2], u32(all.length), all)));
  return object.address;
}

function message(type: number, content: Uint8Array | number[]): Buffer {
  return bytes([type], u16(content.length), [0], content);
}

/** Appends Bob Jenkins's hash lookup3, which is HDF5's checksum of its own structures. */
function withChecksum(content: Buffer): Buffer {
  const words = Buffer.alloc(12 * Math.ceil(content.length / 12));
  words.set(content);
  const rotated = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits));
  const state = new Int32Array(3).fill(0xdeadbeef + content.length);
  for (let start = 0; start < words.length; start += 12) {
    for (let i = 0; i < 3; i++) state[i] += words.readInt32LE(start + 4 * i);
    if (start + 12 === words.length) break;
    [4, 6, 8, 16, 19, 4].forEach((bits, step) => {
      const [own, next, last] = [step % 3, (step + 1) % 3, (step + 2) % 3];
      state[own] = (state[own] - state[last]) ^ rotated(state[last], bits);
      state[last] += state[next];
    });
  }
  [14, 11, 25, 16, 4, 14, 24].forEach((bits, step) => {
    const [own, last] = [(step + 2) % 3, (step + 1) % 3];
    state[own] = (state[own] ^ state[last]) - rotated(state[last], bits);
  });
  return bytes(content, u32(state[2] >>> 0));
}

function bytes(...parts: (Uint8Array | number[])[]): Buffer {
  return Buffer.concat(parts.map((part) => (Array.isArray(part) ? Buffer.from(part) : part)));
}
