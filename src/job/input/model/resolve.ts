/** Builds a lattice model from its terms, and resolves its symmetry, states and guess. */
import { createHash } from "node:crypto";
import type { Guess } from "../../../algorithms/dmrg/types.js";
import type { ModelCalculation } from "../../../algorithms/model/index.js";
import type { ModelTarget } from "../../../algorithms/model/lowest-sector.js";
import { needs, OBSERVABLES, QUANTITIES } from "../../../algorithms/observables/table.js";
import type { Result } from "../../../io/result/types.js";
import type { Lattice } from "../../../operators/lattice/local-space.js";
import { Model } from "../../../operators/lattice/model.js";
import type { SiteKind } from "../../../operators/lattice/site-kinds.js";
import type { SiteHamiltonian } from "../../../operators/site-hamiltonian.js";
import type { SavedState } from "../../../states/saved-state.js";
import { makeSector } from "../../../symmetry/sector.js";
import { firstSetKey, type Remarks } from "../document.js";
import { readStart } from "../initial-state.js";
import { LIMITS } from "../limits.js";
import { type LoadedJob, readNamedResult, refuseMisfit } from "../load.js";
import { resolveMeasuring } from "../measure-request.js";
import { needsInfinite, needsIntegrals, type ResolvedInput, type ResolvedModel, rootsOf } from "../resolved.js";
import { describeSettings, resolveSettings } from "../settings.js";
import { asWord } from "../spellings.js";
import { resolveObservables, resolveTerm, sampleTerms } from "../terms.js";
import { describeTree, resolveTree } from "../tree.js";
import { MODEL, range, resolveGeometry, resolveOrder } from "./geometry.js";
import { resolvePreset } from "./presets.js";
import type { JobModel } from "./schema.js";
import { chooseLattice, refuseUnphysical, symmetryName, symmetryRefusal } from "./symmetry.js";
import { Sectors } from "./targets.js";

/** Many models need far fewer states than the default bond dimension, so their bonds keep only what this weight needs. */
const DEFAULT_DISCARDED_WEIGHT = 1e-13;
const ON_ANY_SITES = QUANTITIES.filter((quantity) => OBSERVABLES[quantity].anySites);
const GUESS = ["dmrg", "guess"];

