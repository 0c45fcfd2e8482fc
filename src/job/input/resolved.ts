/** What the input stage makes of a job: the system and the states that all steps work on. */
import type { Calculation, Target } from "../../algorithms/dmrg/types.js";
import type { InfiniteProblem } from "../../algorithms/infinite/ground.js";
import type { SiteObservable } from "../../algorithms/observables/site-operators.js";
import type { SavedState } from "../../states/saved-state.js";
import type { ModelCalculation } from "../../algorithms/model/index.js";
import type { AtomicOrbitals } from "../../chemistry/atomic-orbitals.js";
import type { Integrals } from "../../integrals/integrals.js";
import type { HamiltonianFile } from "../../io/hamiltonian-file.js";
import type { InputError } from "../../runtime/errors.js";
import type { OrbitalFacts, Result } from "../../io/result/types.js";
import type { BondHamiltonian } from "../../operators/lattice/bond-hamiltonian.js";
import type { Lattice } from "../../operators/lattice/local-space.js";
import type { SiteHamiltonian } from "../../operators/site-hamiltonian.js";
import { Chain } from "../../states/chain.js";
import type { SavedIsometricState } from "../../states/isometric/state.js";
import { orbitalChain } from "../../states/saving.js";
import type { SymmetryName } from "../../symmetry/symmetries.js";
import type { JobDocument, KeyPath, Mapping } from "./document.js";
import type { EvolutionStart, InitialState } from "./initial-state.js";
import type { InputJob } from "./keys.js";
import type { MeasureRequest } from "./measure-request.js";
import type { Sectors } from "./model/targets.js";
import type { GuessContext } from "./molecule/guess.js";
import type { IrrepLabels } from "./molecule/irrep-labels.js";
import type { OrbitalSpaces } from "./molecule/orbitals.js";
import type { EntryFacts } from "./molecule/targets.js";

interface SystemBase {
  /** The hash of all integrals in the file, or of a model's settings. */
  readonly integralsHash: string;
  readonly orbitals: OrbitalFacts;
  readonly measure: MeasureRequest;
  /** False if an evolution starts from something else than the ground state. */
  readonly runsDmrg: boolean;
}

export interface ResolvedMolecule extends SystemBase {
  /** The integrals of the active space, with the core folded in. */
  readonly integrals: Integrals;
  readonly coreElectrons: number;
  readonly atomic: AtomicOrbitals | undefined;
  readonly labels: IrrepLabels;
  readonly symmetry: SymmetryName;
  /** One for each entry under `states`, in the job's order. */
  readonly calculations: readonly Calculation[];
  readonly entries: readonly EntryFacts[];
}

/** A lattice model, or the integrals of complex orbitals or spinors, which are swept as a model is. */
export interface ResolvedModel extends SystemBase {
  readonly model: SiteHamiltonian;
  /** Undefined for integrals. */
  readonly name: string | undefined;
  readonly symmetry: string;
  readonly sectors: Pick<Sectors, "summaryOf">;
  readonly calculations: readonly ModelCalculation[];
  /** Set for an infinite model. `model` is then a stretch of it, and no step for finite states runs. */
  readonly periodic?: InfiniteSystem;
}

/** An infinite model, and what its steps start from. */
export interface InfiniteSystem {
  readonly problem: InfiniteProblem;
  readonly observables: readonly SiteObservable[];
  /** A state from which the ground state is sought. */
  readonly guess: SavedState | undefined;
  /** Where the job has `evolve`. With a window, the operator that is applied lies on its first `windowSites`. */
  readonly evolution: (EvolutionStart & { readonly windowSites: number }) | undefined;
}

export type System = ResolvedMolecule | ResolvedModel;

/** What a molecule was made from. It is dropped once the steps are resolved, which frees the integrals that none of them keeps. */
export interface MoleculeSources {
  readonly molecule: ResolvedMolecule;
  readonly file: HamiltonianFile;
  readonly spaces: OrbitalSpaces;
  readonly guessContext: GuessContext;
  /** The result that the states start from, if any. */
  readonly guess: Result | undefined;
}

/** What an isometric network is found or evolved from. */
export interface IsometricInput {
  readonly hamiltonian: BondHamiltonian;
  readonly positions: readonly (readonly [x: number, y: number])[];
  /** A network comes with the step that its ground state was found with, if it is one. */
  readonly guess: "auto" | "random" | { readonly network: SavedIsometricState; readonly step: number | undefined };
  readonly evolution?: Omit<EvolutionStart, "start"> & {
    readonly start:
      | Exclude<InitialState, { kind: "saved" }>
      | { readonly kind: "network"; readonly network: SavedIsometricState; readonly energy: number };
  };
}

export interface ResolvedInput<Kind extends System = System> {
  readonly system: Kind;
  /** The input's keys with every default filled in. The steps' keys are undefined, and hold their places in the text. */
  readonly described: InputJob & Mapping;
  /** Undefined for a model. */
  readonly sources?: MoleculeSources;
  /** Where the job has `isometric`. Its step then also does the work of `evolve`. */
  readonly isometric?: IsometricInput;
  /** Where the job has `evolve`: its first state, and the sites in a state's order. By default that is a product state's. */
  readonly initial: (EvolutionStart & { readonly latticeIn: (order?: readonly number[]) => Lattice }) | undefined;
}

/** Lists each entry's target once for each of its roots. */
export function rootsOf<Kind extends Pick<Target, "weights">>(
  calculations: readonly { readonly target: Kind }[],
): Kind[] {
  return calculations.flatMap(({ target }) => target.weights.map(() => target));
}

/** For each entry under `states`, a chain in its likeliest sector, with the sites in the input's order. */
export function chainsOf(system: System): Chain[] {
  if ("model" in system) {
    const { symmetry, sites } = system.model.lattice;
    return system.calculations.map(({ target }) => new Chain(symmetry, sites, target.sectors[target.likeliest]));
  }
  const { symmetry, integrals, calculations } = system;
  return calculations.map(({ target }) => {
    const irrep = target.irrep === "lowest" ? 0 : target.irrep;
    return orbitalChain({ ...target, irrep, symmetry, siteIrreps: [...integrals.irreps] });
  });
}

/** The refusal of a key that a model has no use for. */
export function needsIntegrals(document: JobDocument, path: KeyPath): InputError {
  return document.error(path, `This \`${path.join(".")}\` needs integrals, and the job has a model.`, "Remove it.");
}

/** The refusal of a key that a finite system has no use for. */
export function needsInfinite(document: JobDocument, path: KeyPath): InputError {
  const cause = `\`${path.join(".")}\` belongs to an infinite model.`;
  return document.error(path, cause, "Remove it, or give a model with `size: infinite`.");
}
