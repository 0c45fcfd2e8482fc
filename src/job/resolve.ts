import { existsSync } from "node:fs";
import { activeSpaceOf, type HamiltonianFile, isRestricted } from "../io/hamiltonian-file.js";
import { readHamiltonian } from "../io/read-hamiltonian.js";
import { ABELIAN_SUBGROUPS, POINT_GROUPS } from "../symmetry/point-group.js";
import { describeDivision, noteLimits } from "./division.js";
import { quote } from "./input/document.js";
import { type GuessSource, resolveGuess } from "./guess.js";
import { IrrepLabels } from "./irrep-labels.js";
import type { LoadedJob } from "./input/load.js";
import { resolveMeasuring } from "./measure-request.js";
import { describeOrbitals, resolveOrbitals } from "./orbitals.js";
import { describePt, resolvePt } from "./pt.js";
import type { Remarks } from "./remarks.js";
import { type ResolvedJob, rootsOf } from "./resolved.js";
import { resolveRotation } from "./rotation.js";
import { describeScf, resolveScf } from "./scf.js";
import type { Job } from "./input/schema.js";
import { resolveSettings, type SharedSettings } from "./settings.js";
import { resolveStarts } from "./starts.js";
import { resolveTarget } from "./targets.js";
import { describeTree, resolveTree } from "./tree.js";

/** `maxBytes` is the memory that the integrals may take. */
export async function resolveJob(loaded: LoadedJob, remarks: Remarks, maxBytes?: number): Promise<ResolvedJob> {
  const { job, document } = loaded;
  const { note, warn } = remarks;
  const shared = resolveSettings(job, document, warn);
  const { symmetry } = shared;
  const file = await readIntegrals(loaded, maxBytes);
  file.notes.forEach((message) => note(message));
  file.warnings.forEach((message) => warn(message));
  if (!isRestricted(file) && symmetry !== "u1") {
    const cause = `The integrals are unrestricted (UHF), so they do not conserve the total spin that ${symmetry} needs.`;
    throw document.error(["dmrg", "symmetry"], cause, "Use --set dmrg.symmetry=u1, or restricted orbitals.");
  }

  const labels = labelsFor(loaded, file);
  if (labels.assumption) warn(labels.assumption);
  const spaces = resolveOrbitals(job, file.integrals.irreps, labels, document);
  const { core, active, order } = spaces;
  const integrals = activeSpaceOf(file, core, active);
  const tree = resolveTree(loaded, active);
  noteLimits(shared, active.length, remarks);
  const header = {
    electrons: file.electrons,
    twiceSpin: file.twiceSpin,
    irrep: file.irrep,
    warnings: file.warnings,
    irrepWarning: file.irrepWarning,
  };
  const context = {
    document,
    header,
    integrals,
    coreOrbitals: core.length,
    symmetry,
    labels,
    warn,
    settings: { ...shared, tree },
  };
  const states = [job.states ?? {}].flat();
  const entries = states.map((state, index) => resolveTarget(state, index, context));
  const targets = entries.map(({ target }) => target);
  const { restricted } = integrals;
  const orbitals = { total: file.integrals.irreps.length, active: active.map((orbital) => orbital + 1), restricted };
  const measure = resolveMeasuring(loaded, {
    orbitals,
    symmetry,
    isTree: tree !== undefined,
    isRotated: Boolean(job.dmrg?.rotate),
    states: rootsOf(entries),
    dipoles: file.dipoles,
  });
  const guessing = { ...context, groups: job.orbitals?.groups ? measure.groups : new Map<string, number[]>() };
  const starts = resolveStarts(job, targets, guessing);
  const guess = await resolveGuess(job.dmrg?.guess ?? "auto", order, guessing);
  const calculations = targets.map((target) => ({
    target,
    settings: { ...shared, order, tree, guess: guess.guessFor(target) },
  }));
  const integralsHash = file.integrals.hash();
  const scf = resolveScf(loaded, file, spaces, { result: guess.result, integralsHash }, remarks);
  const rotation = resolveRotation(loaded, integrals, calculations);
  const pt = resolvePt(loaded, file, spaces, shared.bondDim, remarks);

  const resolved: ResolvedJob = {
    job: {
      hamiltonian: {
        [loaded.format]: loaded.integrals,
        point_group: labels.continuousGroup ?? labels.group,
        numbering: labels.numbering,
        dipole: loaded.dipole,
      },
      orbitals: { ...describeOrbitals(spaces), groups: job.orbitals?.groups },
      states: entries.map(({ target: { electrons, twiceSpin, irrep, weights }, term }, index) => ({
        // A multiplicity cannot say that Sz is negative, so that is left to the header.
        multiplicity: twiceSpin < 0 ? undefined : twiceSpin + 1,
        irrep: term ? states[index].irrep : irrep === "lowest" ? irrep : labels.label(irrep),
        electrons: electrons + 2 * core.length,
        roots: weights.length,
        weights: [...weights],
      })),
      dmrg: {
        ...describeSettings(shared, starts ? undefined : guess.text),
        rotate: rotation?.settings.maxIterations,
        starts: job.dmrg?.starts && { permute: false, ...job.dmrg.starts, bond_dim: starts?.bondDim },
      },
      tree: tree && describeTree(job, tree),
      scf: scf && describeScf(scf.settings),
      pt: pt && describePt(pt.settings),
      measure: [...measure.quantities],
      output: loaded.output,
    },
    integrals,
    integralsHash,
    scf,
    rotation,
    pt,
    coreElectrons: 2 * core.length,
    labels,
    symmetry,
    orbitals,
    measure,
    calculations,
    entries,
    starts,
    evolution: undefined,
  };
  return job.evolve || job.observe
    ? (await import("./steps/evolve/molecule.js")).withSiteOperators(loaded, resolved)
    : resolved;
}

function readIntegrals(
  { job, integrals, format, document }: LoadedJob,
  maxBytes: number | undefined,
): Promise<HamiltonianFile> {
  if (existsSync(integrals)) return readHamiltonian(integrals, format, maxBytes, job.hamiltonian.numbering);
  const cure = "Check the path, which is relative to the job file.";
  throw document.error(["hamiltonian", format], `The integral file ${integrals} does not exist.`, cure);
}

function labelsFor({ job, document }: LoadedJob, file: HamiltonianFile): IrrepLabels {
  const name = job.hamiltonian.point_group;
  const labels = new IrrepLabels(file, name);
  if (name === undefined || labels.misfit === undefined) return labels;
  throw document.error(
    ["hamiltonian", "point_group"],
    `The point group ${quote(name)} does not fit: ${labels.misfit}.`,
    `Give the group in which the file was written (${[...POINT_GROUPS, ...Object.keys(ABELIAN_SUBGROUPS)].join(", ")}), or leave it out: it only names irreps.`,
  );
}

export function describeSettings(settings: SharedSettings, guess: GuessSource["text"] | undefined): Job["dmrg"] {
  return {
    symmetry: settings.symmetry,
    points: settings.points,
    bond_dim: settings.bondDim,
    discarded_weight: settings.discardedWeight,
    tolerance: settings.tolerance,
    ...describeDivision(settings),
    excited: settings.excited,
    refine: settings.refine,
    guess,
    extrapolate: settings.extrapolate,
    seed: settings.seed,
    schedule: settings.schedule?.map(({ bondDim, ...rest }) => ({ bond_dim: bondDim, ...rest })),
  };
}
