// Transpiles src/ to dist/ file by file, bundles the command, then builds the native kernel and the command's bytecode.
// Types are checked by `npm run typecheck`.
// With --package it writes declarations instead of the kernel, which is compiled where the package is installed.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

/** @typedef {import("esbuild").BuildResult<{write: false}>} Build */

const root = fileURLToPath(new URL("..", import.meta.url));
const src = join(root, "src");
const dist = join(root, "dist");

/** @param {string} folder @param {string} ending @returns {string[]} */
function filesUnder(folder, ending) {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    return entry.isDirectory() ? filesUnder(path, ending) : path.endsWith(ending) ? [path] : [];
  });
}

/**
 * By renaming, so that a weft that starts during a build never loads half a file.
 * @param {string} path
 * @param {string} text
 * @returns {void}
 */
function writeIfChanged(path, text) {
  if (existsSync(path) && readFileSync(path, "utf8") === text) return;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, text);
  renameSync(`${path}.${process.pid}`, path);
}

/** @param {...string} args @returns {void} */
function runNode(...args) {
  const { status } = spawnSync(process.execPath, args, { cwd: root, stdio: ["ignore", 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

/** Libraries of many small modules, which are slow to load one by one. These files alone import them. */
const INLINED = ["job/input/schema-parts.ts", "job/input/yaml.ts", "io/report/libraries.ts"];

/**
 * @param {string[]} sources
 * @param {Pick<import("esbuild").BuildOptions, "bundle" | "plugins" | "metafile">} [options]
 * @returns {Promise<Build>}
 */
function transpile(sources, options) {
  /** @satisfies {import("esbuild").BuildOptions} */
  const common = { outbase: src, outdir: dist, format: "esm", platform: "node", target: "node20", charset: "utf8" };
  // On failure esbuild has printed the errors.
  return build({ ...common, entryPoints: sources, write: false, ...options }).catch(() => process.exit(1));
}

/**
 * The licences of the packages that have code in a bundle.
 * @param {import("esbuild").Metafile} metafile
 * @returns {string}
 */
function licencesOf({ outputs }) {
  const inputs = Object.values(outputs).flatMap((output) => Object.entries(output.inputs));
  const used = inputs.filter(([, { bytesInOutput }]) => bytesInOutput > 0).map(([path]) => path);
  const folders = new Set(used.flatMap((path) => path.match(/.*node_modules\/(@[^/]+\/)?[^/]+/)?.[0] ?? []));
  const notices = [...folders].map((folder) => {
    /** @type {{name: string, license: string}} */
    const { name, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
    const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
    return `/*! Includes ${name}.\n${file ? readFileSync(join(folder, file), "utf8") : `Licence: ${license}\n`}*/\n`;
  });
  return notices.join("");
}

/** @param {string} source @returns {Promise<{outputFiles: {path: string, text: string}[]}>} */
async function transpileWithLibraries(source) {
  /** @type {Record<string, import("esbuild").OnResolveResult>} */
  const redirected = {
    // Under Node, yaml resolves to CommonJS, from which unused code cannot be dropped.
    yaml: { path: join(root, "node_modules/yaml/browser/index.js"), sideEffects: false },
    // linkedom would use this native package if it were installed.
    canvas: { path: join(root, "node_modules/linkedom/commonjs/canvas-shim.cjs") },
  };
  /** @param {import("esbuild").PluginBuild} builder @returns {void} */
  const onlyLibraries = (builder) =>
    builder.onResolve({ filter: /^(\.\.?\/.*\.js|yaml|canvas)$/ }, ({ path, importer }) =>
      importer.startsWith(src) && path.startsWith(".") ? { path, external: true } : redirected[path],
    );
  const plugins = [{ name: "only-libraries", setup: onlyLibraries }];
  const { outputFiles, metafile } = await transpile([source], { bundle: true, metafile: true, plugins });
  const licences = metafile ? licencesOf(metafile) : "";
  return { outputFiles: outputFiles.map(({ path, text }) => ({ path, text: licences + text })) };
}

const inlined = INLINED.map((source) => join(src, source));
const plain = filesUnder(src, ".ts").filter((path) => !path.endsWith(".d.ts") && !inlined.includes(path));
const builds = await Promise.all([transpile(plain), ...inlined.map(transpileWithLibraries)]);
const outputFiles = builds.flatMap((each) => each.outputFiles);

for (const { path, text } of outputFiles) writeIfChanged(path, text);

/**
 * @param {string} entry
 * @param {import("esbuild").BuildOptions} options
 * @returns {Promise<string>}
 */
async function bundle(entry, options) {
  const { outputFiles, metafile } = await build({
    entryPoints: [join(dist, entry)],
    bundle: true,
    platform: "node",
    minifyWhitespace: true,
    ...options,
    metafile: true,
    write: false,
  }).catch(() => process.exit(1));
  return outputFiles[0].text + licencesOf(metafile);
}

/** The function that src/cli/launch.ts expects. The plotting libraries are large and seldom needed. @returns {Promise<string>} */
async function bundleCommand() {
  /** @param {import("esbuild").PluginBuild} builder @returns {void} */
  const setup = (builder) =>
    builder.onResolve({ filter: /\/libraries\.js$/ }, () => ({ path: "./plotting.cjs", external: true }));
  const code = await bundle("cli/programs.js", {
    format: "iife",
    globalName: "command",
    external: ["h5wasm"],
    define: { "import.meta.url": "bundleUrl" },
    plugins: [{ name: "plotting-apart", setup }],
  });
  // A script that comes from bytecode cannot import a module itself.
  const body = code.replaceAll('import("h5wasm/node")', 'importModule("h5wasm/node")');
  const digest = createHash("sha256").update(body).digest("hex");
  return `// ${digest}\n(function (require, bundleUrl, importModule) {\n"use strict";\n${body}\nreturn command;\n})\n`;
}

const bundles = [
  { path: join(dist, "command/plotting.cjs"), text: await bundle("io/report/libraries.js", { format: "cjs" }) },
  { path: join(dist, "command/main.js"), text: await bundleCommand() },
];
for (const { path, text } of bundles) writeIfChanged(path, text);

const current = new Set([...outputFiles, ...bundles].map((file) => file.path));
for (const path of filesUnder(dist, ".js").filter((path) => !current.has(path))) {
  rmSync(path, { force: true });
  rmSync(path.replace(/\.js$/, ".d.ts"), { force: true });
}

if (process.argv.includes("--package")) {
  runNode(createRequire(import.meta.url).resolve("typescript/bin/tsc"), "--emitDeclarationOnly", "--noCheck");
} else if (existsSync(join(root, "scripts/build-native.js"))) {
  runNode("scripts/build-native.js");
  runNode("scripts/build-mpi.js");
  runNode("scripts/build-bytecode.js");
}
