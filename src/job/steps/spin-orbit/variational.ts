/** The variational method: the lowest levels of the whole Hamiltonian, checked against those of state interaction. */
import type { DmrgResult } from "../../../algorithms/dmrg/types.js";
import { cube } from "../../../algorithms/observables/datasets.js";
import { asPart, during, type Work } from "../../../algorithms/progress.js";
import { ComplexMatrix } from "../../../chemistry/spin-orbit/complex-matrix.js";
import { AXES, ELECTRON_G, type Interaction, spinMatrices } from "../../../chemistry/spin-orbit/interaction.js";
import type { SpinOrbitIntegrals } from "../../../chemistry/spin-orbit/pair-elements.js";
import { pseudospinHamiltonian } from "../../../chemistry/spin-orbit/spin-hamiltonian.js";
import { findSpinorLevels, spinorProblem, startedFrom } from "../../../chemistry/spin-orbit/spinor-levels.js";
import type { Resources } from "../../../estimate/cost.js";
import { estimateModel } from "../../../estimate/dmrg.js";
import { orbitalsOf } from "../../../io/result/orbitals.js";
import type { FoundLevels } from "../../../io/result/spin-orbit.js";
import type { OrbitalFacts, Result, StateSummary } from "../../../io/result/types.js";
import { dot } from "../../../kernel/index.js";
import { Chain } from "../../../states/chain.js";
import type { JobDocument, Remarks } from "../../input/document.js";
import { LIMITS } from "../../input/limits.js";
import { activeDipoles } from "../../input/measure-request.js";
import type { ResolvedMolecule } from "../../input/resolved.js";
import { withVerdicts } from "../dmrg/verdicts.js";
import { asMolecule, integralsOfEntry, type PartialResult, type RunContext } from "../step.js";

/** In hartree: levels with errors well below this are exact, and may show that nothing is split. */
const RESOLVED = 1e-7;

/** The levels to find. An odd number of electrons gets whole Kramers pairs. */
export function variationalRoots(
  wanted: number,
  { calculations, integrals }: ResolvedMolecule,
  { document, remarks }: { readonly document: JobDocument; readonly remarks: Remarks },
): number {
  const [{ target, settings }] = calculations;
  const roots = wanted + ((target.electrons * wanted) % 2);
  const refusal = (cause: string, cure: string) => document.error(["spin_orbit", "roots"], cause, cure);
  if (integrals.orbitals > LIMITS.spinOrbitOrbitals)
    throw refusal(
      `The variational method takes ${LIMITS.spinOrbitOrbitals} active orbitals at most.`,
      "Use `method: interaction`.",
    );
  let determinants = 1;
  for (let i = 0; i < target.electrons; i++) determinants = (determinants * (2 * integrals.orbitals - i)) / (i + 1);
  if (roots > Math.min(determinants, LIMITS.roots))
    throw refusal(
      `At most ${Math.min(determinants, LIMITS.roots)} levels can be found here, and not ${roots}.`,
      "Give fewer `spin_orbit.roots`.",
    );
  const least = Math.min(settings.bondDim, ...(settings.schedule ?? []).map(({ bondDim }) => bondDim));
  if (roots > least)
    throw refusal(
      `${roots} levels do not fit a bond dimension of ${least}.`,
      "Raise it, or give fewer `spin_orbit.roots`.",
    );
  if (roots > wanted) remarks.note(`${roots} levels are found, so that the last Kramers pair is whole.`);
  return roots;
}

/** The matrices of x, y and z among the active orbitals. `rotation` is of all the file's. */
function activeAxes(matrices: Float64Array, orbitals: OrbitalFacts, rotation?: Float64Array): Float64Array[] {
  const all = activeDipoles({ matrices }, orbitals, rotation && { rotation: cube(rotation, orbitals.total, 2) });
  return AXES.map((axis) => all.subarray((axis * all.length) / 3, ((axis + 1) * all.length) / 3));
}

export function estimateVariational(request: SpinOrbitIntegrals, roots: number, molecule: ResolvedMolecule): Resources {
  const [{ integrals, orbitals }, [{ target, settings }]] = [molecule, molecule.calculations];
  const spinOrbit = activeAxes(request.spinOrbit, orbitals);
  const { model, calculation } = spinorProblem({ integrals, spinOrbit, electrons: target.electrons, roots, settings });
  return estimateModel(model, calculation);
}

