// Compiles src/parallel/native/mpi.c into build/mpi-FAMILY.node, for each family of MPI that has a compiler here.
// Open MPI and MPICH differ in their binary interface; Intel MPI, MVAPICH and Cray's share that of MPICH.
// Finding none is no failure, since nothing needs MPI on one machine.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const source = join(root, "src/parallel/native/mpi.c");
/** src/parallel/mpi.ts computes the same digest, and refuses an addon that has another. */
const sourceHash = createHash("sha256").update(readFileSync(source)).digest("hex");
const headers = join(dirname(createRequire(import.meta.url).resolve("node-api-headers/package.json")), "include");
const LINK_FLAGS = process.platform === "darwin" ? ["-bundle", "-undefined", "dynamic_lookup"] : ["-shared", "-ldl"];

/**
 * The family of a compiler's mpi.h, and a digest that changes with its version and place.
 * @param {string[]} compiler
 * @returns {{family: string, digest: string} | undefined}
 */
function identify([command, ...leading]) {
  const options = /** @type {const} */ ({ input: "#include <mpi.h>\n", encoding: "utf8" });
  const { status, stdout } = spawnSync(command, [...leading, "-E", "-dD", "-x", "c", "-"], options);
  if (status !== 0) return undefined;
  const family = /^#define OPEN_MPI /m.test(stdout) ? "openmpi" : "mpich";
  return { family, digest: createHash("sha256").update(stdout).digest("hex") };
}

/** @param {string[]} compiler @param {string} addon @returns {void} */
function compile([command, ...leading], addon) {
  const draft = `${addon}.${process.pid}`;
  const flags = ["-O2", "-fPIC", `-I${headers}`, "-DNAPI_VERSION=8", `-DWEFT_SOURCE_HASH="${sourceHash}"`];
  try {
    mkdirSync(dirname(addon), { recursive: true });
    const { status, stderr } = spawnSync(command, [...leading, ...flags, source, ...LINK_FLAGS, "-o", draft], {
      encoding: "utf8",
    });
    if (status !== 0) throw new Error(stderr.split("\n").find((line) => /error/i.test(line)) ?? stderr.trim());
    renameSync(draft, addon);
  } finally {
    rmSync(draft, { force: true });
  }
}

const families = new Set();
for (const line of process.env.MPICC?.trim() ? [process.env.MPICC] : ["mpicc", "mpicc.openmpi", "mpicc.mpich"]) {
  const compiler = line.trim().split(/\s+/);
  const found = identify(compiler);
  if (!found && process.env.MPICC) console.warn(`warning: MPICC is ${line}, which does not run or finds no mpi.h`);
  if (!found || families.has(found.family)) continue;
  families.add(found.family);
  const [addon, stampFile] = ["node", "stamp"].map((ending) => join(root, "build", `mpi-${found.family}.${ending}`));
  const stamp = `${process.platform} ${process.arch} ${sourceHash} ${found.digest}\n`;
  if (existsSync(addon) && existsSync(stampFile) && readFileSync(stampFile, "utf8") === stamp) continue;
  try {
    compile(compiler, addon);
    writeFileSync(stampFile, stamp);
  } catch (error) {
    console.warn(`warning: weft's MPI support was not built with ${line} (${/** @type {Error} */ (error).message})`);
  }
}
