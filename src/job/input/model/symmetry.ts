/** Finds what a model conserves from its terms, so that the tensors can use it. */
import { chargedOperator } from "../../../operators/lattice/charged.js";
import { Lattice } from "../../../operators/lattice/local-space.js";
import { adjointOf, expandTerms, type Product, type Term } from "../../../operators/lattice/operator-sum.js";
import type { Label, SiteKind } from "../../../operators/lattice/site-kinds.js";
import { isInvariant } from "../../../operators/lattice/subproducts.js";
import { productSectors, type ProductState } from "../../../states/product.js";
import type { SavedState } from "../../../states/saved-state.js";
import { latticeSymmetry } from "../../../symmetry/symmetries.js";
import { particlesOf, twiceSpinOf } from "../../../symmetry/sector.js";
import type { Moduli } from "../../../symmetry/symmetry.js";
import { type JobDocument, quote } from "../document.js";
import type { InputJob } from "../keys.js";
import { MODEL } from "./geometry.js";
import type { JobTerm } from "./schema.js";

export interface SymmetryConstraints {
  readonly kinds: readonly SiteKind[];
  readonly order: readonly number[];
  readonly hamiltonian: readonly Term[];
  /** An operator that is applied to the start, which must lead to one sector. */
  readonly kick: readonly Term[];
  readonly product: ProductState | undefined;
  /** Terms that must be scalars under SU(2), because a state may have spin. */
  readonly scalars: readonly Term[];
  /** A state whose symmetry is to be kept. */
  readonly saved: SavedState | undefined;
}

/** What stands in the way of a symmetry: a term of H by its place in the list, or another constraint. */
type SymmetryBreaker = number | keyof typeof BREAKERS;
const BREAKERS = {
  kick: "The operator that is applied to the start",
  product: "The product state",
  scalars: "An operator under `observe` or `apply`, on a state that may have spin,",
  sites: "This kind of site",
};

/** Makes an error whose sentence has the breaker as its subject and `fault` as its predicate. */
type SymmetryRefusal = (breaker: SymmetryBreaker | undefined, fault: string, cure: string) => Error;

/** The first `ofPreset` of `terms` come from the model's name, and the others from the job. */
export function symmetryRefusal(document: JobDocument, terms: readonly JobTerm[], ofPreset: number): SymmetryRefusal {
  return (breaker = "sites", fault, cure) => {
    const isTerm = typeof breaker === "number";
    const subject = isTerm ? `The term ${quote(terms[breaker].ops)}` : BREAKERS[breaker];
    const path = isTerm && breaker >= ofPreset ? [...MODEL, "terms", breaker - ofPreset] : ["dmrg", "symmetry"];
    return document.error(path, `${subject} ${fault}.`, cure);
  };
}

const SCALARS_CURE = "Ask for `states.multiplicity: 1`, or set `dmrg.symmetry: u1`.";
const SYMMETRY_CURE =
  "Set a lower `dmrg.symmetry` (su2, u1, zn, none), or leave it out to get all that the model has. A saved start must have the same.";

export const gcd = (a: number, b: number): number => (b === 0 ? Math.abs(a) : gcd(b, a % b));
const originOf = (product: Product | undefined): number | undefined => product?.components[0].origin;

export function refuseUnphysical({ kinds, order, hamiltonian }: SymmetryConstraints, refusal: SymmetryRefusal): void {
  const lattice = new Lattice(kinds, latticeSymmetry("u1", [0, 0]), undefined, order);
  const odd = hamiltonian.find(({ operators }) => operators.filter(([, { isOdd }]) => isOdd).length % 2 === 1);
  if (odd) throw refusal(odd.origin, "has an odd number of fermion operators", "Give it an even number.");
  const minusAdjoint = hamiltonian.map((term) => adjointOf({ ...term, value: -term.value }));
  const [skew] = expandTerms([...hamiltonian, ...minusAdjoint], lattice);
  const addAdjoint = "Add its adjoint with `hc: true`, or as a term with the same value.";
  if (skew) throw refusal(originOf(skew), "makes the Hamiltonian not Hermitian", addAdjoint);
}

interface Conservation {
  readonly label: Label | undefined;
  readonly moduli: Moduli;
  /** The least difference between the label's values. */
  readonly unit: number;
  /** What changes the particle number, and what changes the spin label, if anything does. */
  readonly breakers: readonly (SymmetryBreaker | undefined)[];
}

/** Each label is conserved modulo the greatest common divisor of all the changes that H, the operator and the start allow. */
function conservation(constraints: SymmetryConstraints, label: Label | undefined): Conservation {
  const { kinds, order, hamiltonian, kick, product } = constraints;
  const lattice = new Lattice(kinds, latticeSymmetry("u1", [0, 0]), label, order);
  const changeOf = ({ factors }: Product): number[] =>
    [particlesOf, twiceSpinOf].map((of) => factors.reduce((sum, { operator }) => sum + of(operator.charge), 0));
  const spread = (lists: readonly number[][]): number[][] =>
    lists.map((list) => list.map((value, i) => value - lists[0][i]));
  const labelsOf = (place: number, used: (state: number) => boolean): number[][] =>
    spread(
      lattice.sites[place].sectors
        .filter((_, state) => used(state))
        .map((sector) => [particlesOf(sector), twiceSpinOf(sector)]),
    );
  const changes: [SymmetryBreaker | undefined, number[]][] = [];
  for (const { name, fermions } of kinds)
    if (label === "clock" && name === "clock") changes.push(["sites", [0, fermions.length]]);
  for (const each of expandTerms(hamiltonian, lattice)) changes.push([originOf(each), changeOf(each)]);
  for (const change of spread(expandTerms(kick, lattice).map(changeOf))) changes.push(["kick", change]);
  for (const [place, site] of product ? order.entries() : []) {
    const isOccupied = (state: number): boolean => product?.[site][state].some((part) => part !== 0) ?? false;
    for (const change of labelsOf(place, isOccupied)) changes.push(["product", change]);
  }
  const [particles, spin] = [0, 1].map((i) => changes.reduce((common, [, change]) => gcd(common, change[i]), 0));
  const unit =
    order.flatMap((_, place) => labelsOf(place, () => true)).reduce((common, change) => gcd(common, change[1]), 0) || 1;
  const breakers = [0, 1].map(
    (i) =>
      changes.findLast(([, change]) => change[i] !== 0 && Math.abs(change[i]) === [particles, spin][i])?.[0] ??
      changes.find(([, change]) => change[i] !== 0)?.[0],
  );
  return { label, moduli: [particles, label === undefined || spin === unit ? 1 : spin], unit, breakers };
}

