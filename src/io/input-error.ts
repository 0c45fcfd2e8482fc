export interface InputErrorDetails {
  file?: string;
  /** Counts from 1. */
  line?: number;
  /** What is wrong. */
  cause: string;
  /** What the user can do about it. */
  cure: string;
}

/** A fault in what the user gave, as opposed to a fault of the program or the system. */
export class InputError extends Error {
  override readonly name = "InputError";
  override readonly cause: string;
  readonly file: string | undefined;
  readonly line: number | undefined;
  readonly cure: string;

  constructor({ file, line, cause, cure }: InputErrorDetails) {
    super([locationPrefix(file, line) + cause, cure].filter(Boolean).join("\n"));
    this.file = file;
    this.line = line;
    this.cause = cause;
    this.cure = cure;
  }
}

function locationPrefix(file: string | undefined, line: number | undefined): string {
  if (file === undefined) return line === undefined ? "" : `line ${line}: `;
  return line === undefined ? `${file}: ` : `${file}:${line}: `;
}
