/**
 * Reads HDF5 through the library. That is WebAssembly, for which Node reserves 10 GB of addresses unless it was started
 * with a flag against it. So under `ulimit -v` the library runs in a second process, which has that flag.
 */
import { fork } from "node:child_process";
import { once } from "node:events";
import { statSync } from "node:fs";
import { resolve } from "node:path";
import { formatBytes } from "../../runtime/bytes.js";
import { StorageError } from "../../runtime/errors.js";
import { inPackage } from "../../runtime/installation.js";
import { processLimit } from "../../runtime/process.js";
import { checkHeaps } from "./format.js";
import { type Answer, loadHdf5, type Method, type Ranges, Reader, type Request } from "./library.js";

/** Paths start at the root. Each call must end before the next. */
export type Hdf5File = { readonly [Name in "describe" | "attribute" | "values"]: Call<Name> };

type Call<Name extends Method> = (...args: Parameters<Reader[Name]>) => Promise<ReturnType<Reader[Name]>>;

interface Connection {
  ask(request: Request): Answer | Promise<Answer>;
  close(): void;
}

/** Through dist/, because a process needs JavaScript even when this module runs from its source. */
const SERVER = inPackage("dist/io/hdf5/server.js");
const FLAG = "--disable-wasm-trap-handler";
/** What the library reserves without the flag, and room for the rest of a small job. */
const ADDRESSES_WITHOUT_FLAG = 14 * 2 ** 30;
/** The library's own memory is small, so a large dataset is read in parts of at most so many values. */
const VALUES_PER_READ = 2 ** 20;

/**
 * After a failure the library may keep a file open, and would answer from its cache even once the file has been mended.
 * So the second process reads such a file too.
 */
const leftOpen = new Set<string>();

/** Opens a file for the time of `read`. It rejects with a `StorageError` where the fault is not the file's. */
export async function withHdf5<T>(path: string, read: (file: Hdf5File) => Promise<T>): Promise<T> {
  checkHeaps(path);
  const connection = await connect(path);
  const call =
    <Name extends Method>(method: Name): Call<Name> =>
    async (...args) => {
      const answer = await connection.ask({ method, args });
      if ("failure" in answer) throw new Error(answer.failure);
      return answer.value as ReturnType<Reader[Name]>;
    };
  try {
    await call("open")(resolve(path));
    return await read({ describe: call("describe"), attribute: call("attribute"), values: call("values") });
  } finally {
    connection.close();
  }
}

/** Ranges that cover a dataset in the order of its values, none of them too large to read at once. */
export function* partsOf(shape: readonly number[], leading: Ranges = []): Generator<Ranges> {
  const [rows = 1, ...rest] = shape;
  const width = rest.reduce((product, length) => product * length, 1);
  if (rows * width <= VALUES_PER_READ) return yield leading;
  const step = Math.floor(VALUES_PER_READ / width);
  for (let row = 0; row < rows; row += Math.max(1, step)) {
    if (step === 0) yield* partsOf(rest, [...leading, [row, row + 1]]);
    else yield [...leading, [row, Math.min(rows, row + step)]];
  }
}

async function connect(path: string): Promise<Connection> {
  const limit = processLimit("address space");
  const hasFlag = process.allowedNodeEnvironmentFlags.has(FLAG);
  if (limit < ADDRESSES_WITHOUT_FLAG && !hasFlag) {
    const reason = `Node ${process.versions.node} cannot read HDF5 under a \`ulimit -v\` of ${formatBytes(limit)}`;
    throw new StorageError("read", path, reason, "Raise that limit, or use Node 20.15, 22.2 or later.");
  }
  const { dev, ino, birthtimeNs } = statSync(path, { bigint: true });
  const identity = `${dev} ${ino} ${birthtimeNs}`;
  if ((limit < Infinity && hasFlag) || leftOpen.has(identity)) return connectToServer(path, hasFlag ? [FLAG] : []);
  const library = await loadHdf5().catch((error: unknown) => {
    throw new StorageError("load the HDF5 library to read", path, error, "Allow more memory, or install weft again.");
  });
  const reader = new Reader(library);
  const ask = (request: Request): Answer => {
    const answer = reader.answer(request);
    if ("failure" in answer) leftOpen.add(identity);
    return answer;
  };
  return { ask, close: () => ask({ method: "close", args: [] }) };
}

function connectToServer(path: string, execArgv: string[]): Connection {
  const server = fork(SERVER, { execArgv, serialization: "advanced", stdio: "ignore" });
  const ending = once(server, "exit").then(
    ([status, signal]: unknown[]) => `the process that reads HDF5 ended with ${String(signal ?? status)}`,
    (error: unknown) => error,
  );
  let settle: (answer?: Answer) => void = () => {};
  server.on("message", (answer: Answer) => settle(answer));
  void ending.then(() => settle());
  const ask = async (request: Request): Promise<Answer> => {
    const answer = await new Promise<Answer | undefined>((settleThis) => {
      settle = settleThis;
      if (server.connected) server.send(request, (error) => error && settle());
      else settle();
    });
    if (answer) return answer;
    throw new StorageError("read", path, await ending, "Allow more memory, or raise `ulimit -v`.");
  };
  return { ask, close: () => server.kill("SIGKILL") };
}
