/** All products of a few fermion operators on the blocks that grow from both ends of a chain, with no screening. */
import { exchangeSign, irrepOf, type Sector, VACUUM, withIrrep } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import type { SiteOperator } from "../tensor/site.js";
import { normalShapes } from "./complementary/shapes.js";
import { couple, inSlot, type Multiplet, type Polynomial, UNIT } from "./fermion-polynomial.js";
import type { MpoSector, MpoBlock, Range } from "./mpo.js";
import { orbitalOperator } from "./orbital-site.js";
import { type Form, type Forms, productForms } from "./product-forms.js";

/** In the polynomial of a scalar product, the left product's orbitals end before this slot and the right one's start after it. */
export const SITE_SLOT = 3;

/** The products of one form and irrep on one side of a bond. */
export interface Products {
  readonly form: Form;
  readonly range: Range;
  /** Of the operators on the bond's left. */
  readonly charge: Sector;
  /** The sites of each product, from the chain's end inwards. */
  readonly members: readonly (readonly number[])[];
}

/** The scalars [[left ⊗ site] ⊗ right]_0. Those of all sites are orthonormal. */
export interface ScalarProduct {
  readonly left: Products;
  readonly site: SiteOperator;
  readonly right: Products;
  readonly polynomial: Polynomial;
}

export interface ProductRule {
  /** The operator on the chain's left end, in slots 0 and 1. */
  readonly end: Multiplet;
  readonly endIrrep: number;
  /** The numbers of fermion operators that a term may have on the chain. */
  readonly degrees: readonly number[];
  /** A term is carried by its part with fewer operators. Equal parts are carried by the left one up to this bond. */
  readonly lastLeftBond: number;
}

type ProductsByKey = ReadonlyMap<number, Products>;

const keyOf = (form: Form, irrep: number): number => 8 * form.index + irrep;

/** Polynomials depend on the forms alone, so every chain shares them. */
const knownPolynomials = new WeakMap<Form, WeakMap<Form, Polynomial[]>>();

export class ProductChain {
  /** On each bond, the left block's MPO sectors come first. */
  readonly bonds: MpoSector[][];
  /** By site: the MPO blocks that carry the products of both sides over it. */
  readonly mpoBlocks: MpoBlock[][];
  readonly left: ProductsByKey[];
  readonly right: ProductsByKey[];
  private readonly operators: SiteOperator[][];

  constructor(
    irreps: readonly number[],
    private readonly symmetry: Symmetry,
    private readonly rule: ProductRule,
  ) {
    const { multiplets } = normalShapes(symmetry);
    const byIrrep: SiteOperator[][] = [];
    this.operators = irreps.map(
      (irrep) => (byIrrep[irrep] ??= multiplets.map((each) => orbitalOperator(symmetry, each, irrep))),
    );
    this.bonds = [...irreps, 0].map(() => []);
    this.mpoBlocks = irreps.map(() => []);
    const most = Math.max(...rule.degrees) >> 1;
    this.left = this.grow(productForms(symmetry, rule.end, most), false);
    this.right = this.grow(productForms(symmetry, UNIT, most), true);
  }

  /** Where terms change the side that carries them. */
  scalars(site: number): ScalarProduct[] {
    const { multiplets } = normalShapes(this.symmetry);
    const scalars: ScalarProduct[] = [];
    for (const left of this.left[site].values()) {
      for (const right of this.right[site + 1].values()) {
        multiplets.forEach(({ degree }, factor) => {
          const [onLeft, onRight, operator] = [left.form.degree, right.form.degree, this.operators[site][factor]];
          if (!this.rule.degrees.includes(onLeft + degree + onRight)) return;
          if (!this.isLeft(onLeft, degree + onRight, site) || this.isLeft(onLeft + degree, onRight, site + 1)) return;
          if (!this.symmetry.fuse(left.charge, operator.charge).includes(right.charge)) return;
          scalars.push({ left, site: operator, right, polynomial: this.polynomialOf(left.form, factor, right.form) });
        });
      }
    }
    return scalars;
  }

  private isLeft(onLeft: number, onRight: number, bond: number): boolean {
    return onLeft < onRight || (onLeft === onRight && bond <= this.rule.lastLeftBond);
  }

