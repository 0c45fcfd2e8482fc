import type { Integrals } from "../../integrals/integrals.js";
import { physicalState } from "../../states/recouple.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreState } from "../../states/saving.js";
import { restoreAny, type State } from "../../states/state.js";
import { complementaryMpo } from "../../operators/complementary/hamiltonian.js";
import { COMPLEMENTARY, Hamiltonian, type MpoForm } from "../../operators/hamiltonian.js";
import type { Lattice } from "../../operators/lattice/local-space.js";
import type { Model } from "../../operators/lattice/model.js";
import type { Storage } from "../../environments/environment-store.js";
import { during, type Work } from "../progress.js";
import { chargeCorrelations, groupMeans, meansOfMoments, spinCorrelations, spinDensity } from "./correlations.js";
import { leadingCsfs } from "./csfs.js";
import { type DensityMatrices, measureOwnDensities } from "./density-matrices.js";
import { leadingDeterminants } from "./determinants.js";
import { mutualInformation } from "./entropies.js";
import { fragmentEnergies } from "./fragments.js";
import { naturalOrbitals } from "./natural-orbitals.js";
import { CHARGE_AND_SPIN, HOPPING, measureMoments, type OperatorFilter } from "./orbital-moments.js";
import { cube, type Dataset, type Datasets, list, type Quantity, scalar } from "./quantities.js";
import { meansOfDensities, rotatedBack } from "./rotated.js";
import { type Observable, Observer, withoutVanishingParts } from "./site-operators.js";
import { entanglementSpectrum, type EntanglementLevel } from "./spectrum.js";
import { orderByInformation, suggestActiveSpace } from "./suggestions.js";
import { fullVariance, twoSiteVariance } from "./variance.js";

export interface Measuring {
  readonly quantities: readonly Quantity[];
  /** The number in the integral file, from 1, of each active orbital. */
  readonly orbitalNumbers: readonly number[];
  /** Whether α and β electrons have the same orbitals. */
  readonly restricted: boolean;
  /** Active orbitals, counted from 0, by name. */
  readonly groups: ReadonlyMap<string, readonly number[]>;
  /** Of the active space. The variance and fragments need the first, and oscillator strengths the second, as 3 × K × K. */
  readonly integrals: Integrals | undefined;
  readonly dipoles: Float64Array | undefined;
  /** In place of the integrals. */
  readonly model?: Model | undefined;
  /** Those of the job's `observe`, and the sites that they act on, in a state's order. */
  readonly observing?:
    { readonly observables: readonly Observable[]; latticeOf(state: SavedState): Lattice } | undefined;
  readonly mpo?: MpoForm;
  readonly storage: Storage | undefined;
}

/** So many determinants and spin functions are kept, of those that a search of this width finds. */
const LEADING = 100;
const SEARCH_WIDTH = 2000;

type Measurement = (state: State, saved: SavedState, measuring: Measuring) => AsyncGenerator<unknown, Datasets>;

/** Arrays over orbitals are in the input's order. The state is not changed. */
export async function* measureState(stored: SavedState, measuring: Measuring): Work<Datasets> {
  const saved = { ...stored, ...physicalState(stored) };
  const parts: readonly (readonly [string, Measurement, readonly Quantity[]])[] = [
    ["the density matrices", densities, ["rdm1", "rdm2", "fragment_energy"]],
    ["pairs of orbitals", pairs, ["spin_density", "s2", "correlations", "entropy", "mutual_information"]],
    ["the leading terms", leadingTerms, ["determinants", "csfs"]],
    ["the variance", variance, ["variance"]],
  ];
  const state = restoreAny([saved]);
  let datasets = measuring.quantities.includes("entanglement_spectrum") ? spectrum(state) : {};
  for (const [name, part, gives] of parts) {
    if (!gives.some((quantity) => measuring.quantities.includes(quantity))) continue;
    datasets = { ...datasets, ...(yield* during(`measuring ${name}`, part(state, saved, measuring))) };
  }
  const { observing, storage } = measuring;
  if (observing === undefined) return datasets;
  const observer = new Observer(observing.latticeOf(saved), observing.observables);
  return {
    ...datasets,
    ...withoutVanishingParts(yield* during("measuring the observables", observer.measure(state, storage))),
  };
}

async function* densitiesOf(
  state: State,
  { order, rotation }: SavedState,
  electrons: 1 | 2,
  { restricted, storage }: Measuring,
): AsyncGenerator<void, DensityMatrices> {
  const { one, two } = yield* measureOwnDensities(state, { order, electrons, bySpin: !restricted }, storage);
  return { one: rotatedBack(one, rotation), two: rotatedBack(two, rotation) };
}

const densities: Measurement = async function* (state, saved, measuring) {
  const { order, siteIrreps } = saved;
  const { quantities, restricted, integrals, groups } = measuring;
  const byFragment = quantities.includes("fragment_energy") && integrals;
  const { one, two } = yield* densitiesOf(state, saved, quantities.includes("rdm2") || byFragment ? 2 : 1, measuring);
  const size = order.length;
  const suffix = restricted ? "" : "s";
  const datasets: Record<string, Dataset> = { [`rdm1${suffix}`]: cube(one, size, 2) };
  if (quantities.includes("rdm2")) datasets[`rdm2${suffix}`] = cube(two, size, 4);
  if (byFragment) datasets["fragment_energy"] = list(fragmentEnergies(byFragment, { one, two }, [...groups.values()]));
  if (!restricted) return datasets;
  const irreps = order.map((_, orbital) => siteIrreps[order.indexOf(orbital)]);
  const { occupations, coefficients } = naturalOrbitals(one, irreps);
  return { ...datasets, natural_occupations: list(occupations), natural_orbitals: cube(coefficients, size, 2) };
};

