/** The phases of a job, each with what it takes. Every phase of `calculation.ts` has its line here. */
import { countStates } from "../integrals/sectors.js";
import { measurePeak, measureScalarSpeed, threadCount } from "../kernel/index.js";
import { type Cost, times, total } from "../estimate/cost.js";
import { costOfRoots, finalBondDim } from "../estimate/dmrg-cost.js";
import { type EntryResources, estimateResources } from "../estimate/dmrg.js";
import type { Resources } from "../estimate/resources.js";
import type { DmrgSettings, Target } from "../algorithms/dmrg/types.js";
import { estimateEvolution } from "../estimate/evolution.js";
import { estimateModel } from "../estimate/model.js";
import { estimateMeasuring } from "../estimate/observables.js";
import { estimatePt } from "../estimate/perturbation.js";
import { estimateScf } from "../estimate/scf.js";
import { irrepOf, makeSector, particlesOf, twiceSpinOf } from "../symmetry/sector.js";
import { operatorOf } from "./steps/evolve/resolve.js";
import { measuredBytes } from "./measure-request.js";
import type { ResolvedModel } from "./input/model/resolve.js";
import { type ResolvedJob, rootsOf } from "./resolved.js";

export interface JobPhase extends Resources {
  /** The bytes of each further piece of work that a thread takes on, where the phase has such pieces. */
  readonly piece?: number;
}

/** In seconds on the reference machine: a small product, and what a run spends on compiling its code and writing its files. */
const [TASK_SECONDS, FIXED_SECONDS] = [5e-8, 0.6];

/** How many roots of other angular momenta lie below a named state is known only as it runs. There is room for so many. */
const UNWANTED_ROOTS = 2;

/** In their order. */
export function phasesOf(resolved: ResolvedJob | ResolvedModel, ranks: number): JobPhase[] {
  const { evolution, measure, calculations, orbitals } = resolved;
  const estimate = (entry: number, settings: DmrgSettings, roots: number): EntryResources => {
    const weights = new Array<number>(roots).fill(1);
    return "model" in resolved
      ? estimateModel(resolved.model, { target: { ...resolved.calculations[entry].target, weights }, settings })
      : estimateResources(resolved.integrals, { ...resolved.calculations[entry].target, weights }, settings, ranks);
  };
  const entries = ((evolution?.start.kind ?? "ground") === "ground" ? calculations : []).map(
    ({ target, settings }, entry) => estimate(entry, settings, target.weights.length),
  );
  const states =
    "model" in resolved
      ? rootsOf(resolved.calculations).map(() => ({ electrons: 0, twiceSpin: 0 }))
      : rootsOf(resolved.calculations);
  const densities = measuredBytes(measure, states).all;
  const measurements = entries.map((entry, i) =>
    estimateMeasuring(measure, entry, {
      roots: entry.sizes.roots,
      bondDim: finalBondDim(entry.sizes, calculations[i].settings),
    }),
  );
  const byMomentum = entries.flatMap((entry, i): JobPhase[] => {
    const { target, settings } = calculations[i];
    if (!("momentum" in target) || target.momentum === undefined) return [];
    const roots = Math.min(target.weights.length + UNWANTED_ROOTS, target.momentum.mostRoots);
    const request = { quantities: ["rdm2"], orbitalNumbers: orbitals.active } as const;
    const size = { roots: entry.sizes.roots, bondDim: finalBondDim(entry.sizes, settings) };
    return [{ ...estimate(i, settings, roots), kept: 0, cost: () => total() }, estimateMeasuring(request, entry, size)];
  });
  const phases = [
    ...("model" in resolved ? entries : molecularPhases(resolved, entries)),
    ...byMomentum,
    { inMemory: densities, minimum: densities, scratch: 0, kept: densities, cost: () => total() },
    ...measurements,
  ];
  if (!evolution) return phases;
  const { start, settings, observables } = evolution;
  const planned = {
    settings,
    observables,
    sites: orbitals.active.length,
    roots:
      start.kind === "saved"
        ? start.states.length
        : start.kind === "random"
          ? calculations[0].target.weights.length
          : 1,
    model: "model" in resolved ? resolved.model : undefined,
    firstBondDim: start.kind === "ground" ? undefined : start.kind === "product" ? 1 : settings.bondDim,
  };
  const evolving = (own: DmrgSettings, roots: number): EntryResources =>
    "model" in resolved
      ? estimate(0, own, roots)
      : estimateResources(
          resolved.integrals,
          { ...evolvedTarget(resolved), weights: new Array<number>(roots).fill(1) },
          own,
        );
  return [...phases, estimateEvolution(planned, calculations[0].settings, evolving)];
}

/** An ion has other sectors on its bonds than the molecule, and usually more. */
function evolvedTarget({ calculations: [{ target }], evolution, integrals, symmetry }: ResolvedJob): Target {
  if (!evolution?.kick || evolution.start.kind !== "ground" || target.irrep === "lowest") return target;
  const lattice = evolution.latticeIn();
  const { charge } = operatorOf(evolution.kick, lattice);
  const [sector] = lattice.symmetry.fuse(makeSector(target.electrons, target.twiceSpin, target.irrep), charge);
  const [electrons, twiceSpin, irrep] = [particlesOf(sector), twiceSpinOf(sector), irrepOf(sector)];
  const exists = countStates(integrals.irreps, electrons, twiceSpin, irrep, symmetry !== "u1") > 0;
  return exists ? { electrons, twiceSpin, irrep, weights: target.weights } : target;
}

function molecularPhases(resolved: ResolvedJob, entries: readonly EntryResources[]): JobPhase[] {
  const { calculations, integrals, starts, pt } = resolved;
  const turning = resolved.scf ?? resolved.rotation;
  const runs = entries.map((entry, i): Resources => {
    const { settings } = calculations[i];
    if (!starts) return entry;
    const guess = { kind: "occupations", occupations: "", isHeld: true } as const;
    const each = () =>
      costOfRoots({ ...entry.sizes, roots: 1 }, { ...settings, guess, bondDim: starts.bondDim, schedule: undefined });
    return { ...entry, cost: () => total(entry.cost(), times(starts.byEntry[i].length, each())) };
  });
  return [
    ...runs,
    ...(turning && entries.length > 0 ? [estimateScf(turning, entries, calculations)] : []),
    ...(pt ? entries.map((_, i) => estimatePt(pt, integrals, calculations[i])) : []),
  ];
}

/** With a second processor, this share of the serial work is left: plans run while they are written, and V8 compiles and collects aside. */
const SERIAL_WITH_THREADS = 0.75;

/** Of the calculation, on this machine as it is now. `workers` threads share the phases that come in pieces. */
export function estimateSeconds(phases: readonly JobPhase[], workers: number): number {
  // A core that shares its units with another changes its speed from moment to moment, so it is measured twice.
  const firstSpeed = measureScalarSpeed();
  const shared = (cost: Cost): Cost => ({ ...cost, serial: cost.serial / workers });
  const { flops, tasks, serial } = total(...phases.map((phase) => (phase.piece ? shared(phase.cost()) : phase.cost())));
  const alone = (FIXED_SECONDS + serial) * (threadCount() > 1 ? SERIAL_WITH_THREADS : 1);
  const scalar = alone + (TASK_SECONDS * tasks) / threadCount();
  const peak = 1e9 * measurePeak("double");
  return (scalar / firstSpeed + scalar / measureScalarSpeed()) / 2 + flops / peak;
}
