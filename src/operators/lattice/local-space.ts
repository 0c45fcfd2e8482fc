/** The sites of a lattice under a symmetry, each with an orthonormal basis of reduced operators. */
import type { Complex } from "../../kernel/index.js";
import { irrepProduct } from "../../symmetry/momentum.js";
import { wrapped } from "../../symmetry/symmetries.js";
import { type Sector, VACUUM, withIrrep } from "../../symmetry/sector.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import type { Site, SiteOperator } from "../../tensor/space.js";
import type { LocalOperator } from "./local-operator.js";
import type { Label, SiteKind } from "./site-kinds.js";

/** The member 2q of a multiplet of operators. An Abelian symmetry has only q = 0. */
export interface Member {
  readonly operator: SiteOperator;
  readonly q: number;
}

/** A member of one of a site's basis operators, with its weight in some operator. */
export interface WeightedMember extends Member {
  readonly index: number;
  readonly weight: Complex;
}

/** Below this fraction of a matrix's largest element, another is rounding error. */
const ROUNDING = 1e-14;

/** 2q of each member. */
export function membersOf(symmetry: Symmetry, sector: Sector): number[] {
  return symmetry.name === "su2" ? symmetry.projections(sector) : [0];
}

/** A kind of site under a symmetry: it converts between plain matrices and reduced ones. */
export class LocalSpace {
  readonly site: Site;
  /** The basis states of each of the site's multiplets. */
  readonly multiplets: readonly (readonly number[])[];
  readonly size: number;
  /** Orthonormal under tr(A†B) / size. It starts with the unit, and grows by what `expand` meets. */
  readonly basis: SiteOperator[];
  private readonly expansions = new Map<string, WeightedMember[]>();

  /** `label` is the one that sectors carry as their spin. */
  constructor(
    readonly kind: SiteKind,
    readonly symmetry: Symmetry,
    label: Label | undefined,
    irrep = 0,
  ) {
    const { fermions } = kind;
    const values = kind.label && kind.label.name === label ? kind.label.values : [];
    this.size = fermions.length;
    this.multiplets = symmetry.name === "su2" ? kind.multiplets : fermions.map((_, state) => [state]);
    const sectorOf = (state: number): Sector =>
      withIrrep(
        wrapped(symmetry, fermions[state], values[state] ?? 0),
        irrepProduct(symmetry, 0, irrep, fermions[state]),
      );
    this.site = { sectors: this.multiplets.map((states) => sectorOf(states[states.length - 1])) };
    const count = this.multiplets.length;
    const elements = Float64Array.from({ length: count ** 2 }, (_, at) => Number(at % (count + 1) === 0));
    this.basis = [{ charge: VACUUM, elements }];
  }

  /** The plain matrix of the real part. */
  matrixOf({ operator: { charge, elements }, q }: Member): Float64Array {
    const matrix = new Float64Array(this.size ** 2);
    this.forEachElement(({ at, reduced, bra, ket, m, change }) => {
      if (change === q && elements[reduced] !== 0)
        matrix[at] = elements[reduced] * this.symmetry.clebschGordan(ket, m, charge, q, bra);
    });
    return matrix;
  }

  /** The members whose sum is a plain matrix. */
  split(matrix: Float64Array): Member[] {
    const { symmetry } = this;
    const least = ROUNDING * matrix.reduce((most, element) => Math.max(most, Math.abs(element)), 0);
    const members: Member[] = [];
    this.forEachElement(({ at, reduced, bra, ket, m, change: q }) => {
      for (const charge of Math.abs(matrix[at]) > least ? symmetry.fuse(bra, symmetry.conjugate(ket)) : []) {
        let member = members.find((each) => each.q === q && each.operator.charge === charge);
        if (!member)
          members.push((member = { operator: { charge, elements: new Float64Array(this.multiplets.length ** 2) }, q }));
        const ratio = symmetry.multipletSize(charge) / symmetry.multipletSize(bra);
        member.operator.elements[reduced] += ratio * matrix[at] * symmetry.clebschGordan(ket, m, charge, q, bra);
      }
    });
    return members.filter(({ operator }) => operator.elements.some((element) => Math.abs(element) > least));
  }

