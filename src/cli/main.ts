import { Command, CommanderError, Option } from "commander";
import { buildAddonOnFirstUse, PROGRAM_VERSION } from "../runtime/installation.js";
import type { Allocation } from "../job/allocation.js";
import { detectLaunch } from "../parallel/launcher.js";
import type { CheckFlags } from "./commands/check.js";
import type { ExportFlags } from "./commands/export.js";
import type { ReportFlags, ShowFlags } from "./commands/results.js";
import type { MeasureFlags, RunFlags } from "./commands/run.js";
import type { SelectFlags } from "./commands/select.js";
import { EXIT, exitWith, listenForStop, reportFailure } from "./exit.js";
import { note } from "./terminal.js";
import {
  parseConvention,
  parseCount,
  parseDevice,
  parseDuration,
  parseGroup,
  parseIndex,
  parsePath,
  parseShare,
  parseSize,
} from "./values.js";

const EXIT_HELP = `
Exit status:
  0   converged
  1   internal or system fault
  2   bad input
  3   finished but not converged; the results are written
  75  stopped early by a signal or --time-limit; ready for --resume`;

export async function main(args: readonly string[]): Promise<never> {
  process.on("uncaughtException", (error) => void exitWith(reportFailure(error)));
  let status: number = EXIT.done;
  try {
    const allocation = await joinLaunch(args[0]);
    // The table of observables loads the engine, and only the help of `measure` needs it here.
    const quantities = args.includes("measure") ? (await import("../algorithms/observables/table.js")).QUANTITIES : [];
    await defineCommands((code) => (status = code), allocation, quantities).parseAsync(args, { from: "user" });
  } catch (error) {
    if (error instanceof CommanderError) status = error.exitCode === 0 ? EXIT.done : EXIT.badInput;
    else status = reportFailure(error);
  }
  return exitWith(status);
}

/** Under a launcher only rank 0 returns. The others work for `run` and `measure`, and have no part in other commands. */
async function joinLaunch(command: string | undefined): Promise<Allocation | undefined> {
  const launch = detectLaunch();
  if (launch === undefined) return undefined;
  if (command !== "run" && command !== "measure") return launch.rank > 0 ? exitWith(EXIT.done) : undefined;
  buildAddonOnFirstUse(launch.rank > 0 ? () => {} : note);
  return (await import("./ranks.js")).joinRanks(launch);
}

