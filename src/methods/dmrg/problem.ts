import type { Integrals } from "../../chemistry/integrals.js";
import type { Storage } from "../../sweep/environment-store.js";
import type { DmrgSettings } from "./types.js";

/** What every part of a run shares. The integrals are those of the active space, in the file's order. */
export interface Problem {
  readonly integrals: Integrals;
  readonly settings: DmrgSettings;
  readonly storage: Storage | undefined;
}
