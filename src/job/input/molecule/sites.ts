/** `observe` and `evolve` for integrals, whose active orbitals are then a lattice of electrons. */
import type { SiteObservable } from "../../../algorithms/observables/site-operators.js";
import { Lattice } from "../../../operators/lattice/local-space.js";
import { expandTerms, type Term } from "../../../operators/lattice/operator-sum.js";
import { electronSite } from "../../../operators/lattice/site-kinds.js";
import { isInvariant } from "../../../operators/lattice/subproducts.js";
import type { SavedState } from "../../../states/saved-state.js";
import { symmetries } from "../../../symmetry/symmetries.js";
import type { JobDocument } from "../document.js";
import { type AppliedOperator, operatorOf, readStart } from "../initial-state.js";
import type { LoadedJob } from "../load.js";
import { activeDipoles, type MeasureRequest } from "../measure-request.js";
import { range, singleSites } from "../model/geometry.js";
import type { ResolvedInput, ResolvedMolecule } from "../resolved.js";
import { resolveObservables, sampleTerms } from "../terms.js";
import { rotatingKey } from "./orbitals.js";

export async function resolveSiteOperators(
  loaded: LoadedJob,
  molecule: Pick<ResolvedMolecule, "integrals" | "symmetry" | "orbitals" | "calculations" | "measure">,
): Promise<Pick<ResolvedInput, "initial"> & Pick<MeasureRequest, "observing">> {
  const { job, document } = loaded;
  const { integrals, symmetry, orbitals, calculations, measure } = molecule;
  const [{ settings }] = calculations;
  const kinds = new Array<ReturnType<typeof electronSite>>(integrals.orbitals).fill(electronSite());
  const latticeOf = ({ order, symmetry: name }: Pick<SavedState, "order" | "symmetry">): Lattice =>
    new Lattice(kinds, symmetries[name], "spin", order, integrals.irreps);
  const observables = resolveObservables(loaded, kinds);
  if (rotatingKey(job) && job.observe) {
    const cause = "`observe` needs the state in the input's orbitals.";
    throw document.error(["observe"], cause, `Leave it out, or run without \`${rotatingKey(job)}\`.`);
  }
  const dipoles = measure.fileDipoles && activeDipoles(measure.fileDipoles, orbitals);
  const named = { kinds, numbers: orbitals.active, sites: singleSites(kinds.length) };
  const starting = await readStart(loaded, named, dipoles);
  const [start, kick] = [starting?.start, starting?.kick];
  const saved = start?.kind === "saved" && start.states[0].order.length === kinds.length ? start.states[0] : undefined;
  const order = saved?.order ?? (typeof settings.order === "string" ? range(kinds.length) : settings.order);
  const lattice = latticeOf({ order, symmetry: symmetry === "projected" ? "su2" : symmetry });

  const targets = start?.kind === "product" ? [{ twiceSpin: 0 }] : calculations.map(({ target }) => target);
  const spins = (saved ? [saved] : targets).map(({ twiceSpin }) => twiceSpin);
  refuseOpenDirections(document, lattice, observables, kick, spins);

  return {
    observing: observables.length > 0 ? { observables, latticeOf } : undefined,
    initial: starting && { ...starting, latticeIn: (own = order) => latticeOf({ order: own, symmetry }) },
  };
}

/** Refuses operators that depend on the direction of the spin, where su2 leaves it open. `spins` has 2S of each state. */
export function refuseOpenDirections(
  document: JobDocument,
  lattice: Lattice,
  observables: readonly SiteObservable[],
  kick: AppliedOperator | undefined,
  spins: readonly number[],
): void {
  const kinds = lattice.spaces.map(({ kind }) => kind);
  const plain = new Lattice(kinds, lattice.symmetry, "spin", lattice.order);
  const hasRank = (terms: readonly Term[]): boolean =>
    plain.symmetry.name === "su2" && expandTerms(terms, plain).some((product) => !isInvariant(plain.symmetry, product));
  const kickHasSpin = kick !== undefined && lattice.symmetry.multipletSize(operatorOf(kick, lattice).charge) > 1;
  const cure = "Use --set dmrg.symmetry=u1.";
  if (kickHasSpin && spins[0] !== 0)
    throw kick.refusal("The operator and the state both have spin, so their product has no single one.", cure);
  const vector = observables.findIndex((each) => hasRank(sampleTerms(each, kinds)));
  if (vector >= 0 && (kickHasSpin || spins.some(Boolean))) {
    const cause = `${observables[vector].name} depends on the direction of the spin, which su2 leaves open.`;
    throw document.error(["observe", vector], cause, cure);
  }
}
