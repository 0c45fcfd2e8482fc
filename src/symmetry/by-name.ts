import { su2 } from "./su2.js";
import type { Symmetry } from "./symmetry.js";
import { u1 } from "./u1.js";

/** A projected state has U(1) tensors, and stands for their part of spin S = Sz. */
export type SymmetryName = Symmetry["name"] | "projected";

export const symmetries: Readonly<Record<SymmetryName, Symmetry>> = { su2, u1, projected: u1 };
