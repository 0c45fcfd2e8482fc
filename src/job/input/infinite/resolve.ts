/** Builds an infinite model from the terms of one period, and resolves its symmetry, unit cell and start. */
import { createHash } from "node:crypto";
import type { InfiniteProblem } from "../../../algorithms/infinite/ground.js";
import type { SiteObservable } from "../../../algorithms/observables/site-operators.js";
import { Lattice } from "../../../operators/lattice/local-space.js";
import type { Term } from "../../../operators/lattice/operator-sum.js";
import {
  type Filling,
  PeriodicModel,
  rangeOf,
  repeated,
  termsWithin,
  UnitCell,
} from "../../../operators/lattice/periodic.js";
import { productSectors } from "../../../states/product.js";
import type { SavedState } from "../../../states/saved-state.js";
import { labelsOf } from "../../../states/saving.js";
import { makeSector, VACUUM } from "../../../symmetry/sector.js";
import { latticeSymmetry } from "../../../symmetry/symmetries.js";
import type { Symmetry } from "../../../symmetry/symmetry.js";
import { type KeyPath, quote, type Remarks } from "../document.js";
import { needsDmrg, readStart } from "../initial-state.js";
import { type LoadedJob, readNamedResult } from "../load.js";
import { resolveMeasuring } from "../measure-request.js";
import { MODEL, range } from "../model/geometry.js";
import { resolvePreset } from "../model/presets.js";
import { refuseMolecularKeys } from "../model/resolve.js";
import type { JobModel } from "../model/schema.js";
import { chooseLattice, gcd, refuseUnphysical, symmetryName, symmetryRefusal } from "../model/symmetry.js";
import { Sectors } from "../model/targets.js";
import type { ResolvedInput, ResolvedModel } from "../resolved.js";
import { resolveSettings } from "../settings.js";
import { asOccupations, asWord } from "../spellings.js";
import { productOn, resolveObservables, resolveTerm, sampleTerms } from "../terms.js";
import { densitiesOf, isEvenInSpin, resolveFilling } from "./filling.js";
import { MOST_PERIOD, MOST_RANGE, resolvePeriodicGeometry } from "./geometry.js";

/** A critical chain fills any bond, and each state costs more than on a finite one. A correlation length needs the faintest states. */
const DEFAULTS = { bond_dim: 100, discarded_weight: 1e-20 };
const DEFAULT_WINDOW_SITES = 40;
const GUESS = ["dmrg", "guess"];

const lcm = (a: number, b: number): number => (a * b) / gcd(a, b);

