/** `weft-block`, which has Block's command line: one input file, or -v for the version. */
import type { Allocation } from "../../job/allocation.js";
import { detectLaunch } from "../../parallel/launcher.js";
import { InputError } from "../../runtime/errors.js";
import { buildAddonOnFirstUse, PROGRAM_VERSION } from "../../runtime/installation.js";
import { EXIT, exitWith, listenForStop, reportFailure } from "../exit.js";
import { note, out, warn } from "../terminal.js";

/** dmrgscf reads the word after "Block", and chooses its keywords and the layout of binary files by it. */
const VERSION = `Block 1.5.3 compatible: weft-block ${PROGRAM_VERSION}`;

const USAGE = `Usage: weft-block dmrg.conf

Runs weft on an input file of Block or block2, and writes the energies and
density matrices where Block does. \`weft init dmrg.conf\` prints the same job
as YAML.

Options:
  -v, --version  print the version
  -h, --help     print this help

Exit status:
  0   finished; the log says whether the sweeps have converged
  1   internal or system fault
  2   bad input, or a keyword that weft cannot honour
  75  stopped early by a signal; ready for the keyword \`restart\``;

export async function main(args: readonly string[]): Promise<never> {
  process.on("uncaughtException", (error) => void exitWith(reportFailure(error)));
  return exitWith(await statusOf(args).catch(reportFailure));
}

async function statusOf(args: readonly string[]): Promise<number> {
  const isRun = args.length === 1 && !args[0].startsWith("-");
  if (isRun) {
    const allocation = await joinLaunch();
    return (await import("./run.js")).runConf(args[0], listenForStop(), allocation);
  }
  if (detectLaunch()?.rank) return EXIT.done;
  if (["-v", "--version"].includes(args[0])) out.line(VERSION);
  else if (["-h", "--help"].includes(args[0])) out.line(USAGE);
  else {
    const cause = args.length === 0 ? "No input file is named." : `The arguments \`${args.join(" ")}\` are not known.`;
    throw new InputError({ cause, cure: "Give it one input file, as in `weft-block dmrg.conf`, or --help." });
  }
  return EXIT.done;
}

/** Only rank 0 returns. Scripts call Block through a launcher out of habit, so without weft's support for MPI it works alone. */
async function joinLaunch(): Promise<Allocation | undefined> {
  const launch = detectLaunch();
  buildAddonOnFirstUse(launch?.rank ? () => {} : note);
  if (launch === undefined) return undefined;
  const { joinRanks, MPI_CURE } = await import("../ranks.js");
  return joinRanks(launch).catch((error: unknown) => {
    if (launch.rank > 0 || !(error instanceof InputError)) throw error;
    warn(`${error.cause} One process does all the work. ${MPI_CURE}`);
    return undefined;
  });
}
