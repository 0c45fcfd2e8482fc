/** States that a job asks for by a name such as Σg+, Δu or Pg. */
import type { MomentumTarget, Target } from "../../../algorithms/dmrg/types.js";
import {
  countWithLambda,
  findGenerator,
  type RotationGenerator,
  type SearchedSector,
} from "../../../integrals/angular-momentum.js";
import type { Integrals } from "../../../integrals/integrals.js";
import { countStates } from "../../../integrals/sectors.js";
import { ABELIAN_SUBGROUPS, type ContinuousGroup } from "../../../symmetry/point-group.js";
import { parseTerm, type TermSymbol } from "../../../symmetry/term-symbols.js";
import type { Refusal } from "../document.js";
import type { JobState } from "../keys.js";
import { LIMITS } from "../limits.js";
import { type SharedSettings, smallestBondDim } from "../settings.js";
import type { IrrepLabels } from "./irrep-labels.js";

/** A broken symmetry is reported above this, in hartree. Orbitals that are optimised for one member of a Π state stay below it. */
const LEAST_ASYMMETRY = 0.2;

const EXAMPLES: Readonly<Record<ContinuousGroup, string>> = {
  dooh: "Sigma_g+, Sigma_u-, Pi_u, Delta_g, A1g or E2gx",
  coov: "Sigma+, Sigma-, Pi, Delta, A1 or E2x",
  so3: "Sg, Pu or Dg, where g or u is the parity",
};

/** Advice to end a message about the name of an irrep that is not known. */
export function termAdvice(name: string, { group, continuousGroup }: IrrepLabels): string {
  if (continuousGroup)
    return ` Or give a name such as ${EXAMPLES[continuousGroup]}, with the spin apart under \`multiplicity\`.`;
  const fitting = (["dooh", "coov", "so3"] as const).find(
    (each) => ABELIAN_SUBGROUPS[each] === group && parseTerm(name, each, "molpro"),
  );
  return fitting ? ` This name needs \`hamiltonian.point_group: ${fitting}\`.` : "";
}

interface TermContext {
  readonly integrals: Integrals;
  readonly labels: IrrepLabels;
  readonly settings: SharedSettings;
  readonly doubt: (message: string) => void;
}

