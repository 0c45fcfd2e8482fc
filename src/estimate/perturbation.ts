/** What perturbation theory takes. */
import type { Calculation, DmrgSettings } from "../algorithms/dmrg/types.js";
import type { PtProblem } from "../chemistry/perturbation/types.js";
import { Integrals } from "../integrals/integrals.js";
import { COMPLEMENTARY } from "../operators/hamiltonian.js";
import { packedLength } from "../tensor/packed-density.js";
import { type Cost, dense, type Resources, serial, times, total } from "./cost.js";
import { type EntryResources, estimateMolecule } from "./dmrg.js";
import { estimateThreeRdm } from "./observables.js";

/** The sweeps of one piece: a compression and its energy, a decay in a window that holds the whole sector, and one that needs sweeps. */
const COMPRESSION = { solving: 2, renormalizing: 2, moving: 8, everyWindow: true };
const DECAY_IN_WINDOW = { solving: 1, products: 10, renormalizing: 0.5, moving: 1 };
const DECAY_IN_SWEEPS = { solving: 16, products: 8, renormalizing: 18, moving: 8, everyWindow: true };
/** The sweeps that minimise the Hylleraas functional. Each also carries V|ψ₀⟩, and so costs twice as much. */
const HYLLERAAS_SWEEPS = { fixed: 5, perDoubling: 2 };
const HYLLERAAS_COST = 2;
/** On the reference machine: a site of such a sweep, and its planning for each active pair, irrep and √M. */
const [SITE_SECONDS, PLANNING_SECONDS] = [8e-3, 8e-6];
/** CASPT2 holds a root, and its product with F or its mixture at twice the bond dimension. */
const TRANSITION_STATES = 5;
/** Its two eigenproblems and their products: the matrices that they hold at once, and their cost in flops of a product, over n³. */
const [EIGEN_MATRICES, EIGEN_FLOPS] = [8, 45];
/** Its equations hold so many sets of amplitudes and vectors, and take so long for each amplitude on the reference machine. */
const [AMPLITUDE_COPIES, EQUATION_VECTORS, EQUATION_SECONDS] = [4, 14, 1e-6];
/** The points of the time integral in t-NEVPT2. */
const USUAL_TIMES = 25;

/** It is for all roots of one entry. Sizes and work are scaled from those of DMRG in the active space. */
export function estimatePt(problem: PtProblem, integrals: Integrals, { target, settings }: Calculation): Resources {
  const { basis, roles } = problem;
  const { method, order, h0, bondDim } = problem.settings;
  const [core, active, virtual] = [roles.core.length, roles.active.length, roles.virtual.length];
  const all = core + active + virtual;
  const roots = target.weights.length;
  const symmetry = settings.symmetry === "u1" ? "u1" : "su2";
  const undivided = { mpo: COMPLEMENTARY, segments: 1 };
  const plain: DmrgSettings = { ...settings, ...undivided, symmetry, schedule: undefined, extrapolate: false };
  const at = (size: number, weights = [1]): EntryResources =>
    estimateMolecule(integrals, { ...target, weights }, { ...plain, bondDim: size });
  const scaled = (run: Resources, cost: () => Cost, besides: number, piece = 0): Resources => ({
    inMemory: run.inMemory + besides,
    minimum: run.minimum + besides,
    scratch: run.scratch,
    kept: 0,
    cost: () => times(roots, cost()),
    piece,
  });
  const sweepCount = HYLLERAAS_SWEEPS.fixed + HYLLERAAS_SWEEPS.perDoubling * Math.max(0, Math.log2(bondDim / 100));
  if (h0 === "epstein-nesbet") {
    const run = at(bondDim);
    const counts = { solving: sweepCount, products: 4, renormalizing: 2 * sweepCount, everyWindow: true };
    return scaled(run, () => run.sizes.sweeps(bondDim, counts), order === 3 ? (3 * run.scratch) / active : 0);
  }

  const transformed = order === 3 ? all : core + active;
  const transforming = basis.workspaceBytes(transformed) + 8 * (transformed + 12) * basis.irreps.length ** 2;
  const transformation = total(dense((2 * all * transformed * transforming) / 8), serial(all * SITE_SECONDS));
  const reference = at(settings.bondDim);
  if (method === "caspt2") {
    const own = estimateCaspt2(problem, integrals, reference, settings.bondDim, roots);
    const withBasis = (bytes: number): number => transforming + bytes;
    return {
      ...own,
      inMemory: withBasis(own.inMemory),
      minimum: withBasis(own.minimum),
      cost: () => total(transformation, own.cost()),
    };
  }
  if (method === "mps-pt") {
    const irreps = new Set(basis.irreps).size;
    const size = Math.min(bondDim, (1 + 2 * core) ** 2 * (1 + virtual) ** 2, 4 ** active * (1 + core + virtual) ** 2);
    // The bonds in the active space are not limited by its size here. An operator fills about a third of M² / irreps.
    const operator = (8 * size ** 2) / 3 / irreps;
    const stored = operator * (active ** 3 + 20 * all);
    const working = operator * (4 * active ** 2 + 300);
    const third = order === 3 ? 3 * operator * all ** 2 : 0;
    const held = 4 * Integrals.bytes(all, true) + 2 * all ** 4;
    const flops = HYLLERAAS_COST * 1000 * (active ** 3 + 10 * all) * (size ** 3 / irreps ** 2 / 10);
    const peak = (sweeping: number): number => held + Math.max(transforming, third, sweeping);
    const planning = sweepCount * all * (SITE_SECONDS + PLANNING_SECONDS * active ** 2 * irreps * Math.sqrt(size));
    const cost = (): Cost => times(roots, total(transformation, dense(flops), serial(planning)));
    return { inMemory: peak(stored + working), minimum: peak(working), scratch: stored, kept: 0, cost };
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
    const counts = 4 ** (active / 2) <= bondDim ? DECAY_IN_WINDOW : DECAY_IN_SWEEPS;
    const pieces = spins * pairs.reduce((sum, count) => sum + count, singles + 2 * active);
    const cost = (): Cost => total(transformation, times(pieces, run.sizes.sweeps(bondDim, counts)));
    const prefactors = (2 * 8 * USUAL_TIMES * 3 * active ** 4) / irreps;
    return scaled(run, cost, transforming + perturbers + prefactors, run.inMemory);
  }
  // A compressed perturber needs two blocks of H at a time. The 3-RDM has about K / 4 times the operators of H.
  const run = at(bondDim);
  const piece = run.inMemory - run.scratch * Math.max(0, 1 - 6 / active);
  const density = 8 * packedLength(active, 3);
  const besides = transforming + perturbers + 8 * 20 * active ** 4;
  const others = problem.settings.multistate ? roots - 1 : 0;
  // The couplings take a transition 3-RDM with each other root, two sets of amplitudes, and one overlap matrix at a time.
  const coupling =
    others > 0 ? 8 * (2 * amplitudeCount(roles) + Math.max(...blockSizes(integrals)) ** 2) + transforming : 0;
  const peak = (measuring: number): number =>
    Math.max(density + (others > 0 ? 2 : 1) * measuring + coupling, besides + piece);
  const threeRdm = estimateThreeRdm(active, reference, settings.bondDim, false);
  const cost = (): Cost =>
    total(
      times(others > 0 ? 2 : 1, transformation),
      times(1 + 2 * others, threeRdm.cost()),
      times(spins * singles, run.sizes.sweeps(bondDim, COMPRESSION)),
    );
  return {
    ...scaled(run, cost, 0, piece),
    inMemory: peak((reference.inMemory * active) / 4),
    minimum: peak(reference.minimum + reference.scratch / 2),
    scratch: (reference.scratch * active) / 4,
  };
}

