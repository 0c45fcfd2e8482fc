import type { SweepRecord } from "../../algorithms/dmrg/types.js";

interface HistoryColumn {
  readonly name: string;
  readonly type: "integer" | "real" | "text";
  readonly formula: string;
  readonly unit?: string;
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
