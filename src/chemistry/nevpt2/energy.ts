/**
 * The energy of strongly contracted NEVPT2 (Angeli, Cimiraglia and Malrieu, J. Chem. Phys. 117, 9138):
 *
 *   E2 = −Σ_V N / (gap + M / N),   N = ⟨V†V⟩,   M = ⟨V† (H − E) V⟩.
 *
 * A perturber V is the part of H that leaves given holes in the core and given particles in the virtual orbitals
 * (perturbers.ts), and its gap is Σ ε of the particles less that of the holes. H and E are those of the active space.
 * N and M come from the density matrices (koopmans.ts). The classes i and a would need the 4-RDM, so their Vψ is
 * compressed into an MPS instead (Sokolov, Guo, Ronca and Chan 2017, App. B). time-dependent.ts has the uncontracted energy.
 */
import type { DensityMatrices } from "../../algorithms/observables/density-matrices.js";
import { during, type Work } from "../../algorithms/progress.js";
import type { Journal } from "../../runtime/journal.js";
import type { DenseMatrix } from "../../tensor/dense-matrix.js";
import {
  addContributions,
  byClass,
  type Correction,
  type EnergyContribution,
  NO_CONTRIBUTION,
} from "../perturbation/types.js";
import { koopmansMatrices, type PerturberMatrices } from "./koopmans.js";
import { NOTABLE_NORM, type Perturbers } from "./perturbers.js";
import { labelOf, type Resolvents } from "./quasi-degenerate.js";
import { type Moments, type NevptContext, solveTerms, sortPerturbers } from "./tasks.js";
import { contractedThreeRdm } from "./three-body.js";

/** Below this squared norm, a perturber's denominator is rounding error. */
const SMALLEST_NORM = 1e-14;

/**
 * Compression lowers N by the share that it loses, and also moves M, since a perturber is no eigenstate. Against whole
 * sectors (bench/nevpt2-routes.js), the energy has lost up to four times that share.
 */
const ERROR_PER_LOST_SHARE = 5;

/** The term of one perturber in E2, from its gap, N and M. */
function perturberEnergy(gap: number, squaredNorm: number, moment: number): EnergyContribution {
  if (squaredNorm < SMALLEST_NORM) return NO_CONTRIBUTION;
  const denominator = gap + moment / squaredNorm;
  const smallestDenominator = squaredNorm > NOTABLE_NORM ? denominator : Infinity;
  return {
    ...NO_CONTRIBUTION,
    energy: -squaredNorm / denominator,
    norm: squaredNorm / denominator ** 2,
    smallestDenominator,
  };
}

/** The reciprocal of that term's denominator. */
const resolventOf = ({ energy, norm }: EnergyContribution): number => (energy === 0 ? 0 : -norm / energy);

export async function* stronglyContractedEnergy(
  context: NevptContext,
  densities: DensityMatrices,
  journal: Journal,
): Work<Correction & { resolvents?: Resolvents }> {
  const { groups, ...known } = yield* journal.once("perturbers", (inner) => contractClasses(context, densities, inner));
  const [classes, resolvents] = [{ ...known.classes }, known.resolvents && { ...known.resolvents }];
  const results = yield* solveTerms(context, groups, context.settings.tolerance, undefined, journal);
  // A perturber has a part in each final spin, and they share one denominator.
  const moments = results.flatMap((result) => result.moments);
  for (const { name, pieces } of groups) {
    for (const { label, gap } of pieces) {
      const parts = moments.filter((part) => part.label === label);
      const contribution = compressedEnergy(gap, parts);
      classes[name] = addContributions(classes[name], contribution);
      if (resolvents && label) resolvents[label] = resolventOf(contribution);
    }
  }
  return { second: Object.values(classes).reduce(addContributions), classes, ...(resolvents && { resolvents }) };
}

/** Gives the energies of the classes that the density matrices settle, and the perturbers of the other two. */
async function* contractClasses(context: NevptContext, densities: DensityMatrices, journal: Journal) {
  const { orbitals, reference, storage, communicator } = context;
  const hamiltonian = reference.integrals.unpacked();
  const threeRdm = yield* journal.once("three-body", () =>
    during("measuring the 3-RDM", contractedThreeRdm(reference.state, hamiltonian.two, storage, communicator)),
  );
  const matrices = koopmansMatrices({ size: orbitals.active, hamiltonian, densities, threeRdm });
  const classes = byClass(() => NO_CONTRIBUTION);
  const resolvents: Resolvents | undefined = context.settings.multistate && {};
  const { outer, groups } = yield* sortPerturbers(orbitals, (name, batch) => {
    const terms = contractedEnergies(batch, matrices[name]);
    classes[name] = addContributions(classes[name], terms.reduce(addContributions, NO_CONTRIBUTION));
    if (resolvents) terms.forEach((term, row) => (resolvents[labelOf(batch.labels[row])] = resolventOf(term)));
  });
  return { classes: { ...classes, ijab: outer }, groups, resolvents };
}

/** N and M of each perturber are quadratic forms of its coefficients. */
function contractedEnergies({ gaps, parts }: Perturbers, { overlap, energy }: PerturberMatrices): EnergyContribution[] {
  const quadratic = (matrix: DenseMatrix): Float64Array => {
    const values = new Float64Array(gaps.length);
    for (const part of parts) {
      const { data, columns } = part.times(matrix);
      for (let i = 0; i < data.length; i++) values[Math.floor(i / columns)] += data[i] * part.data[i];
    }
    return values;
  };
  const [squares, moments] = [quadratic(overlap), quadratic(energy)];
  return gaps.map((gap, row) => perturberEnergy(gap, squares[row], moments[row]));
}

/** N and M of a perturber are sums over its compressed parts. */
function compressedEnergy(gap: number, parts: readonly Moments[]): EnergyContribution {
  const sum = (term: (part: Moments) => number): number =>
    parts.reduce((total, part) => total + part.square * term(part), 0);
  const [squaredNorm, moment] = [sum(() => 1), sum(({ excitation }) => excitation)];
  if (squaredNorm < SMALLEST_NORM) return NO_CONTRIBUTION;
  const contribution = perturberEnergy(gap, squaredNorm, moment);
  const lost = sum(({ lostWeight }) => lostWeight) / squaredNorm;
  const compressionError = ERROR_PER_LOST_SHARE * Math.abs(contribution.energy) * lost;
  return { ...contribution, compressionError, bondDim: Math.max(...parts.map(({ bondDim }) => bondDim)) };
}