/** What stands in the way of SU(2), or undefined if it can be used. */
function breakerOfSu2(lattice: Lattice, constraints: SymmetryConstraints): SymmetryBreaker | undefined {
  const { hamiltonian, kick, product, scalars } = constraints;
  const firstBreaker = (terms: readonly Term[]) =>
    expandTerms(terms, lattice).find((each) => !isInvariant(lattice.symmetry, each));
  const term = firstBreaker(hamiltonian);
  if (term) return originOf(term) ?? "sites";
  if (product && !productSectors(lattice, product)) return "product";
  if (kick.length > 0 && !chargedOperator(lattice, expandTerms(kick, lattice))) return "kick";
  return firstBreaker(scalars) ? "scalars" : undefined;
}

/** The most symmetry that all constraints allow, or the one that is wanted. */
export function chooseLattice(
  constraints: SymmetryConstraints,
  given: NonNullable<InputJob["dmrg"]>["symmetry"],
  refusal: SymmetryRefusal,
): Lattice {
  const { kinds, order, saved } = constraints;
  const labels = [...new Set(kinds.flatMap(({ label }) => label?.name ?? []))];
  // A label that is conserved in full beats any Z_n, and spin beats the other labels.
  const strength = ({ moduli: [, modulus], unit, label }: Conservation): number =>
    modulus === 0 ? 1e6 + Number(label === "spin") : modulus / unit;
  const [{ label, moduli, unit, breakers }] = (labels.length > 0 ? labels : [undefined])
    .map((each) => conservation(constraints, each))
    .sort((a, b) => strength(b) - strength(a));
  const hasFermions = kinds.some(({ fermions }) => fermions.includes(1));
  const latticeWith = (name: "su2" | "u1", chosen: Moduli): Lattice =>
    new Lattice(kinds, latticeSymmetry(name, chosen), label, order);
  const wanted = given ?? (saved?.symmetry === "su2" ? "su2" : undefined);
  const fault = `breaks the symmetry ${wanted ?? "of the saved state"}`;
  const brokenBy = (breaker: SymmetryBreaker | undefined): Error =>
    refusal(breaker, fault, breaker === "scalars" ? SCALARS_CURE : SYMMETRY_CURE);

  if (wanted === "su2" || (wanted === undefined && !saved)) {
    const lattice = label === "spin" && moduli[0] === 0 && moduli[1] === 0 ? latticeWith("su2", [0, 0]) : undefined;
    const ofLabels = label === "spin" ? (breakers[0] ?? breakers[1]) : "sites";
    const breaker = lattice ? breakerOfSu2(lattice, constraints) : ofLabels;
    if (lattice && breaker === undefined) return lattice;
    if (wanted) throw brokenBy(breaker);
  }
  if (wanted === "none") return latticeWith("u1", [hasFermions ? 2 : 0, 1]);
  if (wanted === "u1") {
    const broken = [moduli[0] !== 0, moduli[1] !== 0 && (label === "spin" || !hasFermions)].indexOf(true);
    if (broken >= 0) throw brokenBy(label === "clock" ? "sites" : breakers[broken]);
  }
  if (wanted === "zn") {
    if (moduli[1] === 1) throw brokenBy(breakers[1] ?? "sites");
    return latticeWith("u1", [moduli[0], moduli[1] || 2 * unit]);
  }
  const kept = wanted === undefined ? saved?.lattice?.moduli : undefined;
  const broken = kept
    ? ([0, 1] as const).findIndex((i) => (kept[i] === 0 ? moduli[i] !== 0 : moduli[i] % kept[i] !== 0))
    : -1;
  if (broken >= 0) throw brokenBy(breakers[broken]);
  return latticeWith("u1", kept ?? moduli);
}

/** A name such as su2, u1, z3, u1×z2 or none. The parity of the fermions is always conserved, and is not named. */
export function symmetryName({ symmetry: { name, moduli = [0, 0] }, spaces, label }: Lattice): string {
  if (name === "su2") return name;
  const labelValues = spaces.map(({ kind }) => (kind.label && kind.label.name === label ? kind.label.values : []));
  const unit = labelValues.flatMap((values) => values.map((value) => value - values[0])).reduce(gcd, 0) || 1;
  const hasFermions = spaces.some(({ kind }) => kind.fermions.includes(1));
  const orders = [hasFermions && moduli[0] !== 2 ? moduli[0] : 1, moduli[1] === 1 ? 1 : moduli[1] / unit];
  const names = orders.filter((order) => order !== 1).map((order) => (order === 0 ? "u1" : `z${order}`));
  return [...new Set(names)].join("×") || "none";
}
