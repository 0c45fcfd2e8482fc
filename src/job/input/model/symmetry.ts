/** Finds what a model conserves from its terms, so that the tensors can use it. */
import { type ProductState, productSectors } from "../../../states/product.js";
import type { SavedState } from "../../../states/saved-state.js";
import { chargedOperator } from "../../../operators/lattice/charged.js";
import { Lattice } from "../../../operators/lattice/local-space.js";
import { adjointOf, expandTerms, type Product, type Term } from "../../../operators/lattice/operator-sum.js";
import type { Label, SiteKind } from "../../../operators/lattice/site-kinds.js";
import { isInvariant } from "../../../operators/lattice/strands.js";
import { latticeSymmetry } from "../../../symmetry/lattice.js";
import { particlesOf, twiceSpinOf } from "../../../symmetry/sector.js";
import type { Moduli } from "../../../symmetry/symmetry.js";
import type { InputJob } from "../keys.js";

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

/** What stands in the way: a term of H by its origin, or another constraint. */
export type SymmetryBreaker = number | "kick" | "product" | "scalars" | "sites";
export type SymmetryRefusal = (breaker: SymmetryBreaker | undefined, fault: string) => Error;

const gcd = (a: number, b: number): number => (b === 0 ? Math.abs(a) : gcd(b, a % b));
const originOf = (product: Product | undefined): number | undefined => product?.components[0].origin;

export function refuseUnphysical({ kinds, order, hamiltonian }: SymmetryConstraints, refusal: SymmetryRefusal): void {
  const lattice = new Lattice(kinds, latticeSymmetry("u1", [0, 0]), undefined, order);
  const odd = hamiltonian.find(({ operators }) => operators.filter(([, { isOdd }]) => isOdd).length % 2 === 1);
  if (odd) throw refusal(odd.origin, "odd");
  const [skew] = expandTerms(
    [...hamiltonian, ...hamiltonian.map((term) => adjointOf({ ...term, value: -term.value }))],
    lattice,
  );
  if (skew) throw refusal(originOf(skew), "skew");
  const complex = expandTerms(hamiltonian, lattice)
    .flatMap(({ components }) => components)
    .find(({ weight }) => weight[1] !== 0);
  if (complex) throw refusal(complex.origin, "complex");
}

interface Conservation {
  readonly label: Label | undefined;
  readonly moduli: Moduli;
  /** The least difference between the label's values. */
  readonly unit: number;
  /** For each of the two labels, the first that changes it. */
  readonly breakers: readonly (SymmetryBreaker | undefined)[];
}

function conservation(
  { kinds, order, hamiltonian, kick, product }: SymmetryConstraints,
  label: Label | undefined,
): Conservation {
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
  const changes: [SymmetryBreaker | undefined, number[]][] = [
    ...kinds.flatMap((kind): [SymmetryBreaker, number[]][] =>
      label === "clock" && kind.name === "clock" ? [["sites", [0, kind.fermions.length]]] : [],
    ),
    ...expandTerms(hamiltonian, lattice).map((each): [SymmetryBreaker | undefined, number[]] => [
      originOf(each),
      changeOf(each),
    ]),
    ...spread(expandTerms(kick, lattice).map(changeOf)).map((change): [SymmetryBreaker, number[]] => ["kick", change]),
    ...(product ? order : []).flatMap((site, place) =>
      labelsOf(place, (state) => product?.[site][state].some((part) => part !== 0) ?? false).map(
        (change): [SymmetryBreaker, number[]] => ["product", change],
      ),
    ),
  ];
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

/** Undefined if SU(2) can be used. */
function breakerOfSu2(
  lattice: Lattice,
  { hamiltonian, kick, product, scalars }: SymmetryConstraints,
): SymmetryBreaker | undefined {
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
  const strength = ({ moduli: [, modulus], unit, label }: Conservation): number =>
    modulus === 0 ? 1e6 + Number(label === "spin") : modulus / unit;
  const [{ label, moduli, unit, breakers }] = (labels.length > 0 ? labels : [undefined])
    .map((each) => conservation(constraints, each))
    .sort((a, b) => strength(b) - strength(a));
  const hasFermions = kinds.some(({ fermions }) => fermions.includes(1));
  const latticeWith = (name: "su2" | "u1", chosen: Moduli): Lattice =>
    new Lattice(kinds, latticeSymmetry(name, chosen), label, order);
  const wanted = given ?? (saved?.symmetry === "su2" ? "su2" : undefined);
  const fault = `symmetry ${wanted ?? "of the saved state"}`;

  if (wanted === "su2" || (wanted === undefined && !saved)) {
    const lattice = label === "spin" && moduli[0] === 0 && moduli[1] === 0 ? latticeWith("su2", [0, 0]) : undefined;
    const breaker = lattice
      ? breakerOfSu2(lattice, constraints)
      : label === "spin"
        ? (breakers[0] ?? breakers[1])
        : "sites";
    if (lattice && breaker === undefined) return lattice;
    if (wanted) throw refusal(breaker, fault);
  }
  if (wanted === "none") return latticeWith("u1", [hasFermions ? 2 : 0, 1]);
  if (wanted === "u1") {
    const broken = [moduli[0] !== 0, moduli[1] !== 0 && (label === "spin" || !hasFermions)].indexOf(true);
    if (broken >= 0) throw refusal(label === "clock" ? "sites" : breakers[broken], fault);
  }
  if (wanted === "zn") {
    if (moduli[1] === 1) throw refusal(breakers[1] ?? "sites", fault);
    return latticeWith("u1", [moduli[0], moduli[1] || 2 * unit]);
  }
  const kept = wanted === undefined ? saved?.lattice?.moduli : undefined;
  const broken = kept?.findIndex((modulus, i) => (modulus === 0 ? moduli[i] !== 0 : moduli[i] % modulus !== 0)) ?? -1;
  if (broken >= 0) throw refusal(breakers[broken], fault);
  return latticeWith("u1", kept ?? moduli);
}

/** Such as su2, u1, z3, u1×z2 or none. The parity of the fermions is always conserved, and is not named. */
export function symmetryName({ symmetry: { name, moduli = [0, 0] }, spaces, label }: Lattice): string {
  if (name === "su2") return name;
  const unit =
    spaces
      .flatMap(({ kind }) =>
        (kind.label && kind.label.name === label ? kind.label.values : []).map((value, _, [first]) => value - first),
      )
      .reduce(gcd, 0) || 1;
  const hasFermions = spaces.some(({ kind }) => kind.fermions.includes(1));
  const orders = [hasFermions && moduli[0] !== 2 ? moduli[0] : 1, moduli[1] === 1 ? 1 : moduli[1] / unit];
  return (
    [...new Set(orders.filter((order) => order !== 1).map((order) => (order === 0 ? "u1" : `z${order}`)))].join("×") ||
    "none"
  );
}
