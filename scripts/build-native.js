// Compiles src/kernel/native into build/weft.node, unless that is up to date and loads here.
// It needs a C++17 compiler and no network. Failure is only a warning, since the portable kernel runs the same jobs.
import { execFile, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { createRequire } from "node:module";
import { availableParallelism } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

/** @typedef {Error & {stderr?: string}} CommandError */

const script = fileURLToPath(import.meta.url);
const root = dirname(dirname(script));
const sourceFolder = join(root, "src", "kernel", "native");
const buildFolder = join(root, "build");
const addonFile = join(buildFolder, "weft.node");
const stampFile = join(buildFolder, "weft.stamp");

// On Apple's ARM machines Node and the shell may each be native or run under Rosetta, and the addon must be like Node.
const TARGET_FLAGS = process.platform === "darwin" ? ["-arch", process.arch === "x64" ? "x86_64" : process.arch] : [];
const COMMON_FLAGS = [...TARGET_FLAGS, "-std=c++17", "-fPIC", "-pthread", "-fvisibility=hidden", "-fno-math-errno"];

/**
 * Only these files may use instructions beyond the baseline. The addon asks the CPU before it calls them.
 * @type {Record<string, string[] | undefined>}
 */
const X64_FLAGS = {
  "path_avx512.cpp": ["-mavx512f", "-mavx512vl", "-mavx512dq", "-mfma"],
  "path_avx2.cpp": ["-mavx2", "-mfma"],
};

// The pool's threads outlive any one Node environment, so the library must never be unloaded.
const LINK_FLAGS =
  process.platform === "darwin" ? ["-bundle", "-undefined", "dynamic_lookup"] : ["-shared", "-Wl,-z,nodelete", "-ldl"];

// With its own copy of the C++ library, kept apart from Node's, the addon also loads where the system has an older one.
const OWN_LIBRARY_FLAGS = ["-static-libstdc++", "-static-libgcc", "-Wl,--exclude-libs,ALL", "-Wl,-Bsymbolic"];

/** @returns {string[]} */
const sourceNames = () =>
  readdirSync(sourceFolder)
    .filter((name) => /^[\w-]+\.(cpp|h)$/.test(name))
    .sort();

/**
 * src/kernel/addon.ts computes the same digest, and refuses an addon that has another.
 * @returns {string}
 */
function hashSources() {
  const hash = createHash("sha256");
  for (const name of sourceNames()) hash.update(name).update(readFileSync(join(sourceFolder, name)));
  return hash.digest("hex");
}

/**
 * A command with its leading arguments, as in CXX="ccache g++".
 * @returns {string[]}
 */
function findCompiler() {
  const commands = [process.env.CXX ?? "", "c++", "g++", "clang++"].filter((command) => command.trim());
  const compiler = commands
    .map((command) => command.trim().split(/\s+/))
    .find(([command, ...leading]) => spawnSync(command, [...leading, "--version"]).status === 0);
  if (!compiler) throw new Error("no C++ compiler was found");
  return compiler;
}

/** @param {string} name @param {string} sourceHash @returns {string[]} */
function flagsFor(name, sourceHash) {
  if (name === "addon.cpp" || name === "opencl.cpp") {
    const require = createRequire(import.meta.url);
    /** @param {string} dependency @returns {string} */
    const folderOf = (dependency) => dirname(require.resolve(`${dependency}/package.json`));
    const includes = [`-I${folderOf("node-addon-api")}`, `-I${join(folderOf("node-api-headers"), "include")}`];
    return ["-O1", ...includes, "-DNAPI_VERSION=8", "-DNAPI_CPP_EXCEPTIONS", `-DWEFT_SOURCE_HASH="${sourceHash}"`];
  }
  // The paths are vectorised by hand; the conversions between precisions rely on the compiler.
  if (name === "vectors.cpp") return ["-O3"];
  return ["-O2", ...((process.arch === "x64" && X64_FLAGS[name]) || [])];
}

/**
 * Waits for the commands in flight even after a failure, so that their folder can be removed.
 * @param {string[][]} commands
 * @returns {Promise<void>}
 */
async function runInParallel(commands) {
  const waiting = [...commands];
  const workers = Array.from({ length: Math.min(availableParallelism(), 8) }, async () => {
    while (waiting.length > 0) {
      const [command, ...args] = /** @type {string[]} */ (waiting.shift());
      await promisify(execFile)(command, args, { maxBuffer: 1 << 26 }).catch((/** @type {CommandError} */ error) => {
        waiting.length = 0;
        const lines = (error.stderr || error.message).trim().split("\n");
        throw new Error(`${command} failed: ${lines.find((line) => /error/i.test(line)) ?? lines[0]}`);
      });
    }
  });
  const failure = (await Promise.allSettled(workers)).find((result) => result.status === "rejected");
  if (failure) throw failure.reason;
}

/**
 * Why an addon does not load here, if it does not. A broken one may crash, so another process tries it.
 * @param {string} file
 * @returns {string | undefined}
 */
function faultInLoading(file) {
  const trial = 'process.on("SIGUSR1", () => {}); process.dlopen({ exports: {} }, process.argv[1])';
  const { status, signal, stderr } = spawnSync(process.execPath, ["-e", trial, file], { encoding: "utf8" });
  if (status === 0) return undefined;
  return /^Error: (.*)/m.exec(stderr)?.[1] ?? `it ends Node with ${signal ?? status}`;
}

/** @param {string} sourceHash @returns {Promise<void>} */
async function compile(sourceHash) {
  const compiler = findCompiler();
  mkdirSync(buildFolder, { recursive: true });
  const folder = mkdtempSync(join(buildFolder, "objects-"));
  try {
    /** @param {string} name @returns {string} */
    const objectOf = (name) => join(folder, `${name}.o`);
    const sources = sourceNames().filter((name) => name.endsWith(".cpp"));
    const paths = sources.filter((name) => name.startsWith("path_"));
    const others = sources.filter((name) => !paths.includes(name));
    /** @param {string} name @returns {string[]} */
    const commandFor = (name) => [
      ...compiler,
      ...COMMON_FLAGS,
      ...flagsFor(name, sourceHash),
      ...["-c", join(sourceFolder, name), "-o", objectOf(name)],
    ];
    // The paths take longest, so they start first. They link last, so that any shared inline function is a baseline one.
    await runInParallel([...paths, ...others].map(commandFor));
    const linked = join(folder, "weft.node");
    /** @param {string[]} flags @returns {Promise<void>} */
    const link = async (flags) => {
      const objects = [...others, ...paths].map(objectOf);
      await runInParallel([
        [...compiler, ...TARGET_FLAGS, "-pthread", ...objects, ...LINK_FLAGS, ...flags, "-o", linked],
      ]);
      const fault = faultInLoading(linked);
      if (fault) throw new Error(`what ${compiler[0]} made does not load: ${fault}`);
    };
    // Not every compiler comes with a static library.
    await (process.platform === "linux" ? link(OWN_LIBRARY_FLAGS).catch(() => link([])) : link([]));
    renameSync(linked, addonFile);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

try {
  const sourceHash = hashSources();
  const scriptHash = createHash("sha256").update(readFileSync(script)).digest("hex");
  const stamp = `${process.platform} ${process.arch} ${sourceHash} ${scriptHash}\n`;
  const isCurrent = existsSync(stampFile) && readFileSync(stampFile, "utf8") === stamp;
  // npm installs a temporary clone of a git URL before the package itself, and that clone needs no kernel.
  const isClone = process.env.npm_lifecycle_event === "install" && process.env._PACOTE_NO_PREPARE_ !== undefined;
  if (!isClone && (!isCurrent || faultInLoading(addonFile))) {
    await compile(sourceHash);
    writeFileSync(stampFile, stamp);
  }
} catch (error) {
  const { message } = /** @type {Error} */ (error);
  console.warn(`warning: weft's native kernel was not built (${message}); the slower portable kernel will be used`);
}
