/** Resolves a job on complex orbitals or spinors: its active space, order, states and guess. */
import type { Guess } from "../../../algorithms/dmrg/types.js";
import type { ModelCalculation } from "../../../algorithms/model/index.js";
import { complexActiveSpace, type ComplexIntegrals, magnitudesOf } from "../../../integrals/complex-integrals.js";
import { fiedlerOrder } from "../../../integrals/ordering/fiedler.js";
import { geneticOrder } from "../../../integrals/ordering/genetic.js";
import { exchangeWeights, naturalOrder } from "../../../integrals/ordering/weights.js";
import type { ComplexFcidump } from "../../../io/fcidump/complex.js";
import { ComplexHamiltonian } from "../../../operators/complex-hamiltonian.js";
import { irrepProduct } from "../../../symmetry/momentum.js";
import { particlesOf, twiceSpinOf } from "../../../symmetry/sector.js";
import { firstSetKey, type Mapping, type Remarks } from "../document.js";
import { readStart } from "../initial-state.js";
import { type LoadedJob, readNamedResult } from "../load.js";
import { resolveMeasuring } from "../measure-request.js";
import { singleSites } from "../model/geometry.js";
import { fromGuess } from "../model/resolve.js";
import { IrrepLabels, labelsFor } from "../molecule/irrep-labels.js";
import { describeOrbitals, type OrbitalSpaces, resolveOrbitals } from "../molecule/orbitals.js";
import { refuseOpenDirections } from "../molecule/sites.js";
import { type ResolvedInput, rootsOf } from "../resolved.js";
import { describeSettings, type SharedSettings } from "../settings.js";
import { asOccupations, asWord } from "../spellings.js";
import { resolveObservables } from "../terms.js";
import { MomentumLabels } from "./momentum.js";
import { ComplexSectors } from "./targets.js";

export async function resolveComplex(
  loaded: LoadedJob,
  given: ComplexFcidump,
  asked: SharedSettings,
  { note, warn }: Remarks,
): Promise<ResolvedInput> {
  const { job, document } = loaded;
  const { spinors, irreps } = given.integrals;
  refuseRealOnlyKeys(loaded, spinors);
  given.notes.forEach((message) => note(message));
  given.warnings.forEach((message) => warn(message));
  const ofFile = labelsFor(loaded, given);
  if (ofFile.assumption) warn(ofFile.assumption);
  const spaces = resolveOrbitals(loaded, irreps, ofFile);
  const plain = { integrals: { ...given.integrals, irreps: irreps.map(() => 0) }, irrep: 0, pointGroup: undefined };
  const file = job.orbitals?.symmetry === false ? { ...given, ...plain } : given;
  const labels = file === given ? ofFile : new IrrepLabels(file);
  const momenta = momentaFor(loaded, file, note);
  const whole = momenta?.labelled(file.integrals) ?? file.integrals;
  const integrals = complexActiveSpace(whole, spaces.core, spaces.active);
  const symmetry = spinors || asked.symmetry === "u1" ? "u1" : "su2";
  const shared = { ...asked, symmetry } as const;

  const orbitals = { total: irreps.length, active: spaces.active.map((orbital) => orbital + 1), restricted: true };
  const unordered = new ComplexHamiltonian(integrals, symmetry, naturalOrder(spaces.active.length));
  const kinds = unordered.lattice.spaces.map(({ kind }) => kind);
  const starting = await readStart(loaded, { kinds, numbers: orbitals.active, sites: singleSites(kinds.length) });
  const guessText = typeof job.dmrg?.guess === "string" ? job.dmrg.guess : "auto";
  const guessKind = asWord(guessText);
  const guessed =
    guessKind === "auto" || guessKind === "random"
      ? undefined
      : await readNamedResult(guessText, ["dmrg", "guess"], "auto, random", document);
  const saved = starting?.start.kind === "saved" ? starting.start.states[0] : guessed?.result.states[0].mps;
  const model = unordered.inOrder(
    saved?.order.length === kinds.length ? saved.order : orderOf(spaces, integrals, shared.seed),
  );
  const { lattice } = model;

  const filling = spinors ? 1 : 2;
  const ofCore = spaces.core.reduce((irrep, c) => irrepProduct(lattice.symmetry, irrep, whole.irreps[c], filling), 0);
  const sectors = new ComplexSectors(model, file, filling * spaces.core.length, ofCore, labels, momenta);
  const entries = [job.states ?? {}]
    .flat()
    .map((state, index) => sectors.resolve(state, shared, document.refusalUnder("states", index)));
  const calculations = entries.map(({ target }): ModelCalculation => {
    const from = guessed
      ? fromGuess(loaded, guessed.result, model, target)
      : { target, guess: { kind: guessKind } as Guess };
    return { target: from.target, settings: { ...shared, order: lattice.order, guess: from.guess } };
  });
  const states = rootsOf(calculations).map(({ sectors: [sector] }) => ({
    electrons: particlesOf(sector),
    twiceSpin: twiceSpinOf(sector),
  }));
  const subject = { orbitals, symmetry, isTree: false, isRotated: false, core: [], dipoles: undefined } as const;
  const measure = resolveMeasuring(loaded, { ...subject, states, isComplex: true, hasSpinors: spinors });
  const observables = resolveObservables(loaded, kinds);
  const spins =
    starting?.start.kind === "product"
      ? [0]
      : (starting?.start.kind === "saved" ? starting.start.states : states).map(({ twiceSpin }) => twiceSpin);
  refuseOpenDirections(document, lattice, observables, starting?.kick, spins);
  const observing = observables.length > 0 ? { observables, latticeOf: () => lattice } : undefined;
  const runsDmrg = (starting?.start.kind ?? "ground") === "ground";
  return {
    described: {
      hamiltonian: {
        fcidump: loaded.integrals,
        spinors,
        point_group: labels.group,
        numbering: job.hamiltonian.numbering,
      },
      orbitals: {
        ...describeOrbitals({ ...spaces, order: lattice.order }),
        symmetry: job.orbitals?.symmetry,
        groups: job.orbitals?.groups,
      },
      states: runsDmrg ? entries.map(({ state }) => state) : undefined,
      dmrg: describeSettings(shared, guessed?.path ?? String(guessKind)),
      measure: runsDmrg ? [...measure.quantities] : undefined,
      output: loaded.output,
      evolve: undefined,
      observe: job.observe,
    },
    system: {
      integralsHash: given.hash,
      orbitals,
      measure: { ...measure, model, observing },
      runsDmrg,
      model,
      name: undefined,
      symmetry,
      sectors,
      calculations,
    },
    initial: starting && { ...starting, latticeIn: () => lattice },
  };
}

