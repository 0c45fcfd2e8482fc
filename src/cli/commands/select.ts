/** `weft select`: prints a job with a proposed active space, and writes the plot behind it. */
import { basename, relative, resolve } from "node:path";
import { renderSelection } from "../../io/report/page.js";
import { type Selection, selectionTable } from "../../io/report/sections/selection.js";
import { checkReport, writeReport } from "../../io/report/write.js";
import { formatYaml } from "../../job/input/yaml.js";
import { type Job, type LoadedWithScan, loadJob } from "../../job/read.js";
import { selectActiveSpace, type SelectOptions } from "../../job/select.js";
import { counted, formatTable } from "../format.js";
import { ProgressDisplay } from "../progress.js";
import { out, printable } from "../terminal.js";
import { tuneV8 } from "../v8-settings.js";

export interface SelectFlags extends Omit<SelectOptions, "signal" | "onEvent"> {
  readonly set?: readonly string[];
  readonly output?: string;
  readonly json?: boolean;
  readonly quiet?: boolean;
}

export async function select(source: string, flags: SelectFlags): Promise<void> {
  const { set, output, json, quiet, ...options } = flags;
  tuneV8();
  const loaded = await loadJob(source, { set });
  const plot = resolve(output ?? `${basename(loaded.output, ".h5").replace(/-result$/, "")}-select.html`);
  checkReport(plot, loaded.integrals);
  const display = new ProgressDisplay(quiet ? "quiet" : "normal");
  const selecting = selectActiveSpace(loaded, { ...options, onEvent: display.show });
  const { selection, result, ...proposed } = await selecting.finally(display.clearBar);
  const job = withPathsFromHere(proposed.job, loaded);
  const text = formatYaml(job);
  writeReport(plot, renderSelection(basename(plot, ".html"), result, selection, text), loaded.integrals);
  if (json) return out.line(JSON.stringify({ job, selection, plot }, null, 2));
  out.line(printable(commentsOn(selection, plot).join("\n")).replace(/^/gm, "# ").replace(/ +$/gm, ""));
  out.line(text);
}

/** The job will be saved in the working directory, and its paths are relative to it. */
function withPathsFromHere(job: Job, { integrals, format, dipole, scan }: LoadedWithScan): Job {
  const fromHere = (path: string): string => (relative(".", path).startsWith("..") ? path : relative(".", path));
  const file = scan ? { fcidump: undefined, hdf5: undefined } : { [format]: fromHere(integrals) };
  const { hamiltonian, orbitals, ...rest } = job;
  return {
    hamiltonian: { ...hamiltonian, ...file, dipole: dipole && fromHere(dipole) },
    orbitals,
    ...rest,
    scan: scan && {
      files: scan.files?.map(fromHere),
      parameter: scan.parameter,
      values: scan.values,
      reverse: scan.reverse,
    },
  };
}

function commentsOn(selection: Selection, plot: string): string[] {
  const active = selection.orbitals.filter(({ role }) => role === "active");
  const [headings, ...rows] = selectionTable({ ...selection, orbitals: active });
  return [
    `${counted(selection.electrons, "electron")} in ${counted(active.length, "orbital")}, from a window of ${selection.orbitals.length}. The plot is ${plot}`,
    ...formatTable([headings, ...rows]),
  ];
}
