/** Reads a molecule's integrals, and resolves its active space, states and guess. */
import { existsSync } from "node:fs";
import { TRANSITION_QUANTITIES } from "../../../algorithms/observables/table.js";
import {
  type HamiltonianFile,
  isComplexFile,
  isRestricted,
  readAnyFcidump,
  readHamiltonian,
  withoutSymmetry,
} from "../../../io/hamiltonian-file.js";
import type { Mapping, Remarks } from "../document.js";
import type { JobState } from "../keys.js";
import type { LoadedJob } from "../load.js";
import { resolveMeasuring } from "../measure-request.js";
import { type ResolvedInput, type ResolvedMolecule, rootsOf } from "../resolved.js";
import { describeSettings, resolveSettings } from "../settings.js";
import { describeTree, resolveTree } from "../tree.js";
import { resolveGuess } from "./guess.js";
import { IrrepLabels, labelsFor } from "./irrep-labels.js";
import { describeOrbitals, resolveOrbitals, rotatingKey } from "./orbitals.js";
import { resolveTarget } from "./targets.js";

/** `maxBytes` is the memory that the integrals may take. */
export async function resolveMolecule(loaded: LoadedJob, remarks: Remarks, maxBytes?: number): Promise<ResolvedInput> {
  const { job, document } = loaded;
  const { note, warn } = remarks;
  const shared = resolveSettings(loaded, remarks);
  const { symmetry } = shared;
  const given = await readAnyIntegrals(loaded, maxBytes);
  if (isComplexFile(given))
    return (await import("../complex/resolve.js")).resolveComplex(loaded, given, shared, remarks);
  const usesIrreps = job.orbitals?.symmetry ?? true;
  const file = usesIrreps ? given : withoutSymmetry(given);
  file.notes.forEach((message) => note(message));
  file.warnings.forEach((message) => warn(message));
  if (!isRestricted(file) && symmetry !== "u1") {
    const cause = `The integrals are unrestricted (UHF), so they do not conserve the total spin that ${symmetry} needs.`;
    throw document.error(["dmrg", "symmetry"], cause, "Use --set dmrg.symmetry=u1, or restricted orbitals.");
  }

  const ofFile = labelsFor(loaded, given);
  if (ofFile.assumption) warn(ofFile.assumption);
  const spaces = resolveOrbitals(loaded, given.integrals.irreps, ofFile);
  const labels = usesIrreps ? ofFile : new IrrepLabels(file);
  if (!usesIrreps) note("The irreps are not used, so each entry under `states` gets the lowest roots of any irrep.");
  const { core, active, order } = spaces;
  const integrals = file.integrals.activeSpace(core, active);
  const tree = resolveTree(loaded, active);
  // The states keep the context, so it must not hold the whole file.
  const { electrons, twiceSpin, irrep, warnings, irrepWarning } = file;
  const header = { electrons, twiceSpin, irrep, warnings, irrepWarning };
  const settings = { ...shared, tree };
  const context = { document, header, integrals, coreOrbitals: core.length, labels, warn, settings };
  const states = [job.states ?? {}].flat();
  const entries = states.map((state, index) => resolveTarget(state, index, context));
  const { restricted } = integrals;
  const orbitals = { total: file.integrals.irreps.length, active: active.map((orbital) => orbital + 1), restricted };
  const measure = resolveMeasuring(loaded, {
    orbitals,
    symmetry,
    isTree: tree !== undefined,
    isRotated: rotatingKey(job) !== undefined,
    core,
    states: rootsOf(entries),
    dipoles: file.dipoles,
  });
  const guessContext = { ...context, groups: job.orbitals?.groups ? measure.groups : new Map<string, number[]>() };
  const guess = await resolveGuess(job.dmrg?.guess ?? "auto", order, guessContext, loaded.inMemory);
  const sharesOrder =
    Boolean((job as Mapping)["spin_orbit"] ?? job.hamiltonian.spin_orbit) ||
    TRANSITION_QUANTITIES.some((quantity) => measure.quantities.includes(quantity));
  const calculations = entries.map(({ target }) => ({
    target,
    settings: { ...settings, order, sharesOrder, guess: guess.guessFor(target) },
  }));
  const basis = { integrals, symmetry, orbitals, measure, calculations };
  const { observing, initial } =
    job.evolve || job.observe ? await (await import("./sites.js")).resolveSiteOperators(loaded, basis) : {};
  const runsDmrg = (initial?.start.kind ?? "ground") === "ground";
  const facts = {
    integralsHash: given.integrals.hash(),
    atomic: file.atomic,
    coreElectrons: 2 * core.length,
    labels,
    entries,
    runsDmrg,
  };
  const molecule = { ...basis, ...facts, measure: { ...measure, observing } };

  const described = {
    hamiltonian: {
      [loaded.format]: loaded.integrals,
      point_group: labels.continuousGroup ?? labels.group,
      numbering: labels.numbering,
      dipole: loaded.dipole,
    },
    orbitals: {
      ...describeOrbitals(spaces),
      localize: undefined,
      symmetry: job.orbitals?.symmetry,
      groups: job.orbitals?.groups,
    },
    states: runsDmrg ? describeStates(molecule, states) : undefined,
    dmrg: { ...describeSettings(shared, guess.text), rotate: undefined, starts: undefined },
    tree: tree && describeTree(job, tree),
    scf: undefined,
    pt: undefined,
    couplings: undefined,
    measure: runsDmrg ? [...measure.quantities] : undefined,
    output: loaded.output,
    evolve: undefined,
    observe: job.observe,
  };
  const sources = { molecule, file, spaces, guessContext, guess: guess.result };
  return { system: molecule, described, sources, initial };
}

function describeStates({ entries, labels, coreElectrons }: ResolvedMolecule, states: readonly JobState[]): JobState[] {
  return entries.map(({ target: { electrons, twiceSpin, irrep, weights }, term }, index) => ({
    // A multiplicity cannot say that Sz is negative, so that is left to the header.
    multiplicity: twiceSpin < 0 ? undefined : twiceSpin + 1,
    irrep: term ? states[index].irrep : irrep === "lowest" ? irrep : labels.label(irrep),
    electrons: electrons + coreElectrons,
    roots: weights.length,
    weights: [...weights],
  }));
}

function readAnyIntegrals(loaded: LoadedJob, maxBytes?: number) {
  const { job, integrals, format, inMemory } = loaded;
  if (inMemory?.integrals || format !== "fcidump" || !existsSync(integrals)) return readIntegrals(loaded, maxBytes);
  const { numbering, spinors } = job.hamiltonian;
  return readAnyFcidump(integrals, { maxBytes, numbering, spinors });
}

/** Those of real orbitals. */
export async function readIntegrals(loaded: LoadedJob, maxBytes?: number): Promise<HamiltonianFile> {
  const { job, integrals, format, document, inMemory } = loaded;
  if (job.hamiltonian.spinors) {
    const cause = "Spinors are read only from an FCIDUMP file, by a job with no scan.";
    throw document.error(["hamiltonian", "spinors"], cause, "Give each file as `hamiltonian.fcidump` to `weft run`.");
  }
  if (inMemory?.integrals) return inMemory.integrals;
  if (existsSync(integrals)) return readHamiltonian(integrals, format, maxBytes, job.hamiltonian.numbering);
  const cure = "Check the path, which is relative to the job file.";
  throw document.error(["hamiltonian", format], `The integral file ${integrals} does not exist.`, cure);
}
