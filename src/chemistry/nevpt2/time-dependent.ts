/**
 * The energy of uncontracted NEVPT2, from imaginary-time Green's functions (Sokolov, Guo, Ronca and Chan 2017, Eq. 16 to 19):
 *
 *   E2 = −∫ Σ_μν ε_μν(τ) ⟨O_μ ψ| exp(−τ (H − E)) |O_ν ψ⟩ dτ,   ε_μν(τ) = Σ_perturbers v_μ v_ν exp(−τ gap).
 *
 * The O_μ are a basis of operators on the active space (spin-channels.ts), and v is a perturber's vector in it. Each ν is
 * one term, which task-solver.ts propagates. Where there are fewer perturbers than operators, each perturber is a term instead.
 */
import { type TimeRule, timeRule } from "../../solvers/time-rule.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import type { Journal } from "../../runtime/journal.js";
import type { Work } from "../../algorithms/progress.js";
import type { DyallOrbitals } from "../perturbation/orbitals.js";
import { addContributions, byClass, type Correction, NO_CONTRIBUTION } from "../perturbation/types.js";
import { channelsOf, combination, type BasisOperator } from "./spin-channels.js";
import { type ActiveClass, NEGLIGIBLE_SQUARE, type Perturbers } from "./perturbers.js";
import { type TermGroup, sortPerturbers, type NevptContext, solveTerms } from "./tasks.js";
import { SLOWEST_DECAY } from "./task-solver.js";

/** In hartree: room for the active space's own excitations above the largest gap. */
const ACTIVE_RANGE = 20;
/** In hartree for each correlated orbital that is not virtual: more than the classes with a time integral give. */
const ENERGY_PER_ORBITAL = 0.03;

export async function* timeDependentEnergy(context: NevptContext, journal: Journal): Work<Correction> {
  const { orbitals, settings } = context;
  const { active, core, energies } = orbitals;
  const fastest = 2 * (Math.max(...energies) - Math.min(...energies)) + ACTIVE_RANGE;
  const rule = timeRule(SLOWEST_DECAY, fastest, settings.tolerance / (ENERGY_PER_ORBITAL * (active + core)) / 2);
  const { outer, groups } = yield* journal.once("perturbers", () => gatherGroups(orbitals, rule));
  const results = yield* solveTerms(context, groups, settings.tolerance / 2, rule, journal);
  const classes = byClass((name) => {
    if (name === "ijab") return outer;
    const own = results.filter((each) => each.name === name);
    const sum = own.map(({ share }) => share).reduce(addContributions, NO_CONTRIBUTION);
    return { ...sum, integrationError: sum.integrationError + rule.error * Math.abs(sum.energy) };
  });
  return { second: Object.values(classes).reduce(addContributions), classes };
}

/** Gives the energy of the class ijab, which leaves the active space alone, and the terms of all others. */
async function* gatherGroups(orbitals: DyallOrbitals, rule: TimeRule) {
  const prefactors = new Map<ActiveClass, Prefactor[]>();
  const { outer, groups } = yield* sortPerturbers(orbitals, (name, batch) => {
    const list = prefactors.get(name) ?? prefactorsOf(name, orbitals.irreps.slice(0, orbitals.active), rule);
    prefactors.set(name, list);
    for (const prefactor of list) prefactor.add(batch);
  });
  return { outer, groups: [...groups, ...[...prefactors.values()].flat().map((prefactor) => prefactor.group())] };
}

function prefactorsOf(name: ActiveClass, irreps: readonly number[], rule: TimeRule): Prefactor[] {
  return channelsOf(name, irreps).flatMap(({ twiceSpin, elements }) =>
    [...new Set(elements.map(({ irrep }) => irrep))].map((irrep) => {
      const own = elements.filter((element) => element.irrep === irrep);
      return new Prefactor({ name, twiceSpin, irrep }, own, rule.times);
    }),
  );
}

/** Sums ε(τ) for the operators of one class, spin and irrep. */
class Prefactor {
  /** By time, and without the factor exp(−τ smallestGap), which could overflow. */
  private readonly matrices: DenseMatrix[];
  private smallestGap = Infinity;
  /** The perturbers themselves, for as long as they are no more than the operators. */
  private few: { gap: number; components: Float64Array }[] | undefined = [];

  constructor(
    private readonly kind: Pick<TermGroup, "name" | "twiceSpin" | "irrep">,
    private readonly elements: readonly BasisOperator[],
    private readonly times: readonly number[],
  ) {
    this.matrices = times.map(() => new DenseMatrix(elements.length, elements.length));
  }

  add({ gaps, irreps, parts }: Perturbers): void {
    const { elements } = this;
    const rows = parts
      .flatMap((part) =>
        gaps.flatMap((gap, row) => {
          if (irreps[row] !== this.kind.irrep) return [];
          const components = new Float64Array(elements.length);
          elements.forEach(({ dual: { indices, values } }, mu) => {
            for (let k = 0; k < indices.length; k++) components[mu] += values[k] * part.at(row, indices[k]);
          });
          return { gap, components };
        }),
      )
      .filter(({ components }) => components.some((value) => value ** 2 > NEGLIGIBLE_SQUARE));
    if (rows.length === 0) return;
    this.few = this.few && this.few.length + rows.length <= elements.length ? [...this.few, ...rows] : undefined;

    const before = this.smallestGap;
    this.smallestGap = rows.reduce((least, { gap }) => Math.min(least, gap), before);
    const damped = new DenseMatrix(rows.length, elements.length);
    this.times.forEach((time, k) => {
      const { data } = this.matrices[k];
      const fading = Math.exp(-time * (before - this.smallestGap));
      if (fading < 1) for (let i = 0; i < data.length; i++) data[i] *= fading;
      rows.forEach(({ gap, components }, row) => {
        const factor = Math.exp((-time * (gap - this.smallestGap)) / 2);
        for (let mu = 0; mu < components.length; mu++)
          damped.data[row * components.length + mu] = factor * components[mu];
      });
      this.matrices[k].addProduct(damped.transposed, damped);
    });
  }

  /** Each term's `probes` are its row of ε at every time. */
  group(): TermGroup {
    const { kind, few, matrices, smallestGap: gap } = this;
    const basis = this.elements.map(({ vector }) => vector);
    if (few) {
      const operators = few.map(({ components }) => combination(basis, components));
      return { ...kind, operators, pieces: few.map(({ gap }, operator) => ({ operator, gap })) };
    }
    const pieces = basis.map((_, operator) => {
      const probes = DenseMatrix.from(matrices.length, basis.length, (k, mu) => matrices[k].at(operator, mu)).data;
      return { operator, gap, probes };
    });
    const notable = pieces.filter(({ operator, probes }) => probes[operator] > NEGLIGIBLE_SQUARE);
    return { ...kind, operators: basis, pieces: notable };
  }
}