/** `kept` is a state whose order and symmetry are to be used. */
export async function resolveModel(
  loaded: LoadedJob,
  given: JobModel,
  remarks: Remarks,
  kept?: SavedState,
): Promise<ResolvedInput<ResolvedModel>> {
  const { job, document } = loaded;
  refuseMolecularKeys(loaded);
  const ofInfinite = (["cell", "filling", "magnetization"] as const).find((key) => given[key] !== undefined);
  if (ofInfinite) throw needsInfinite(document, [...MODEL, ofInfinite]);
  const geometry = resolveGeometry(given, document);
  const sites = range(geometry.sites.length);
  const { model: parameters, kinds, terms: preset } = resolvePreset(given, geometry, document);
  refuseHuge(loaded, kinds);
  const named = { ...geometry, kinds, numbers: sites.map((site) => site + 1) };
  const listed = [...preset, ...(given.terms ?? [])];
  const hamiltonian = listed.flatMap((term, origin) =>
    resolveTerm(term, named, origin, document.refusalUnder(...MODEL, "terms", origin - preset.length)),
  );
  const observables = resolveObservables(loaded, kinds);
  const starting = await readStart(loaded, named);
  const guessText = typeof job.dmrg?.guess === "string" ? job.dmrg.guess : "auto";
  const guessKind = asWord(guessText);
  const guessed =
    guessKind === "auto" || guessKind === "random"
      ? undefined
      : await readNamedResult(guessText, GUESS, "auto, random", document, loaded.inMemory?.guess);

  const states = [job.states ?? {}]
    .flat()
    .map((state) => ({ ...(given.electrons !== undefined && { electrons: given.electrons }), ...state }));
  const start = starting?.start;
  const saved = kept ?? (start?.kind === "saved" ? start.states[0] : guessed?.result.states[0].mps);
  const mayHaveSpin = saved
    ? saved.twiceSpin !== 0
    : start?.kind !== "product" && states.some(({ multiplicity }) => multiplicity !== 1);
  const kick = starting?.kick?.terms() ?? [];
  const probes = observables.flatMap((each) => sampleTerms(each, kinds));
  const constraints = {
    kinds,
    order: saved?.order.length === sites.length ? saved.order : resolveOrder(loaded, geometry, hamiltonian),
    hamiltonian,
    kick,
    product: start?.kind === "product" ? start.state : undefined,
    scalars: [...(mayHaveSpin ? kick : []), ...(mayHaveSpin || kick.length > 0 ? probes : [])],
    saved,
  };
  const refusal = symmetryRefusal(document, listed, preset.length);
  refuseUnphysical(constraints, refusal);
  const wanted = job.dmrg?.symmetry ?? (states.some(({ sz }) => sz !== undefined) ? "u1" : undefined);
  const lattice = chooseLattice(constraints, wanted, refusal);
  const model = new Model(lattice, hamiltonian);
  if (model.products.length === 0) {
    const cause = "The model's Hamiltonian is a constant.";
    throw document.error(MODEL, cause, "Give it a `name`, `terms`, or couplings that are not 0.");
  }
  refuseQuantities(loaded, lattice);
  const realOnly = model.complex && firstSetKey({ tree: job.tree, "dmrg.segments": (job.dmrg?.segments ?? 1) > 1 });
  if (realOnly)
    throw document.error(
      realOnly,
      `\`${realOnly.join(".")}\` needs a real Hamiltonian, and the model is complex.`,
      "Remove it.",
    );

  const dmrg = { discarded_weight: DEFAULT_DISCARDED_WEIGHT, ...job.dmrg, symmetry: lattice.symmetry.name };
  const shared = resolveSettings({ ...loaded, job: { ...job, dmrg } }, remarks);
  const tree = resolveTree(loaded, sites);
  const sectors = new Sectors(lattice);
  const entries = states.map((state, index) => sectors.resolve(state, shared, document.refusalUnder("states", index)));
  const plainGuess = { kind: guessKind } as Guess;
  const calculations = entries.map(({ target }): ModelCalculation => {
    const from = guessed ? fromGuess(loaded, guessed.result, model, target) : { target, guess: plainGuess };
    return { target: from.target, settings: { ...shared, order: lattice.order, tree, guess: from.guess } };
  });
  const orbitals = { total: sites.length, active: named.numbers, restricted: true };
  const roots = rootsOf(calculations).map(({ sectors: open, likeliest }) => sectors.summaryOf(open[likeliest]));
  const measure = resolveMeasuring(loaded, {
    orbitals,
    symmetry: shared.symmetry,
    isTree: tree !== undefined,
    isRotated: false,
    isComplex: model.complex,
    core: [],
    states: roots.map(({ electrons, multiplicity }) => ({ electrons, twiceSpin: multiplicity - 1 })),
    dipoles: undefined,
  });
  const guess = guessed?.path ?? String(guessKind);
  const observing = observables.length > 0 ? { observables, latticeOf: () => lattice } : undefined;
  const settingsText = JSON.stringify(Object.entries(parameters).sort());
  return {
    described: {
      hamiltonian: { model: parameters },
      orbitals: { order: tree ? undefined : lattice.order.map((site) => site + 1), groups: job.orbitals?.groups },
      states: start?.kind === "product" || start?.kind === "saved" ? undefined : entries.map(({ state }) => state),
      dmrg: { ...describeSettings(shared, guess), symmetry: job.dmrg?.symmetry, mpo: undefined },
      tree: tree && describeTree(job, tree),
      evolve: undefined,
      observe: job.observe,
      measure: [...measure.quantities],
      output: loaded.output,
    },
    system: {
      integralsHash: createHash("sha256").update(settingsText).digest("hex"),
      orbitals,
      measure: { ...measure, model, observing },
      runsDmrg: (start?.kind ?? "ground") === "ground",
      model,
      name: parameters.name ?? "custom",
      symmetry: symmetryName(lattice),
      sectors,
      calculations,
    },
    initial: starting && { ...starting, latticeIn: () => lattice },
  };
}

