/** DMRG-SCF: the orbitals are optimised along with the states. */
import type { Calculation } from "../../algorithms/dmrg/types.js";
import { cube, type Datasets, list, scalar } from "../../algorithms/observables/datasets.js";
import { TRANSITION_QUANTITIES } from "../../algorithms/observables/table.js";
import type { Work } from "../../algorithms/progress.js";
import { FullBasis } from "../../chemistry/basis/full.js";
import { Rotations } from "../../chemistry/scf/rotations.js";
import type { ScfProblem, ScfResult } from "../../chemistry/scf/types.js";
import { type Resources, times } from "../../estimate/cost.js";
import { onTopOf } from "../../estimate/memory.js";
import { estimateScf } from "../../estimate/scf.js";
import { naturalOrder } from "../../integrals/ordering/weights.js";
import { basisOf, isRestricted } from "../../io/hamiltonian-file.js";
import { amongAll, rotationOf, scfOf } from "../../io/result/orbitals.js";
import type { ScfSummary } from "../../io/result/types.js";
import type { Remarks } from "../input/document.js";
import type { InputJob } from "../input/keys.js";
import { LIMITS } from "../input/limits.js";
import { ownOrbitalsObstacle } from "../input/measure-request.js";
import { listedOrbitals, rolesOf } from "../input/molecule/orbitals.js";
import { type MoleculeSources, rootsOf, type System } from "../input/resolved.js";
import { either, flag, fraction, section, whole } from "../input/schema-parts.js";
import { asKeys } from "../input/spellings.js";
import {
  asMolecule,
  type EstimateContext,
  type PartialResult,
  requireMolecule,
  type RunContext,
  type Step,
  withSummary,
} from "./step.js";

const DEFAULT_MAX_ITERATIONS = 50;

const schema = section({
  coupled: flag().describe("Relax the states along with the orbitals. Default: true."),
  active_rotations: flag().describe("Also rotate active orbitals among themselves. Default: false."),
  state_specific: flag().describe("Give each state orbitals of its own, in place of the average's. Default: false."),
  tolerance: fraction("above 0").describe("On the energy. Default: that of dmrg."),
  max_iterations: whole(0, LIMITS.iterations).describe("Integral transformations after the first. Default: 50."),
});

const keys = {
  scf: either([schema, flag()], "{} or its settings, or false").describe("Present: optimise the orbitals."),
};

export interface OrbitalOptimization extends ScfProblem {
  readonly isSpecific: boolean;
  /** Where the guess has orbitals for each state. */
  readonly starts: readonly Float64Array[] | undefined;
}

