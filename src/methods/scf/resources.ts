import { triangle } from "../../chemistry/basis/basis.js";
import type { ScfProblem } from "./types.js";

const USUAL_ITERATIONS = 5;
/** The sweeps of all iterations take about so many times those of one run from a guess. */
const USUAL_RUNS = 6;
/** Of the Hessian in one iteration. Each is bound by memory, and so counts as so many flops an element. */
const USUAL_PRODUCTS = 200;
const FLOPS_PER_ELEMENT = 100;
/** Densities in the mixer and the points, and the active integrals. */
const FOUR_INDEX_COPIES = 24;

/** Bytes that an expansion holds, and those that making or using it takes besides. */
export function estimateScf({ basis, roles }: ScfProblem) {
  const [size, core, active] = [basis.irreps.length, roles.core.length, roles.active.length];
  const elements = size ** 2 * (triangle(core + active) + 2 * active ** 2);
  const workspace = basis.workspaceBytes(core + active);
  const transforming = 2 * size * (core + active) * (workspace / 8);
  return {
    held: 8 * (elements + FOUR_INDEX_COPIES * active ** 4),
    passing: Math.max(workspace, 8 * (size * active) ** 2),
    flops: USUAL_ITERATIONS * (transforming + USUAL_PRODUCTS * FLOPS_PER_ELEMENT * elements),
    runs: USUAL_RUNS,
  };
}
