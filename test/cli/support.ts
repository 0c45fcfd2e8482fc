import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished } from "vitest";
import { InputError } from "../../src/runtime/errors.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const COMMAND = [process.execPath, join(ROOT, "bin/weft.js")];

export function integralFile(name: string): string {
  return join(ROOT, "integrals", `${name}.fcidump`);
}

interface ReferenceState {
  multiplicity: number;
  irrep: number;
  electrons: number;
  core: number;
  active: number;
  energies: number[];
}

type Wanted = Partial<Omit<ReferenceState, "energies">>;

export function referenceEnergy(name: string, wanted: Wanted = {}): number {
  return referenceEnergies(name, wanted)[0];
}

/** PySCF's full-CI roots of the first state of the file that fits `wanted`. */
export function referenceEnergies(name: string, wanted: Wanted = {}): number[] {
  const text = readFileSync(join(ROOT, "integrals/reference.json"), "utf8");
  const { states } = (JSON.parse(text) as Record<string, { states: ReferenceState[] }>)[name];
  const keys = Object.keys(wanted) as (keyof typeof wanted)[];
  const state = states.find((each) => keys.every((key) => each[key] === wanted[key]));
  if (!state) throw new Error(`${name} has no reference for ${JSON.stringify(wanted)}`);
  return state.energies;
}

/** A new folder with these files, removed when the test ends. */
export function folderWith(files: Record<string, string | Uint8Array> = {}): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "weft-test-")));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

export async function refusalOf(action: () => unknown): Promise<InputError> {
  const outcome = await Promise.resolve()
    .then(action)
    .catch((error: unknown) => error);
  expect(outcome).toBeInstanceOf(InputError);
  return outcome as InputError;
}

export interface Outcome {
  status: number | null;
  stdout: string;
  stderr: string;
}

export interface Launch {
  input?: string;
  env?: Record<string, string>;
  /** Shell commands that come first, such as a ulimit. */
  before?: string;
  /** Called once, when the first sweep has been logged. */
  afterSweep?: (child: ChildProcessWithoutNullStreams) => void;
}

/** Runs the built command as a user does. */
export function weft(cwd: string, args: string[], { input = "", env, before, afterSweep }: Launch = {}) {
  const [program, ...rest] = [...(before ? ["sh", "-c", `${before}; exec "$@"`, "sh"] : []), ...COMMAND, ...args];
  // One thread, since test files run side by side.
  const child = spawn(program, rest, { cwd, env: { ...process.env, OMP_NUM_THREADS: "1", ...env } });
  onTestFinished(() => void child.kill("SIGKILL"));
  const outcome: Outcome = { status: null, stdout: "", stderr: "" };
  let pending = afterSweep;
  child.stdout.setEncoding("utf8").on("data", (text: string) => (outcome.stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text: string) => {
    outcome.stderr += text;
    if (!/sweep +\d+ /.test(outcome.stderr)) return;
    pending?.(child);
    pending = undefined;
  });
  child.stdin.on("error", () => {}).end(input);
  return new Promise<Outcome>((resolve) => child.on("close", (status) => resolve({ ...outcome, status })));
}