export const scf: Step<"scf", OrbitalOptimization, typeof keys> = {
  name: "scf",
  keys,

  resolve(input) {
    const { job, document, remarks } = input;
    if (!job.scf) {
      if (!input.sources?.spaces.frozen.length || job["pt"]) return undefined;
      const cure =
        "Add `scf: {}` or `pt: {}`, or remove `frozen`. Orbitals under `core` stay doubly occupied in any case.";
      throw document.error(["orbitals", "frozen"], "Orbitals are frozen, but nothing would change them.", cure);
    }
    const sources = requireMolecule(input, ["scf"]);
    const { file } = sources;
    if (!isRestricted(file)) {
      const cause = "The orbitals are unrestricted, and `scf` optimises restricted ones.";
      throw document.error(["scf"], cause, "Use RHF or ROHF orbitals.");
    }
    const given = job.scf === true ? {} : job.scf;
    const settings = {
      coupled: given.coupled ?? true,
      activeRotations: given.active_rotations ?? false,
      tolerance: given.tolerance,
      maxIterations: given.max_iterations ?? DEFAULT_MAX_ITERATIONS,
    };
    const roles = rolesOf(sources.spaces);
    const { frozen, active, virtual } = roles;
    const problem = { basis: basisOf(file), roles, settings, start: undefined };
    if (roles.core.length + virtual.length === 0 && !settings.activeRotations) {
      const cause = `There is nothing to optimise: of the file's ${file.integrals.irreps.length} orbitals, ${frozen.length} are frozen and ${active.length} active, which leaves no core and no virtual ones.`;
      const cure = "Use a file with all the orbitals, and choose `orbitals.core` and `orbitals.active` among them.";
      throw document.error(["scf"], cause, cure);
    }
    if (new Rotations(problem).size === 0)
      remarks.note("No two orbitals of different roles share an irrep, so `scf` has nothing to rotate.");
    const { molecule, guess } = sources;
    const isSpecific = Boolean(given.state_specific) && rootsOf(molecule.calculations).length > 1;
    const between = TRANSITION_QUANTITIES.find((quantity) => molecule.measure.quantities.includes(quantity));
    if (isSpecific && between) throw document.error(["scf", "state_specific"], ...ownOrbitalsObstacle(between));
    if (isSpecific && (job as { pt?: { multistate?: boolean } }).pt?.multistate) {
      const cause = "`pt.multistate` mixes roots in the same orbitals, and `scf.state_specific` gives each its own.";
      throw document.error(["scf", "state_specific"], cause, "Remove one of the two.");
    }
    const known = orbitalsOfGuess(sources, remarks);
    const isOfEach = guess?.scf === undefined && known.length === rootsOf(molecule.calculations).length;
    return {
      settings: { ...problem, start: known.at(0), isSpecific, starts: isOfEach ? known : undefined },
      described: { scf: { ...asKeys(settings), state_specific: given.state_specific || undefined } },
    };
  },

  // A run may be resumed with more iterations.
  checkpointKeys: (job) => (typeof job.scf === "object" ? { scf: { ...job.scf, max_iterations: undefined } } : {}),

  estimate(problem, context) {
    const [phase] = estimateOptimization(problem, context);
    const { calculations } = context.system;
    // Each root is found again with those below it.
    const runs = problem.isSpecific
      ? 1 + (Math.max(...calculations.map(({ target }) => target.weights.length)) - 1) * 0.75
      : 1;
    return [{ ...phase, cost: () => times(runs, phase.cost()) }];
  },

  resultBytes: ({ roles, basis, isSpecific }, system) =>
    8 *
    (roles.active.length ** 4 + 2 * basis.irreps.length ** 2) *
    (isSpecific ? rootsOf(asMolecule(system).calculations).length : 1),

  async *run(given, { system, rotated, result }, context) {
    const problem = { ...given, start: given.start ?? amongAll(rotated?.rotation, system.orbitals) };
    if (problem.isSpecific) return yield* optimizeEachState(problem, { system, result }, context);
    const found = yield* optimize(problem, system, context);
    const summary = summarizeScf(found);
    return {
      system: { ...asMolecule(system), integrals: found.integrals },
      roots: found.states,
      result: { ...withSummary(result, { scf: summary, converged: found.converged }), scf: scfDatasets(found) },
    };
  },
};

function estimateOptimization(problem: ScfProblem, { system, entries }: EstimateContext): Resources[] {
  // The states of all entries stay in memory from one iteration to the next.
  const states = entries.reduce((sum, { kept }) => sum + kept, 0);
  return [onTopOf(states, estimateScf(problem, entries, asMolecule(system).calculations))];
}

/** From here on, each state is an entry of its own. */
async function* optimizeEachState(
  problem: OrbitalOptimization,
  { system, result }: PartialResult,
  { storage, communicator, journal }: RunContext,
): Work<PartialResult> {
  const { optimizeEach } = await import("../../chemistry/scf/state-specific.js");
  const molecule = asMolecule(system);
  const { calculations } = molecule;
  const all = yield* optimizeEach(
    problem,
    problem.starts,
    { calculations, storage, communicator },
    journal.scope("scf"),
  );
  const specific = all.map((each) => ({ ...each, summary: summarizeScf(each), datasets: scfDatasets(each) }));
  const weights = all.map(({ entry, root }) => calculations[entry].target.weights[root]);
  const sum = (term: (each: ScfSummary, index: number) => number): number =>
    specific.reduce((total, { summary }, index) => total + term(summary, index), 0);
  const summary = {
    energy: sum(({ energy }, index) => weights[index] * energy) / sum((_, index) => weights[index]),
    iterations: sum(({ iterations }) => iterations),
    converged: all.every(({ converged }) => converged),
    gradient: Math.max(...all.map(({ gradient }) => gradient)),
  };
  const alone = ({ target, settings }: Calculation): Calculation => ({ target: { ...target, weights: [1] }, settings });
  return {
    system: {
      ...molecule,
      calculations: all.map(({ entry }) => alone(calculations[entry])),
      entries: all.map(({ entry }) => molecule.entries[entry]),
    },
    roots: all.map(({ states }) => states[0]),
    specific,
    result: withSummary(result, { scf: summary, converged: summary.converged }),
  };
}

function summarizeScf({ energy, history, converged, gradient }: ScfResult): ScfSummary {
  return { energy, iterations: history.length - 1, converged, gradient };
}

const ROTATE = ["dmrg", "rotate"];
const DEFAULT_ROTATIONS = 10;
/** The tolerance does not loosen with the truncation error, since that is what the rotations are to lower. */
const ROTATION_TOLERANCE = 1e-6;

