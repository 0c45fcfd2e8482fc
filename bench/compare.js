// Times this weft against another checkout on jobs of every kind, to show whether a change has cost speed.
import { benchmarkFile, options, ownFile, ROOT, scheduleTo, size, userPath } from "./options.js";
import { setTimeLimit, weftCommand, weftIn } from "./programs.js";
import { formatted, geometricMean, inScratch, tableOf } from "./record.js";

/** @import { WeftRun } from "./programs.js" */

/** A case may take this many times as long as in the other checkout. */
const ALLOWED = 1.03;
/** Every case gets so many rounds. The time that is left goes to those that still look slower. */
const ROUNDS = 3;

/** @param {string} name @returns {object} */
const own = (name) => ({ hamiltonian: { fcidump: ownFile(name) } });
/** @param {string} name @param {number} bondDim @param {object} [dmrg] @returns {object} */
const scheduled = (name, bondDim, dmrg) => ({
  hamiltonian: { fcidump: benchmarkFile(name) },
  orbitals: { order: "fiedler" },
  dmrg: { schedule: scheduleTo(size(bondDim, 8), 2), guess: "random", ...dmrg },
});
/** @param {number} active @returns {object} */
const nitrogen = (active) => ({
  ...own("n2-ccpvdz/2.0bohr.fcidump.gz"),
  orbitals: { core: 2, active: size(active, 5) },
});
/** @param {string} method @param {number} time @returns {object} */
const quench = (method, time) => ({
  hamiltonian: { model: { name: "xxz", size: size(24, 6), delta: 0.5 } },
  evolve: { method, start: ["up", "down"], time: size(time, 0.2), step: 0.1, every: 10, bond_dim: 64 },
  observe: "Sz",
});

/** Each is a job of a few seconds, and any flags. @type {Record<string, [object, ...string[]]>} */
export const CASES = {
  "small-blocks": [scheduled("c2-8e26o", 400)],
  "large-blocks": [scheduled("fe2s2-30e20o", 160)],
  u1: [scheduled("n2-14e28o", 120, { symmetry: "u1" })],
  memory: [scheduled("c2-8e26o", 400), "--memory", "320M"],
  defaults: [{ ...nitrogen(14), dmrg: { bond_dim: 150 } }],
  rdm: [{ ...scheduled("cr2-24e30o", 100), measure: ["rdm2"] }],
  scf: [{ ...nitrogen(8), scf: {} }],
  nevpt2: [{ ...nitrogen(8), pt: { method: "sc-nevpt2" } }],
  projection: [
    {
      ...own("fe2s2-10e10o.fcidump"),
      dmrg: { symmetry: "projected", guess: "random", schedule: scheduleTo(size(10, 4), 2) },
    },
  ],
  tree: [{ ...own("h10-tree.fcidump"), tree: { shape: "auto" }, dmrg: { bond_dim: size(40, 6) } }],
  model: [{ hamiltonian: { model: { name: "heisenberg", size: size(60, 6) } }, dmrg: { bond_dim: 100 } }],
  tdvp: [quench("tdvp", 2)],
  tebd: [quench("tebd", 4)],
  small: [own("n2-sto3g-2.0A.fcidump")],
};

/** Other load only ever adds time, so the fastest run counts. @param {WeftRun[]} runs @returns {WeftRun} */
const fastest = (runs) => runs.reduce((best, run) => (run.seconds < best.seconds ? run : best));
/** @param {WeftRun[][]} runs @returns {number} */
const ratioOf = ([ours, theirs]) => fastest(ours).seconds / fastest(theirs).seconds;
/** @param {WeftRun} run @returns {number} */
const energyOf = ({ summary: { states } }) => states[0].pt?.energy ?? states[0].energy;

/** @param {string} other @param {string[]} names @returns {Promise<boolean>} Whether all ran, and none is slower. */
export async function compare(other, names) {
  const commands = [ROOT, userPath(other)].map((checkout) => weftCommand(checkout));
  const end = performance.now() + 60_000 * Number(options.minutes);
  /** By case, the runs of this checkout and of the other. */
  const cases = new Map(names.map((name) => [name, /** @type {WeftRun[][]} */ ([[], []])]));
  for (let round = 0, due = names; due.length > 0; round++) {
    for (const name of due) {
      const [[job, ...flags], runs] = [CASES[name], cases.get(name) ?? []];
      if (round > 0 && performance.now() > end) break;
      setTimeLimit(120);
      try {
        // The checkouts take turns to go first.
        for (const side of [round % 2, 1 - (round % 2)]) {
          runs[side].push(await inScratch((folder) => weftIn(folder, job, { flags, command: commands[side] })));
        }
        console.error(
          `round ${round + 1}, ${name}: ${runs.map((side) => side[round].seconds.toFixed(2)).join(" s against ")} s`,
        );
      } catch (error) {
        console.error(`${name} failed. ${error}`);
        cases.delete(name);
      }
    }
    due = due.filter((name) => {
      const runs = cases.get(name);
      return runs && performance.now() < end && (round + 1 < ROUNDS || ratioOf(runs) > ALLOWED);
    });
  }
  const rows = [...cases].map(([name, runs]) => {
    const [ours, theirs] = runs.map(fastest);
    const median = runs[1].map((run) => run.seconds).sort((a, b) => a - b)[runs[1].length >> 1];
    return {
      Case: name,
      Rounds: runs[0].length,
      "This (s)": ours.seconds.toFixed(2),
      "Other (s)": theirs.seconds.toFixed(2),
      "Time ratio": `${ratioOf(runs).toFixed(3)}${ratioOf(runs) > ALLOWED ? " slower" : ""}`,
      "Other's median over its best": (median / theirs.seconds).toFixed(3),
      "Memory ratio": (ours.mebibytes / theirs.mebibytes).toFixed(2),
      "Energy difference": (energyOf(ours) - energyOf(theirs)).toExponential(1),
    };
  });
  const ratios = [...cases.values()].map(ratioOf);
  const mean = geometricMean(ratios);
  const failed = names.filter((name) => !cases.has(name)).join(", ") || "none";
  console.log(
    await formatted(`${tableOf(rows)}\n\nGeometric mean of the time ratios: ${mean.toFixed(3)}. Failed: ${failed}.`),
  );
  return cases.size === names.length && ratios.every((ratio) => ratio <= ALLOWED);
}