export async function resolveInfinite(
  loaded: LoadedJob,
  given: JobModel,
  remarks: Remarks,
): Promise<ResolvedInput<ResolvedModel>> {
  const { job, document } = loaded;
  refuseMolecularKeys(loaded);
  refuseFiniteKeys(loaded);
  const { width, period, geometry, stretch } = resolvePeriodicGeometry(given, document);
  const { model: parameters, kinds, terms: preset } = resolvePreset(given, geometry, document);
  const namedOf = (count: number) => ({ kinds: repeated(kinds, count), numbers: range(count).map((site) => site + 1) });
  const listed = [...preset, ...(given.terms ?? [])];
  const terms = listed
    .flatMap((term, origin) => {
      const refusal = document.refusalUnder(...MODEL, "terms", origin - preset.length);
      return resolveTerm(term, { ...geometry, ...namedOf(period + MOST_RANGE) }, origin, refusal);
    })
    .map((term) => inFirstPeriod(term, period));

  const pattern = typeof job.evolve?.start === "string" ? asOccupations(job.evolve.start) : job.evolve?.start;
  const productSites = lcm(period, pattern?.length ?? 1);
  if (productSites > (given.cell ? period : MOST_PERIOD)) {
    const cause = `The start repeats only after ${productSites} sites, and the cell has ${given.cell ? period : `${MOST_PERIOD} at most`}.`;
    throw document.error(["evolve", "start"], cause, "Give the states of one unit cell.");
  }
  const applying = (["apply", "ionise"] as const).find((key) => job.evolve?.[key] !== undefined);
  if (applying && !job.evolve?.window) {
    const cause = "An operator disturbs an infinite state only within a window.";
    throw document.error(["evolve", applying], cause, "Add `window: {}` to `evolve`.");
  }
  const windowSites = job.evolve?.window ? (job.evolve.window.sites ?? DEFAULT_WINDOW_SITES) : 0;
  const namedSites = Math.max(windowSites, productSites);
  const starting = await readStart(loaded, { ...stretch(namedSites), ...namedOf(namedSites) });
  const [start, guessed] = [starting?.start, await readGuess(loaded)];
  const [saved, savedKey] = start?.kind === "saved" ? [start.states[0], ["evolve", "start"]] : [guessed?.state, GUESS];
  if (saved && saved.infinite !== "uniform")
    throw document.error(
      savedKey,
      "The saved state is not that of a whole infinite chain.",
      "Use the result of an infinite job with no window.",
    );

  // The symmetry is that of an open stretch, which has every term and every site that is named.
  const count = productSites * Math.ceil(Math.max(namedSites, 2 * period + rangeOf(terms)) / productSites);
  const sites = repeated(kinds, count);
  const observables = resolveObservables(loaded, sites);
  const kick = starting?.kick?.terms() ?? [];
  const product = start?.kind === "product" ? repeated(start.state.slice(0, productSites), count) : undefined;
  const scalars = kick.length > 0 ? observables.flatMap((each) => sampleTerms(each, sites)) : [];
  const hamiltonian = termsWithin(terms, period, count);
  const constraints = { kinds: sites, order: range(count), hamiltonian, kick, product, scalars, saved };
  const refusal = symmetryRefusal(document, listed, preset.length);
  refuseUnphysical(constraints, refusal);
  const densities = densitiesOf(loaded, given, kinds);
  const hasSpin = densities.spin !== undefined && densities.spin.total(kinds) !== 0;
  const named = job.dmrg?.symmetry;
  if (hasSpin && named === "su2")
    throw document.error(
      ["dmrg", "symmetry"],
      "A state with a magnetization is no singlet.",
      "Use u1, or leave it out.",
    );
  const chosen = chooseLattice(constraints, named ?? (hasSpin ? "u1" : undefined), refusal);
  const modelWith = (symmetry: Symmetry) =>
    new PeriodicModel(new Lattice(kinds, symmetry, chosen.label, range(period)), terms, width);
  let model = modelWith(chosen.symmetry);
  if (model.sample.products.length === 0)
    throw document.error(
      MODEL,
      "The model's Hamiltonian is a constant.",
      "Give it a `name`, `terms`, or couplings that are not 0.",
    );

  const [ofParticles, ofLabel] = chosen.symmetry.moduli ?? [0, 0];
  const withoutLabel = (): PeriodicModel => modelWith(latticeSymmetry("u1", [ofParticles, 1]));
  const isSpinOpen = chosen.label === "spin" && ofLabel === 0 && !densities.spin && !saved && !product;
  const feelsField = isSpinOpen && !isEvenInSpin(model);
  if (feelsField && named) {
    const cause = "The model is not the same with all spins turned over, so its magnetization is unknown.";
    throw document.error(["dmrg", "symmetry"], cause, "Give the model a `magnetization`, or leave the symmetry out.");
  }
  // An infinite state may break a discrete symmetry, and in a field it finds its own magnetization.
  if (feelsField || (ofLabel > 1 && !named && !saved && !product)) model = withoutLabel();

  const hasCell = given.cell !== undefined;
  const fixed = Object.values(densities).find((density) => density !== undefined);
  if (product && fixed) throw needsDmrg(document, fixed.path);
  let cell: UnitCell;
  if (saved)
    cell = cellOfSaved(
      loaded,
      savedKey,
      saved,
      model,
      fixed && resolveFilling(loaded, model, densities, hasCell),
      hasCell,
    );
  else if (product) {
    const sectors = productSectors(model.lattice(productSites), product) ?? [];
    cell = new UnitCell(model, {
      sites: productSites,
      charge: sectors.reduce((sum, each) => model.period.symmetry.fuse(sum, each)[0], VACUUM),
    });
  } else cell = new UnitCell(model, resolveFilling(loaded, model, densities, hasCell));

  const dmrg = { ...DEFAULTS, ...job.dmrg };
  const settings = resolveSettings(
    { ...loaded, job: { ...job, dmrg: { ...dmrg, symmetry: model.period.symmetry.name } } },
    remarks,
  );
  const components = (named ? [] : chosen.symmetry.name === "su2" ? ["Sx", "Sy", "Sz"] : ["Sz"]).map((name) =>
    onAnySites({ name, sites: 1, termsAt: (at) => productOn(name, at, kinds) }, period),
  );
  const free = isSpinOpen && !feelsField ? { cell: new UnitCell(withoutLabel(), cell.filling), components } : undefined;
  const problem: InfiniteProblem = { cell, mayGrow: !hasCell, free, settings };
  const orbitals = { total: cell.length, active: namedOf(cell.length).numbers, restricted: true };
  const subject = {
    orbitals,
    symmetry: settings.symmetry,
    isTree: false,
    isRotated: false,
    core: [],
    states: [],
    dipoles: undefined,
  };
  const measure = resolveMeasuring(loaded, subject);
  const { symmetry, bond_dim, discarded_weight, tolerance } = dmrg;
  const { extrapolate, seed } = settings;
  return {
    described: {
      hamiltonian: { model: parameters },
      states: job.states,
      dmrg: { symmetry, bond_dim, discarded_weight, tolerance, guess: guessed?.path ?? "auto", extrapolate, seed },
      correlations: undefined,
      excitations: undefined,
      evolve: undefined,
      observe: job.observe,
      measure: [...measure.quantities],
      output: loaded.output,
    },
    system: {
      integralsHash: createHash("sha256")
        .update(JSON.stringify(Object.entries(parameters).sort()))
        .digest("hex"),
      orbitals,
      measure,
      runsDmrg: false,
      model: model.sample,
      name: parameters.name ?? "custom",
      symmetry: symmetryName(model.period),
      sectors: new Sectors(model.lattice(2 * period)),
      calculations: [
        {
          target: { sectors: [VACUUM], likeliest: 0, isOrdered: false, weights: [1] },
          settings: { ...settings, order: "none", guess: { kind: "auto" } },
        },
      ],
      periodic: {
        problem,
        observables: observables.map((each) => onAnySites(each, period)),
        guess: guessed?.state,
        evolution: starting && { ...starting, windowSites },
      },
    },
    initial: undefined,
  };
}

