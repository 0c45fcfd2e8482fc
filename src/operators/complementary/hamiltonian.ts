/**
 * H − E0 = Σ h_pq a†_pσ a_qσ + ½ Σ (pq|rs) a†_pσ a†_rτ a_sτ a_qσ as an MPO of bond dimension O(K²).
 *
 * At each bond a term is labelled by the part that has fewer operators, its normal operator; all terms with the same
 * label are summed on the other side into a complementary operator (Xiang, Phys. Rev. B 53, R10445). Two against two
 * goes to the shorter block. Along the chain a term is first carried by left normal operators, then takes its
 * integral at one site, and is carried on by right normal operators. No term is written out by hand: each
 * coefficient is the projection of H on a product of orthonormal multiplets.
 */
import type { Integrals } from "../../chemistry/integrals.js";
import { exchangeSign, irrepOf, type Sector, VACUUM, withIrrep } from "../../symmetry/sector.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import type { SiteOperator } from "../../tensor/site.js";
import { couple, inSlot } from "../fermion-polynomial.js";
import type { Family, Link, Mpo, Range } from "../mpo.js";
import { orbitalOperator } from "../orbital-site.js";
import {
  coefficientMatrix,
  type IntegralTerm,
  integralTerms,
  LEFT_SLOTS,
  type Members,
  RIGHT_SLOTS,
  SITE_SLOT,
} from "./coefficients.js";
import { type Reach, screen } from "./screening.js";
import { normalShapes, type Shape, type Shapes, type Support } from "./shapes.js";

/** A family, with the normal operators that label it. */
interface Channels {
  readonly family: number;
  readonly shape: Shape;
  /** Of the operators on the bond's left. */
  readonly charge: Sector;
  readonly members: Members;
}

/** The families that one side's normal operators label, by `keyOf`. */
type Labels = ReadonlyMap<number, Channels>;

interface Bond {
  readonly families: Family[];
  readonly left: Labels;
  readonly right: Labels;
}

const keyOf = (shape: Shape, irrep: number): number => shape.index * 8 + irrep;

const wholeOf = ({ family, members }: Channels): Range => ({ family, first: 0, count: members.later.length });

export function complementaryMpo(integrals: Integrals, symmetry: Symmetry): Mpo {
  return new HamiltonianBuilder(integrals, symmetry).build();
}

/** Coefficients in terms of slots depend on the symmetry alone, so every Hamiltonian shares them. */
const knownTerms = new Map<Shapes, Map<number, IntegralTerm[]>>();

class HamiltonianBuilder {
  private readonly shapes: Shapes;
  private readonly middle: number;
  private readonly terms: Map<number, IntegralTerm[]>;
  private readonly operatorsByIrrep: SiteOperator[][] = [];

  constructor(
    private readonly integrals: Integrals,
    private readonly symmetry: Symmetry,
  ) {
    this.shapes = normalShapes(symmetry);
    this.middle = integrals.orbitals >> 1;
    this.terms = knownTerms.get(this.shapes) ?? new Map<number, IntegralTerm[]>();
    knownTerms.set(this.shapes, this.terms);
  }

  build(): Mpo {
    const { orbitals } = this.integrals;
    const reach = screen(this.integrals, this.middle);
    const bonds = Array.from({ length: orbitals + 1 }, (_, index): Bond => {
      const families: Family[] = [];
      const left = this.label(families, reach.left, index, false);
      return { families, left, right: this.label(families, reach.right, orbitals - index, true) };
    });
    const links = Array.from({ length: orbitals }, (_, site) => [
      ...this.growingLinks(site, bonds[site].left, bonds[site + 1].left, false),
      ...this.growingLinks(site, bonds[site + 1].right, bonds[site].right, true),
      ...this.integralLinks(site, bonds[site].left, bonds[site + 1].right),
    ]);
    return { symmetry: this.symmetry, bonds: bonds.map(({ families }) => families), links };
  }

  /** Appends the families that a block's normal operators label. */
  private label(families: Family[], reach: Reach, size: number, onRight: boolean): Labels {
    const labels = new Map<number, Channels>();
    const bySupport = new Map<Support, Map<number, Members>>();
    for (const shape of this.shapes.all) {
      const byIrrep = bySupport.get(shape.support) ?? reach.members(shape.support, size);
      bySupport.set(shape.support, byIrrep);
      for (const [irrep, members] of byIrrep) {
        const charge = withIrrep(onRight ? this.symmetry.conjugate(shape.charge) : shape.charge, irrep);
        labels.set(keyOf(shape, irrep), { family: families.length + labels.size, shape, charge, members });
      }
    }
    for (const { shape, charge, members } of labels.values()) {
      const partner = this.shapes.adjointOf[shape.index];
      const stored = partner && labels.get(keyOf(partner.shape, irrepOf(charge)));
      // ([L ⊗ R]_0)† = ±[L† ⊗ R†]_0, with the minus for fermionic operators.
      const sign = (partner?.sign ?? 1) * (onRight ? exchangeSign(charge, charge) : 1);
      const adjointOf = stored && { family: stored.family, sign };
      families.push({ charge, count: members.later.length, adjointOf, local: shape.support === "none" });
    }
    return labels;
  }