const pairs: Measurement = async function* (state, saved, measuring) {
  const { order, rotation } = saved;
  const { quantities, groups, orbitalNumbers, storage } = measuring;
  const wants = (...any: Quantity[]): boolean => any.some((quantity) => quantities.includes(quantity));
  const fromDensities = rotation !== undefined && wants("correlations", "entropy");
  const selection: OperatorFilter = (operator) =>
    wants("mutual_information") ||
    ((wants("spin_density") || fromDensities) && HOPPING(operator)) ||
    (wants("s2", "correlations") && CHARGE_AND_SPIN(operator));
  const moments = yield* measureMoments(state, order, selection, storage);
  const spins = (): Float64Array => rotatedBack(spinDensity(moments), rotation);
  const means = fromDensities
    ? meansOfDensities(yield* densitiesOf(state, saved, 2, measuring), spins())
    : meansOfMoments(moments);
  const orbitals = [...order.keys()];
  const numbered = (members: readonly number[]): Dataset => list(Int32Array.from(members, (p) => orbitalNumbers[p]));
  const datasets: Record<string, Dataset> = {};
  if (wants("spin_density")) datasets["spin_density"] = cube(spins(), order.length, 2);
  if (wants("s2")) datasets["s2"] = scalar(spinCorrelations(means, [orbitals])[0]);
  if (wants("correlations")) {
    const members = [...groups.values()];
    const { electrons, spin } = groupMeans(means, members);
    datasets["groups/names"] = list([...groups.keys()]);
    datasets["groups/electrons"] = list(electrons);
    datasets["groups/sz"] = list(spin);
    datasets["groups/spin_correlation"] = cube(spinCorrelations(means, members), groups.size, 2);
    datasets["groups/charge_correlation"] = cube(chargeCorrelations(means, members), groups.size, 2);
  }
  if (wants("entropy", "mutual_information")) {
    const entropies = means.entropies();
    const { core, active } = suggestActiveSpace(
      entropies,
      orbitals.map((p) => means.occupation(p)),
    );
    datasets["orbital_entropy"] = list(entropies);
    datasets["suggested_core"] = numbered(core);
    datasets["suggested_active"] = numbered(active);
  }
  if (wants("mutual_information")) {
    const information = mutualInformation(moments);
    datasets["mutual_information"] = cube(information, order.length, 2);
    datasets["suggested_order"] = numbered(orderByInformation(information, order));
  }
  return datasets;
};

const leadingTerms: Measurement = async function* (_, saved, { quantities }) {
  const [state, { order }] = [restoreState(saved), saved];
  const { determinants, bound } = yield* leadingDeterminants(state, order, SEARCH_WIDTH);
  const kept = determinants.slice(0, LEADING);
  const datasets: Record<string, Dataset> = {};
  if (quantities.includes("determinants")) {
    datasets["determinants/occupations"] = list(kept.map(({ occupations }) => occupations));
    datasets["determinants/coefficients"] = list(Float64Array.from(kept, ({ coefficient }) => coefficient));
    datasets["determinants/bound"] = scalar(Math.max(bound, Math.abs(determinants.at(LEADING)?.coefficient ?? 0)));
  }
  if (quantities.includes("csfs")) {
    const csfs = (yield* leadingCsfs(state, order, determinants)).slice(0, LEADING);
    datasets["csfs/steps"] = list(csfs.map(({ steps }) => steps));
    datasets["csfs/coefficients"] = list(Float64Array.from(csfs, ({ coefficient }) => coefficient));
  }
  return datasets;
};

const variance: Measurement = async function* (_, saved, { integrals, model, storage, mpo = COMPLEMENTARY }) {
  const [state, { order }] = [restoreState(saved), saved];
  const hamiltonian = integrals ? new Hamiltonian(integrals.permuted(order), state.chain.symmetry, mpo) : model?.mpo;
  if (hamiltonian === undefined) throw new Error("The variance needs the Hamiltonian.");
  const { energy, variance: twoSite } = yield* twoSiteVariance(hamiltonian, state, storage);
  const whole =
    hamiltonian instanceof Hamiltonian ? complementaryMpo(hamiltonian.integrals, hamiltonian.symmetry) : hamiltonian;
  const { variance: fitted, error } = yield* fullVariance(whole, state, energy, storage);
  return {
    variance: scalar(Math.max(fitted, twoSite)),
    variance_error: scalar(error),
    two_site_variance: scalar(twoSite),
  };
};

function spectrum(state: State): Datasets {
  const { levels, entropies } = entanglementSpectrum(state);
  const column = (key: keyof EntanglementLevel): Dataset => list(Int32Array.from(levels, (level) => level[key]));
  return {
    bond_entropy: list(entropies),
    "entanglement_spectrum/bond": column("bond"),
    "entanglement_spectrum/electrons": column("electrons"),
    "entanglement_spectrum/twice_spin": column("twiceSpin"),
    "entanglement_spectrum/irrep": column("irrep"),
    "entanglement_spectrum/weight": list(Float64Array.from(levels, ({ weight }) => weight)),
  };
}