/** `twiceSpin` is that of the lowest spin-free state. */
export async function* variationalLevels(
  request: SpinOrbitIntegrals,
  roots: number,
  before: PartialResult,
  interaction: Interaction,
  twiceSpin: number,
  context: RunContext,
): Work<FoundLevels> {
  const [{ result }, { journal, remarks }] = [before, context];
  const { order, electrons } = result.states[0].mps;
  const inActive = (matrices: Float64Array) => activeAxes(matrices, result.orbitals, orbitalsOf(result, 0));
  // The order of an exact state was never tried against others, and may be a poor one.
  const [{ settings: given }] = asMolecule(before.system).calculations;
  const settings = { ...given, ...(before.roots?.[0][0].search && { order }), keepsReverseStates: false };
  const integrals = integralsOfEntry(before, 0);
  const problem = spinorProblem({ integrals, spinOrbit: inActive(request.spinOrbit), electrons, roots, settings });
  // Where the bonds have room for the exact levels, no start can help, and a wrong one could hide a level.
  const { symmetry, sites } = problem.model.lattice;
  const isExact =
    new Chain(symmetry, sites, problem.calculation.target.sectors[0]).exactBondDim(roots) <= settings.bondDim;
  const started = isExact
    ? problem
    : yield* during("making the first guess", startedFrom(problem, leadingMembers(interaction, result, roots)));
  const found = yield* asPart("spin–orbit", findSpinorLevels(started, context, journal));

  const warn = (message: string): void => remarks.warn(message.replace(/^State/, "Spin–orbit level"));
  const summarize = (level: DmrgResult, root: number): StateSummary => ({
    ...{ multiplicity: 1, irrep: 1, electrons, root, energy: level.energy, sweep_energy: level.sweepEnergy },
    ...{
      bond_dim: level.bondDim,
      discarded_weight: level.discardedWeight,
      converged: level.converged,
      sweeps: level.history.length,
    },
  });
  const judged = withVerdicts([found.roots], [problem.calculation], summarize, { ...remarks, warn });
  const partnerOf = (level: number): number => found.roots[level ^ (electrons % 2)].energy;
  const facts = judged.map(
    ({ energy, bond_dim, discarded_weight, converged, error_estimate = 0, doubts = [] }, level) => {
      const splitting = Math.abs(energy - partnerOf(level));
      // Both sets of levels are upper bounds, so one that lies above the other's has missed a lower state.
      const excess = energy - (interaction.energies.at(level) ?? Infinity);
      const added = [
        excess > error_estimate &&
          `It lies ${excess.toExponential(1)} Eh above that of state interaction, so a lower level is missing. Raise \`dmrg.bond_dim\` or \`spin_orbit.roots\`, or try another \`dmrg.seed\`.`,
        splitting > 2 * error_estimate &&
          `It lies ${splitting.toExponential(1)} Eh from its Kramers partner. Raise \`dmrg.bond_dim\`.`,
      ].filter((doubt) => doubt !== false);
      for (const doubt of added) warn(`State ${level}: ${doubt}`);
      const { extrapolation } = found.roots[level];
      return {
        ...{ states: [], bond_dim, discarded_weight, converged, error_estimate, doubts: [...doubts, ...added] },
        ...(extrapolation && { extrapolated: { energy: extrapolation.energy, error: extrapolation.error } }),
      };
    },
  );

  const half = spinMatrices(1);
  const angular = request.angularMomentum && inActive(request.angularMomentum);
  const spin = half.map((matrix) =>
    amongLevels(found.densities, order.length, (p, q, s, t) => (p === q ? matrix.at(s, t) : [0, 0])),
  );
  const moments = AXES.map((axis) => {
    const orbital = amongLevels(found.densities, order.length, (p, q, s, t) => [
      0,
      angular && s === t ? angular[axis][p * order.length + q] : 0,
    ]);
    return ComplexMatrix.sum([orbital, spin[axis]], [1, ELECTRON_G]);
  });
  // Time reversal makes a pair degenerate, and truncation may not quite respect it.
  const levels = { energies: found.roots.map(({ energy }, level) => (energy + partnerOf(level)) / 2), moments };
  const effective = pseudospinHamiltonian(levels, spin, twiceSpin);
  const error = Math.max(...facts.slice(0, twiceSpin + 1).map(({ error_estimate }) => error_estimate));
  const isResolved =
    !effective?.splitting || error < Math.max(RESOLVED, levels.energies[twiceSpin] - levels.energies[0]) / 2;
  if (!isResolved)
    remarks.warn(
      "The levels' errors are as large as their zero-field splitting, so D and E are left out. Raise `dmrg.bond_dim`, or use `method: interaction`.",
    );
  return { levels, facts, effective: isResolved ? effective : undefined, datasets: {} };
}

/** The members that weigh most in the lowest levels of the interaction. */
function leadingMembers({ owners, vectors }: Interaction, { states }: Result, count: number) {
  const levels = [...owners.keys()].slice(0, count);
  const members = owners.map((owner, member) => ({
    state: states[owner].mps,
    twiceProjection: states[owner].mps.twiceSpin - 2 * (member - owners.indexOf(owner)),
    weight: levels.reduce((sum, level) => sum + vectors.squaredAt(member, level), 0),
  }));
  return members.sort((a, b) => b.weight - a.weight).slice(0, count);
}

/** Σ O(p, q, s, t) ⟨bra|p†_s q_t|ket⟩ for each pair of levels. */
function amongLevels(
  densities: readonly (readonly ComplexMatrix[])[],
  orbitals: number,
  element: (p: number, q: number, s: number, t: number) => readonly number[],
): ComplexMatrix {
  const size = 2 * orbitals;
  const operator = ComplexMatrix.from(size, size, (i, j) => element(i >> 1, j >> 1, i & 1, j & 1));
  return ComplexMatrix.from(densities.length, densities.length, (bra, ket) => {
    const [real, imaginary] = [densities[bra][ket].real.data, densities[bra][ket].imaginary.data];
    const [a, b] = [operator.real.data, operator.imaginary.data];
    return [dot(a, real) - dot(b, imaginary), dot(a, imaginary) + dot(b, real)];
  });
}