  /** Gives one side's blocks by bond, and appends their MPO sectors and MPO blocks. */
  private grow(forms: Forms, onRight: boolean): ProductsByKey[] {
    const { symmetry, rule } = this;
    const sites = this.mpoBlocks.length;
    const total = Math.max(...rule.degrees);
    const blocks: ProductsByKey[] = this.bonds.map(() => new Map());
    let smaller: ProductsByKey = new Map();
    for (let size = 0; size < sites; size++) {
      const [bond, site] = onRight ? [sites - size, sites - size] : [size, size - 1];
      const larger = new Map<number, Products & { members: (readonly number[])[] }>();
      const append = (form: Form, irrep: number, members: Products["members"]): Range & { charge: Sector } => {
        const charge = withIrrep(onRight ? symmetry.conjugate(form.charge) : form.charge, irrep);
        const before = larger.get(keyOf(form, irrep));
        const [mpoSector, first] = [
          before?.range.mpoSector ?? this.bonds[bond].length + larger.size,
          before?.range.count ?? 0,
        ];
        const range = { mpoSector, first: 0, count: first + members.length };
        larger.set(keyOf(form, irrep), { form, range, charge, members: [...(before?.members ?? []), ...members] });
        return { mpoSector, first, count: members.length, charge };
      };
      const extend = (source: Products, form: Form, factor: number): void => {
        const rest = total - form.degree;
        if (onRight ? this.isLeft(rest, form.degree, bond) : !this.isLeft(form.degree, rest, bond)) return;
        const operator = this.operators[site][factor];
        const members = factor === 0 ? source.members : source.members.map((sites) => [...sites, site]);
        const { charge, ...range } = append(form, irrepOf(source.charge ^ operator.charge), members);
        const [left, right] = onRight ? [range, source.range] : [source.range, range];
        const scale = onRight ? symmetry.turnSign(charge, operator.charge, source.charge) : 1;
        this.mpoBlocks[site].push({ left, right, site: operator, scale, weights: undefined });
      };
      if (size === 0) append(forms.all[0], onRight ? 0 : rule.endIrrep, [[]]);
      for (const source of smaller.values()) extend(source, source.form, 0);
      for (const source of smaller.values()) {
        for (const form of forms.all) if (form.parent === source.form) extend(source, form, form.factor);
      }
      for (const { form, charge, range } of larger.values()) {
        const partner = forms.adjointOf[form.index];
        const stored = partner && larger.get(keyOf(partner.form, irrepOf(charge)));
        // ([L ⊗ R]_0)† = ±[L† ⊗ R†]_0, with the minus for fermionic operators.
        const sign = (partner?.sign ?? 1) * (onRight ? exchangeSign(charge, charge) : 1);
        const adjointOf = stored && { mpoSector: stored.range.mpoSector, sign };
        this.bonds[bond].push({ charge, count: range.count, adjointOf, local: false });
      }
      blocks[bond] = smaller = larger;
    }
    return blocks;
  }

  private polynomialOf(left: Form, factor: number, right: Form): Polynomial {
    const { symmetry } = this;
    const byRight = knownPolynomials.get(left) ?? new WeakMap<Form, Polynomial[]>();
    const byFactor = byRight.get(right) ?? [];
    knownPolynomials.set(left, byRight.set(right, byFactor));
    if (factor in byFactor) return byFactor[factor];
    const onSite = inSlot(normalShapes(symmetry).multiplets[factor], SITE_SLOT);
    const enlarged = couple(symmetry, left.at(SITE_SLOT - left.arity), onSite, symmetry.conjugate(right.charge));
    return (byFactor[factor] = couple(symmetry, enlarged, right.at(SITE_SLOT + 1), VACUUM).components[0]);
  }
}

/** Calls `visit` for each pair of a scalar's left and right products, right ones first, with their sites put in their slots. */
export function forEachProduct(
  { left, right }: ScalarProduct,
  site: number,
  slots: Int32Array,
  visit: (index: number) => void,
): void {
  const first = SITE_SLOT - left.form.arity;
  let index = 0;
  slots[SITE_SLOT] = site;
  for (const onRight of right.members) {
    for (let i = 0; i < onRight.length; i++) slots[SITE_SLOT + 1 + i] = onRight[i];
    for (const onLeft of left.members) {
      for (let i = 0; i < onLeft.length; i++) slots[first + i] = onLeft[i];
      visit(index++);
    }
  }
}
