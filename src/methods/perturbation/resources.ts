import { Integrals } from "../../chemistry/integrals.js";
import { COMPLEMENTARY } from "../../operators/hamiltonian.js";
import { estimateResources, type Resources } from "../dmrg/resources.js";
import type { Calculation } from "../dmrg/types.js";
import { threeBodyLength } from "./nevpt/three-body.js";
import type { PtProblem } from "./types.js";

/** `inMemory` and `minimum` are with one piece at a time, and each further one takes `piece` bytes. */
export interface PtResources extends Resources {
  readonly piece: number;
}

/** The work of one piece, over that of a DMRG run at the same bond dimension. */
const COMPRESSION_COST = 0.02;
const PROPAGATION_COST = 0.3;
const COMPLETE_BASIS_COST = 0.1;
const HYLLERAAS_COST = 5;
const USUAL_TIMES = 25;

/** For all roots of one entry. Sizes and work are scaled from those of DMRG in the active space. */
export function estimatePt(problem: PtProblem, integrals: Integrals, { target, settings }: Calculation): PtResources {
  const { basis, roles } = problem;
  const { method, order, h0, bondDim } = problem.settings;
  const [core, active, virtual] = [roles.core.length, roles.active.length, roles.virtual.length];
  const all = core + active + virtual;
  const roots = target.weights.length;
  const at = (size: number, weights = [1]): Resources =>
    estimateResources(
      integrals,
      { ...target, weights },
      {
        ...settings,
        bondDim: size,
        schedule: undefined,
        extrapolate: false,
        symmetry: settings.symmetry === "u1" ? "u1" : "su2",
        mpo: COMPLEMENTARY,
        segments: 1,
      },
    );
  const scaled = (run: Resources, runs: number, besides: number, piece = 0): PtResources => ({
    inMemory: run.inMemory + besides,
    minimum: run.minimum + besides,
    scratch: run.scratch,
    flops: roots * runs * run.flops,
    tasks: roots * runs * run.tasks,
    piece,
  });
  if (h0 === "epstein-nesbet") {
    const run = at(bondDim);
    return scaled(run, 1, order === 3 ? (3 * run.scratch) / active : 0);
  }

  const transformed = order === 3 ? all : core + active;
  const transforming = basis.workspaceBytes(transformed) + 8 * (transformed + 12) * basis.irreps.length ** 2;
  if (method === "mps-pt") {
    const irreps = new Set(basis.irreps).size;
    const size = Math.min(bondDim, (1 + 2 * core) ** 2 * (1 + virtual) ** 2, 4 ** active * (1 + core + virtual) ** 2);
    // The bonds in the active space are not limited by its size here. An operator fills about a third of M² / irreps.
    const operator = (8 * size ** 2) / 3 / irreps;
    const stored = operator * (active ** 3 + 20 * all);
    const working = operator * (4 * active ** 2 + 300);
    const third = order === 3 ? 3 * operator * all ** 2 : 0;
    const held = 4 * Integrals.bytes(all, true) + 2 * all ** 4;
    const flops = roots * HYLLERAAS_COST * 1000 * (active ** 3 + 10 * all) * (size ** 3 / irreps ** 2 / 10);
    const peak = (sweeping: number): number => held + Math.max(transforming, third, sweeping);
    const tasks = roots * 1e5 * all * irreps;
    return { inMemory: peak(stored + working), minimum: peak(working), scratch: stored, flops, tasks, piece: 0 };
  }

  const irreps = new Set(integrals.irreps).size;
  const perturbers = 8 * (active ** 2 * virtual ** 2 + 4 * (core + virtual) * active ** 3 + 12 * active * virtual ** 2);
  const singles = ((core + virtual) * irreps) / new Set(basis.irreps).size;
  const spins = settings.symmetry === "u1" || target.twiceSpin > 0 ? 2 : 1;
  if (method === "t-nevpt2") {
    const run = at(bondDim, [1, 1, 1]);
    const pairs = [core ** 2, virtual ** 2, 2 * core * virtual].map((count, i) =>
      Math.min(count, (i < 2 ? 1 : 2) * active ** 2),
    );
    const cost = 4 ** (active / 2) <= bondDim ? COMPLETE_BASIS_COST : PROPAGATION_COST;
    const runs = cost * spins * pairs.reduce((sum, count) => sum + count, singles + 2 * active);
    const prefactors = (2 * 8 * USUAL_TIMES * 3 * active ** 4) / irreps;
    return scaled(run, runs, transforming + perturbers + prefactors, run.inMemory);
  }
  // A compressed perturber needs two blocks of H at a time. The 3-RDM has about K / 4 times the operators of H.
  const [run, reference] = [at(bondDim), at(settings.bondDim)];
  const piece = run.inMemory - run.scratch * Math.max(0, 1 - 6 / active);
  const density = 8 * threeBodyLength(active);
  const besides = transforming + perturbers + 8 * 20 * active ** 4;
  const peak = (measuring: number): number => Math.max(density + measuring, besides + piece);
  return {
    ...scaled(run, COMPRESSION_COST * spins * singles, 0, piece),
    inMemory: peak((reference.inMemory * active) / 4),
    minimum: peak(reference.minimum + reference.scratch / 2),
    scratch: (reference.scratch * active) / 4,
  };
}
