/** The job's keys that divide its work: among sub-Hamiltonians, and among segments of the chain. */
import { mostSegments, communicatorsFor } from "../algorithms/dmrg/connections.js";
import type { DmrgSettings } from "../algorithms/dmrg/types.js";
import { COMPLEMENTARY } from "../operators/hamiltonian.js";
import { partsOf } from "../operators/sub-hamiltonians.js";
import type { JobDocument } from "./input/document.js";
import type { Remarks } from "./remarks.js";
import type { Job } from "./input/schema.js";

type Division = Pick<DmrgSettings, "mpo" | "segments">;

/** They change how the states are found and not which, so a checkpoint does not depend on them. */
export const DIVISION_KEYS = ["mpo", "split", "groups", "segments"] as const;

export function resolveDivision(
  { mpo, split, groups, segments = 1 }: NonNullable<Job["dmrg"]>,
  document: JobDocument,
): Division {
  if (mpo === "sum") return { mpo: { kind: "sum", split: split ?? "index", groups }, segments };
  for (const [key, value] of Object.entries({ split, groups })) {
    if (value === undefined) continue;
    throw document.error(
      ["dmrg", key],
      `\`dmrg.${key}\` belongs to a sum of MPOs.`,
      "Set `dmrg.mpo: sum`, or remove it.",
    );
  }
  return { mpo: COMPLEMENTARY, segments };
}

/** A small active space gets as many groups and segments as it can fill. */
export function noteLimits({ mpo, segments }: Division, orbitals: number, { note }: Remarks): void {
  const fewer = (most: number, wanted: number, what: string): void => {
    if (wanted > most) note(`With ${orbitals} active orbitals, the number of ${what} is ${most}.`);
  };
  if (mpo.kind === "sum") fewer(partsOf(mpo.split, orbitals), mpo.groups ?? 1, "groups");
  fewer(mostSegments(orbitals), segments, "segments");
}

export function warnOfIdleRanks({ mpo, segments }: Division, orbitals: number, ranks: number, { warn }: Remarks): void {
  const communicator = Math.max(
    ...communicatorsFor(Math.min(segments, mostSegments(orbitals)), ranks).map(({ length }) => length),
  );
  const most = mpo.kind === "sum" ? Math.min(mpo.groups ?? Infinity, partsOf(mpo.split, orbitals)) : orbitals;
  if (communicator > most)
    warn(
      `${communicator} ranks share ${most} parts of H, so some are idle. Use fewer ranks, or more \`dmrg.groups\` or \`dmrg.segments\`.`,
    );
}

export function describeDivision({ mpo, segments }: Division): Job["dmrg"] {
  return { mpo: mpo.kind, ...(mpo.kind === "sum" && { split: mpo.split, groups: mpo.groups }), segments };
}
