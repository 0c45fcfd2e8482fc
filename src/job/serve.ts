/** The life of every rank but the first: it does what it is asked, and neither prints nor opens the job's files. */
import { rmdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { ScratchDisk } from "../io/scratch.js";
import { checkScratch } from "../io/writable.js";
import { type Dismissal, leadSegments, type SegmentsRequest } from "../methods/dmrg/segments.js";
import { answerDensities, type DensitiesRequest } from "../methods/observables/density-matrices.js";
import { answerPieces, type PiecesRequest } from "../methods/perturbation/nevpt/rank-crew.js";
import type { Team } from "../parallel/team.js";
import { type Storage, withTeam } from "../sweep/environment-store.js";
import { type BlockRequest, FollowingEnvironments } from "../sweep/team-environments.js";
import { cappedStorage } from "./budget.js";
import { type Company, gatherReports, type ReportRequest, type SetupRequest } from "./company.js";
import { defaultScratch } from "./grants.js";
import { ownCrew } from "./piece-threads.js";
import { startKernel } from "./prepare.js";

type Errand = SegmentsRequest | DensitiesRequest | PiecesRequest | ReportRequest;
type Request = BlockRequest | Errand | Dismissal;

/** Ends with an `Interruption` when rank 0 ends the job, or with a failure of its own. */
export async function serve(team: Team, { threads: granted }: Company): Promise<void> {
  const { threads, scratch, ceiling, plan, folder } = team.listen() as SetupRequest;
  const warnings: string[] = [];
  startKernel(threads, { note: () => undefined, warn: (message) => warnings.push(message) }, granted);
  const root = scratch ?? defaultScratch();
  if (scratch !== undefined || plan.scratch > 0) checkScratch(root, plan.scratch);
  const disk = new ScratchDisk(join(root, folder, `rank-${team.index}`));
  try {
    team.gather(warnings);
    await follow(team, cappedStorage(disk, plan, ceiling));
  } finally {
    await disk.close();
    removeIfEmpty(dirname(disk.folder));
  }
}

async function follow(team: Team, storage: Storage): Promise<void> {
  const environments = new FollowingEnvironments(team, storage);
  try {
    for (let request; (request = team.listen() as Request).kind !== "dismiss";) {
      if (isErrand(request)) {
        await environments.release();
        await runErrand(team, request, storage);
      } else await environments.answer(request);
    }
  } finally {
    await environments.release();
  }
}

function isErrand(request: Request): request is Errand {
  return ["segments", "densities", "pieces", "report"].includes(request.kind);
}

async function runErrand(team: Team, errand: Errand, storage: Storage): Promise<void> {
  switch (errand.kind) {
    case "segments": {
      const own = team.part(errand.teams.filter((members) => members.includes(team.index))[0]);
      return own.index === 0 ? leadSegments(team, withTeam(storage, own)) : follow(own, storage);
    }
    case "densities":
      return answerDensities(team, errand, storage);
    case "pieces":
      return answerPieces(team, errand, ownCrew(errand.workers, storage));
    case "report":
      return void gatherReports(team);
  }
}

function removeIfEmpty(folder: string): void {
  try {
    rmdirSync(folder);
  } catch {
    // It was never made, or another rank on this host still uses it.
  }
}
