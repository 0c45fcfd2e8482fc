/** Runs the manual's commands in a real shell, in a folder that looks like a clone. */
import { spawn } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { Readable, Writable } from "node:stream";
import { text as readAll } from "node:stream/consumers";
import { weft, weftBlock } from "../../src/cli/programs.js";
import { weftInProcess } from "../cli/in-process.js";
import { folderWith, ROOT } from "../cli/support.js";
import type { Page } from "./pages.js";

/** The folder that the manual's output names. */
const SHOWN_FOLDER = "/home/me/weft";

/** A new folder with the integrals and examples of a clone, the package, and the files that the page shows. */
export function folderFor({ blocks }: Page): string {
  const folder = folderWith(
    Object.fromEntries(blocks.flatMap(({ marks, text }) => (marks["file"] ? [[marks["file"], text]] : []))),
  );
  for (const name of ["integrals", "inputs", "examples"]) symlinkSync(join(ROOT, name), join(folder, name));
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(ROOT, join(folder, "node_modules/weft-dmrg"));
  return folder;
}

/** Shell functions that hand their arguments to this process, and wait for the exit status and the text. */
const WEFT_FUNCTION = `in_process() {
  printf '%s\\0' "$PWD" "$@" >"$EXCHANGE/request"
  echo >&3
  local status; read -r status <&4
  cat "$EXCHANGE/stderr" >&2; cat "$EXCHANGE/stdout"
  return "$status"
}
weft() { in_process weft "$@"; }
weft-block() { in_process weft-block "$@"; }`;

/** Runs a script in bash, where `weft` is `weftInProcess`. The output has standard error too, as a terminal shows it. */
export async function runShell(folder: string, script: string): Promise<{ status: number | null; output: string }> {
  const exchange = folderWith();
  const shell = spawn("bash", ["-c", `exec 2>&1\n${WEFT_FUNCTION}\n${script}`], {
    cwd: folder,
    env: { ...process.env, EXCHANGE: exchange, OMP_NUM_THREADS: "1" },
    stdio: ["ignore", "pipe", "ignore", "pipe", "pipe"],
  });
  const status = new Promise<number | null>((resolve, reject) => shell.on("close", resolve).on("error", reject));
  const output = readAll(shell.stdout!);
  const requests = createInterface(shell.stdio[3] as Readable)[Symbol.asyncIterator]();
  while (!(await requests.next()).done) {
    const [cwd, program, ...args] = readFileSync(join(exchange, "request"), "utf8").split("\0").slice(0, -1);
    const outcome = await weftInProcess(cwd, args, program === "weft" ? weft : weftBlock);
    for (const name of ["stdout", "stderr"] as const) writeFileSync(join(exchange, name), outcome[name]);
    (shell.stdio[4] as Writable).write(`${outcome.status}\n`);
  }
  return { status: await status, output: (await output).replaceAll(folder, SHOWN_FOLDER) };
}