export function refuseMolecularKeys({ job, document }: LoadedJob): void {
  const { hamiltonian, orbitals = {}, dmrg = {}, tree } = job;
  const path = firstSetKey({
    "hamiltonian.point_group": hamiltonian.point_group,
    "hamiltonian.numbering": hamiltonian.numbering,
    "hamiltonian.spinors": hamiltonian.spinors,
    "hamiltonian.dipole": hamiltonian.dipole,
    "orbitals.core": orbitals.core !== undefined,
    "orbitals.active": orbitals.active !== undefined,
    "orbitals.frozen": orbitals.frozen !== undefined,
    "orbitals.localize": orbitals.localize,
    "orbitals.symmetry": orbitals.symmetry === false,
    "dmrg.symmetry": dmrg.symmetry === "projected",
    "dmrg.mpo": dmrg.mpo === "sum",
    "dmrg.guess": typeof dmrg.guess === "object",
    "tree.weights": typeof tree === "object" && tree.weights === "mutual_information",
  });
  if (path) throw needsIntegrals(document, path);
}

/** Sites of electrons that conserve N and Sz can be measured as orbitals are. Other sites have few quantities. */
function refuseQuantities({ job, document }: LoadedJob, { spaces, symmetry }: Lattice): void {
  const hasOrbitals =
    spaces.every(({ kind }) => kind.name === "electron") && symmetry.moduli?.every((modulus) => modulus === 0);
  const cure = `Name its operators under \`observe\`. \`measure\` has ${ON_ANY_SITES.join(" and ")} for every model.`;
  if (job.orbitals?.groups && !hasOrbitals)
    throw document.error(["orbitals", "groups"], "Groups need sites that are orbitals.", cure);
  [job.measure ?? []].flat().forEach((quantity, index) => {
    if (ON_ANY_SITES.includes(quantity) || (hasOrbitals && !needs([quantity], "integrals", "dipoles"))) return;
    throw document.error(["measure", index], `\`${quantity}\` is not measured on this model.`, cure);
  });
}

function refuseHuge({ document }: LoadedJob, kinds: readonly SiteKind[]): void {
  const total = (size: (kind: SiteKind) => number): number => kinds.reduce((sum, kind) => sum + size(kind), 0);
  const labels = total(({ name, label }) => (name === "clock" ? 0 : Math.max(0, ...(label?.values ?? []))));
  if (labels <= LIMITS.label && total(({ fermions }) => Math.log2(fermions.length)) <= LIMITS.log2States) return;
  const cause = `The model has more than 2^${LIMITS.log2States} states, or more than ${LIMITS.label} as 2S or as its most bosons.`;
  throw document.error([...MODEL, "size"], cause, "Use fewer or smaller sites.");
}

/** The guess also settles the labels that the job leaves open. */
export function fromGuess(
  { job, document, inMemory }: LoadedJob,
  result: Result,
  { lattice, complex }: SiteHamiltonian,
  target: ModelTarget,
): { target: ModelTarget; guess: Guess } {
  const sectorOf = ({ electrons, twiceSpin, irrep }: SavedState): number => makeSector(electrons, twiceSpin, irrep);
  refuseMisfit(result.states[0].mps, lattice, GUESS, document);
  const fitting = result.states
    .map(({ mps }, index) => ({ mps, ...result.summary.states[index] }))
    .filter(({ mps }) => (complex || !mps.complex) && !mps.tree === !job.tree && target.sectors.includes(sectorOf(mps)))
    .sort((a, b) => a.energy - b.energy);
  // A scan may come from a complex Hamiltonian to a real one.
  if (fitting.length === 0 && inMemory?.guess && result.states[0].mps.complex)
    return { target, guess: { kind: "auto" } };
  if (fitting.length === 0) {
    const cause = `The guess has no ${complex ? "" : "real "}${job.tree ? "tree" : "chain"} in the job's sector.`;
    throw document.error(GUESS, cause, "Use a result that matches, or `guess: auto`.");
  }
  const [lowest] = fitting;
  const states = fitting
    .filter(({ mps, time }) => sectorOf(mps) === sectorOf(lowest.mps) && time === lowest.time)
    .map(({ mps }) => mps);
  const guess: Guess = { kind: "states", states, mayLeave: inMemory?.mayLeave };
  return { target: guess.mayLeave ? target : { ...target, sectors: [sectorOf(lowest.mps)], likeliest: 0 }, guess };
}
