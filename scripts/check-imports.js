// Imports under src/ may point only down this list, and only cli/ may print.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { fileURLToPath } from "node:url";
import typescript from "typescript";

const LAYERS = [
  ...["index.ts", "cli", "job", "io", "methods", "sweep", "network"],
  ...["operators", "chemistry", "tensor", "symmetry", "solvers", "parallel", "kernel"],
];

const src = fileURLToPath(new URL("../src", import.meta.url));
/** @param {string} path @returns {string} */
const layerOf = (path) => path.split(sep)[0];

/** @param {string} file @returns {string[]} */
function faultsOf(file) {
  const layer = layerOf(file);
  if (!LAYERS.includes(layer)) return [`is in none of the layers ${LAYERS.join(", ")}`];
  const text = readFileSync(join(src, file), "utf8");
  const upward = typescript
    .preProcessFile(text)
    .importedFiles.map(({ fileName }) => fileName)
    .filter((name) => name.startsWith("."))
    .filter((name) => LAYERS.indexOf(layerOf(join(dirname(file), name))) < LAYERS.indexOf(layer));
  const prints = layer !== "cli" && /process\.std(out|err)/.test(text);
  return [...upward.map((name) => `imports ${name}, which is not below it`), ...(prints ? ["prints"] : [])];
}

const files = readdirSync(src, { recursive: true, encoding: "utf8" }).filter((file) => file.endsWith(".ts"));
const faults = files.flatMap((file) => faultsOf(file).map((fault) => `src/${file} ${fault}`));
console.log(faults.join("\n") || `The imports of ${files.length} files all point down.`);
process.exitCode = faults.length > 0 ? 1 : 0;
