/** Adds the gaps between a job's states to its summary. */
import { gapsOf } from "../../io/result/gaps.js";
import { type Step, withSummary } from "./step.js";

export const gaps: Step<"gaps", object> = {
  name: "gaps",

  resolve: ({ system }) => (system.runsDmrg ? { settings: {} } : undefined),

  estimate: () => [],

  run(_, before) {
    const { states, model } = before.result.summary;
    return states.length > 1
      ? { ...before, result: withSummary(before.result, { gaps: gapsOf(states, model !== undefined) }) }
      : before;
  },
};
