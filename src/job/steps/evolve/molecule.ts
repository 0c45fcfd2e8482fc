/** `observe` and `evolve` for integrals, whose active orbitals are then a lattice of electrons. */
import { activeDipoles } from "../../measurements.js";
import type { SavedState } from "../../../states/saved-state.js";
import { Lattice } from "../../../operators/lattice/local-space.js";
import { expandTerms, type Term } from "../../../operators/lattice/operator-sum.js";
import { electronSite } from "../../../operators/lattice/site-kinds.js";
import { isInvariant } from "../../../operators/lattice/strands.js";
import { symmetries } from "../../../symmetry/by-name.js";
import type { LoadedJob } from "../../input/load.js";
import { range, singleSites } from "../../input/model/geometry.js";
import { resolveObservables, sampleTerms } from "../../input/model/terms.js";
import type { ResolvedJob } from "../../resolved.js";
import { operatorOf, resolveEvolution } from "./resolve.js";
import { readStart } from "./start.js";

export async function withSiteOperators(loaded: LoadedJob, resolved: ResolvedJob): Promise<ResolvedJob> {
  const { job, document } = loaded;
  const { integrals, symmetry, orbitals, calculations, measure } = resolved;
  const [{ settings }] = calculations;
  const kinds = new Array<ReturnType<typeof electronSite>>(integrals.orbitals).fill(electronSite());
  const latticeOf = ({ order, symmetry: name }: Pick<SavedState, "order" | "symmetry">): Lattice =>
    new Lattice(kinds, symmetries[name], "spin", order, integrals.irreps);
  const observables = resolveObservables(loaded, kinds);
  if (job.dmrg?.rotate && job.observe)
    throw document.error(
      ["observe"],
      "`observe` needs the state in the input's orbitals.",
      "Leave it out, or run without `dmrg.rotate`.",
    );
  const dipoles = measure.fileDipoles && activeDipoles(measure.fileDipoles, { orbitals });
  const starting = await readStart(
    loaded,
    { kinds, numbers: orbitals.active, sites: singleSites(kinds.length) },
    dipoles,
  );
  const [start, kick] = [starting?.start, starting?.kick];
  const saved = start?.kind === "saved" && start.states[0].order.length === kinds.length ? start.states[0] : undefined;
  const order = saved?.order ?? (typeof settings.order === "string" ? range(kinds.length) : settings.order);
  const lattice = latticeOf({ order, symmetry: symmetry === "projected" ? "su2" : symmetry });
  const evolution =
    starting &&
    resolveEvolution(loaded, starting, { lattice, model: undefined, shared: settings, observables, roots: 1 });

  const plain = new Lattice(kinds, lattice.symmetry, "spin", order);
  const hasRank = (terms: readonly Term[]): boolean =>
    plain.symmetry.name === "su2" && expandTerms(terms, plain).some((product) => !isInvariant(plain.symmetry, product));
  const spins = saved
    ? [saved.twiceSpin]
    : start?.kind === "product"
      ? [0]
      : calculations.map((each) => each.target.twiceSpin);
  const kickHasSpin = kick !== undefined && lattice.symmetry.multipletSize(operatorOf(kick, lattice).charge) > 1;
  const cure = "Use --set dmrg.symmetry=u1.";
  if (kickHasSpin && spins[0] !== 0)
    throw kick.refusal("The operator and the state both have spin, so their product has no single one.", cure);
  const vector = observables.findIndex((each) => hasRank(sampleTerms(each, kinds)));
  if (vector >= 0 && (kickHasSpin || spins.some(Boolean))) {
    throw document.error(
      ["observe", vector],
      `${observables[vector].name} depends on the direction of the spin, which su2 leaves open.`,
      cure,
    );
  }

  const runsDmrg = (start?.kind ?? "ground") === "ground";
  return {
    ...resolved,
    job: {
      ...resolved.job,
      ...(!runsDmrg && { states: undefined, measure: undefined }),
      evolve: evolution?.described,
      observe: job.observe,
    },
    measure: { ...measure, ...(observables.length > 0 && { observing: { observables, latticeOf } }) },
    evolution: evolution && { ...evolution, latticeIn: (own = order) => latticeOf({ order: own, symmetry }) },
  };
}
