/** Writes energies and density matrices in the layouts of Block and of block2. Binary files are in the machine's byte order. */
import { renameSync, rmSync, writeFileSync } from "node:fs";
import { endianness } from "node:os";
import { byteChunks, withFile } from "../../runtime/bytes.js";
import { StorageError } from "../../runtime/errors.js";

/** An element of an array with equal dimensions. For a density matrix it is ⟨i† j† … k l⟩, with the spins paired from the outside in. */
export type Elements = (indices: readonly number[]) => number;

/** Block leaves smaller elements out of its sparse files. */
const NEGLIGIBLE = 1e-15;
const NPY_ALIGNMENT = 64;

/** The file appears only once it is complete. */
function writeWhole(path: string, parts: Iterable<string | Float64Array>): void {
  const draft = `${path}.${process.pid}.tmp`;
  try {
    withFile(draft, "w", (descriptor) => {
      for (const part of parts) {
        if (typeof part === "string") writeFileSync(descriptor, part, "latin1");
        else for (const chunk of byteChunks(part)) writeFileSync(descriptor, chunk);
      }
    });
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw new StorageError("write", path, error, "Make room there, or name another `prefix`.");
  }
}

/** The elements by rows, with one matrix over the last two indices at a time, in an array that is used again. */
function* matricesOf(size: number, rank: number, elements: Elements): Generator<[prefix: number[], Float64Array]> {
  const indices = new Array<number>(rank).fill(0);
  const values = new Float64Array(size ** 2);
  for (let matrix = 0; matrix < size ** (rank - 2); matrix++) {
    for (let place = 0; place < rank - 2; place++)
      indices[place] = Math.floor(matrix / size ** (rank - 3 - place)) % size;
    for (let index = 0; index < values.length; index++) {
      indices[rank - 2] = Math.floor(index / size);
      indices[rank - 1] = index % size;
      values[index] = elements(indices);
    }
    yield [indices.slice(0, -2), values];
  }
}

/** The number of orbitals, and then a line for each element with its indices from 0. A sparse file has none for zeros. */
export function writeText(path: string, size: number, rank: number, elements: Elements, isSparse: boolean): void {
  const pairs = Array.from({ length: size ** 2 }, (_, index) => `${Math.floor(index / size)} ${index % size} `);
  function* parts(): Generator<string> {
    yield `${size}\n`;
    for (const [first, values] of matricesOf(size, rank, elements)) {
      const prefix = first.map((index) => `${index} `).join("");
      let text = "";
      for (let index = 0; index < values.length; index++) {
        const value = values[index];
        if (isSparse && Math.abs(value) <= NEGLIGIBLE) continue;
        text += `${prefix}${pairs[index]}${value === 0 ? "0.0" : value.toExponential(14)}\n`;
      }
      yield text;
    }
  }
  writeWhole(path, parts());
}

export function writeNumbers(path: string, values: readonly number[]): void {
  writeWhole(path, [Float64Array.from(values)]);
}

/** Block's binary 3-RDM has one number for each three pairs A ≥ B ≥ C, where the pair of a creator p and its annihilator q is pK + q. */
export function writePackedThreeRdm(path: string, size: number, elements: Elements): void {
  function* parts(): Generator<Float64Array> {
    for (let a = 0; a < size ** 2; a++) {
      const values = new Float64Array(((a + 1) * (a + 2)) / 2);
      for (let b = 0, index = 0; b <= a; b++) {
        const [i, j, m, n] = [Math.floor(a / size), Math.floor(b / size), b % size, a % size];
        for (let c = 0; c <= b; c++) values[index++] = elements([i, j, Math.floor(c / size), c % size, m, n]);
      }
      yield values;
    }
  }
  writeWhole(path, parts());
}

/** The header of version 1.0 of NumPy's format, for doubles by rows. */
function npyHeader(shape: readonly number[]): string {
  const type = endianness() === "LE" ? "<f8" : ">f8";
  const fields = `{'descr': '${type}', 'fortran_order': False, 'shape': (${shape.map((each) => `${each},`).join(" ")}), }`;
  const magic = "\x93NUMPY\x01\x00";
  const length = NPY_ALIGNMENT * Math.ceil((magic.length + 3 + fields.length) / NPY_ALIGNMENT) - magic.length - 2;
  return `${magic}${String.fromCharCode(length & 0xff, length >> 8)}${fields.padEnd(length - 1)}\n`;
}

export function writeNpyScalar(path: string, value: number): void {
  writeWhole(path, [npyHeader([]), Float64Array.of(value)]);
}

/** The first index tells the arrays apart. */
export function writeNpyArrays(path: string, size: number, rank: number, arrays: readonly Elements[]): void {
  function* parts(): Generator<string | Float64Array> {
    yield npyHeader([arrays.length, ...new Array<number>(rank).fill(size)]);
    for (const elements of arrays) for (const [, values] of matricesOf(size, rank, elements)) yield values;
  }
  writeWhole(path, parts());
}
