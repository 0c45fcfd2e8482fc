/** The life of every rank but the first: it does what it is asked, and neither prints nor opens the job's files. */
import { rmdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { leadSegments, type LeaveRequest, type SegmentsRequest } from "../algorithms/dmrg/segments.js";
import { answerDensities, type DensitiesRequest } from "../algorithms/observables/density-matrices.js";
import { answerTasks, type TasksRequest } from "../chemistry/nevpt2/workers.js";
import { type BlockRequest, FollowingEnvironments } from "../environments/distributed-environments.js";
import type { Storage } from "../environments/environment-store.js";
import { ScratchDisk } from "../io/scratch.js";
import { checkScratch } from "../io/writable.js";
import type { Communicator } from "../parallel/communicator.js";
import { defaultScratch } from "../runtime/grants.js";
import {
  type Allocation,
  cappedStorage,
  gatherReports,
  type ReportRequest,
  type SetupRequest,
  startKernel,
} from "./allocation.js";

type MethodRequest = SegmentsRequest | DensitiesRequest | TasksRequest | ReportRequest;
type RankRequest = BlockRequest | MethodRequest | LeaveRequest;

/** Ends with an `Interruption` when rank 0 ends the job, or with a failure of its own. */
export async function serve(communicator: Communicator, { threads: granted }: Allocation): Promise<void> {
  const { threads, scratch, plan, folder } = communicator.listen() as SetupRequest;
  const warnings: string[] = [];
  startKernel(threads, { note: () => undefined, warn: (message) => warnings.push(message) }, granted);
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

async function follow(communicator: Communicator, storage: Storage): Promise<void> {
  const environments = new FollowingEnvironments(communicator, storage);
  try {
    for (let request; (request = communicator.listen() as RankRequest).kind !== "dismiss";) {
      if (isMethodRequest(request)) {
        await environments.release();
        await answer(communicator, request, storage);
      } else await environments.answer(request);
    }
  } finally {
    await environments.release();
  }
}

function isMethodRequest(request: RankRequest): request is MethodRequest {
  return ["segments", "densities", "pieces", "report"].includes(request.kind);
}

async function answer(communicator: Communicator, request: MethodRequest, storage: Storage): Promise<void> {
  switch (request.kind) {
    case "segments": {
      const own = communicator.part(request.communicators.filter((members) => members.includes(communicator.index))[0]);
      return own.index === 0 ? leadSegments(communicator, storage, own) : follow(own, storage);
    }
    case "densities":
      return answerDensities(communicator, request, storage);
    case "pieces":
      return answerTasks(communicator, request, storage);
    case "report":
      return void gatherReports(communicator);
  }
}

function removeIfEmpty(folder: string): void {
  try {
    rmdirSync(folder);
  } catch {
    // It was never made, or another rank on this host still uses it.
  }
}
