/**
 * The variational uniform MPS algorithm (Zauner-Stauber et al., Phys. Rev. B 97, 045145). The wavefunctions of all sites and bonds
 * become the lowest eigenvectors between the state's own fixed points, and give the next state.
 */
import type { EffectiveOperator } from "../../environments/effective-operator.js";
import { UniformEnvironments } from "../../environments/infinite/fixed-points.js";
import { overlapOf, using } from "../../environments/infinite/transfer.js";
import { combine, dot, timed, zeros } from "../../kernel/index.js";
import type { UnitCell } from "../../operators/lattice/periodic.js";
import { davidson } from "../../solvers/davidson.js";
import { normalize } from "../../solvers/exponential.js";
import { levelShifted } from "../../solvers/operator.js";
import type { Random } from "../../solvers/random.js";
import { scalarsOf } from "../../solvers/scalars.js";
import { UniformMps } from "../../states/infinite/uniform.js";
import { openWindow } from "../../states/network-state.js";
import type { BlockMatrix } from "../../tensor/block-matrix.js";
import { mirrored, projectOut } from "../../tensor/bond-matrices.js";

/** A series is cut to this share of its present residual. Its error is that times the correlation length, which may be 10⁴. */
const SERIES_SHARE = 1e-5;
/** An eigenvector is solved to this share of the gradient. A closer solution saves no steps, since the environments then change. */
const [SOLVER_SHARE, MOST_PRODUCTS] = [0.1, 60];
/** The first level shift, and the rounding error of an energy, in units of the strongest term. */
const [LEAST_SHIFT, ROUNDING] = [0.01, 3e-14];
/** Steps with a larger cosine are parallel. At first their series is summed to so many steps, and after each success to twice as many. */
const [PARALLEL, FIRST_REACH] = [0.95, 3];
const MOST_REFUSALS = 3;

export interface VumpsIteration {
  readonly environments: UniformEnvironments;
  /** The root mean square over the sites of the part of H ψ that lies in the tangent space. */
  readonly gradient: number;
  readonly products: number;
}

/**
 * Gives the present state after each step, for ever, and in between pauses after each site. Two things are added to the plain
 * iteration. A critical state drifts for long in one direction, so where the last steps are parallel, the sum of their geometric
 * series is tried (Aitken's method). And a step that raises the energy is taken back, and tried again with a level shift that shortens it.
 */
export function* vumps(cell: UnitCell, start: UniformMps, random: Random): Generator<VumpsIteration | undefined> {
  const sites = [...cell.sites.keys()];
  let environments = new UniformEnvironments(cell, start, SERIES_SHARE ** 1.5);
  let input = [...sites.map((site) => start.centerTensor(site).matrix), ...start.centers];
  let earlier: BlockMatrix[][] = [];
  let [shift, reach, refusals] = [0, FIRST_REACH, 0];
  for (;;) {
    const { output, ...found } = yield* solveAll(environments, input, shift, random);
    yield { environments, ...found };
    const { state, energy } = environments;
    const isAccepted = (trial: BlockMatrix[], rise: number): boolean => {
      const tensors = sites.map((site) => ({ ...state.isometry(site, "left"), matrix: trial[site] }));
      const next = UniformMps.fromCenters(tensors, trial.slice(cell.length));
      const judged = new UniformEnvironments(cell, next, SERIES_SHARE, environments);
      if (judged.energy < energy + rise + ROUNDING * cell.scale) [environments, input] = [judged, trial];
      return environments === judged;
    };
    earlier = [...earlier.slice(-3), input];
    const ahead = earlier.length > 3 ? Math.min(reach, seriesAhead(earlier[0], earlier[2], output)) : 0;
    if (ahead > 1) {
      const [from, isLimited] = [earlier[2], ahead === reach];
      earlier = [];
      const isLower = isAccepted(
        output.map((matrix, i) => beyond(from[i], matrix, ahead)),
        0,
      );
      reach = isLower ? (isLimited ? 2 * reach : reach) : Math.max(FIRST_REACH, ahead / 2);
      if (isLower) continue;
    }
    // Where a shift does not help, the energy to beat was itself too low, since its series were not solved to the end.
    refusals = isAccepted(output, refusals < MOST_REFUSALS ? found.gradient ** 2 / cell.scale : Infinity)
      ? 0
      : refusals + 1;
    if (refusals > 0) earlier = [];
    shift = refusals > 0 ? Math.max(4 * shift, LEAST_SHIFT * cell.scale) : 0.7 * shift;
  }
}

