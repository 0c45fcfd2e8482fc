/** Resolves every point of a scan before the first is run, and gives them all the active space of the first. */
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { matchByIrrep } from "../../integrals/rotation.js";
import { bytesOf } from "../../io/hamiltonian-file.js";
import { readResult } from "../../io/result/read.js";
import type { Result } from "../../io/result/types.js";
import { InputError } from "../../runtime/errors.js";
import type { Remarks } from "../input/document.js";
import { type LoadedJob, resolvePath } from "../input/load.js";
import { type OrbitalSpaces, resolveOrbitals } from "../input/molecule/orbitals.js";
import { labelsFor } from "../input/molecule/irrep-labels.js";
import { readIntegrals } from "../input/molecule/resolve.js";
import type { Job, LoadedWithScan } from "../read.js";
import { type ResolvedJob, resolveJob } from "../resolve.js";

export interface Point {
  readonly loaded: LoadedJob<Job>;
  readonly value: number;
  /** Such as "r = 1.2". */
  readonly label: string;
  readonly integralsHash: string;
  /** Points can start each other if they agree in this: the symmetry, and the number of sites or of orbitals by irrep. */
  readonly kind: string;
}

export interface ScanPlan {
  readonly parameter: string;
  readonly reverse: boolean;
  readonly points: readonly Point[];
  readonly ranks: number;
  /** The memory that one file's integrals take. */
  readonly fileBytes: number;
}

/** Each file is used up to three times, so all stay in memory if they take no more than this. */
const KEPT_BYTES = 32 * 2 ** 20;

/** Gives the first point's resolved job, with the keys and the hash of the whole scan. */
export async function resolveScan(
  { points: given, ...keys }: NonNullable<LoadedWithScan["scan"]>,
  remarks: Remarks,
  ranks: number,
  maxBytes: number,
): Promise<ResolvedJob & { readonly scan: ScanPlan }> {
  const guesses = await pointsOfGuess(given);
  const points: Point[] = [];
  let fileBytes = 0;
  const first: { resolved?: ResolvedJob; irreps?: Uint8Array; spaces?: OrbitalSpaces } = {};
  for (const [index, own] of given.entries()) {
    const label = `${keys.parameter} = ${keys.values[index]}`;
    try {
      const file = own.job.hamiltonian.model ? undefined : await readIntegrals(own, maxBytes);
      fileBytes = Math.max(fileBytes, file ? bytesOf(file) : 0);
      const irreps = file?.integrals.irreps;
      const numbers = first.irreps && irreps && matchByIrrep(first.irreps, irreps);
      const job = numbers && first.spaces ? withOrbitals(own.job, first.spaces, numbers) : own.job;
      const loaded = {
        ...own,
        job,
        inMemory: { guess: guesses?.[index], integrals: fileBytes * given.length <= KEPT_BYTES ? file : undefined },
      };
      const heard = index === 0 ? remarks : { ...remarks, note: () => {} };
      const resolved = await resolveJob({ ...loaded, inMemory: { ...loaded.inMemory, integrals: file } }, heard, ranks);
      if (index === 0)
        Object.assign(first, {
          resolved,
          irreps,
          spaces: file && resolveOrbitals(own, file.integrals.irreps, labelsFor(own, file)),
        });
      else if (irreps && !numbers)
        remarks.warn(
          `The file at ${label} has other orbitals by irrep than the first, so its active space is chosen anew.`,
        );
      else if (resolved.orbitals.active.join() !== first.resolved?.orbitals.active.join())
        remarks.note(
          `At ${label} the first point's active orbitals are numbers ${resolved.orbitals.active.join(", ")}.`,
        );
      const sizes = [
        resolved.orbitals.total,
        irreps?.toSorted(),
        resolved.orbitals.active.length,
        resolved.orbitals.restricted,
      ];
      points.push({
        loaded,
        value: keys.values[index],
        label,
        integralsHash: resolved.integralsHash,
        kind: [resolved.symmetry, ...sizes].join(),
      });
    } catch (error) {
      throw error instanceof InputError && index > 0
        ? new InputError({ ...error, cause: `At ${label}: ${error.cause}` })
        : error;
    }
  }
  const resolved = first.resolved as ResolvedJob;
  const { hamiltonian, output, ...rest } = resolved.job;
  return {
    ...resolved,
    job: { hamiltonian: { ...hamiltonian, fcidump: undefined, hdf5: undefined }, ...rest, scan: keys, output },
    integralsHash: points.reduce((hash, point) => hash.update(point.integralsHash), createHash("sha256")).digest("hex"),
    scan: { parameter: keys.parameter, reverse: keys.reverse, points, ranks, fileBytes },
  };
}

/** The job with each of the first file's orbitals p replaced by `numbers[p]`. */
function withOrbitals(job: Job, { core, active, frozen }: OrbitalSpaces, numbers: readonly number[]): Job {
  const moved = (orbitals: readonly number[]): number[] => orbitals.map((p) => numbers[p] + 1);
  const renamed = (given: readonly number[]): number[] => moved(given.map((number) => number - 1));
  const { groups, order } = job.orbitals ?? {};
  const orbitals = {
    ...job.orbitals,
    ...{ core: moved(core), active: moved(active), frozen: moved(frozen) },
    order: Array.isArray(order) ? renamed(order) : order,
    groups: groups && Object.fromEntries(Object.entries(groups).map(([name, members]) => [name, renamed(members)])),
  };
  return { ...job, orbitals };
}

/** If `dmrg.guess` names an earlier scan, each point starts from its own there. */
async function pointsOfGuess(given: readonly LoadedJob<Job>[]): Promise<readonly Result[] | undefined> {
  const [{ job, document }] = given;
  const path = typeof job.dmrg?.guess === "string" ? resolvePath(document, ["dmrg", "guess"], job.dmrg.guess) : "";
  const { points } = existsSync(path) ? await readResult(path) : {};
  if (points === undefined || points.length === given.length) return points;
  const cure = `Name the one that the first point is to start from, as in ${path}#0.`;
  throw document.error(["dmrg", "guess"], `The guess has ${points.length} points, and the job ${given.length}.`, cure);
}
