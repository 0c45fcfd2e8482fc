/** The life of every rank but the first: it does what it is asked, and neither prints nor opens the job's files. */
import { rmdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { type Dismissal, leadSegments, type SegmentsRequest } from "../algorithms/dmrg/segments.js";
import { answerDensities, type DensitiesRequest } from "../algorithms/observables/density-matrices.js";
import { answerPieces, type PiecesRequest } from "../chemistry/nevpt2/rank-pool.js";
import { type BlockRequest, FollowingEnvironments } from "../environments/distributed-environments.js";
import { type Storage, withCommunicator } from "../environments/environment-store.js";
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
import { ownPool } from "./piece-threads.js";

type Errand = SegmentsRequest | DensitiesRequest | PiecesRequest | ReportRequest;
type RankRequest = BlockRequest | Errand | Dismissal;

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
      if (isErrand(request)) {
        await environments.release();
        await runErrand(communicator, request, storage);
      } else await environments.answer(request);
    }
  } finally {
    await environments.release();
  }
}

function isErrand(request: RankRequest): request is Errand {
  return ["segments", "densities", "pieces", "report"].includes(request.kind);
}

async function runErrand(communicator: Communicator, errand: Errand, storage: Storage): Promise<void> {
  switch (errand.kind) {
    case "segments": {
      const own = communicator.part(errand.communicators.filter((members) => members.includes(communicator.index))[0]);
      return own.index === 0 ? leadSegments(communicator, withCommunicator(storage, own)) : follow(own, storage);
    }
    case "densities":
      return answerDensities(communicator, errand, storage);
    case "pieces":
      return answerPieces(communicator, errand, ownPool(errand.workers, storage));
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
