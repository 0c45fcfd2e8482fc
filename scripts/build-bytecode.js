// Compiles the command's bundle for the Node that runs this. Without the result the command works, and starts later.
import { existsSync, mkdirSync, renameSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { setFlagsFromString } from "node:v8";
import { Script } from "node:vm";

// In a fresh checkout the dependencies are installed before there is a bundle.
if (existsSync(new URL("../dist/cli/launch.js", import.meta.url))) {
  try {
    const { BYTECODE, readBundle } = await import("#command");
    const { source, filename, stamp } = readBundle();
    // V8 would compile a function only at its first call. The bytecode records the flags, so they are put back first.
    setFlagsFromString("--no-lazy");
    const script = new Script(source, { filename });
    setFlagsFromString("--lazy");
    const path = fileURLToPath(BYTECODE);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(`${path}.${process.pid}`, Buffer.concat([stamp, script.createCachedData()]));
    renameSync(`${path}.${process.pid}`, path);
  } catch (error) {
    console.error(`weft will start more slowly, since its bytecode could not be stored: ${String(error)}`);
  }
}
