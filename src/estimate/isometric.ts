/** What an isometric network takes, from the dimensions that its bonds will have. */
import { sharesOf } from "../algorithms/evolution/index.js";
import type { EvolutionSettings } from "../algorithms/evolution/types.js";
import { FOLLOWING_BOND_DIM } from "../algorithms/isometric/ground-state.js";
import type { IsometricProblem, IsometricSettings } from "../algorithms/isometric/types.js";
import { MOST_ELEMENTS, MOST_STATES } from "../algorithms/isometric/whole-vector.js";
import type { SiteObservable } from "../algorithms/observables/site-operators.js";
import type { BondHamiltonian } from "../operators/lattice/bond-hamiltonian.js";
import type { Columns } from "../operators/lattice/columns.js";
import { bondsFor } from "../states/isometric/yang-baxter.js";
import { sizeOf } from "../tensor/dense-tensor.js";
import { type Cost, type Resources, times, total } from "./cost.js";

export interface PlannedNetwork extends IsometricProblem {
  readonly observables: readonly SiteObservable[];
  /** Undefined for the ground state. `isProduct` tells of its start. */
  readonly evolution?: EvolutionSettings;
  readonly isProduct?: boolean;
}

/** The stages of a ground state, and the steps of each. */
const [STAGES, STEPS_OF_STAGE] = [4, 16];
/** Products of such narrow matrices, with their transpositions and decompositions, reach this share of the peak. */
const SHARE_OF_PEAK = 0.25;
/** In seconds on the reference machine, whatever the sizes: a move with its two gates, and a site of a boundary. */
const [MOVE_SECONDS, BOUNDARY_SECONDS] = [2.5e-3, 5e-4];
/** The copies of its largest tensor that a move holds, and a boundary. */
const [MOVE_COPIES, BOUNDARY_COPIES] = [8, 2.5];
/** A run holds the state, the lowest so far and that of each stage, each with the sites' earlier tensors. A checkpoint copies them. */
const STATE_COPIES = 16;
const BYTES_PER_RECORD = 4000;
const DATASET_BYTES = 550;

/** The states of a site, and those of its bonds on the left and on the right, while the surface is on either side of it. */
interface SiteSizes {
  readonly site: number;
  readonly rightwards: readonly [left: number, right: number];
  readonly leftwards: readonly [right: number, left: number];
  /** The bonds of the surface above and below it, multiplied. */
  readonly surface: number;
}

/** By site: the states that enter it from the left and that leave it, as the surface goes to the right. */
function passage(
  { columns, gaps }: Columns,
  sizes: readonly number[],
  settings: IsometricSettings,
): [number, number][] {
  const states: [number, number][] = [];
  let bonds: number[] = [];
  for (const [gap, column] of columns.entries()) {
    const before = bonds;
    bonds = column.flatMap(({ site, left, right }) => {
      const entering = left.reduce((product, bond) => product * before[bond], 1);
      const isOuter = left.length === 0 || right.length === 0;
      const made = isOuter ? [sizes[site], 1] : bondsFor(entering * sizes[site], right, gaps[gap].length, settings);
      states[site] = [entering, made[0] * made[1]];
      return made.slice(0, right.length);
    });
  }
  return states;
}

function sizesOf({ lattice, sizes }: BondHamiltonian, settings: IsometricSettings): SiteSizes[] {
  const [rightwards, leftwards] = [lattice, lattice.rotated].map((each) => passage(each, sizes, settings));
  return lattice.columns.slice(1, -1).flatMap((column) =>
    column.map(({ site }, place) => {
      const beyond = [place, column.length - 1 - place].map(
        (sites) => (rightwards[site][1] * leftwards[site][1]) ** sites,
      );
      const [up, down] = beyond.map((states) => Math.min(settings.surfaceBondDim, states));
      return { site: sizes[site], rightwards: rightwards[site], leftwards: leftwards[site], surface: up * down };
    }),
  );
}

/** The bytes of a real network in a result file. */
export function networkBytes(hamiltonian: BondHamiltonian, settings: IsometricSettings): number {
  const elements = sizesOf(hamiltonian, settings).reduce((sum, { site, leftwards: [a, b] }) => sum + site * a * b, 0);
  const surface =
    hamiltonian.lattice.gaps[0].length *
    Math.max(...hamiltonian.sizes) *
    settings.bondDim *
    settings.surfaceBondDim ** 2;
  return 8 * (elements + surface) + DATASET_BYTES * hamiltonian.sizes.length;
}