/** The coefficients of all contracted functions, with no use of symmetry. */
function amplitudeCount({ core, active, virtual }: PtProblem["roles"]): number {
  const [c, k, v] = [core.length, active.length, virtual.length];
  return (c * v) ** 2 + c * v * k * (c + v + 2 * k) + k ** 2 * (c ** 2 + v ** 2 + k * (c + v));
}

/** The triples of active orbitals in each irrep. */
function blockSizes({ irreps }: Integrals): number[] {
  const sizes = new Array<number>(8).fill(0);
  for (const t of irreps) for (const u of irreps) for (const v of irreps) sizes[t ^ u ^ v]++;
  return sizes;
}

/** For all roots of an entry, and without the transformation of the integrals. */
function estimateCaspt2(
  { basis, roles, settings }: PtProblem,
  integrals: Integrals,
  reference: EntryResources,
  bondDim: number,
  roots: number,
): Resources {
  const { length: active } = roles.active;
  const [own, withFock] = [false, true].map((isTransition) =>
    estimateThreeRdm(active, reference, bondDim, isTransition),
  );
  const [density, amplitudes, sizes] = [8 * packedLength(active, 3), 8 * amplitudeCount(roles), blockSizes(integrals)];
  const classes = Number(roles.core.length > 0) + Number(roles.virtual.length > 0);
  const sumOf = (power: number): number => classes * sizes.reduce((sum, size) => sum + size ** power, 0);
  const others = settings.multistate ? roots - 1 : 0;
  const [functions, vector] = [2 * 8 * sumOf(2), amplitudes / 2 / new Set(basis.irreps).size];
  const held = amplitudes + (2 + Number(others > 0)) * density + roots * TRANSITION_STATES * reference.state;
  const peak = (measuring: number): number =>
    held +
    Math.max(
      measuring + (others > 0 ? functions + amplitudes : 0),
      3 * density,
      functions + EIGEN_MATRICES * 8 * Math.max(...sizes) ** 2,
      functions + AMPLITUDE_COPIES * amplitudes + EQUATION_VECTORS * vector,
    );
  const cost = (): Cost =>
    times(
      roots,
      total(
        times(1 + 2 * others, own.cost()),
        withFock.cost(),
        dense(EIGEN_FLOPS * sumOf(3)),
        serial((EQUATION_SECONDS * amplitudes) / 8),
      ),
    );
  return {
    inMemory: peak(withFock.inMemory),
    minimum: peak(withFock.minimum),
    scratch: withFock.scratch,
    kept: 0,
    cost,
  };
}