/** An observable that is known on the first two periods, for sites as far on as need be. */
function onAnySites(observable: SiteObservable, period: number): SiteObservable {
  const termsAt = (sites: readonly number[]): Term[] => {
    const likes = sites.map((site) => (site % period) + (site === sites[0] ? 0 : period));
    return observable.termsAt(likes).map((term) => ({
      ...term,
      operators: term.operators.map(([like, operator]) => [sites[likes.indexOf(like)], operator]),
    }));
  };
  return { ...observable, termsAt };
}

/** Every term is repeated in each period, so it may be moved to the first. */
function inFirstPeriod(term: Term, period: number): Term {
  const by = period * Math.floor(Math.min(...term.operators.map(([site]) => site)) / period);
  return { ...term, operators: term.operators.map(([site, operator]) => [site - by, operator]) };
}

async function readGuess({
  job,
  document,
  inMemory,
}: LoadedJob): Promise<{ path: string; state: SavedState } | undefined> {
  const text = typeof job.dmrg?.guess === "string" ? job.dmrg.guess : "auto";
  if (asWord(text) === "auto" || asWord(text) === "random") return undefined;
  const { path, result } = await readNamedResult(text, GUESS, "auto, random", document, inMemory?.guess);
  return { path, state: result.states[0].mps };
}

