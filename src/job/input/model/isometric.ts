/** The input of a job with `isometric`: a spin model on the bonds of an open lattice, and the networks that it starts from. */
import { readResult } from "../../../io/result/read.js";
import { BondHamiltonian, strayTerm } from "../../../operators/lattice/bond-hamiltonian.js";
import { Columns } from "../../../operators/lattice/columns.js";
import type { Model } from "../../../operators/lattice/model.js";
import { firstSetKey, type KeyPath, quote, type Remarks } from "../document.js";
import { needsDmrg } from "../initial-state.js";
import { type LoadedJob, readNamedResult } from "../load.js";
import type { IsometricInput, ResolvedInput, ResolvedModel } from "../resolved.js";
import { asOccupations, asWord } from "../spellings.js";
import { MODEL, resolveGeometry } from "./geometry.js";
import { planarSites } from "./planar.js";
import { resolvePreset } from "./presets.js";
import { resolveModel } from "./resolve.js";
import type { JobModel } from "./schema.js";

const [GUESS, START] = [
  ["dmrg", "guess"],
  ["evolve", "start"],
];

export async function resolveIsometricModel(
  loaded: LoadedJob,
  remarks: Remarks,
): Promise<ResolvedInput<ResolvedModel>> {
  const { job, document } = loaded;
  const given = refuseOtherJobs(loaded);
  const geometry = resolveGeometry(given, document);
  const { kinds, terms: preset } = resolvePreset(given, geometry, document);
  const other = kinds.find(({ name }) => name !== "spin" && name !== "clock");
  if (other) {
    const cause = `An isometric network takes spins and clocks, and the ${given.name ?? "custom"} model has ${other.name}s.`;
    throw document.error([...MODEL, given.site ? "site" : "name"], cause, "Remove `isometric`, to use a chain.");
  }

  const { guess = "auto", seed = 1 } = job.dmrg ?? {};
  const { start = "ground" } = job.evolve ?? {};
  if (asWord(start) !== "ground" && asWord(guess) !== "auto") throw needsDmrg(document, GUESS);
  const isFile =
    typeof start === "string" && !["ground", "random"].includes(String(asWord(start))) && !asOccupations(start);
  // All but the networks in result files is read as it is for a chain with no symmetry.
  const evolve = job.evolve && { ...job.evolve, start: isFile ? "ground" : start };
  const plain = { ...job, dmrg: { symmetry: "none", seed, bond_dim: 1 }, orbitals: { order: "none" }, evolve } as const;
  const { system, described, initial } = await resolveModel({ ...loaded, job: plain }, given, remarks);

  const { places, positions } = planarSites(given, document.refusalUnder(...MODEL));
  const lattice = new Columns(
    places,
    geometry.bonds.map(({ sites }) => sites),
  );
  const { terms } = system.model as Model;
  const stray = strayTerm(lattice, terms);
  if (stray) {
    const index = (stray.origin ?? 0) - preset.length;
    const what = index < 0 ? "`j2`" : `the term ${quote(given.terms?.[index].ops)}`;
    const sites = [...new Set(stray.operators.map(([site]) => site + 1))].join(", ");
    const cause = `An isometric network takes terms between nearest neighbours, and ${what} acts on the sites ${sites}.`;
    const cure = "Remove the term, or remove `isometric` to use a chain.";
    throw document.error([...MODEL, ...(index < 0 ? ["j2"] : ["terms", index])], cause, cure);
  }
  const hamiltonian = new BondHamiltonian(
    lattice,
    kinds.map(({ fermions }) => fermions.length),
    terms,
  );

  const guessKind = asWord(guess);
  const isPlain = guessKind === "auto" || guessKind === "random";
  const guessed = isPlain ? undefined : await readNetwork(loaded, guess as string, GUESS, hamiltonian);
  const saved = isFile ? await readNetwork(loaded, start, START, hamiltonian) : undefined;
  const evolution = initial && {
    kick: initial.kick,
    text: saved?.path ?? initial.text,
    start: saved ? ({ kind: "network", ...saved } as const) : (initial.start as { kind: "ground" }),
  };
  const isometric: IsometricInput = {
    ...{ hamiltonian, positions, guess: guessed ?? (guessKind as "auto" | "random") },
    ...(evolution && { evolution }),
  };
  return {
    described: {
      ...described,
      orbitals: {},
      states: undefined,
      dmrg: { guess: guessed?.path ?? String(guessKind), seed },
    },
    system: { ...system, runsDmrg: false },
    initial: undefined,
    isometric,
  };
}

/** Gives the model, unless the job has keys that only chains and trees have a use for. */
function refuseOtherJobs({ job, document }: LoadedJob): JobModel {
  const { model } = job.hamiltonian;
  if (model === undefined) {
    const cause = "An isometric network takes a spin model, and the job has integrals.";
    throw document.error(["isometric"], cause, "Remove `isometric`, or use a `tree`.");
  }
  const { guess, symmetry = "none", ...ofSweeps } = job.dmrg ?? {};
  const setIn = (section: string, keys: object) =>
    Object.fromEntries(Object.keys(keys).map((key) => [`${section}.${key}`, true]));
  const unused = firstSetKey({
    ...setIn("dmrg", ofSweeps),
    ...setIn("orbitals", job.orbitals ?? {}),
    "dmrg.seed": false,
    "dmrg.symmetry": symmetry !== "none",
    "dmrg.guess": typeof guess === "object",
    "hamiltonian.model.bonds": model.bonds,
    "hamiltonian.model.periodic": [model.periodic].flat().includes(true),
    measure: [job.measure ?? []].flat().length,
    ...Object.fromEntries(["states", "tree", "scan", "couplings"].map((key) => [key, document.valueAt([key])])),
  });
  if (unused === undefined) return model;
  const cures: Partial<Record<string, string>> = {
    "dmrg.bond_dim": "Give `isometric.bond_dim`.",
    "dmrg.tolerance": "Give `isometric.tolerance`.",
    "hamiltonian.model.bonds": "Give `size` and `lattice`. A term can have a `value` for each bond.",
    measure: "Name operators under `observe`.",
    states: "Remove it. The network conserves nothing, and finds the lowest state of all.",
  };
  const name = unused.join(".");
  throw document.error(
    unused,
    `\`${name}\` does not work with \`isometric\`.`,
    cures[name] ?? "Remove one of the two.",
  );
}

/** The last state of a result file, which must be a network on the job's lattice. */
async function readNetwork({ document }: LoadedJob, given: string, key: KeyPath, { lattice, sizes }: BondHamiltonian) {
  const kinds = key === GUESS ? "auto, random" : "ground, random, a product state such as [up, down]";
  const { path, result } = await readNamedResult(given, key, kinds, document, undefined, readResult);
  const [network, summary] = [result.networks?.at(-1)?.network, result.summary.states.at(-1)];
  if (!network || !summary)
    throw document.error(
      key,
      "The saved state is no isometric network.",
      "Name the result of a job that has `isometric`.",
    );
  const saved = [network.places, network.bonds, network.sites.map(({ shape }) => shape[2])];
  if (JSON.stringify(saved) !== JSON.stringify([lattice.places, lattice.bonds, sizes])) {
    const cause = "The saved network has another lattice than the job, or other sites.";
    throw document.error(key, cause, "Run both jobs with the same `size`, `lattice` and spin.");
  }
  return {
    path,
    network,
    energy: summary.energy,
    step: summary.time === undefined ? summary.isometric?.step : undefined,
  };
}
