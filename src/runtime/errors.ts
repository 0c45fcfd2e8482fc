/** The two kinds of failure that are not faults of the program: bad input, and a system that cannot store or read. */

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

/** Makes the errors about one file. */
export type FileRefusal = (cause: string, cure: string, line?: number) => InputError;

export function refusalOf(file: string): FileRefusal {
  return (cause, cure, line) => new InputError({ file, line, cause, cure });
}

function locationPrefix(file: string | undefined, line: number | undefined): string {
  if (file === undefined) return line === undefined ? "" : `line ${line}: `;
  return line === undefined ? `${file}: ` : `${file}:${line}: `;
}

/** The system failed to store or return data. Unlike an `InputError`, it is not the job's fault. */
export class StorageError extends Error {
  override readonly name = "StorageError";

  constructor(action: string, path: string, reason: unknown, cure: string) {
    super(`Cannot ${action} ${path}: ${plainReason(reason)}. ${cure}`, { cause: reason });
  }
}

const REASONS: Readonly<Record<string, string>> = {
  EACCES: "permission is denied",
  EDQUOT: "the disk quota is used up",
  EFBIG: "the limit on file sizes is reached",
  EIO: "the disk reported a fault",
  EISDIR: "it is a folder",
  ELOOP: "its links go round in a circle",
  ENAMETOOLONG: "the name is too long",
  ENOENT: "there is no such file or folder",
  ENOSPC: "the disk is full",
  ENOTDIR: "a part of the path is not a folder",
  EPERM: "permission is denied",
  EROFS: "the file system is read-only",
};

export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

/** What went wrong, in words that fit after a colon. */
export function plainReason(error: unknown): string {
  return REASONS[errorCode(error) ?? ""] ?? (error instanceof Error ? error.message : String(error));
}
