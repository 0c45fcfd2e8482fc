/** @deprecated Use Job from job/read.ts. */
export type { Job } from "../read.js";
