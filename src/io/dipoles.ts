/** Reads the matrices of a one-electron vector operator from text: the position, or an antisymmetric one. */
import { readFileSync, statSync } from "node:fs";
import { plainReason, refusalOf } from "../runtime/errors.js";
import { decodeJobText } from "./job-text.js";

const FORMAT =
  "Write it with numpy.savetxt(path, r.reshape(-1, K)), where r[x, p, q] = <p|x|q> in the orbitals of the FCIDUMP file.";
const ANTISYMMETRIC_FORMAT =
  "Write three real antisymmetric matrices in the orbitals of the integral file, as weft_dmrg.pyscf.write_spin_orbit does.";
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?$/i;
const MOST_BYTES_PER_NUMBER = 64;
const ASYMMETRY = 1e-6;

export interface Dipoles {
  /** The matrices of x, y and z over all the file's orbitals. */
  readonly matrices: Float64Array;
  /** Σ Z R of the nuclei about the same origin, where it is known. */
  readonly nuclear?: readonly number[] | undefined;
}

/** The file holds the three matrices, and then perhaps the three numbers of the nuclei. */
export function readDipoles(file: string, total: number): Dipoles {
  return readMatrices(file, total, 1);
}

/** Spin–orbit or angular-momentum integrals, without their factor i. */
export function readAntisymmetric(file: string, total: number): Float64Array {
  return readMatrices(file, total, -1).matrices;
}

/** `sign` is the factor that transposing gives. */
function readMatrices(file: string, total: number, sign: 1 | -1): Dipoles {
  const [what, format] = sign > 0 ? ["dipole integrals", FORMAT] : ["integrals", ANTISYMMETRIC_FORMAT];
  const expected = 3 * total * total;
  const refusal = (cause: string, line?: number) => refusalOf(file)(cause, format, line);
  const values: number[] = [];
  const lineOf: number[] = [];
  const lines = readText(file, MOST_BYTES_PER_NUMBER * expected + 2 ** 16, what, format).split("\n");
  for (const [index, line] of lines.entries()) {
    for (const word of line.split("#")[0].match(/[^\s,]+/g) ?? []) {
      const value = NUMBER.test(word) ? Number(word.replace(/d/i, "e")) : NaN;
      if (!Number.isFinite(value)) throw refusal(`${JSON.stringify(word.slice(0, 40))} is not a number.`, index + 1);
      values.push(value);
      lineOf.push(index + 1);
    }
  }
  const nuclear = sign > 0 && values.length === expected + 3 ? values.splice(expected) : undefined;
  if (values.length !== expected) {
    throw refusal(`The file has ${values.length} numbers, but ${what} of ${total} orbitals are ${expected}.`);
  }
  const matrices = Float64Array.from(values, (value, index) => {
    const [axis, p, q] = [Math.floor(index / total ** 2), Math.floor(index / total) % total, index % total];
    if (Math.abs(value - sign * values[(axis * total + q) * total + p]) <= ASYMMETRY) return value;
    throw refusal(
      `The matrix of ${"xyz"[axis]} is not ${sign > 0 ? "" : "anti"}symmetric in orbitals ${p + 1} and ${q + 1}.`,
      lineOf[index],
    );
  });
  return { matrices, nuclear };
}

function readText(file: string, mostBytes: number, what: string, format: string): string {
  let bytes: Buffer | undefined;
  try {
    const status = statSync(file);
    if (status.isFile() && status.size <= mostBytes) bytes = readFileSync(file);
  } catch (error) {
    throw refusalOf(file)(`Cannot read the ${what}: ${plainReason(error)}.`, "Check the path.");
  }
  if (bytes !== undefined) return decodeJobText(bytes, file);
  throw refusalOf(file)(`This is not a plain file of the size that the ${what} take.`, format);
}
