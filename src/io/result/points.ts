/** A scan's result is made of one whole result for each point. */
import { InputError } from "../../runtime/errors.js";
import type { PointSummary, Result } from "./types.js";

/** The scan with these points, whose summaries are `PointSummary`s. */
export function withPoints(
  scan: Result,
  points: readonly Result[],
  parameter = scan.summary.scan?.parameter ?? "",
): Result {
  const summaries = points.map(({ summary }) => summary as PointSummary);
  const converged = summaries.every((point) => point.converged);
  return { ...scan, summary: { ...scan.summary, converged, scan: { parameter, points: summaries } }, points };
}

/** For what needs the states of one calculation. */
export function scanRefusal(file: string, points: number): InputError {
  const cure = `Name one as ${file}#N, where N is from 0 to ${points - 1}.`;
  return new InputError({ file, cause: `The result is a scan of ${points} points.`, cure });
}