  expand({ name, real, imaginary }: LocalOperator): readonly WeightedMember[] {
    const members =
      this.expansions.get(name) ??
      [real, imaginary].flatMap((matrix, part) =>
        this.split(matrix).flatMap(({ operator, q }) =>
          this.coordinates(operator).map(([index, weight]): WeightedMember => ({
            index,
            operator: this.basis[index],
            q,
            weight: part === 0 ? [weight, 0] : [0, weight],
          })),
        ),
      );
    this.expansions.set(name, members);
    return members;
  }

  /** Gram–Schmidt: what the basis lacks of the operator joins it. */
  private coordinates({ charge, elements }: SiteOperator): [index: number, weight: number][] {
    const { symmetry, site, basis } = this;
    const membersAt = (at: number): number =>
      symmetry.multipletSize(site.sectors[Math.floor(at / site.sectors.length)]);
    const inner = (a: Float64Array, b: Float64Array): number =>
      a.reduce((sum, element, at) => sum + element * b[at] * membersAt(at), 0) /
      (this.size * symmetry.multipletSize(charge));
    const least = 100 * ROUNDING * Math.sqrt(inner(elements, elements));
    const weights = basis.map(() => 0);
    let rest = elements;
    for (const index of [...basis.keys(), ...basis.keys()].filter((each) => basis[each].charge === charge)) {
      const weight = inner(basis[index].elements, rest);
      rest = rest.map((element, at) => element - weight * basis[index].elements[at]);
      weights[index] += weight;
    }
    const length = Math.sqrt(inner(rest, rest));
    const normalized = rest.map((element) => (Math.abs(element) > ROUNDING * length ? element / length : 0));
    if (length > least) basis.push({ charge, elements: normalized });
    return [...[...weights, length].entries()].filter(([, weight]) => Math.abs(weight) > least);
  }

  /** `at` is the place in a plain matrix and `reduced` in a reduced one. The ket has the projection 2m. */
  private forEachElement(
    visit: (element: Record<"at" | "reduced" | "bra" | "ket" | "m" | "change", number>) => void,
  ): void {
    const states = this.site.sectors.flatMap((sector, multiplet) =>
      membersOf(this.symmetry, sector).map((m, i) => ({ sector, multiplet, m, state: this.multiplets[multiplet][i] })),
    );
    for (const bra of states) {
      for (const ket of states) {
        const at = bra.state * this.size + ket.state;
        const reduced = bra.multiplet * this.multiplets.length + ket.multiplet;
        visit({ at, reduced, bra: bra.sector, ket: ket.sector, m: ket.m, change: bra.m - ket.m });
      }
    }
  }
}

/** The sites of a model or a molecule, in the order of the network. */
export class Lattice {
  readonly spaces: readonly LocalSpace[];
  readonly sites: readonly Site[];
  /** The place of each of the input's sites. */
  readonly places: number[] = [];

  /** `kinds` and `irreps` are in the input's order, and `order[place]` is the input's site at a place. */
  constructor(
    kinds: readonly SiteKind[],
    readonly symmetry: Symmetry,
    readonly label: Label | undefined,
    readonly order: readonly number[],
    irreps: ArrayLike<number> = [],
  ) {
    const known = new Map([...new Set(kinds)].map((kind) => [kind, [] as LocalSpace[]]));
    this.spaces = order.map((site, place) => {
      const [byIrrep, irrep] = [known.get(kinds[site]) ?? [], irreps[site] ?? 0];
      this.places[site] = place;
      return (byIrrep[irrep] ??= new LocalSpace(kinds[site], symmetry, label, irrep));
    });
    this.sites = this.spaces.map(({ site }) => site);
  }

  get length(): number {
    return this.sites.length;
  }
}