/**
 * `dmrg.rotate` turns the active orbitals among themselves (Murg, Verstraete, Legeza and Noack, Phys. Rev. B 82, 205105).
 * It is DMRG-SCF on the active space alone.
 */
export const rotation: Step<"rotation", ScfProblem> = {
  name: "rotation",

  resolve(input) {
    const { job, document } = input;
    const { guess } = input.system.calculations[0].settings;
    const start = guess.kind === "states" ? guess.states[0].rotation : undefined;
    const given = job.dmrg?.rotate;
    if (!given) {
      if (start === undefined || job.orbitals?.localize) return undefined;
      const cause = "The guess is a state in rotated orbitals.";
      throw document.error(
        ["dmrg", "guess"],
        cause,
        "Set `dmrg.rotate` or `orbitals.localize` as its job did, or use another guess.",
      );
    }
    const { integrals } = requireMolecule(input, ROTATE).molecule;
    const refusal = (cause: string, cure: string) => document.error(ROTATE, `\`dmrg.rotate\` ${cause}`, cure);
    if (job["scf"])
      throw refusal("is for a job whose active space is fixed.", "Use `scf: {active_rotations: true}` in its place.");
    if (!integrals.restricted) throw refusal("needs restricted orbitals.", "Remove it, or use RHF or ROHF orbitals.");
    const maxIterations = given === true ? DEFAULT_ROTATIONS : given;
    const tolerance = job.dmrg?.tolerance ?? ROTATION_TOLERANCE;
    const settings = { coupled: true, activeRotations: true, tolerance, maxIterations };
    const roles = { frozen: [], core: [], active: naturalOrder(integrals.orbitals), virtual: [] };
    const problem = { basis: new FullBasis(integrals), roles, settings, start };
    return { settings: problem, described: { dmrg: { rotate: maxIterations } } };
  },

  estimate: estimateOptimization,

  async *run(given, { system, rotated, result }, context) {
    const problem = { ...given, start: given.start ?? rotated?.rotation };
    const { energy, history, states, orbitals, integrals } = yield* optimize(problem, system, context);
    return {
      system,
      roots: states,
      rotated: { rotation: orbitals.rotation, integrals },
      result: withSummary(result, { rotation: { iterations: history.length - 1, gain: history[0].energy - energy } }),
    };
  },
};

async function* optimize(problem: ScfProblem, system: System, context: RunContext): Work<ScfResult> {
  const { storage, communicator, journal } = context;
  const { optimizeOrbitals } = await import("../../chemistry/scf/index.js");
  const { calculations } = asMolecule(system);
  return yield* optimizeOrbitals(problem, { calculations, storage, communicator }, journal.scope("scf"));
}

/** The optimised orbitals of each state of the guess, if it has the job's integrals and active space. */
function orbitalsOfGuess({ molecule, spaces, guess }: MoleculeSources, { note }: Remarks): Float64Array[] {
  const known = guess?.states.flatMap((_, index) => rotationOf(scfOf(guess, index)) ?? []) ?? [];
  if (guess === undefined || known.length === 0) return [];
  const { frozen, core } = (guess.job as InputJob).orbitals ?? {};
  const choice = [listedOrbitals(frozen), listedOrbitals(core), guess.orbitals.active.map((number) => number - 1)];
  const isSameChoice = JSON.stringify(choice) === JSON.stringify([spaces.frozen, spaces.core, spaces.active]);
  if (isSameChoice && guess.integralsHash === molecule.integralsHash) return known;
  note("The guess has other integrals or another choice of orbitals, so only its states are used, not its orbitals.");
  return [];
}

function scfDatasets({ energy, orbitals, history, integrals }: ScfResult): Datasets {
  const [total, size] = [orbitals.energies.length, integrals.orbitals];
  const column = (key: "energy" | "gradient" | "step" | "seconds") =>
    list(Float64Array.from(history, (record) => record[key]));
  const { one, two } = integrals.unpacked();
  return {
    energy: scalar(energy),
    rotation: cube(orbitals.rotation, total, 2),
    natural_orbitals: cube(orbitals.natural, total, 2),
    orbital_energies: list(orbitals.energies),
    occupations: list(orbitals.occupations),
    "history/energy": column("energy"),
    "history/gradient": column("gradient"),
    "history/step": column("step"),
    "history/accepted": list(Int32Array.from(history, ({ accepted }) => Number(accepted))),
    "history/seconds": column("seconds"),
    "active/constant": scalar(integrals.constant),
    "active/one_electron": cube(one, size, 2),
    "active/two_electron": cube(two, size, 4),
  };
}
