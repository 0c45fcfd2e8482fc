/** DMRG-SCF: the orbitals are optimised along with the states. */
import { cube, type Datasets, list, scalar } from "../../algorithms/observables/datasets.js";
import type { Work } from "../../algorithms/progress.js";
import { FullBasis } from "../../chemistry/basis/full.js";
import { Rotations } from "../../chemistry/scf/rotations.js";
import type { ScfProblem, ScfResult } from "../../chemistry/scf/types.js";
import { onTopOf } from "../../estimate/memory.js";
import { estimateScf } from "../../estimate/scf.js";
import { naturalOrder } from "../../integrals/ordering/weights.js";
import { basisOf, isRestricted } from "../../io/hamiltonian-file.js";
import type { Remarks } from "../input/document.js";
import type { InputJob } from "../input/keys.js";
import { LIMITS } from "../input/limits.js";
import { describeOrbitals, rolesOf } from "../input/molecule/orbitals.js";
import type { MoleculeSources, System } from "../input/resolved.js";
import { either, flag, fraction, section, whole } from "../input/schema-parts.js";
import { asKeys } from "../input/spellings.js";
import { asMolecule, requireMolecule, type RunContext, type Step, withSummary } from "./step.js";

const DEFAULT_MAX_ITERATIONS = 50;

const schema = section({
  coupled: flag().describe("Relax the states along with the orbitals. Default: true."),
  active_rotations: flag().describe("Also rotate active orbitals among themselves. Default: false."),
  tolerance: fraction("above 0").describe("On the energy. Default: that of dmrg."),
  max_iterations: whole(0, LIMITS.iterations).describe("Integral transformations after the first. Default: 50."),
});

const keys = {
  scf: either([schema, flag()], "{} or its settings, or false").describe("Present: optimise the orbitals."),
};

export const scf: Step<"scf", ScfProblem, typeof keys> = {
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
    return { settings: { ...problem, start: orbitalsOfGuess(sources, remarks) }, described: { scf: asKeys(settings) } };
  },

  // A run may be resumed with more iterations.
  checkpointKeys: (job) => (typeof job.scf === "object" ? { scf: { ...job.scf, max_iterations: undefined } } : {}),

  estimate(problem, { system, entries }) {
    // The states of all entries stay in memory from one iteration to the next.
    const states = entries.reduce((sum, { kept }) => sum + kept, 0);
    return [onTopOf(states, estimateScf(problem, entries, asMolecule(system).calculations))];
  },

  resultBytes: ({ roles }) => 8 * roles.active.length ** 4,

  async *run(problem, { system, result }, context) {
    const found = yield* optimize(problem, system, context);
    const { energy, gradient, converged, history, integrals } = found;
    const summary = { energy, iterations: history.length - 1, converged, gradient };
    return {
      system: { ...asMolecule(system), integrals },
      roots: found.states,
      result: { ...withSummary(result, { scf: summary, converged }), scf: scfDatasets(found) },
    };
  },
};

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
      if (start === undefined) return undefined;
      const cause = "The guess is a state in rotated orbitals.";
      throw document.error(["dmrg", "guess"], cause, "Set `dmrg.rotate: true`, or use another guess.");
    }
    const { integrals } = requireMolecule(input, ROTATE).molecule;
    const refusal = (cause: string, cure: string) => document.error(ROTATE, `\`dmrg.rotate\` ${cause}`, cure);
    if (job["scf"])
      throw refusal("is for a job whose active space is fixed.", "Use `scf: {active_rotations: true}` in its place.");
    if (job["pt"])
      throw refusal("does not go with perturbation theory.", "Remove it, or use `scf: {active_rotations: true}`.");
    if (!integrals.restricted) throw refusal("needs restricted orbitals.", "Remove it, or use RHF or ROHF orbitals.");
    const maxIterations = given === true ? DEFAULT_ROTATIONS : given;
    const tolerance = job.dmrg?.tolerance ?? ROTATION_TOLERANCE;
    const settings = { coupled: true, activeRotations: true, tolerance, maxIterations };
    const roles = { frozen: [], core: [], active: naturalOrder(integrals.orbitals), virtual: [] };
    const problem = { basis: new FullBasis(integrals), roles, settings, start };
    return { settings: problem, described: { dmrg: { rotate: maxIterations } } };
  },

  estimate: scf.estimate,

  async *run(problem, { system, result }, context) {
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

/** The optimised orbitals of the result that the states start from, if it has the job's integrals and active space. */
function orbitalsOfGuess({ molecule, spaces, guess }: MoleculeSources, { note }: Remarks): Float64Array | undefined {
  if (guess?.scf === undefined) return undefined;
  const choiceOf = (orbitals: InputJob["orbitals"]): string =>
    JSON.stringify([orbitals?.frozen, orbitals?.core, orbitals?.active]);
  const isSameChoice = choiceOf((guess.job as InputJob).orbitals) === choiceOf(describeOrbitals(spaces));
  if (isSameChoice && guess.integralsHash === molecule.integralsHash) return guess.scf["rotation"].data as Float64Array;
  note("The guess has other integrals or another choice of orbitals, so only its states are used, not its orbitals.");
  return undefined;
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