/** Undefined unless the job's states have a momentum. */
function momentaFor({ job, document }: LoadedJob, { momenta }: ComplexFcidump, note: Remarks["note"]) {
  const index = [job.states ?? {}].flat().findIndex(({ momentum }) => momentum !== undefined);
  if (index < 0) {
    if (momenta) note("The states are the lowest of any Lz or momentum. `states.momentum` picks one, and saves work.");
    return undefined;
  }
  const refusal = document.refusalUnder("states", index);
  if (momenta) return new MomentumLabels(momenta, refusal);
  const cause = "`momentum` needs spatial orbitals with SYMLZ, KSYM, or NPROP and PROPBITLEN in the file's header.";
  throw refusal("momentum", cause, "Remove it, to get the lowest states of any momentum.");
}

/** The exchange integrals do not keep Kramers partners together, so spinors stay in the file's order unless the job asks. */
function orderOf({ order }: OrbitalSpaces, integrals: ComplexIntegrals, seed: number): readonly number[] {
  if (typeof order !== "string") return order;
  const natural = naturalOrder(integrals.irreps.length);
  if (order === "none" || (order === "auto" && integrals.spinors)) return natural;
  const weights = exchangeWeights(magnitudesOf(integrals));
  const fiedler = fiedlerOrder(weights);
  return order === "fiedler" ? fiedler : geneticOrder(weights, [natural, fiedler], seed);
}

function refuseRealOnlyKeys({ job, document }: LoadedJob, spinors: boolean): void {
  const { hamiltonian, orbitals = {}, dmrg = {}, evolve } = job;
  const ofSteps = ["scf", "pt", "couplings", "spin_orbit"].map((key) => [key, (job as Mapping)[key]] as const);
  const path = firstSetKey({
    ...Object.fromEntries(ofSteps),
    tree: job.tree,
    "hamiltonian.point_group": spinors && hamiltonian.point_group,
    "hamiltonian.dipole": hamiltonian.dipole,
    "hamiltonian.spin_orbit": hamiltonian.spin_orbit,
    "hamiltonian.angular_momentum": hamiltonian.angular_momentum,
    "orbitals.frozen": orbitals.frozen,
    "orbitals.localize": orbitals.localize,
    "orbitals.order": orbitals.order === "mutual_information",
    "dmrg.symmetry": dmrg.symmetry === "projected" || (spinors && dmrg.symmetry === "su2"),
    "dmrg.mpo": dmrg.mpo === "sum",
    "dmrg.segments": (dmrg.segments ?? 1) > 1,
    "dmrg.rotate": dmrg.rotate,
    "dmrg.starts": dmrg.starts,
    "dmrg.guess": typeof dmrg.guess === "object" || asOccupations(dmrg.guess ?? "auto") !== undefined,
    "evolve.dipole": evolve?.dipole,
    "evolve.start": asWord(evolve?.start) === "random",
  });
  if (path === undefined) return;
  const cause = `This \`${path.join(".")}\` needs real orbitals, and the file has ${spinors ? "spinors" : "complex ones"}.`;
  throw document.error(path, cause, "Remove it, or write real, spin-free integrals.");
}
