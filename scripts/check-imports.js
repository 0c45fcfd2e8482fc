// Imports under src/ may point only down this list and may form no cycle, and only cli/ may print.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { fileURLToPath } from "node:url";
import typescript from "typescript";

const LAYERS = [
  ...["index.ts", "library", "cli", "job", "io", "estimate", "chemistry", "algorithms", "environments", "states"],
  ...["operators", "integrals", "tensor", "symmetry", "solvers", "parallel", "runtime", "kernel"],
];

const src = fileURLToPath(new URL("../src", import.meta.url));
/** @param {string} path @returns {string} */
const layerOf = (path) => path.split(sep)[0];

const files = readdirSync(src, { recursive: true, encoding: "utf8" }).filter((file) => file.endsWith(".ts"));
const texts = new Map(files.map((file) => [file, readFileSync(join(src, file), "utf8")]));
/** By file, with imports of types and dynamic ones. */
const imports = new Map(
  [...texts].map(([file, text]) => [
    file,
    typescript
      .preProcessFile(text)
      .importedFiles.filter(({ fileName }) => fileName.startsWith("."))
      .map(({ fileName }) => join(dirname(file), fileName.replace(/\.js$/, ".ts"))),
  ]),
);

/** @param {string} file @returns {string[]} */
function faultsOf(file) {
  const layer = layerOf(file);
  if (!LAYERS.includes(layer)) return [`is in none of the layers ${LAYERS.join(", ")}`];
  const upward = (imports.get(file) ?? []).filter((other) => LAYERS.indexOf(layerOf(other)) < LAYERS.indexOf(layer));
  const prints = layer !== "cli" && /process\.std(out|err)/.test(texts.get(file) ?? "");
  return [...upward.map((other) => `imports ${other}, which is not below it`), ...(prints ? ["prints"] : [])];
}

/** @type {Set<string>} */
const visited = new Set();
/** Depth first: a file that is met again on its own path closes a cycle. @param {string} file @param {string[]} path @returns {string[]} */
function cyclesFrom(file, path) {
  if (path.includes(file)) return [`These import each other: ${[...path.slice(path.indexOf(file)), file].join(" → ")}`];
  if (visited.has(file)) return [];
  visited.add(file);
  return (imports.get(file) ?? []).flatMap((other) => cyclesFrom(other, [...path, file]));
}

const faults = [
  ...files.flatMap((file) => faultsOf(file).map((fault) => `src/${file} ${fault}`)),
  ...files.flatMap((file) => cyclesFrom(file, [])),
];
console.log(faults.join("\n") || `The imports of ${files.length} files all point down, and form no cycle.`);
process.exitCode = faults.length > 0 ? 1 : 0;