/** A saved state keeps its charges and its labels. Its cell is repeated until the model's period fits. */
function cellOfSaved(
  { document }: LoadedJob,
  key: KeyPath,
  saved: SavedState,
  model: PeriodicModel,
  wanted: Filling | undefined,
  hasCell: boolean,
): UnitCell {
  const { length } = saved.order;
  const [sites, period] = [lcm(length, model.period.length), model.period.length];
  const charge = makeSector((saved.electrons * sites) / length, (saved.twiceSpin * sites) / length, 0);
  const cell = new UnitCell(model, { sites, charge });
  const textOf = ({ symmetry, lattice }: Pick<SavedState, "symmetry" | "lattice">): string =>
    [symmetry, lattice?.moduli, repeated(lattice?.sites ?? [], sites)].join();
  const labels = (each: UnitCell): string => textOf(labelsOf({ ...each, target: VACUUM }));
  if (hasCell && sites > period)
    throw document.error(
      key,
      `The saved state repeats only after ${length} sites, and the job's cell has ${period}.`,
      "Leave out `cell`.",
    );
  if (saved.complex && key === GUESS && !model.sample.complex)
    throw document.error(
      key,
      "The guess is complex, and the model is real.",
      "Use a ground state of a real model, or `guess: auto`.",
    );
  if (textOf(saved) === labels(cell) && (!wanted || labels(new UnitCell(model, wanted, sites)) === labels(cell)))
    return cell;
  const cause = "The saved state has other sites than the job, another filling or another symmetry.";
  throw document.error(key, cause, "Run both jobs on the same sites, with the same `dmrg.symmetry`.");
}

function refuseFiniteKeys({ job, document }: LoadedJob): void {
  const states = [job.states ?? {}].flat();
  if (states.length > 1 || (states[0].roots ?? 1) > 1) {
    const cause = "An infinite model has one ground state, and its levels are quasiparticles.";
    throw document.error(
      states.length > 1 ? ["states", 1] : ["states", 0, "roots"],
      cause,
      "Ask for them under `excitations`.",
    );
  }
  const others = (section: object | undefined, ...allowed: string[]): string | undefined =>
    Object.entries(section ?? {}).find(
      ([key, value]) => value !== undefined && value !== false && !allowed.includes(key),
    )?.[0];
  const found: [KeyPath, string | undefined][] = [
    [
      [],
      others(
        job,
        "hamiltonian",
        "states",
        "dmrg",
        "correlations",
        "excitations",
        "evolve",
        "observe",
        "measure",
        "output",
        "orbitals",
      ),
    ],
    [["orbitals"], others(job.orbitals)],
    [["states", 0], others(states[0], "electrons", "bosons", "sz", "multiplicity", "roots")],
    [
      ["dmrg"],
      others(job.dmrg, "symmetry", "bond_dim", "discarded_weight", "tolerance", "extrapolate", "guess", "seed"),
    ],
    [["evolve"], job.evolve?.dipole && "dipole"],
  ];
  for (const [path, key] of found) {
    const name = [...path.filter((each) => each !== 0), key].join(".");
    if (key)
      throw document.error(
        [...path, key],
        `\`${name}\` belongs to finite systems, and the model is infinite.`,
        "Remove it.",
      );
  }
  if (job.dmrg?.extrapolate === "all")
    throw document.error(
      ["dmrg", "extrapolate"],
      "Of an infinite state, only the energy is extrapolated.",
      "Give true.",
    );
  [job.measure ?? []].flat().forEach((quantity, index) => {
    if (quantity === "entanglement_spectrum") return;
    throw document.error(
      ["measure", index],
      `${quote(quantity)} is not measured on an infinite model.`,
      "Name operators under `observe`.",
    );
  });
}