/** How many times the step from `second` to `third` is still to come, if the steps go on shrinking as they do. 0 unless they are parallel. */
function seriesAhead(first: BlockMatrix[], second: BlockMatrix[], third: BlockMatrix[]): number {
  let [before, after, cross] = [0, 0, 0];
  second.forEach(({ data }, i) => {
    const [back, forth] = [first, third].map((other) => other[i].data.slice());
    for (const step of [back, forth]) combine(step, [data], [-1], 1);
    [before, after, cross] = [before + dot(back, back), after + dot(forth, forth), cross - dot(back, forth)];
  });
  const ratio = cross / before;
  return cross > PARALLEL * Math.sqrt(before * after) ? (ratio < 1 ? ratio / (1 - ratio) : Infinity) : 0;
}

/** The new wavefunctions of the sites, and then those of the bonds. */
function* solveAll(environments: UniformEnvironments, input: BlockMatrix[], shift: number, random: Random) {
  const { cell, state } = environments;
  const output = input.map(copyOf);
  let [square, products] = [0, 0];
  for (let site = 0; site < cell.length; site++) {
    const { matrix } = state.centerTensor(site);
    const residual = using(environments.onSite(site), (hamiltonian) => {
      const image = matrix.withData(zeros(matrix.data.length));
      hamiltonian.apply(matrix.data, image.data);
      const { data } = projectOut(image, state.isometry(site, "left").matrix);
      square += dot(data, data);
      const tolerance = Math.max(SOLVER_SHARE * Math.sqrt(dot(data, data)), 1e-14 * cell.scale);
      products += 1 + lower(hamiltonian, output[site], shift, tolerance, random);
      return tolerance;
    });
    using(environments.onBond(site), (hamiltonian) =>
      lower(hamiltonian, output[cell.length + site], shift, residual, random),
    );
    yield undefined;
  }
  return { output, gradient: Math.sqrt(square / cell.length), products };
}

const copyOf = (matrix: BlockMatrix): BlockMatrix => matrix.withData(matrix.data.slice());

/** Overwrites a wavefunction by the lowest eigenvector, with the phase that it had. Gives the number of products. */
function lower(
  hamiltonian: EffectiveOperator,
  { data, complex }: BlockMatrix,
  shift: number,
  residual: number,
  random: Random,
) {
  const vector = data.slice();
  const settings = { residual, mostProducts: MOST_PRODUCTS, random };
  const { products } = timed("davidson", () =>
    davidson(shift > 0 ? levelShifted(hamiltonian, [data], [-shift]) : hamiltonian, [vector], settings),
  );
  const [x, y] = overlapOf(vector, data, complex);
  const angle = Math.atan2(y, x);
  scalarsOf({ complex }).combine(data, [vector], Float64Array.of(Math.cos(angle), Math.sin(angle)), 0);
  return products;
}

/** to + share × (to − from), with length 1. */
function beyond(from: BlockMatrix, to: BlockMatrix, share: number): BlockMatrix {
  const further = copyOf(to);
  combine(further.data, [from.data], [-share], 1 + share);
  normalize(further.data);
  return further;
}

/**
 * For each site: the squared norm of the part of H ψ that changes two neighbours and leaves the tangent space (Hubig, Haegeman
 * and Schollwöck, Phys. Rev. B 97, 045125). The error of the energy is nearly proportional to it.
 */
export function twoSiteVariance(environments: UniformEnvironments): number {
  const { state } = environments;
  let sum = 0;
  for (let site = 0; site < state.length; site++) {
    const next = state.isometry(site + 1, "right");
    const { superblock, roots } = openWindow({ side: "left", site, sites: 2 }, [state.centerTensor(site)], next);
    const image = roots[0].withData(zeros(roots[0].data.length));
    using(environments.at(site, "left").facing(environments.at(site + 2, "right"), superblock), (hamiltonian) =>
      hamiltonian.apply(roots[0].data, image.data),
    );
    const { data } = projectOut(mirrored(projectOut(image, state.isometry(site, "left").matrix)), next.matrix);
    sum += dot(data, data);
  }
  return sum / state.length;
}

/** Passes on the pauses of an endless iteration, up to its next result. */
export function* nextOf<Value>(iteration: Generator<Value | undefined>): Generator<void, Value> {
  for (;;) {
    const value = iteration.next().value as Value | undefined;
    if (value !== undefined) return value;
    yield;
  }
}