  private siteOperators(site: number): SiteOperator[] {
    const irrep = this.integrals.irreps[site];
    return (this.operatorsByIrrep[irrep] ??= this.shapes.multiplets.map((multiplet) =>
      orbitalOperator(this.symmetry, multiplet, irrep),
    ));
  }

  /** Each normal operator of the larger block is one of the smaller block times an operator on the site. */
  private growingLinks(site: number, smaller: Labels, larger: Labels, onRight: boolean): Link[] {
    const operators = this.siteOperators(site);
    const links: Link[] = [];
    for (const target of larger.values()) {
      const { shape, members, charge } = target;
      const connect = (source: Channels | undefined, operator: SiteOperator, indexOf: (i: number) => number): void => {
        if (source === undefined) return;
        for (const [from, to, count] of runsOf(members.later.length, indexOf)) {
          const small = { family: source.family, first: from, count };
          const large = { family: target.family, first: to, count };
          const scale = onRight ? this.symmetry.turnSign(charge, operator.charge, source.charge) : 1;
          const [left, right] = onRight ? [large, small] : [small, large];
          links.push({ left, right, site: operator, scale, weights: undefined });
        }
      };
      const isNew = (i: number): boolean => shape.parent !== undefined && members.later[i] === site;

      const same = smaller.get(keyOf(shape, irrepOf(charge)));
      let cursor = 0;
      connect(same, operators[0], (i) => {
        if (same === undefined || isNew(i)) return -1;
        const { earlier, later } = same.members;
        while (earlier[cursor] !== members.earlier[i] || later[cursor] !== members.later[i]) cursor++;
        return cursor;
      });
      const factor = operators[shape.factor];
      const parent = shape.parent && smaller.get(keyOf(shape.parent, irrepOf(charge ^ factor.charge)));
      connect(parent, factor, (i) => {
        if (parent === undefined || !isNew(i)) return -1;
        return shape.support === "pair" ? parent.members.later.indexOf(members.earlier[i]) : 0;
      });
    }
    return links;
  }

  /** Whether a term with so many operators on each side of a bond is labelled by its left part. */
  private labelledOnLeft(onLeft: number, onRight: number, bond: number): boolean {
    return onLeft < onRight || (onLeft === onRight && (onLeft === 1 || bond <= this.middle));
  }

  /** The terms whose label changes sides at this site. */
  private integralLinks(site: number, before: Labels, after: Labels): Link[] {
    const operators = this.siteOperators(site);
    const links: Link[] = [];
    for (const left of before.values()) {
      this.shapes.multiplets.forEach(({ degree }, factor) => {
        for (const shape of this.shapes.all) {
          const total = left.shape.degree + degree + shape.degree;
          if (total !== 2 && total !== 4) continue;
          if (!this.labelledOnLeft(left.shape.degree, degree + shape.degree, site)) continue;
          if (this.labelledOnLeft(left.shape.degree + degree, shape.degree, site + 1)) continue;
          const right = after.get(keyOf(shape, irrepOf(left.charge ^ operators[factor].charge)));
          if (right === undefined) continue;
          const terms = this.termsOf(left.shape, factor, shape);
          if (terms.length === 0) continue;
          const weights = once(() => coefficientMatrix(this.integrals, terms, left.members, site, right.members));
          links.push({ left: wholeOf(left), right: wholeOf(right), site: operators[factor], scale: 1, weights });
        }
      });
    }
    return links;
  }

  /** The coefficient of [[left ⊗ factor] ⊗ right]_0 in H. */
  private termsOf(left: Shape, factor: number, right: Shape): IntegralTerm[] {
    const { symmetry, integrals } = this;
    const key = (left.index << 17) | (factor << 9) | (right.index << 1) | Number(integrals.restricted);
    let terms = this.terms.get(key);
    if (terms === undefined) {
      const multiplet = this.shapes.multiplets[factor];
      const charge = symmetry.conjugate(right.charge);
      terms = [];
      if (symmetry.fuse(left.charge, multiplet.charge).includes(charge)) {
        const enlarged = couple(symmetry, left.at(LEFT_SLOTS), inSlot(multiplet, SITE_SLOT), charge);
        const [scalar] = couple(symmetry, enlarged, right.at(RIGHT_SLOTS), VACUUM).components;
        terms = integralTerms(scalar, integrals.restricted);
      }
      this.terms.set(key, terms);
    }
    return terms;
  }
}

/** Cuts the map i ↦ indexOf(i), where it is not −1, into runs [indexOf(i), i, length] of consecutive indices. */
function runsOf(count: number, indexOf: (i: number) => number): [number, number, number][] {
  const runs: [number, number, number][] = [];
  for (let i = 0; i < count; i++) {
    const index = indexOf(i);
    if (index < 0) continue;
    const last = runs.at(-1);
    if (last !== undefined && last[0] + last[2] === index && last[1] + last[2] === i) last[2]++;
    else runs.push([index, i, 1]);
  }
  return runs;
}

function once<T>(make: () => T): () => T {
  let made: { value: T } | undefined;
  return () => (made ??= { value: make() }).value;
}
