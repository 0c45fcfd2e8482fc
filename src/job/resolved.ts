/** A job with its defaults filled in and its files read, as the later stages get it. */
import type { Integrals } from "../integrals/integrals.js";
import type { OrbitalFacts } from "../io/result/types.js";
import type { Calculation, Target } from "../algorithms/dmrg/types.js";
import type { PtProblem } from "../chemistry/perturbation/types.js";
import type { ScfProblem } from "../chemistry/scf/types.js";
import type { SymmetryName } from "../symmetry/by-name.js";
import type { Starts } from "./centres.js";
import type { EntryFacts } from "./entry.js";
import type { EvolutionRequest } from "./steps/evolve/resolve.js";
import type { IrrepLabels } from "./irrep-labels.js";
import type { MeasureRequest } from "./measure-request.js";
import type { Job } from "./input/schema.js";

/** What any job comes to once it has passed every check. */
export interface ResolvedBasis {
  /** With every default filled in. It is itself a valid job. */
  readonly job: Job;
  /** Of the whole file, or of a model's settings. */
  readonly integralsHash: string;
  readonly orbitals: OrbitalFacts;
  readonly measure: MeasureRequest;
  readonly evolution: EvolutionRequest | undefined;
}

/** One with integrals. */
export interface ResolvedJob extends ResolvedBasis {
  /** Of the active space, with the core folded in, in the file's orbitals. */
  readonly integrals: Integrals;
  readonly scf: ScfProblem | undefined;
  /** Of the active orbitals among themselves. */
  readonly rotation: ScfProblem | undefined;
  readonly pt: PtProblem | undefined;
  readonly coreElectrons: number;
  readonly labels: IrrepLabels;
  readonly symmetry: SymmetryName;
  /** One for each entry under `states`, in the job's order. */
  readonly calculations: readonly Calculation[];
  readonly entries: readonly EntryFacts[];
  readonly starts: Starts | undefined;
}

/** Each target as often as it has roots. */
export function rootsOf<Kind extends Pick<Target, "weights">>(
  calculations: readonly { readonly target: Kind }[],
): Kind[] {
  return calculations.flatMap(({ target }) => target.weights.map(() => target));
}
