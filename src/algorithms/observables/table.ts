/**
 * The table of observables, with one entry for each word under `measure:`. The job's schema, its refusals, the estimate,
 * the result file, `--json` and the printed summary all follow from it.
 *
 * To add an observable, write its formula in a file of this folder and add an entry at the end of the table.
 * If it has a field in the summary, declare that in `MeasuredFields` below. `observable.ts` explains an entry's keys.
 */
import { rotatedIntegrals } from "../../integrals/rotation.js";
import { dot } from "../../kernel/index.js";
import { hasSpinors } from "../../operators/fermion-polynomial.js";
import { COMPLEMENTARY, HamiltonianMpos } from "../../operators/hamiltonian.js";
import { orbitalIrreps } from "../../states/saving.js";
import { during, type Work } from "../progress.js";
import { chargeCorrelations, groupMeans, spinCorrelations } from "./correlations.js";
import { leadingCsfs } from "./csfs.js";
import { cube, type Dataset, type DatasetReader, type Datasets, inSlices, list, scalar } from "./datasets.js";
import { fragmentEnergies, naturalOrbitals } from "./density-analysis.js";
import type { DensityMatrices } from "./density-matrices.js";
import { mutualInformation, orderByInformation, suggestActiveSpace } from "./entropies.js";
import type { ExtrapolatedMeasurements } from "./extrapolated.js";
import { fockDatasets, fourRdmDatasets, threeRdmDatasets } from "./higher-densities.js";
import type { MeasuredSystem } from "./measured-state.js";
import { transitionDipole } from "./measured-transition.js";
import type { Requirement, StateObservable, TransitionObservable } from "./observable.js";
import type { Observed } from "./site-operators.js";
import { type EntanglementLevel, entanglementSpectrum } from "./spectrum.js";
import { fitBondDims, measureVariance } from "./variance.js";

/** The fields that a state's summary has if they were measured. Orbitals are numbered from 1 as in the integral file. */
export interface MeasuredFields {
  readonly variance?: number;
  /** An estimate of how much `variance` falls short, and the part of it that changes of two neighbouring sites hold. */
  readonly variance_error?: number;
  readonly two_site_variance?: number;
  readonly observed?: Observed;
  readonly observed_imaginary?: Observed;
  readonly s2?: number;
  /** By group, without the constant. */
  readonly fragment_energy?: readonly number[];
  readonly natural_occupations?: readonly number[];
  readonly orbital_entropy?: readonly number[];
  /** `core` lists the active orbitals that could join the core. */
  readonly suggested_space?: { readonly core: readonly number[]; readonly active: readonly number[] };
  readonly suggested_order?: readonly number[];
  readonly groups?: readonly GroupSummary[];
  readonly determinants?: readonly { readonly occupations: string; readonly coefficient: number }[];
  readonly csfs?: readonly { readonly steps: string; readonly coefficient: number }[];
  /** In e·bohr: of the electrons, and with the nuclei where the integrals give theirs. */
  readonly electronic_dipole?: readonly number[];
  readonly dipole?: readonly number[];
  /** The weight that was lost where the state had to be taken back to the input's orbitals. */
  readonly rotation_loss?: number;
  readonly extrapolated_measurements?: ExtrapolatedMeasurements;
}

export interface GroupSummary {
  readonly name: string;
  readonly electrons: number;
  readonly sz: number;
  /** With each group in turn. */
  readonly spin_correlation: readonly number[];
  readonly charge_correlation: readonly number[];
}

/** The same for a transition. */
export interface TransitionFields {
  readonly overlap: number;
  readonly dipole?: readonly number[];
  readonly oscillator_strength?: number;
  readonly dyson_orbital?: readonly number[];
  readonly pole_strength?: number;
  readonly extrapolated_measurements?: ExtrapolatedMeasurements;
}

export type Observable<Name = Quantity> =
  StateObservable<MeasuredFields, Name> | TransitionObservable<TransitionFields, Name>;

