/** Does what Block does with a dmrg.conf: runs its job or measures the saved state, and writes Block's files. */
import { packedLength } from "../../tensor/packed-density.js";
import { BlockFolder } from "../../io/block/names.js";
import { readSavedRun, type SavedRun, writeSavedRun } from "../../io/block/restart-file.js";
import { writeNpyScalar, writeNumbers } from "../../io/block/write.js";
import { readCheckpoint } from "../../io/checkpoint.js";
import type { Fcidump } from "../../io/fcidump/index.js";
import type { Result, Summary } from "../../io/result/types.js";
import { checkpointOf } from "../../io/writable.js";
import { formatBytes } from "../../runtime/bytes.js";
import { plainReason, refusalOf } from "../../runtime/errors.js";
import { type Allocation, type ResourceOptions, takeResources, withScratch } from "../allocation.js";
import { type MonitorOptions, RunMonitor } from "../events.js";
import { readConf } from "../input/block/conf.js";
import { type BlockInput, ConfDocument, translateConf } from "../input/block/translate.js";
import { executeToResult } from "../run.js";
import { writeDensities } from "./densities.js";
import {
  areClose,
  describeSector,
  holdsExactState,
  obstacleToRestart,
  planSweeps,
  readIntegralsOf,
  sectorOf,
} from "./plan.js";

/** Block's `memory` is for its operators alone, and weft's cap is on the whole process. This much is added for the rest. */
const BYTES_OF_PROGRAM = 2 ** 29;

interface Run {
  readonly input: BlockInput;
  readonly file: Fcidump;
  readonly folder: BlockFolder;
  readonly options: MonitorOptions & ResourceOptions;
  readonly allocation: Allocation;
  readonly monitor: RunMonitor;
}

export async function executeConf(path: string, given: MonitorOptions, granted: Allocation): Promise<Summary> {
  const monitor = new RunMonitor(given);
  const input = translateConf(await readConf(path));
  const { conf, densities, prefix } = input;
  conf.notes.forEach(monitor.note);
  const folder = clearedFolder(input);
  const allocation = withMemoryOf(input, granted);
  const options = { ...given, threads: threadsOf(input, granted), scratch: prefix };
  const file = await monitor.stop.interrupt(readIntegralsOf(input, allocation.memory.amount));
  requireRoomForThree(input, file, allocation);
  const fullCi = conf.get("fci");
  if (fullCi && !holdsExactState(input.job, file))
    throw fullCi.refusal("This space is too large for a full CI.", `Remove \`${fullCi.name}\`, and give a \`maxM\`.`);

  const run = { input, file, folder, options, allocation, monitor };
  const result = densities.onlyMeasuring === undefined ? await sweep(run) : savedResult(run);
  await withScratch(prefix, (disk) => {
    // Half of what is free is left for the matrices themselves.
    const budget = Math.max(0, allocation.memory.amount - process.memoryUsage.rss()) / 2;
    return monitor.finish(writeDensities(folder, result, densities, { disk, budget }));
  });
  if (densities.onlyMeasuring === undefined) {
    // These come last, so that their presence shows a complete run.
    const energies = result.summary.states.map(({ energy }) => energy);
    writeNpyScalar(folder.at("E_dmrg.npy"), energies[0]);
    writeNumbers(folder.at("dmrg.e"), energies);
  }
  return result.summary;
}

/** Removes what this run is to write, so that a failure leaves nothing to be mistaken for its results. */
function clearedFolder({ conf, densities, prefix }: BlockInput): BlockFolder {
  const folder = new BlockFolder(prefix);
  try {
    folder.create();
    if (densities.onlyMeasuring !== undefined) return folder;
    folder.removeEnergies();
    for (const { particles } of densities.wanted) folder.removeDensities(particles);
    return folder;
  } catch (error) {
    const cause = `Cannot use the folder ${folder.path}: ${plainReason(error)}.`;
    throw refusalOf(conf.file)(cause, "Name a writable folder as `prefix`.", conf.get("prefix")?.line);
  }
}

function withMemoryOf({ conf, memory = Infinity }: BlockInput, granted: Allocation): Allocation {
  const amount = memory + BYTES_OF_PROGRAM;
  return amount < granted.memory.amount
    ? { ...granted, memory: { amount, source: `\`memory\` in ${conf.file}` } }
    : granted;
}

