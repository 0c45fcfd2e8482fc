import { join } from "node:path";
import { expect } from "vitest";
import { type Job, readResult, runJob, type RunOptions } from "../../src/index.js";
import { folderWith } from "../cli/support.js";

export async function resultOf(job: object, options: RunOptions = {}) {
  const { output } = await runJob(job as Job, { output: join(folderWith(), "a.h5"), threads: 1, ...options });
  return readResult(output);
}

export const runModel = (model: object, rest: object = {}, options: RunOptions = {}) =>
  resultOf({ hamiltonian: { model }, ...rest }, options);

export const energiesOf = async (model: object, rest: object = {}) =>
  (await runModel(model, rest)).summary.states.map(({ energy }) => energy);

export const closeTo = (values: readonly number[], digits: number) =>
  values.map((value) => expect.closeTo(value, digits));

export const total = (values: readonly number[]) => values.reduce((sum, value) => sum + value, 0);