/** The result file keeps so many determinants and spin functions, and the summary lists so many. */
const [KEPT_TERMS, LISTED_TERMS] = [100, 10];
export const DEBYE_PER_ATOMIC_UNIT = 2.541746473;
const MEMBER = "in the member M = S";
const NUMBERED = "orbitals numbered from 1 as in the integral file";
const imaginaryPartOf = (name: string): string => `imaginary part of ${name}, which then holds the real part`;

/** It only gives the table its type, with the keys as the names. */
const table = <Name extends string>(entries: Record<Name, Observable<NoInfer<Name>>>) => entries;

/** Checkpoints know their measurements by the names in this order, so new entries go at the end. */
export const OBSERVABLES = table({
  rdm1: {
    of: "state",
    complex: true,
    uses: ["rdm1"],
    async *measure(subject): Work<Datasets> {
      const matrices = yield* subject.densities();
      const rdm1 = density("rdm1", matrices, subject);
      if (!subject.system.restricted) return rdm1;
      const { one, imaginary } = matrices;
      const natural = naturalOrbitals(one, orbitalIrreps(subject.saved), imaginary?.one);
      return {
        ...rdm1,
        natural_occupations: list(natural.occupations),
        natural_orbitals: cube(natural.coefficients, subject.size, 2),
        ...(natural.imaginary && { natural_orbitals_imaginary: cube(natural.imaginary, subject.size, 2) }),
      };
    },
    datasets: {
      rdm1: "rdm1[p,q] = <q+ p>, summed over spin",
      rdm1s: "rdm1s[k,p,q] = <q+ p> for k = alpha, beta",
      natural_occupations: "eigenvalues of rdm1, descending",
      natural_orbitals: "natural_orbitals[p,k] = coefficient of orbital p in natural orbital k",
      rdm1_imaginary: imaginaryPartOf("rdm1"),
      natural_orbitals_imaginary: imaginaryPartOf("natural_orbitals"),
    },
    smooth: ["rdm1", "rdm1_imaginary", "rdm1s", "natural_occupations"],
    fields: ["natural_occupations"],
    print: (fields) => [{ label: "natural occupations", numbers: fields.natural_occupations }],
    position: 5,
  },
  rdm2: {
    of: "state",
    complex: true,
    includes: ["rdm1"],
    uses: ["rdm2"],
    large: 2,
    async *measure(subject) {
      return density("rdm2", yield* subject.densities(), subject);
    },
    datasets: {
      rdm2: "rdm2[p,q,r,s] = <p+ r+ s q>, summed over spins; E = E0 + sum h rdm1 + sum (pq|rs) rdm2 / 2",
      rdm2_imaginary: imaginaryPartOf("rdm2"),
      rdm2s: "rdm2s[k,p,q,r,s] = <p+ r+ s q> for spins (pq, rs) = alpha alpha, alpha beta, beta beta",
    },
  },
  spin_density: {
    of: "state",
    needs: ["restricted orbitals"],
    uses: ["hopping"],
    async *measure(subject) {
      return { spin_density: cube(yield* subject.spinDensity(), subject.size, 2) };
    },
    datasets: { spin_density: `spin_density[p,q] = <q+ p> of alpha less that of beta, ${MEMBER}` },
    smooth: ["spin_density"],
  },
  s2: {
    of: "state",
    complex: true,
    needs: ["restricted orbitals"],
    uses: ["charge and spin"],
    async *measure(subject) {
      return { s2: scalar(spinCorrelations(yield* subject.means(), [[...subject.saved.order.keys()]])[0]) };
    },
    datasets: { s2: "sum over p and q of <S_p . S_q>" },
    smooth: ["s2"],
    fields: ["s2"],
    print: (fields) => [{ label: "<S²>", numbers: fields.s2 }],
    position: 2,
  },
  correlations: {
    of: "state",
    complex: true,
    needs: ["restricted orbitals"],
    uses: ["charge and spin", "means"],
    byGroup: true,
    async *measure(subject) {
      const [means, { groups }] = [yield* subject.means(), subject.system];
      const members = [...groups.values()];
      const { electrons, spin } = groupMeans(means, members);
      return {
        "groups/names": list([...groups.keys()]),
        "groups/electrons": list(electrons),
        "groups/sz": list(spin),
        "groups/spin_correlation": cube(spinCorrelations(means, members), groups.size, 2),
        "groups/charge_correlation": cube(chargeCorrelations(means, members), groups.size, 2),
      };
    },
    datasets: {
      "groups/names": "names of the groups of orbitals",
      "groups/electrons": "<N_A>",
      "groups/sz": `<Sz_A>, ${MEMBER}`,
      "groups/spin_correlation": "<S_A . S_B>",
      "groups/charge_correlation": "<N_A N_B> - <N_A><N_B>",
    },
    smooth: ["groups/electrons", "groups/sz", "groups/spin_correlation", "groups/charge_correlation"],
    summary(read) {
      const [electrons, sz] = ["groups/electrons", "groups/sz"].map((name) => read.numbers(name) ?? []);
      const [spin, charge] = [read.rows("groups/spin_correlation"), read.rows("groups/charge_correlation")];
      const rest = (i: number) => ({ sz: sz[i], spin_correlation: spin[i], charge_correlation: charge[i] });
      return { groups: read.texts("groups/names")?.map((name, i) => ({ name, electrons: electrons[i], ...rest(i) })) };
    },
    print({ groups }) {
      if (groups === undefined) return [];
      const headings = ["", "electrons", "Sz", ...groups.map(({ name }) => `S·S ${name}`)];
      const rows = groups.map((group) => [group.name, group.electrons, group.sz, ...group.spin_correlation]);
      return [{ label: "groups", table: [headings, ...rows] }];
    },
    position: 10,
  },
  entropy: {
    of: "state",
    complex: true,
    uses: ["means"],
    async *measure(subject) {
      const means = yield* subject.means();
      const entropies = means.entropies();
      const filling = hasSpinors(subject.state.network.symmetry) ? 2 : 1;
      const { core, active } = suggestActiveSpace(entropies, (p) => filling * means.occupation(p));
      const [suggested_core, suggested_active] = [core, active].map((each) => numbered(each, subject.system));
      return { orbital_entropy: list(entropies), suggested_core, suggested_active };
    },
    datasets: {
      orbital_entropy: `s[p] = -tr rho_p ln rho_p, ${MEMBER}`,
      suggested_active: `entropy at least a tenth of the largest, or an open shell; ${NUMBERED}`,
      suggested_core: `the other active orbitals with more than one electron; ${NUMBERED}`,
    },
    smooth: ["orbital_entropy"],
    fields: ["orbital_entropy"],
    summary(read) {
      const [core = [], active] = [read.numbers("suggested_core"), read.numbers("suggested_active")];
      return { suggested_space: active && { core, active } };
    },
    print: ({ orbital_entropy, suggested_space: space }) => [
      { label: "orbital entropies", numbers: orbital_entropy },
      {
        label: "suggested space",
        words: space && [`active ${listed(space.active)}, add to core ${listed(space.core)}`],
      },
    ],
    position: 6,
  },
  mutual_information: {
    of: "state",
    complex: true,
    needs: ["own orbitals"],
    includes: ["entropy"],
    uses: ["all pairs"],
    seconds: (sites) => 1e-3 * sites ** 2,
    async *measure(subject) {
      const information = mutualInformation(yield* subject.moments());
      const order = orderByInformation(information, subject.saved.order);
      return {
        mutual_information: cube(information, subject.size, 2),
        suggested_order: numbered(order, subject.system),
      };
    },
    datasets: {
      mutual_information: `I[p,q] = s[p] + s[q] + tr rho_pq ln rho_pq, and 0 for p = q, ${MEMBER}`,
      suggested_order: `an order with a low sum of I[p,q] times the squared distance; ${NUMBERED}`,
    },
    smooth: ["mutual_information"],
    fields: ["suggested_order"],
    print: ({ suggested_order: order }) => [{ label: "suggested order", words: order && [listed(order)] }],
    position: 7,
  },
  entanglement_spectrum: {
    of: "state",
    complex: true,
    anySites: true,
    measure({ state }) {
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
    },
    datasets: {
      bond_entropy: "-tr rho ln rho across bonds 1 to K - 1 of mps/order, or the summary's tree; su2 averages over M",
      "entanglement_spectrum/weight": "eigenvalue of rho of the sites after the bond, times 2S + 1 under su2",
      "entanglement_spectrum/bond": "number of sites before the bond, or of the edge in the summary's tree, from 1",
      "entanglement_spectrum/electrons": "electrons after the bond",
      "entanglement_spectrum/twice_spin": "2S (su2) or 2Sz (u1) after the bond",
      "entanglement_spectrum/irrep":
        "irrep after the bond, from 0; products are XOR. A conserved momentum adds 8 times itself",
    },
  },
  determinants: {
    of: "state",
    needs: ["chain", "own orbitals"],
    uses: ["determinants"],
    async *measure(subject) {
      const { determinants, bound } = yield* subject.determinants();
      const kept = determinants.slice(0, KEPT_TERMS);
      return {
        "determinants/occupations": list(kept.map(({ occupations }) => occupations)),
        "determinants/coefficients": list(Float64Array.from(kept, ({ coefficient }) => coefficient)),
        "determinants/bound": scalar(Math.max(bound, Math.abs(determinants.at(KEPT_TERMS)?.coefficient ?? 0))),
      };
    },
    datasets: {
      "determinants/occupations": "one of 0, a, b, 2 for each orbital",
      "determinants/coefficients": `with all alpha creators before all beta, as in PySCF, ${MEMBER}`,
      "determinants/bound": "no determinant outside the list has a larger |coefficient|",
    },
    summary: (read) => ({ determinants: leadingTerms(read, "determinants", "occupations") }),
    print: ({ determinants }) => [
      { label: "determinants", terms: determinants?.map((term) => [term.occupations, term.coefficient]) },
    ],
    position: 8,
  },
  csfs: {
    of: "state",
    needs: ["chain", "own orbitals", "total spin"],
    uses: ["determinants"],
    async *measure(subject) {
      const search = leadingCsfs(subject.chain(), subject.saved.order, (yield* subject.determinants()).determinants);
      const csfs = (yield* during("measuring the leading terms", search)).slice(0, KEPT_TERMS);
      return {
        "csfs/steps": list(csfs.map(({ steps }) => steps)),
        "csfs/coefficients": list(Float64Array.from(csfs, ({ coefficient }) => coefficient)),
      };
    },
    datasets: {
      "csfs/steps": "one of 0, u, d, 2 for each orbital; u raises the spin so far by 1/2, d lowers it",
      "csfs/coefficients": "spins coupled by Clebsch-Gordan coefficients; creators by orbital, alpha before beta",
    },
    summary: (read) => ({ csfs: leadingTerms(read, "csfs", "steps") }),
    print: ({ csfs }) => [{ label: "spin functions", terms: csfs?.map((term) => [term.steps, term.coefficient]) }],
    position: 9,
  },
  variance: {
    of: "state",
    complex: true,
    needs: ["chain", "hamiltonian"],
    anySites: true,
    // Each fit is a sketch and a few sweeps, between the state and a larger one.
    sweeps: (bondDim, exactBondDim) =>
      fitBondDims(bondDim, exactBondDim, Infinity).map((size) => {
        return { bondDim: Math.cbrt(size ** 2 * bondDim), solving: 6, renormalizing: 14, moving: 6, everyWindow: true };
      }),
    async *measure(subject) {
      const [state, { integrals, model, mpo = COMPLEMENTARY }] = [subject.chain(), subject.system];
      const permuted = integrals && rotatedIntegrals(integrals, subject.saved.rotation).permuted(subject.saved.order);
      const hamiltonian = permuted ? new HamiltonianMpos(permuted, state.chain.symmetry, mpo) : model?.mpo;
      if (hamiltonian === undefined) throw new Error("The variance needs the Hamiltonian.");
      const sweeps = measureVariance(hamiltonian, state, subject.system);
      const { variance, error, twoSite } = yield* during("measuring the variance", sweeps);
      return { variance: scalar(variance), variance_error: scalar(error), two_site_variance: scalar(twoSite) };
    },
    datasets: {
      variance: { formula: "<H^2> - <H>^2", unit: "hartree^2" },
      variance_error: { formula: "estimate of how far variance falls short; 0 where it is exact", unit: "hartree^2" },
      two_site_variance: { formula: "two-site part of <H^2> - <H>^2", unit: "hartree^2" },
    },
    fields: ["variance", "variance_error", "two_site_variance"],
    print({ variance, variance_error: error }) {
      const shortfall = error ? [", which may be about ", error, " too low"] : [];
      return variance === undefined ? [] : [{ label: "variance (Eh²)", words: [variance, ...shortfall] }];
    },
    position: 1,
  },
  fragment_energy: {
    of: "state",
    needs: ["restricted orbitals", "integrals"],
    includes: ["rdm1"],
    uses: ["rdm2"],
    byGroup: true,
    async *measure(subject): Work<Datasets> {
      const { integrals, groups } = subject.system;
      if (integrals === undefined) return {};
      return { fragment_energy: list(fragmentEnergies(integrals, yield* subject.densities(), [...groups.values()])) };
    },
    datasets: {
      fragment_energy: {
        formula: "sum over p in each group of h[p,q] rdm1[p,q] + (pq|rs) rdm2[p,q,r,s] / 2",
        unit: "hartree",
      },
    },
    smooth: ["fragment_energy"],
    fields: ["fragment_energy"],
    print: (fields) => [{ label: "energy by group (Eh)", numbers: fields.fragment_energy }],
    position: 4,
  },

  /** Every transition that is measured at all gets this one. */
  overlap: {
    of: "transition",
    complex: true,
    needs: ["chain"],
    async *measure(subject) {
      const [real, imaginary] = yield* subject.overlap();
      return { overlap: scalar(real), ...(subject.complex && { overlap_imaginary: scalar(imaginary) }) };
    },
    datasets: { overlap: "<bra|ket>", overlap_imaginary: imaginaryPartOf("overlap") },
    fields: ["overlap"],
    column: { heading: "overlap", value: (fields) => fields.overlap },
  },
  transition_rdm1: {
    of: "transition",
    complex: true,
    needs: ["chain"],
    uses: ["rdm1"],
    async *measure(subject) {
      return density("rdm1", yield* subject.densities(), subject);
    },
    datasets: {
      rdm1: "rdm1[p,q] = <bra|q+ p|ket>, summed over spin",
      rdm1_imaginary: imaginaryPartOf("rdm1"),
      rdm1s: "rdm1s[k,p,q] = <bra|q+ p|ket> for k = alpha, beta",
    },
  },
  transition_rdm2: {
    of: "transition",
    complex: true,
    needs: ["chain"],
    includes: ["transition_rdm1"],
    uses: ["rdm2"],
    large: 2,
    async *measure(subject) {
      return density("rdm2", yield* subject.densities(), subject);
    },
    datasets: {
      rdm2: "rdm2[p,q,r,s] = <bra|p+ r+ s q|ket>, summed over spins",
      rdm2_imaginary: imaginaryPartOf("rdm2"),
      rdm2s: "rdm2s[k,p,q,r,s] = <bra|p+ r+ s q|ket> for (pq, rs) = alpha alpha, alpha beta, beta beta",
    },
  },
  oscillator_strength: {
    of: "transition",
    needs: ["chain", "restricted orbitals", "dipoles"],
    includes: ["transition_rdm1"],
    uses: ["rdm1"],
    async *measure(subject): Work<Datasets> {
      const { dipoles } = subject.system;
      if (dipoles === undefined) return {};
      const dipole = transitionDipole((yield* subject.densities()).one, dipoles.active, subject.size);
      return {
        dipole: list(dipole),
        oscillator_strength: scalar((2 / 3) * Math.abs(subject.gap) * dot(dipole, dipole)),
      };
    },
    datasets: {
      dipole: { formula: "<bra|sum of the electrons' x, y, z|ket>", unit: "bohr" },
      oscillator_strength: "2/3 |E_ket - E_bra| |dipole|^2",
    },
    smooth: ["oscillator_strength"],
    fields: ["dipole", "oscillator_strength"],
    column: { heading: "strength", decimals: 6, value: (fields) => fields.oscillator_strength },
  },
  transition_spin_density: {
    of: "transition",
    needs: ["chain", "total spin"],
    changes: "spin",
    async *measure(subject) {
      return { spin_density: cube(yield* subject.spinDensity(), subject.size, 2) };
    },
    datasets: {
      spin_density: "spin_density[p,q] = <bra S S|T_pq(1, S - S')|ket S' S'>; T_pq(1,0) = (pa+ qa - pb+ qb) / sqrt 2",
    },
  },

  dipole: {
    of: "state",
    needs: ["restricted orbitals", "dipoles"],
    uses: ["rdm1"],
    async *measure(subject): Work<Datasets> {
      const [{ one }, { dipoles }] = [yield* subject.densities(), subject.system];
      if (dipoles === undefined) return {};
      const { active, core, nuclear } = dipoles;
      const along = (axis: number): Float64Array => active.subarray(axis * one.length, (axis + 1) * one.length);
      const electronic = Float64Array.from(core, (position, axis) => -position - dot(along(axis), one));
      const total = nuclear && { dipole: list(electronic.map((value, axis) => value + nuclear[axis])) };
      return { electronic_dipole: list(electronic), ...total };
    },
    datasets: {
      electronic_dipole: { formula: "-<sum of all electrons' x, y, z>, core included", unit: "e bohr" },
      dipole: { formula: "electronic_dipole + sum of Z R over the nuclei", unit: "e bohr" },
    },
    smooth: ["electronic_dipole", "dipole"],
    fields: ["electronic_dipole", "dipole"],
    print({ dipole, electronic_dipole: electronic }) {
      const inDebye = (dipole ?? electronic)?.map((value) => value * DEBYE_PER_ATOMIC_UNIT);
      if (dipole === undefined) return [{ label: "electron dipole (D)", numbers: inDebye }];
      return [
        { label: "dipole x, y, z (D)", numbers: inDebye },
        { label: "dipole moment (D)", numbers: Math.hypot(...(inDebye ?? [])) },
      ];
    },
  },
  dyson_orbital: {
    of: "transition",
    needs: ["chain"],
    changes: "electrons",
    async *measure(subject) {
      const amplitudes = yield* subject.dysonOrbital();
      return { dyson_orbital: list(amplitudes), pole_strength: scalar(dot(amplitudes, amplitudes)) };
    },
    datasets: {
      dyson_orbital: "dyson_orbital[p] = <N - 1|p|N>, between the members M = S",
      pole_strength: "the squared norm of dyson_orbital",
    },
    smooth: ["pole_strength"],
    fields: ["dyson_orbital", "pole_strength"],
    column: { heading: "pole strength", decimals: 6, value: (fields) => fields.pole_strength },
  },

  rdm3: {
    of: "state",
    needs: ["chain", "restricted orbitals"],
    includes: ["rdm2"],
    uses: ["rdm3"],
    large: 3,
    measure: threeRdmDatasets,
    datasets: { rdm3: "rdm3[p,q,r,s,t,u] = <p+ r+ t+ u s q>, summed over spins" },
  },
  transition_rdm3: {
    of: "transition",
    needs: ["chain", "restricted orbitals"],
    includes: ["transition_rdm2"],
    uses: ["rdm3"],
    large: 3,
    async *measure(subject) {
      return { rdm3: inSlices(yield* subject.threeRdm()) };
    },
    datasets: { rdm3: "rdm3[p,q,r,s,t,u] = <bra|p+ r+ t+ u s q|ket>, summed over spins" },
  },
  rdm4_fock: {
    of: "state",
    needs: ["chain", "restricted orbitals", "integrals"],
    includes: ["rdm3"],
    uses: ["rdm1", "rdm3"],
    large: 3,
    transitionThreeRdms: () => 1,
    measure: fockDatasets,
    datasets: {
      fock: { formula: "fock[p,q] = h[p,q] + sum of rdm1[r,s] ((pq|rs) - (ps|rq) / 2)", unit: "hartree" },
      rdm4_fock: { formula: "sum over v and w of rdm4[p,q,r,s,t,u,v,w] fock[v,w]", unit: "hartree" },
      rdm4_fock_loss: { formula: "squared norm that the compression of F|psi> lacks", unit: "hartree^2" },
    },
  },
  rdm4: {
    of: "state",
    needs: ["chain", "restricted orbitals"],
    includes: ["rdm3"],
    uses: ["rdm3"],
    large: 4,
    transitionThreeRdms: (sites) => (sites * (sites + 1)) / 2,
    measure: fourRdmDatasets,
    datasets: { rdm4: "rdm4[p,q,r,s,t,u,v,w] = <p+ r+ t+ v+ w u s q>, summed over spins" },
  },
});