/** Each command loads its code when it runs, which keeps the others quick to start. */
function defineCommands(
  setStatus: (status: number) => void,
  allocation: Allocation | undefined,
  quantities: readonly string[],
): Command {
  const weft = new Command("weft")
    .description("Spin-adapted quantum chemistry DMRG, from FCIDUMP to HDF5.")
    .version(PROGRAM_VERSION)
    .showHelpAfterError("Add --help to see the usage.")
    .addHelpText("after", "\nTo start: weft run FILE.fcidump")
    .exitOverride();
  const command = (name: string, description: string): Command => weft.command(name).description(description);
  const resultCommand = (name: string, description: string): Command =>
    command(name, description).argument("<result>", "a result file", parsePath);

  withJob(command("run", "run a job, or the default job on an integral file"))
    .option("--time-limit <time>", "stop with a checkpoint after this long, such as 4h or 3:50:00", parseDuration)
    .option("--resume", "continue from the checkpoint, or start afresh where there is none")
    .option("--json", "print the summary as one JSON object")
    .addOption(new Option("-q, --quiet", "print no progress, only warnings and the summary").conflicts("verbose"))
    .option("-v, --verbose", "also print time and flops by phase")
    .addHelpText("after", EXIT_HELP)
    .action(async (job: string, flags: RunFlags) => {
      const signal = listenForStop();
      buildAddonOnFirstUse(flags.quiet ? () => {} : note);
      setStatus(await (await import("./commands/run.js")).run(job, flags, signal, allocation));
    });

  withJob(command("check", "validate a job; print it resolved, with estimates of memory, scratch and time"))
    .option("--ranks <n>", "estimate for each of so many MPI ranks", parseCount)
    .option("--json", "print the job and the estimates as one JSON object")
    .action(async (job: string, flags: CheckFlags) => {
      buildAddonOnFirstUse(note);
      await (await import("./commands/check.js")).check(job, flags);
    });

  command("info", "say how an integral file was read, and list its orbitals")
    .argument("<integrals>", "an FCIDUMP or HDF5 file", parsePath)
    .action(async (file: string) => (await import("./commands/info.js")).info(file));
  command("init", "print a commented job to start from, or the job of a dmrg.conf")
    .argument("<file>", "an FCIDUMP or HDF5 file, or a dmrg.conf", parsePath)
    .action(async (file: string) => (await import("./commands/init.js")).init(file));

  const select = command("select", "propose an active space from a cheap run on a large window, and print its job")
    .argument("<job>", "a job file with the states, - for standard input, or an integral file", parsePath)
    .option("--set <key.path=value>", "change a key of the job; repeatable", collect)
    .option("--window <n>", "how many orbitals to try (default: the job's active ones, or 30)", parseCount)
    .option("--bond-dim <n>", "of the run on the window (default: 100)", parseCount)
    .option(
      "--threshold <share>",
      "keep orbitals with this share of the largest entropy (default: the lowest plateau)",
      parseShare,
    )
    .option("-o, --output <file>", "the plot (default: the job's name, with -select.html)", parsePath)
    .option("--json", "print the job and the measurements as one JSON object")
    .option("-q, --quiet", "print no progress, only warnings and the job");
  withResources(select).action(async (job: string, flags: SelectFlags) => {
    buildAddonOnFirstUse(flags.quiet ? () => {} : note);
    await (await import("./commands/select.js")).select(job, flags);
  });

  command("show", "print the summaries of result files again")
    .argument("<results...>", "result files", (path, earlier: string[] = []) => [...earlier, parsePath(path)])
    .option("--json", "as one JSON object, or for several files as an array of them")
    .addOption(new Option("--csv", "as a table with one row a state").conflicts("json"))
    .option("--compare", "the states of all files in one table, with their gaps above the lowest")
    .option("--couplings <convention>", "also fit them as a spin ladder, with -2J, -J, +J or +2J", parseConvention)
    .action(async (files: string[], flags: ShowFlags) => (await import("./commands/results.js")).show(files, flags));

  const measure = resultCommand("measure", "measure the states of a result file, and add the measurements to it")
    .argument("<quantities...>", quantities.join(", "))
    .option("-o, --output <file>", "write here, and leave the result file as it is", parsePath)
    .option("--group <name=orbitals>", "a group for correlations, such as Fe1=3,4,5; repeatable", parseGroup)
    .option("--dipole <file>", "dipole integrals, for oscillator strengths", parsePath)
    .option("--integrals <file>", "the integral file, if it has moved and is needed", parsePath)
    .option("--json", "print the summary as one JSON object")
    .option("-q, --quiet", "print no progress, only warnings and the summary");
  withResources(measure).action(async (file: string, wanted: string[], flags: MeasureFlags) => {
    buildAddonOnFirstUse(flags.quiet ? () => {} : note);
    await (await import("./commands/run.js")).measure(file, wanted, flags, allocation);
  });

  resultCommand("report", "write a result file's plots and tables as one offline HTML page")
    .option("-o, --output <file>", "the page (default: the result's name, with .html)", parsePath)
    .addOption(
      new Option("--order <order>", "of the orbitals in the map of mutual information").choices(["file", "chain"]),
    )
    .action(async (file: string, flags: ReportFlags) => (await import("./commands/results.js")).report(file, flags));

  resultCommand("export", "print the FCIDUMP file of a result's active space, in its final orbitals")
    .option("--integrals <file>", "the integral file, if it has moved and is needed", parsePath)
    .option("--state <n>", "the state of the header, and of the orbitals if each has its own (default: 0)", parseIndex)
    .action(async (file: string, flags: ExportFlags) =>
      (await import("./commands/export.js")).exportActiveSpace(file, flags),
    );

  const schema = command("schema", "print the JSON Schema of job files, for editors");
  schema.action(async () => (await import("./commands/check.js")).schema());

  const inUse = "say which kernel, vector instructions, LAPACK, MPI and devices are in use, and how to get faster ones";
  command("doctor", inUse).action(async () => (await import("./commands/doctor.js")).doctor());

  return weft;
}

const collect = (assignment: string, earlier: string[] = []): string[] => [...earlier, assignment];

function withJob(command: Command): Command {
  command
    .argument("<job>", "a job file, - for standard input, or an integral file", parsePath)
    .option("-o, --output <file>", "the result file (default: the job's name, with .h5)", parsePath)
    .option("--bond-dim <n>", "the largest bond dimension", parseCount)
    .option("--set <key.path=value>", "change a key of the job; repeatable", collect);
  return withResources(command);
}

function withResources(command: Command): Command {
  return command
    .option("--threads <n>", "default: what the job was granted", parseCount)
    .option("--memory <size>", "cap on the whole process, such as 8G (default: what the job was granted)", parseSize)
    .option("--scratch <dir>", "where to put what does not fit in memory (default: the job's, or $TMPDIR)", parsePath)
    .option(
      "--device <auto|cpu|n>",
      "run the products on an OpenCL device (default: $WEFT_DEVICE, or cpu)",
      parseDevice,
    )
    .option("--device-memory <size>", "cap on the device's memory (default: most of it)", parseSize)
    .option(
      "--device-share <share>",
      "the device's part of the products (default: by the measured speeds)",
      parseShare,
    );
}
