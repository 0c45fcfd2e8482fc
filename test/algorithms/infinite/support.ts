import type { RunOptions } from "../../../src/index.js";
import { runModel } from "../../job/support.js";

export const runInfinite = (model: object, rest: object = {}, options: RunOptions = {}) =>
  runModel({ size: "infinite", ...model }, rest, options);

/** The mean of a smooth periodic function over the Brillouin zone. */
export function zoneMean(of: (k: number) => number, points = 400): number {
  let sum = 0;
  for (let i = 0; i < points; i++) sum += of((2 * Math.PI * (i + 0.5)) / points);
  return sum / points;
}

export const bessel = (order: number, x: number): number => zoneMean((k) => Math.cos(order * k - x * Math.sin(k)));

/** Affleck, Kennedy, Lieb and Tasaki's chain of spins 1, whose ground state has one doublet on each bond. */
export const AKLT = { spin: 1, terms: [{ ops: "S.S" }, { ops: "S.S S.S", value: 1 / 3 }] };
