/** The loop of every rank but the first: it does what it is asked, and neither prints nor opens the job's files. */
import { rmdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { leadSegments, type LeaveRequest, type SegmentsRequest } from "../algorithms/dmrg/segments.js";
import { answerDensities, type DensitiesRequest } from "../algorithms/observables/density-matrices.js";
import { answerThreeRdm, type ThreeRdmRequest } from "../algorithms/observables/three-body.js";
import { answerContraction, type ContractionRequest } from "../chemistry/nevpt2/three-body.js";
import { answerTasks, type TasksRequest } from "../chemistry/nevpt2/workers.js";
import type { BlockRequest } from "../environments/distributed-environments.js";
import type { Storage } from "../environments/environment-store.js";
import { FollowingEnvironments } from "../environments/following-environments.js";
import { ScratchDisk } from "../runtime/scratch.js";
import { checkScratch } from "../io/writable.js";
import type { Communicator } from "../parallel/communicator.js";
import { defaultScratch } from "../runtime/grants.js";
import { type Allocation, cappedStorage, gatherReports, type SetupRequest, startKernel } from "./allocation.js";

type RankRequest =
  | BlockRequest
  | SegmentsRequest
  | DensitiesRequest
  | ThreeRdmRequest
  | ContractionRequest
  | TasksRequest
  | LeaveRequest
  | { kind: "report" };

/** Ends with an `Interruption` when rank 0 ends the job, or with a failure of its own. */
export async function serve(communicator: Communicator, granted: Allocation): Promise<void> {
  const { scratch, plan, folder, ...options } = communicator.listen() as SetupRequest;
  const warnings: string[] = [];
  startKernel(options, { note: () => undefined, warn: (message) => warnings.push(message) }, granted);
  const root = scratch ?? defaultScratch();
  if (scratch !== undefined || plan.scratch > 0) checkScratch(root, plan.scratch);
  const disk = new ScratchDisk(join(root, folder, `rank-${communicator.index}`));
  try {
    communicator.gather(warnings);
    await follow(communicator, cappedStorage(disk, plan));
  } finally {
    await disk.close();
    removeIfEmpty(dirname(disk.folder));
  }
}

/** Keeps this rank's share of the environments until rank 0 asks for other work, or lets it leave. */
async function follow(communicator: Communicator, storage: Storage): Promise<void> {
  const environments = new FollowingEnvironments(communicator, storage);
  const instead = (work: () => unknown) => environments.release().then(work);
  try {
    for (let next; (next = communicator.listen() as RankRequest).kind !== "dismiss";) {
      const request = next;
      if (request.kind === "segments") await instead(() => joinSegment(communicator, request, storage));
      else if (request.kind === "densities") await instead(() => answerDensities(communicator, request, storage));
      else if (request.kind === "three-rdm") await instead(() => answerThreeRdm(communicator, request, storage));
      else if (request.kind === "three-body") await instead(() => answerContraction(communicator, request, storage));
      else if (request.kind === "pieces") await instead(() => answerTasks(communicator, request, storage));
      else if (request.kind === "report") await instead(() => gatherReports(communicator));
      else await environments.answer(request);
    }
  } finally {
    await environments.release();
  }
}

function joinSegment(world: Communicator, { communicators }: SegmentsRequest, storage: Storage): Promise<void> {
  const own = world.part(communicators.filter((members) => members.includes(world.index))[0]);
  return own.index === 0 ? leadSegments(world, storage, own) : follow(own, storage);
}

function removeIfEmpty(folder: string): void {
  try {
    rmdirSync(folder);
  } catch {
    // It was never made, or another rank on this host still uses it.
  }
}
