/** What the writer and the reader of results agree on: the format's version, the checksums and the columns of a history. */
import { createHash } from "node:crypto";
import type { SweepRecord } from "../../algorithms/dmrg/types.js";
import type { Dataset, Meaning } from "../../algorithms/observables/datasets.js";
import { chunksOf, type SlicedArray } from "../../runtime/bytes.js";
import { slicesOf } from "../../tensor/packed-density.js";
import type { Values } from "../hdf5/write.js";
import type { Result } from "./types.js";

/** Raised only by a change that an older reader would misread. New groups and fields do not raise it. */
export const RESULT_FORMAT_VERSION = 3;

/**
 * Format 2 has scans, and orbitals for each state. Format 3 has isometric networks and infinite states. A result is written in
 * the lowest that holds it.
 */
export function formatOf({ points, scf, summary, networks }: Result): number {
  if (networks || (points?.[0].summary ?? summary).model?.infinite) return 3;
  return points || (summary.scf && !scf) ? 2 : 1;
}

/** The attribute of each dataset that holds its checksum. Older files have none. */
export const CHECKSUM = "sha256";

/** What the file holds of a dataset. */
export function valuesOf({ data, shape, packed }: Dataset): Values | SlicedArray {
  return packed ? { byteLength: 8 * packed.orbitals ** shape.length, slices: () => slicesOf(packed) } : data;
}

/** Hashes the numbers' bytes, or the texts in UTF-8 with a zero byte between them. */
export function checksumOf(values: Values | SlicedArray): string {
  const hash = createHash("sha256");
  if ("byteLength" in values) for (const chunk of chunksOf([values])) hash.update(chunk);
  else hash.update(values.join("\0"));
  return hash.digest("hex");
}

interface HistoryColumn extends Meaning {
  readonly name: string;
  readonly type: "integer" | "real" | "text";
}

/** How each field of a sweep's record is stored: one dataset, with one element a sweep. */
export const HISTORY_COLUMNS: Readonly<Record<keyof SweepRecord, HistoryColumn>> = {
  sweep: { name: "sweep", type: "integer", formula: "number of the sweep, from 1; one sweep goes one way" },
  energy: { name: "energy", type: "real", formula: "lowest local eigenvalue, with the constant", unit: "hartree" },
  discardedWeight: { name: "discarded_weight", type: "real", formula: "max over bonds of the weight truncated away" },
  bondDim: { name: "bond_dim_limit", type: "integer", formula: "limit on the bond dimension" },
  keptDim: { name: "bond_dim", type: "integer", formula: "max over bonds of the states kept (multiplets under su2)" },
  noise: { name: "noise", type: "real", formula: "weight of the perturbation in the density matrix" },
  residual: { name: "residual", type: "real", formula: "|H x - E x| at which the local solver stops", unit: "hartree" },
  sites: { name: "sites", type: "integer", formula: "sites optimised at a time" },
  precision: { name: "precision", type: "text", formula: "floating-point precision: single or double" },
  products: { name: "products", type: "real", formula: "applications of the effective Hamiltonian" },
  seconds: { name: "seconds", type: "real", formula: "wall time of the sweep", unit: "s" },
};
