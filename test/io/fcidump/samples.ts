import { join } from "node:path";
import type { Integrals } from "../../../src/integrals/integrals.js";
import { type Fcidump, readFcidump, type ReadOptions } from "../../../src/io/fcidump/index.js";
import { folderWith } from "../../cli/support.js";

export type Line = [value: number, i: number, j: number, k: number, l: number];

export function saved(content: string | Uint8Array): string {
  return join(folderWith({ sample: content }), "sample");
}

export function read(content: string | Uint8Array, options?: ReadOptions): Promise<Fcidump> {
  return readFcidump(saved(content), options);
}

export function text(header: string, lines: readonly Line[]): string {
  return `${header}\n${lines.map((line) => `${line.join(" ")}\n`).join("")}`;
}

/** Every nonzero permutation of one spin block; `index` numbers an orbital of a spin. */
export function twoElectronLines(
  integrals: Integrals,
  a: number,
  b: number,
  index = (p: number, _spin: number) => p + 1,
): Line[] {
  const all = [...integrals.irreps.keys()];
  const pairs = all.flatMap((p) => all.map((q) => [p, q]));
  return pairs
    .flatMap(([p, q]) =>
      pairs.map(([r, s]): Line => [
        integrals.two(a, b, p, q, r, s),
        index(p, a),
        index(q, a),
        index(r, b),
        index(s, b),
      ]),
    )
    .filter(([value]) => value !== 0);
}

export function oneElectronLines(
  integrals: Integrals,
  spin: number,
  index = (p: number, _spin: number) => p + 1,
): Line[] {
  const all = [...integrals.irreps.keys()];
  return all
    .flatMap((p) => all.map((q): Line => [integrals.one(spin, p, q), index(p, spin), index(q, spin), 0, 0]))
    .filter(([value]) => value !== 0);
}

export function allLines(integrals: Integrals): Line[] {
  return [...twoElectronLines(integrals, 0, 0), ...oneElectronLines(integrals, 0), [integrals.constant, 0, 0, 0, 0]];
}

export function isCanonical([, i, j, k, l]: Line): boolean {
  return i >= j && k >= l && (i > k || (i === k && j >= l));
}

export function separatedLines(integrals: Integrals): Line[] {
  const blocks = [
    twoElectronLines(integrals, 0, 0),
    twoElectronLines(integrals, 1, 1),
    twoElectronLines(integrals, 0, 1),
    oneElectronLines(integrals, 0),
    oneElectronLines(integrals, 1),
  ];
  return [...blocks.flatMap((block): Line[] => [...block, [0, 0, 0, 0, 0]]), [integrals.constant, 0, 0, 0, 0]];
}

export function spinOrbitalLines(integrals: Integrals, index: (p: number, spin: number) => number): Line[] {
  const two = [0, 1, 2, 3].flatMap((block) => twoElectronLines(integrals, block >> 1, block & 1, index));
  return [
    ...two,
    ...[0, 1].flatMap((spin) => oneElectronLines(integrals, spin, index)),
    [integrals.constant, 0, 0, 0, 0],
  ];
}

/** A Hubbard ring in momentum orbitals: real numbers with only fourfold symmetry. */
export function momentumLines(sites: number): Line[] {
  const all = Array.from({ length: sites }, (_, k) => k);
  const two = all.flatMap((p) =>
    all.flatMap((q) => all.map((r): Line => [0.5, p + 1, q + 1, r + 1, ((p - q + r + sites) % sites) + 1])),
  );
  return [...two, ...all.map((k): Line => [-2 * Math.cos((2 * Math.PI * k) / sites), k + 1, k + 1, 0, 0])];
}
