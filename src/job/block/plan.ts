/**
 * Fits the job of a dmrg.conf to its integrals and to the state that the run before has left. Block sweeps whatever it
 * finds by whatever schedule it is given. Where that could not reach the right state, the plan differs, and says how.
 */
import { existsSync } from "node:fs";
import type { PackedIntegrals } from "../../integrals/integrals.js";
import type { SavedRun } from "../../io/block/restart-file.js";
import { type Fcidump, readFcidump } from "../../io/fcidump/index.js";
import type { Result } from "../../io/result/types.js";
import { refusalOf } from "../../runtime/errors.js";
import { grantedMemory } from "../../runtime/grants.js";
import type { SavedState } from "../../states/saved-state.js";
import { orbitalChain } from "../../states/saving.js";
import type { Conf } from "../input/block/conf.js";
import type { JobStage } from "../input/block/schedule.js";
import { type BlockInput, type TranslatedJob, translateConf } from "../input/block/translate.js";
import type { Remarks } from "../input/document.js";
import { misfitOf } from "../input/molecule/guess.js";
import { IrrepLabels } from "../input/molecule/irrep-labels.js";
import type { Job } from "../read.js";

/**
 * Of one- and two-electron integrals, in hartree. A step of PySCF's CASSCF changes them by about half as much at most. More means
 * another molecule or other orbitals, for which the old order and state are a poor start.
 */
const LARGEST_CHANGE = { one: 0.4, two: 0.1 };
/** An exact state costs little more at this tolerance, and its density matrices then have about six digits. */
const EXACT_TOLERANCE = 1e-9;
/** These sweeps let the bonds follow a small change of the integrals. */
const OPENING = { sweeps: 2, sites: 2, noise: 1e-6 } as const;

type Sector = Pick<SavedState, "symmetry" | "electrons" | "twiceSpin" | "irrep">;

export interface PlannedJob {
  readonly job: TranslatedJob;
  readonly guess?: Result;
}

export async function readIntegralsOf({ conf, job }: BlockInput, maxBytes: number): Promise<Fcidump> {
  const { fcidump: path, numbering } = job.hamiltonian;
  if (existsSync(path)) {
    const file = await readFcidump(path, { maxBytes, numbering });
    // The header's irrep is of no interest where the file gives its own.
    return { ...file, notes: file.notes.filter((note) => !conf.get("irrep") || !note.includes("ISYM")) };
  }
  const cure = "Check the path, which is relative to the working directory.";
  throw refusalOf(conf.file)(`The integral file ${path} does not exist.`, cure, conf.get("orbitals")?.line);
}

/** The job by itself, with no earlier run. Its integrals need not be there yet. */
export async function jobOfConf(conf: Conf, note: Remarks["note"]): Promise<TranslatedJob> {
  const input = translateConf(conf);
  for (const message of conf.notes) note(message);
  let { job } = input;
  if (job.dmrg.guess !== undefined && existsSync(job.hamiltonian.fcidump))
    job = withFittingGuess(job, await readIntegralsOf(input, grantedMemory().amount), note);
  if (input.restarts || input.resumes || input.densities.onlyMeasuring)
    note("This job starts afresh. To go on from a result, name it as `dmrg.guess`.");
  if (input.densities.wanted.some(({ particles }) => particles === 3))
    note("Add `rdm3` under `measure` for the density matrix of three particles.");
  return needsOwnSchedule(job, input.restarts) ? withOwnSchedule(job) : job;
}

export function sectorOf({ states, dmrg }: TranslatedJob, file: Fcidump): Sector {
  const electrons = states.electrons ?? file.electrons;
  const ofHeader = (electrons + file.twiceSpin) % 2 === 0 ? Math.abs(file.twiceSpin) : electrons % 2;
  return {
    symmetry: dmrg.symmetry === "u1" ? "u1" : "su2",
    electrons,
    twiceSpin: states.multiplicity === undefined ? ofHeader : states.multiplicity - 1,
    irrep: typeof states.irrep === "number" ? states.irrep - 1 : file.irrep,
  };
}

export function describeSector({ symmetry, electrons, twiceSpin, irrep }: Sector): string {
  return `nelec ${electrons}, spin ${Math.abs(twiceSpin)}, irrep ${irrep + 1}${symmetry === "u1" ? ", nonspinadapted" : ""}`;
}

/** Whether these may be the integrals of one molecule, one step of a CASSCF apart. The constant does not count. */
export function areClose(before: PackedIntegrals, now: PackedIntegrals): boolean {
  if (before.irreps.join() !== now.irreps.join() || before.restricted !== now.restricted) return false;
  // The first two blocks are h of each spin.
  return before.blocks.every((block, i) =>
    block.every((value, k) => Math.abs(value - now.blocks[i][k]) <= LARGEST_CHANGE[i < 2 ? "one" : "two"]),
  );
}

