import { open, stat } from "node:fs/promises";
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { errorCode, InputError, refusalOf } from "../../runtime/errors.js";
import { CURES, FCIDUMP_LIMITS, sizeInWords } from "./refusals.js";

export type Chunks = AsyncGenerator<Buffer, void, undefined>;

const CHUNK_BYTES = 1 << 18;
const LINE_FEED = 10;
const CARRIAGE_RETURN = 13;

/** Containers that are not opened, by their first bytes in hexadecimal. */
const FOREIGN_FORMATS = [
  ["425a68", "compressed with bzip2", "Unpack it with bunzip2; gzip is read directly."],
  ["fd377a585a", "compressed with xz", "Unpack it with unxz; gzip is read directly."],
  ["28b52ffd", "compressed with zstd", "Unpack it with unzstd; gzip is read directly."],
  ["504b0304", "a zip archive", "Unpack it with unzip; gzip is read directly."],
  ["89484446", "an HDF5 file, not an FCIDUMP", "Give the path of a text FCIDUMP file."],
];

/** The codes of the errors that are the user's to mend, with their cause and cure. */
const FAILURES = [
  ["ENOENT ENOTDIR", "no such file", "Check the path. A path in a job is relative to the job file."],
  ["ELOOP ENAMETOOLONG ERR_INVALID_ARG_VALUE", "this path cannot be opened", "Check the path and its symbolic links."],
  ["EISDIR", "this is a folder, not a file", "Give the path of the FCIDUMP file itself."],
  ["EACCES EPERM", "no permission to read the file", "Change its permissions, or use a copy that you own."],
  ["Z_BUF_ERROR", "the gzip stream is cut off", CURES.copyAgain],
  ["Z_DATA_ERROR", "the gzip stream is damaged", CURES.copyAgain],
];

/** Streams a file as 8-bit text whose lines end in a line feed, and adds to `dialect` what had to be undone. */
export async function* textChunks(file: string, dialect: string[]): Chunks {
  try {
    let [head, chunks] = await peek(rawChunks(file));
    if (head[0] === 0x1f && head[1] === 0x8b) {
      dialect.push("compressed with gzip");
      [head, chunks] = await peek(gunzipped(chunks));
    }
    try {
      const foreign = FOREIGN_FORMATS.find(([magic]) => head.toString("hex", 0, 8).startsWith(magic));
      if (foreign) throw new InputError({ file, cause: `the file is ${foreign[1]}`, cure: foreign[2] });

      const encoding = markedEncoding(head);
      if (encoding) {
        dialect.push(encoding === "utf-8" ? "UTF-8 with a byte-order mark" : "UTF-16 text");
        [head, chunks] = await peek(decoded(chunks, encoding));
      }
      const carriageReturnsOnly = head.includes(CARRIAGE_RETURN) && !head.includes(LINE_FEED);
      if (head.includes(CARRIAGE_RETURN)) dialect.push(carriageReturnsOnly ? "CR line ends" : "CRLF line ends");
      if (!carriageReturnsOnly) return yield* chunks;
      for await (const chunk of chunks)
        yield Buffer.from(chunk.map((byte) => (byte === CARRIAGE_RETURN ? LINE_FEED : byte)));
    } finally {
      await chunks.return();
    }
  } catch (error) {
    const failure = FAILURES.find(([codes]) => codes.split(" ").includes(errorCode(error) ?? ""));
    throw failure ? refusalOf(file)(failure[1], failure[2]) : error;
  }
}

/** The first `bytes` bytes or more (fewer only if the stream ends), taken off the stream. */
export async function takeHead(chunks: Chunks, bytes: number): Promise<Buffer> {
  const parts: Buffer[] = [];
  for (let length = 0; length < bytes;) {
    const next = await chunks.next();
    if (next.done) break;
    parts.push(next.value);
    length += next.value.length;
  }
  return Buffer.concat(parts);
}

/** The start of a stream, and the stream with its start put back. */
async function peek(chunks: Chunks): Promise<[Buffer, Chunks]> {
  const head = await takeHead(chunks, 4096);
  async function* whole(): Chunks {
    try {
      yield Buffer.alloc(0);
      yield head;
      yield* chunks;
    } finally {
      await chunks.return();
    }
  }
  // A generator that has not started skips its `finally` when it is closed, and would leave the file open.
  const started = whole();
  await started.next();
  return [head, started];
}

async function* rawChunks(file: string): Chunks {
  const { size } = await stat(file);
  if (size > FCIDUMP_LIMITS.fileBytes) {
    const cause = `the file has ${sizeInWords(size)}, above the limit of ${sizeInWords(FCIDUMP_LIMITS.fileBytes)}`;
    throw new InputError({ file, cause, cure: CURES.activeOnly });
  }
  const handle = await open(file);
  try {
    for (;;) {
      const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(CHUNK_BYTES));
      if (bytesRead === 0) return;
      yield buffer.subarray(0, bytesRead);
    }
  } finally {
    await handle.close();
  }
}

async function* gunzipped(chunks: Chunks): Chunks {
  // A failure anywhere in the pipeline destroys its last stream, and so surfaces in the iteration.
  yield* pipeline(Readable.from(chunks, { highWaterMark: 2 }), createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
}

function markedEncoding(head: Buffer): string | undefined {
  const start = head.toString("hex", 0, 4);
  if (start.startsWith("efbbbf")) return "utf-8";
  if (/^fffe|^((?!00)..00){2}/.test(start)) return "utf-16le";
  if (/^feff|^(00(?!00)..){2}/.test(start)) return "utf-16be";
  return undefined;
}

async function* decoded(chunks: Chunks, encoding: string): Chunks {
  const decoder = new TextDecoder(encoding);
  for await (const chunk of chunks) yield Buffer.from(decoder.decode(chunk, { stream: true }));
}