/** Narrows a target in the Abelian subgroup to the angular momentum that the job's `irrep` names, if it names one. */
export function resolveTerm(
  given: JobState["irrep"],
  target: Target,
  { integrals, labels, settings, doubt }: TermContext,
  refusal: Refusal,
): { target: Target; term: string | undefined } {
  const term = given === undefined ? undefined : labels.term(given);
  if (given === undefined || term === undefined) return { target, term: undefined };
  const shape = term.total === undefined ? "cylindrical symmetry about z" : "spherical symmetry";
  const generators = generatorsOf(integrals, term);
  if (generators === undefined) {
    const cause = integrals.restricted
      ? `The active orbitals do not have ${shape}, or do not show how their shells turn together`
      : "The integrals are unrestricted";
    const subgroupIrrep = labels.describe(term.irrep);
    // A1 and A2 are also names in C2v, and in that sense the job can still be run.
    if (labels.find(given) === term.irrep) {
      doubt(`${cause}, so the irrep ${given} is taken as ${subgroupIrrep} of the Abelian subgroup, whatever its Λ.`);
      return { target, term: undefined };
    }
    const cure = `Use restricted orbitals with whole shells in the active space, such as both of each π pair. Or ask for the irrep ${subgroupIrrep} of the Abelian subgroup.${labels.advice}`;
    throw refusal("irrep", `${cause}, so no state can be told to be ${term.name}.`, cure);
  }
  const asymmetry = Math.max(...generators.map((generator) => generator.asymmetry));
  if (asymmetry > LEAST_ASYMMETRY) {
    doubt(
      `The active orbitals break the ${shape} by ${asymmetry.toPrecision(2)} Eh, so the name ${term.name} is approximate. Check the geometry, and average the orbitals over the members of a degenerate state.`,
    );
  }

  const { electrons, twiceSpin, weights } = target;
  const sector = { electrons, twiceSpin, irrep: term.irrep, spinAdapted: settings.symmetry !== "u1" };
  const available = countWithTerm(generators[0], term, sector);
  if (available < weights.length) {
    const has = available > 0 ? `only ${available}` : "no";
    const cause = `The active space has ${has} ${term.name} states of ${electrons} electrons with multiplicity ${twiceSpin + 1}.`;
    const cure = `${available > 0 ? "Ask for fewer roots" : "Ask for another irrep or spin"}, or make the active space larger.`;
    throw refusal(available > 0 ? "roots" : "irrep", cause, cure);
  }
  const inIrrep = countStates(integrals.irreps, electrons, twiceSpin, term.irrep, sector.spinAdapted);
  if (available === inIrrep) return { target, term: term.name };

  const momentum: MomentumTarget = {
    eigenvalues: [...(term.total === undefined ? [] : [term.total * (term.total + 1)]), term.lambda ** 2],
    generatorsIn: (own) => {
      const matrices = generatorsOf(own, term)?.map(({ matrix }) => matrix);
      return matrices && (matrices.length > 1 ? [matrices, [matrices[0]]] : [matrices]);
    },
    mostRoots: Math.min(inIrrep, LIMITS.roots, smallestBondDim(settings)),
    refusal(roots, found) {
      if (found === undefined) {
        const cause = `The optimised orbitals have lost the ${shape}, so no state can be told to be ${term.name}.`;
        const cure =
          "List all members of a degenerate state under `states`, such as Pi_x and Pi_y, so that they are averaged.";
        return refusal("irrep", cause, cure);
      }
      const cause = `Too few ${term.name} states lie low in irrep ${labels.describe(term.irrep)}: ${found} of its lowest ${roots}, where the job asks for ${weights.length}.`;
      const cure = `No more roots are searched than the smallest bond dimension, nor than ${LIMITS.roots}. Raise it, or ask for a lower state.`;
      return refusal("irrep", cause, cure);
    },
  };
  return { target: { ...target, momentum }, term: term.name };
}

const known = new WeakMap<Integrals, Map<number, RotationGenerator | undefined>>();

/** The generator of rotations about each of the term's axes. They are found once for all entries of a job. */
function generatorsOf(integrals: Integrals, { axes }: TermSymbol): RotationGenerator[] | undefined {
  if (!integrals.restricted) return undefined;
  const byRotation = known.get(integrals) ?? new Map<number, RotationGenerator | undefined>();
  known.set(integrals, byRotation);
  for (const axis of axes)
    if (!byRotation.has(axis.rotation)) byRotation.set(axis.rotation, findGenerator(integrals, axis));
  const generators = axes.map(({ rotation }) => byRotation.get(rotation));
  return generators.every((generator) => generator !== undefined) ? generators : undefined;
}

/** An atom has as many levels of L as it has more states with M = L than with M = L + 1. */
function countWithTerm(aboutZ: RotationGenerator, term: TermSymbol, sector: SearchedSector): number {
  const { axes, lambda, total, irrep } = term;
  if (total === undefined) return countWithLambda(aboutZ, axes[0], sector, lambda);
  // A step in M changes the irrep by that of a rotation about another axis.
  const irrepAt = (m: number): number => ((m - lambda) % 2 === 0 ? irrep : irrep ^ axes[1].rotation);
  const withM = (m: number): number => countWithLambda(aboutZ, axes[0], { ...sector, irrep: irrepAt(m) }, m);
  if (total > 0) return withM(total) - withM(total + 1);
  // The member M = 0 of a level lies in this irrep only if L is even.
  let levels = withM(0);
  for (let even = 2; withM(even) > 0; even += 2) levels -= withM(even) - withM(even + 1);
  return levels;
}