/** Why the saved state is of no use to this job, in words that fit after "the saved state". */
export function obstacleToRestart(job: TranslatedJob, file: Fcidump, { result, integrals }: SavedRun) {
  const { mps } = result.states[0];
  const order = job.orbitals?.order === "none" ? mps.order.map((_, site) => site + 1) : job.orbitals?.order;
  if (!areClose(integrals, file.integrals.packed())) return "belongs to quite different integrals";
  if (describeSector(mps) !== describeSector(sectorOf(job, file))) return `has ${describeSector(mps)}`;
  if (result.states.length < job.states.roots) return `has nroots ${result.states.length}`;
  if (Array.isArray(order) && order.join() !== mps.order.map((orbital) => orbital + 1).join())
    return "has another order of the orbitals";
  return undefined;
}

export function planSweeps(
  given: TranslatedJob,
  file: Fcidump,
  restart: { readonly saved: SavedRun | undefined; readonly path: string } | undefined,
  { note, warn }: Remarks,
): PlannedJob {
  const saved = restart?.saved;
  const obstacle = saved && obstacleToRestart(given, file, saved);
  if (restart && (saved === undefined || obstacle))
    warn(`Starting afresh, since ${obstacle ? `the saved state ${obstacle}` : `${restart.path} has no state`}.`);
  const guess = obstacle ? undefined : saved?.result;
  const job = guess
    ? { ...given, orbitals: undefined, dmrg: { ...given.dmrg, guess: restart?.path } }
    : withFittingGuess(given, file, note);
  const plan = (changed: TranslatedJob): PlannedJob => ({ job: changed, ...(guess && { guess }) });
  const ownSchedule = (reason: string, from = job): PlannedJob => {
    if (from.dmrg.schedule) note(`The sweeps follow weft's own schedule until they converge, since ${reason}.`);
    return plan(withOwnSchedule(from));
  };

  const bondDim = lastBondDim(job);
  if (holdsExactState(job, file)) {
    const tolerance = Math.min(job.dmrg.tolerance ?? Infinity, EXACT_TOLERANCE);
    return ownSchedule(`M = ${bondDim} holds the exact state`, { ...job, dmrg: { ...job.dmrg, tolerance } });
  }
  if (guess === undefined)
    return needsOwnSchedule(job, restart !== undefined) ? ownSchedule("the file's needs a converged start") : plan(job);
  const { schedule } = job.dmrg;
  if (schedule === undefined || schedule.some(changesBonds)) return plan(job);

  const before = guess.job as Job;
  const hadBondDim = before.dmrg?.schedule?.at(-1)?.bond_dim ?? before.dmrg?.bond_dim ?? 0;
  if (bondDim > hadBondDim) return ownSchedule(`one-site sweeps without noise cannot raise M from ${hadBondDim}`);
  const isSameProblem =
    guess.integralsHash === file.integrals.hash() && guess.states.length === job.states.roots && bondDim === hadBondDim;
  if (isSameProblem) return plan(job);
  note(`${OPENING.sweeps} two-site sweeps come first, so that the bonds can follow what has changed.`);
  return plan({ ...job, dmrg: { ...job.dmrg, schedule: [{ ...schedule[0], ...OPENING }, ...schedule] } });
}

function changesBonds({ sites, noise }: JobStage): boolean {
  return sites === 2 || noise > 0;
}

function lastBondDim({ dmrg }: TranslatedJob): number {
  return dmrg.schedule?.at(-1)?.bond_dim ?? dmrg.bond_dim;
}

/** Whether a schedule that has to start afresh was written for a state that is already there. */
function needsOwnSchedule({ dmrg: { schedule = [] } }: TranslatedJob, isRestart: boolean): boolean {
  return (
    !schedule.some(changesBonds) ||
    (isRestart &&
      schedule.every(({ noise }) => noise === 0) &&
      new Set(schedule.map((stage) => stage.bond_dim)).size === 1)
  );
}

function withOwnSchedule(job: TranslatedJob): TranslatedJob {
  return { ...job, dmrg: { ...job.dmrg, bond_dim: lastBondDim(job), schedule: undefined, stop_early: undefined } };
}

/** Leaving out the irreps can only raise the count, and makes it hold for every order of the orbitals. */
export function holdsExactState(job: TranslatedJob, file: Fcidump): boolean {
  const { orbitals } = file.integrals;
  const chain = orbitalChain({ ...sectorOf(job, file), irrep: 0, siteIrreps: new Array<number>(orbitals).fill(0) });
  return chain.exactBondDim(job.states.roots) <= lastBondDim(job);
}

/** Block takes `hf_occ` as a hint, which need not have the state's irrep. */
function withFittingGuess(job: TranslatedJob, file: Fcidump, note: Remarks["note"]): TranslatedJob {
  const { guess } = job.dmrg;
  if (typeof guess !== "string") return job;
  const { symmetry, ...sector } = sectorOf(job, file);
  const context = { integrals: file.integrals, labels: new IrrepLabels(file), settings: { symmetry } };
  const misfit = misfitOf(guess, { ...sector, weights: [1] }, context);
  if (misfit === undefined) return job;
  note(`\`hf_occ\` has no effect, and weft searches for its own start. ${misfit}`);
  return { ...job, dmrg: { ...job.dmrg, guess: undefined } };
}
