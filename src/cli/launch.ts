/**
 * Loads the command's bundle from V8's bytecode, which saves a small job a sixth of its time. Node 20 takes bytecode
 * only for a plain script, so the bundle is one function, and gets from here what a module would have.
 */
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { Script } from "node:vm";
import { keepDebuggerShut } from "../runtime/process.js";
import type * as Programs from "./programs.js";

type CommandBundle = (require: NodeJS.Require, url: string, importModule: (name: string) => unknown) => typeof Programs;

const BUNDLE = new URL("../command/main.js", import.meta.url);
export const BYTECODE = new URL("../../build/command.bytecode", import.meta.url);

/**
 * V8 refuses bytecode of another version of itself, but compares only the length of the source. So the bundle's first
 * line holds its digest, and the file of bytecode starts with that line.
 */
export function readBundle(): { source: string; filename: string; stamp: Buffer } {
  const source = readFileSync(BUNDLE, "utf8");
  return { source, filename: fileURLToPath(BUNDLE), stamp: Buffer.from(source.slice(0, source.indexOf("\n"))) };
}

function readBytecode(stamp: Buffer): Buffer | undefined {
  try {
    const stored = readFileSync(BYTECODE);
    return stored.subarray(0, stamp.length).equals(stamp) ? stored.subarray(stamp.length) : undefined;
  } catch {
    return undefined;
  }
}

export function main(args: readonly string[], program: keyof typeof Programs): Promise<never> {
  keepDebuggerShut();
  const { source, filename, stamp } = readBundle();
  const bundle = new Script(source, { filename, cachedData: readBytecode(stamp) }).runInThisContext() as CommandBundle;
  return bundle(createRequire(BUNDLE), BUNDLE.href, (name) => import(name))[program](args);
}
