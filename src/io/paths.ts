/** What a path that the user gives stands for. */
import { existsSync, readlinkSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { InputError } from "../runtime/errors.js";

const VARIABLE = /\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)(?::-([^}]*))?\})/g;
/** As many as Linux follows. */
const MOST_LINKS = 40;

interface PathContext {
  /** What a relative path starts from. */
  readonly folder?: string;
  readonly refusal?: (cause: string, cure: string) => Error;
}

/**
 * Expands a leading `~`, `$NAME`, `${NAME}` and `${NAME:-default}` as a shell does. A variable with no value is refused,
 * unless a file or folder really has the dollar sign in its name.
 */
export function expandPath(
  path: string,
  { folder = ".", refusal = (cause, cure) => new InputError({ cause, cure }) }: PathContext = {},
): string {
  const expanded = path.replace(
    VARIABLE,
    (text, bare: string | undefined, braced: string, fallback: string | undefined, offset: number) => {
      const name = bare ?? braced;
      const value = Object.hasOwn(process.env, name) ? process.env[name] : undefined;
      if (value || fallback !== undefined) return value || (fallback ?? "");
      const end = path.indexOf("/", offset);
      if (existsSync(resolve(folder, end < 0 ? path : path.slice(0, end)))) return text;
      throw refusal(
        `The path ${JSON.stringify(path)} has the variable ${name}, which is ${value === undefined ? "not set" : "empty"}.`,
        `Set it with \`export ${name}=...\`, or give a default as in \${${name}:-default}.`,
      );
    },
  );
  return expanded.replace(/^~(?=$|[/\\])/, () => homedir());
}

/** Where a file named `path` is really written: a symbolic link is followed, not replaced, even if it leads nowhere yet. */
export function realOutput(path: string): string {
  let place = resolve(path);
  try {
    for (let links = 0; links < MOST_LINKS; links++) {
      place = join(realpathSync(dirname(place)), basename(place));
      place = resolve(dirname(place), readlinkSync(place));
    }
  } catch {
    // This is no link, or its folder is missing, which the writer reports.
  }
  return place;
}
