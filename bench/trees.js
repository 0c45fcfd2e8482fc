// Runs trees and chains on one FCIDUMP file, each from start to exit with its defaults. See docs/performance.md.
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { runWeft } from "./programs.js";

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    tree: { type: "string", default: "25,50,100" },
    chain: { type: "string", default: "100,200,400" },
    shape: { type: "string", default: "auto" },
    threads: { type: "string", default: "2" },
    verbose: { type: "boolean", default: false },
  },
});
if (positionals.length !== 1) {
  console.error(
    "node bench/trees.js FCIDUMP [--tree 25,50,100] [--chain 100,200,400] [--shape auto] [--threads 2] [--verbose]",
  );
  console.error("The lists are bond dimensions. It needs a build.");
  process.exit(2);
}

console.log("network | bond dimension | energy (Eh) | discarded weight | sweeps | time (s) | memory (MiB)");
for (const network of /** @type {const} */ (["tree", "chain"])) {
  for (const bondDim of options[network].split(",").filter(Boolean).map(Number)) {
    const { seconds, bytes, summary, log } = await runWeft({
      fcidump: resolve(positionals[0]),
      threads: Number(options.threads),
      dmrg: { bond_dim: bondDim },
      ...(network === "tree" && { more: { tree: { shape: options.shape } } }),
    });
    if (options.verbose) console.log(log);
    const [{ energy, discarded_weight, sweeps }] = summary.states;
    const costs = [sweeps, seconds.toFixed(1), (bytes / 2 ** 20).toFixed(0)];
    console.log([network, bondDim, energy.toFixed(6), discarded_weight.toExponential(1), ...costs].join(" | "));
  }
}
