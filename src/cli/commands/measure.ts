import type { Allocation } from "../../job/allocation.js";
import { type MeasureOptions, measureSaved } from "../../job/measure-saved.js";
import { ProgressDisplay } from "../progress.js";
import { printSummary } from "../summary.js";

export interface MeasureFlags extends Omit<MeasureOptions, "groups" | "onEvent"> {
  readonly group?: MeasureOptions["groups"];
  readonly json?: boolean;
  readonly quiet?: boolean;
}

export async function measure(
  path: string,
  quantities: readonly string[],
  flags: MeasureFlags,
  allocation?: Allocation,
): Promise<void> {
  const { json = false, quiet, group, ...options } = flags;
  const display = new ProgressDisplay(quiet ? "quiet" : "normal");
  const names = quantities.flatMap((list) => list.split(","));
  const measuring = measureSaved(
    path,
    names,
    { ...options, groups: group, onEvent: (event) => display.show(event) },
    allocation,
  );
  printSummary(await measuring.finally(() => display.clearBar()), json);
}