/** A word under `measure:`. */
export type Quantity = keyof typeof OBSERVABLES;

export const QUANTITIES = Object.keys(OBSERVABLES) as [Quantity, ...Quantity[]];
export const TRANSITION_QUANTITIES = QUANTITIES.filter((quantity) => OBSERVABLES[quantity].of === "transition");

/** The quantities with all that they include, each once. */
export function withIncluded(quantities: readonly Quantity[]): Quantity[] {
  return [
    ...new Set(quantities.flatMap((quantity) => [quantity, ...withIncluded(OBSERVABLES[quantity].includes ?? [])])),
  ];
}

/** Whether any of the quantities has any of the requirements. */
export function needs(quantities: readonly Quantity[], ...any: readonly Requirement[]): boolean {
  return quantities.some((quantity) => OBSERVABLES[quantity].needs?.some((each) => any.includes(each)));
}

/** The entries of those quantities that belong to a state, or to a transition, in the table's order. */
export function observablesOf<Of extends Observable["of"]>(of: Of, quantities: readonly Quantity[] = QUANTITIES) {
  return QUANTITIES.filter((quantity) => quantities.includes(quantity))
    .map((quantity) => OBSERVABLES[quantity])
    .filter((entry): entry is Extract<Observable, { of: Of }> => entry.of === of);
}

