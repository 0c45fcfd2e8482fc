import { Chalk } from "chalk";
import { errorCode } from "../runtime/errors.js";
import { detectLaunch } from "../parallel/launcher.js";

/** Standard output or standard error. A reader that goes away costs the text, never the calculation. */
class OutputStream {
  readonly isTerminal: boolean;
  readonly style;
  /** Why text was lost, unless the reader simply closed its pipe. */
  failure: Error | undefined;
  private broken = false;

  constructor(readonly stream: NodeJS.WriteStream) {
    // A launcher may put a terminal of its own between a rank and a log file.
    this.isTerminal = stream.isTTY && process.env["TERM"] !== "dumb" && detectLaunch() === undefined;
    this.style = new Chalk({ level: this.isTerminal && !process.env["NO_COLOR"] ? 1 : 0 });
    stream.on("error", (error: Error) => this.fail(error));
  }

  line(text = ""): void {
    if (!this.broken) this.stream.write(`${text}\n`, (error) => error && this.fail(error));
  }

  /** Writes to a pipe may be queued, and `process.exit` would drop them. */
  flush(): Promise<void> {
    return new Promise((resolve) => (this.broken ? resolve() : this.stream.write("", () => resolve())));
  }

  private fail(error: Error): void {
    if (!this.broken && errorCode(error) !== "EPIPE") this.failure = error;
    this.broken = true;
  }
}

/** Results go to standard output. */
export const out = new OutputStream(process.stdout);
/** Progress, warnings and errors go to standard error. */
export const log = new OutputStream(process.stderr);

/** Text from a file must not be able to move the cursor or recolour the terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, "?");
}

/** Messages come as clauses or as sentences; the user sees one style. */
export function sentence(message: string): string {
  return printable(message)
    .replace(/^[a-z](?=[a-z]* )/, (initial) => initial.toUpperCase())
    .replace(/(?<![.?])$/, ".");
}

export function warn(message: string): void {
  log.line(`${log.style.yellow("warning:")} ${sentence(message)}`);
}

export function note(message: string): void {
  log.line(log.style.dim(`note: ${sentence(message)}`));
}