/** `num_thrds` overrules OMP_NUM_THREADS, as in Block, but never asks for processors that the job does not have. */
function threadsOf({ threads }: BlockInput, { threads: granted }: Allocation): number | undefined {
  return threads && granted.source !== "OMP_NUM_THREADS" ? Math.min(threads, granted.amount) : threads;
}

function requireRoomForThree({ conf, densities }: BlockInput, { integrals }: Fcidump, { memory }: Allocation): void {
  const bytes = 8 * packedLength(integrals.orbitals, 3);
  if (!densities.wanted.some(({ particles }) => particles === 3) || 2 * bytes < memory.amount) return;
  const cause = `The density matrix of three particles takes ${formatBytes(bytes)} and as much to measure, but ${memory.source} allows ${formatBytes(memory.amount)}.`;
  throw refusalOf(conf.file)(cause, "Allow more memory, or use fewer orbitals.");
}

async function sweep(run: Run): Promise<Result> {
  const { input, file, folder, options, allocation } = run;
  const { job, guess, resume, displaced } = startOf(run);
  const source = new ConfDocument(input.conf, job);
  const files = { output: folder.result, resume, inMemory: { integrals: file, guess } };
  const result = await executeToResult(source, { ...options, ...files }, allocation);
  writeSavedRun(folder.restart, { result, integrals: file.integrals.packed(), displaced });
  return result;
}

/** Sees what earlier runs have left in the folder, and what of it this one goes on from. */
function startOf({ input, file, folder, monitor }: Run) {
  const [saved, hash] = [readSavedRun(folder.restart), file.integrals.hash()];
  const sector = describeSector(sectorOf(input.job, file));
  if (saved && input.restarts) refuseSharedFolder(input, file, saved, sector);
  const sectors =
    saved?.result.integralsHash === hash ? [describeSector(saved.result.states[0].mps), ...saved.displaced] : [];
  if (sectors[0] !== sector) folder.removeDensities();

  const checkpoint = input.resumes ? readCheckpoint(checkpointOf(folder.result)) : undefined;
  const resume = checkpoint?.integralsHash === hash;
  // A stopped run is planned as it was then.
  const hadGuess = checkpoint?.settings["dmrg.guess"] === "a result file";
  const restarts = input.restarts || (input.resumes && (!resume || hadGuess));
  const plan = planSweeps(input.job, file, restarts ? { saved, path: folder.restart } : undefined, monitor);
  return { ...plan, resume, displaced: [...new Set(sectors)].filter((other) => other !== sector) };
}

/**
 * A CASSCF over several spins or irreps solves each in turn, and only then reads their density matrices. In one folder
 * it would read the last one's for all, and converge to wrong orbitals. That shows at its first step, when one of them
 * restarts on slightly different integrals.
 */
function refuseSharedFolder({ conf, job }: BlockInput, file: Fcidump, saved: SavedRun, sector: string): void {
  if (!saved.displaced.includes(sector) || !job.measure) return;
  if (saved.result.integralsHash === file.integrals.hash() || !areClose(saved.integrals, file.integrals.packed()))
    return;
  throw refusalOf(conf.file)(
    `Runs for ${sector} and for ${describeSector(saved.result.states[0].mps)} take turns in one folder, and overwrite each other's density matrices.`,
    "Give each its own `prefix`. In PySCF, that is the `scratchDirectory` of each solver.",
    conf.get("prefix")?.line,
  );
}

/** The saved state, if it is the one that the file describes, with the kernel ready to measure it. */
function savedResult({ input, file, folder, options, allocation, monitor }: Run): Result {
  const { conf, job, densities } = input;
  const refusal = (cause: string) =>
    refusalOf(conf.file)(cause, "Leave out `restart_`, so that the state is found first.", densities.onlyMeasuring);
  const saved = readSavedRun(folder.restart);
  if (saved === undefined) throw refusal(`There is no state to measure in ${folder.path}.`);
  const isOwn = saved.result.integralsHash === file.integrals.hash();
  const obstacle = isOwn
    ? obstacleToRestart({ ...job, orbitals: undefined }, file, saved)
    : "belongs to other integrals";
  if (obstacle) throw refusal(`The state in ${folder.path} ${obstacle}.`);
  takeResources(options, allocation, monitor);
  return saved.result;
}