export function estimateNetwork({
  hamiltonian,
  settings,
  observables,
  evolution,
  isProduct,
}: PlannedNetwork): Resources {
  const { bondDim, surfaceBondDim, boundaryBondDim, iterations } = settings;
  const [sites, { length }] = [sizesOf(hamiltonian, settings), hamiltonian.lattice];
  const parts = hamiltonian.complex || evolution?.imaginary === false ? 2 : 1;
  const costOf = (flops: number, serial: number): Cost => ({
    flops: (parts ** 2 * flops) / SHARE_OF_PEAK,
    tasks: 0,
    serial: parts * serial,
  });
  const moveElements = ({ site, rightwards, leftwards, surface }: SiteSizes): number =>
    (site * surface * (rightwards[0] * leftwards[0] + rightwards[1] * leftwards[1])) / 2;
  /** The boundary's bonds can have no more states than the ket's and the bra's on one side of them. */
  const boundaryElements = ({ leftwards, surface }: SiteSizes, most: number): number =>
    Math.max(...leftwards) ** 2 * (surface === 1 ? 1 : surface <= surfaceBondDim ? most : most ** 2);
  const step = total(
    ...sites.map((each) => {
      const disentangling = each.surface > 1 ? 50 * (iterations + 2) * (3 * each.rightwards[1]) ** 3 : 0;
      return times(
        2,
        costOf(moveElements(each) * (12 * surfaceBondDim + 8 * bondDim ** 2) + disentangling, MOVE_SECONDS),
      );
    }),
    costOf(
      hamiltonian.lattice.gaps[0].length * 100 * (surfaceBondDim * 2) ** 3,
      hamiltonian.lattice.gaps[0].length * MOVE_SECONDS,
    ),
  );
  const pass = (most: number): Cost =>
    total(
      ...sites.map((each) => costOf(boundaryElements(each, most) * (10 * most + 8 * bondDim ** 2), BOUNDARY_SECONDS)),
    );
  // The boundaries mostly reach half of their limit, and a correlation carries them over half the lattice from each site.
  const usual = Math.min(boundaryBondDim, Math.max(boundaryBondDim / 2, 16 * bondDim), bondDim ** 4);
  const carried = observables.reduce(
    (sum, each) => sum + (each.sites === 2 ? (each.termsAt([0, 1]).length * length) / 2 : 0),
    0,
  );
  const observing = times(observables.length > 0 ? 1 + carried : 0, pass(usual));

  const steps = evolution?.stages.reduce((sum, stage) => sum + stage.steps, 0) ?? 0;
  const records = evolution ? steps / evolution.every + 1 : 1;
  const cost = (): Cost => {
    if (evolution) {
      const record = total(times(isProduct ? 1.3 : 2.3, pass(usual)), observing);
      return total(times(steps * sharesOf(evolution).length, step), times(records, record));
    }
    const stages = settings.steps?.length ?? STAGES;
    const following = pass(Math.min(boundaryBondDim, FOLLOWING_BOND_DIM * bondDim));
    return total(times(stages * STEPS_OF_STAGE, total(step, following)), times(1.3 * stages, pass(usual)), observing);
  };

  const largest = (elements: (each: SiteSizes) => number): number => Math.max(0, ...sites.map(elements));
  const ofFirstBoundary = boundaryBondDim * (bondDim * surfaceBondDim) ** 2;
  const [ofMove, ofBoundary] = [
    largest(moveElements),
    Math.max(
      ofFirstBoundary,
      largest((each) => boundaryElements(each, boundaryBondDim)),
    ),
  ];
  const boundaries =
    (observables.length > 0
      ? hamiltonian.lattice.bonds.length
      : 3 * Math.max(...hamiltonian.lattice.gaps.map((gap) => gap.length))) *
    (boundaryBondDim * bondDim) ** 2;
  const recorded = records * (BYTES_PER_RECORD + observables.reduce((sum, each) => sum + 32 * length ** each.sites, 0));
  const state = parts * networkBytes(hamiltonian, settings);
  // The whole vector of a small lattice is held about four times, and its bonds make it some 64 times as long on the way.
  const states = sizeOf(hamiltonian.sizes);
  const ofVector = states <= MOST_STATES ? 4 * Math.min(MOST_ELEMENTS, 64 * states) : 0;
  const inMemory =
    8 * parts * (MOVE_COPIES * ofMove + BOUNDARY_COPIES * ofBoundary + boundaries + ofVector) +
    STATE_COPIES * state +
    recorded;
  const longest = { array: parts * Math.max(ofMove, ofBoundary), buffer: 0 };
  return { inMemory, minimum: inMemory, scratch: 0, kept: state + recorded, longest, cost };
}