/** With unrestricted orbitals a density matrix has a first index for the spins, and its name ends in "s". */
function density(
  name: "rdm1" | "rdm2",
  matrices: DensityMatrices,
  subject: { size: number; system: MeasuredSystem },
): Datasets {
  const of = ({ one, two }: DensityMatrices) =>
    name === "rdm1" ? cube(one, subject.size, 2) : cube(two, subject.size, 4);
  const { imaginary } = matrices;
  return {
    [subject.system.restricted ? name : `${name}s`]: of(matrices),
    ...(imaginary && { [`${name}_imaginary`]: of(imaginary) }),
  };
}

function numbered(orbitals: readonly number[], { orbitalNumbers }: MeasuredSystem): Dataset {
  return list(Int32Array.from(orbitals, (p) => orbitalNumbers[p]));
}

function listed(numbers: readonly number[]): string {
  return `[${numbers.join(", ")}]`;
}

/** The first few of the terms whose texts are the dataset `key` in a folder, with their coefficients. */
function leadingTerms<Key extends string>(read: DatasetReader, folder: string, key: Key) {
  const coefficients = read.numbers(`${folder}/coefficients`) ?? [];
  const texts = read.texts(`${folder}/${key}`)?.slice(0, LISTED_TERMS);
  return texts?.map((text, i) => ({ ...({ [key]: text } as Record<Key, string>), coefficient: coefficients[i] }));
}
