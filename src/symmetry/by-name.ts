import { su2 } from "./su2.js";
import type { Symmetry } from "./symmetry.js";
import { u1 } from "./u1.js";

export const symmetries: Readonly<Record<Symmetry["name"], Symmetry>> = { su2, u1 };
