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
