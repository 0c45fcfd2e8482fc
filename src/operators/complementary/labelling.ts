/**
 * At each bond a term of one or two electrons is labelled by the part that has fewer operators, its normal operator
 * (Xiang, Phys. Rev. B 53, R10445). Two against two goes to the shorter block. Along the chain a term is first carried
 * by left normal operators, changes sides at one site, and is carried on by right normal operators.
 */
import { exchangeSign, irrepOf, type Sector, VACUUM, withIrrep } from "../../symmetry/sector.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import type { SiteOperator } from "../../tensor/site.js";
import { couple, inSlot } from "../fermion-polynomial.js";
import type { MpoSector, MpoBlock, Range } from "../mpo.js";
import { orbitalOperator } from "../orbital-site.js";
import {
  type ExcitationTerm,
  excitationTerms,
  LEFT_SLOTS,
  type Members,
  RIGHT_SLOTS,
  SITE_SLOT,
} from "./coefficients.js";
import { normalShapes, type Shape, type Shapes, type Support } from "./shapes.js";

/** An MPO sector, with the normal operators that label it. */
export interface Channels {
  readonly mpoSector: number;
  readonly shape: Shape;
  /** Of the operators on the bond's left. */
  readonly charge: Sector;
  readonly members: Members;
  /** `FOREIGN` if another rank owns them, and otherwise 0. */
  readonly owner: number;
}

/** The MPO sectors that one side's normal operators label, by `keyOf`. */
type Labels = ReadonlyMap<number, Channels>;

/** What a chain or a tree decides about one of its bonds. */
export interface BondRule {
  /** The normal operators of one side, by irrep and owner. Those of a smaller block keep their order in a larger. */
  members(support: Support, onRight: boolean): ReadonlyMap<number, Members>;
  /** Whether a term with `degree` operators on each side is labelled by its left part. */
  tieGoesLeft(degree: number): boolean;
  /** Whether another rank's pairs are needed only until their block has grown. */
  hasTransientPairs(onRight: boolean): boolean;
}

export interface Bond extends Pick<BondRule, "tieGoesLeft"> {
  readonly mpoSectors: MpoSector[];
  readonly left: Labels;
  readonly right: Labels;
}

/** Whether a term with so many operators on each side of a bond is labelled by its left part. */
export function labelledOnLeft(onLeft: number, onRight: number, bond: Bond): boolean {
  return onLeft < onRight || (onLeft === onRight && bond.tieGoesLeft(onLeft));
}

/** Added to an irrep, it keeps apart the operators that another rank owns. */
export const FOREIGN = 8;
export const UNIT_MEMBERS: ReadonlyMap<number, Members> = new Map([[0, { earlier: [0], later: [0] }]]);

const keyOf = (shape: Shape, kind: number): number => shape.index * 2 * FOREIGN + kind;

export const isForeign = ({ owner }: Channels): boolean => owner === FOREIGN;
export const isUnit = ({ shape }: Channels): boolean => shape.support === "none";

export const wholeOf = ({ mpoSector, members }: Channels): Range => ({
  mpoSector,
  first: 0,
  count: members.later.length,
});

/** The scalars [[left ⊗ site] ⊗ right]_0 whose label changes sides at a site. All crossings together are an orthonormal basis. */
export interface Crossing {
  readonly left: Channels;
  readonly site: SiteOperator;
  readonly right: Channels;
  readonly terms: readonly ExcitationTerm[];
}

/** Terms in slots depend on the symmetry alone, so every chain shares them. */
const knownTerms = new Map<Shapes, Map<number, ExcitationTerm[]>>();

export class Labelling {
  private readonly shapes: Shapes;
  private readonly terms: Map<number, ExcitationTerm[]>;
  private readonly operatorsByIrrep: SiteOperator[][] = [];

  constructor(
    private readonly irreps: ArrayLike<number>,
    private readonly symmetry: Symmetry,
    /** That of the operator on the left end, which joins a ket to a bra of another irrep. */
    private readonly endIrrep = 0,
  ) {
    this.shapes = normalShapes(symmetry);
    this.terms = knownTerms.get(this.shapes) ?? new Map<number, ExcitationTerm[]>();
    knownTerms.set(this.shapes, this.terms);
  }

  bond(rule: BondRule): Bond {
    const mpoSectors: MpoSector[] = [];
    const left = this.label(mpoSectors, rule, false);
    return {
      mpoSectors,
      left,
      right: this.label(mpoSectors, rule, true),
      tieGoesLeft: (degree) => rule.tieGoesLeft(degree),
    };
  }

  /** The MPO blocks that carry the normal operators of both sides over a site. */
  carryingBlocks(site: number, before: Bond, after: Bond): MpoBlock[] {
    return [
      ...this.growingBlocks(site, before.left, after.left, false),
      ...this.growingBlocks(site, after.right, before.right, true),
    ];
  }

  crossings(site: number, before: Bond, after: Bond): Crossing[] {
    const operators = this.siteOperators(site);
    const crossings: Crossing[] = [];
    for (const left of before.left.values()) {
      this.shapes.multiplets.forEach(({ degree }, factor) => {
        for (const shape of this.shapes.all) {
          const total = left.shape.degree + degree + shape.degree;
          if (total !== 2 && total !== 4) continue;
          if (!labelledOnLeft(left.shape.degree, degree + shape.degree, before)) continue;
          if (labelledOnLeft(left.shape.degree + degree, shape.degree, after)) continue;
          for (const owner of [0, FOREIGN]) {
            const right = after.right.get(keyOf(shape, owner + irrepOf(left.charge ^ operators[factor].charge)));
            if (right === undefined) continue;
            const terms = this.termsOf(left.shape, factor, shape);
            if (terms.length > 0) crossings.push({ left, site: operators[factor], right, terms });
          }
        }
      });
    }
    return crossings;
  }

  /** Appends the MPO sectors that a block's normal operators label. */
  private label(mpoSectors: MpoSector[], rule: BondRule, onRight: boolean): Labels {
    const labels = new Map<number, Channels>();
    const bySupport = new Map<Support, ReadonlyMap<number, Members>>();
    for (const shape of this.shapes.all) {
      const byKind = bySupport.get(shape.support) ?? rule.members(shape.support, onRight);
      bySupport.set(shape.support, byKind);
      for (const [kind, members] of byKind) {
        const [owner, irrep] = [kind & FOREIGN, (kind % FOREIGN) ^ (onRight ? 0 : this.endIrrep)];
        const charge = withIrrep(onRight ? this.symmetry.conjugate(shape.charge) : shape.charge, irrep);
        labels.set(keyOf(shape, owner + irrep), {
          mpoSector: mpoSectors.length + labels.size,
          shape,
          charge,
          members,
          owner,
        });
      }
    }
    for (const { shape, charge, members, owner } of labels.values()) {
      const partner = this.shapes.adjointOf[shape.index];
      const stored = partner && labels.get(keyOf(partner.shape, owner + irrepOf(charge)));
      // ([L ⊗ R]_0)† = ±[L† ⊗ R†]_0, with the minus for fermionic operators.
      const sign = (partner?.sign ?? 1) * (onRight ? exchangeSign(charge, charge) : 1);
      const adjointOf = stored && { mpoSector: stored.mpoSector, sign };
      const transient = shape.degree === 2 && rule.hasTransientPairs(onRight);
      const only = owner === FOREIGN && ({ only: onRight ? "right" : "left", transient } as const);
      const local = shape.support === "none";
      const unit = local && ({ unit: onRight ? "right" : "left" } as const);
      mpoSectors.push({ charge, count: members.later.length, adjointOf, local, ...unit, ...only });
    }
    return labels;
  }

  private siteOperators(site: number): SiteOperator[] {
    const irrep = this.irreps[site];
    return (this.operatorsByIrrep[irrep] ??= this.shapes.multiplets.map((multiplet) =>
      orbitalOperator(this.symmetry, multiplet, irrep),
    ));
  }

  /** Each normal operator of the larger block is one of the smaller block times an operator on the site. */
  private growingBlocks(site: number, smaller: Labels, larger: Labels, onRight: boolean): MpoBlock[] {
    const operators = this.siteOperators(site);
    const mpoBlocks: MpoBlock[] = [];
    for (const target of larger.values()) {
      const { shape, members, charge, owner } = target;
      const connect = (source: Channels | undefined, operator: SiteOperator, indexOf: (i: number) => number): void => {
        if (source === undefined) return;
        for (const [from, to, count] of runsOf(members.later.length, indexOf)) {
          const small = { mpoSector: source.mpoSector, first: from, count };
          const large = { mpoSector: target.mpoSector, first: to, count };
          const scale = onRight ? this.symmetry.turnSign(charge, operator.charge, source.charge) : 1;
          const [left, right] = onRight ? [large, small] : [small, large];
          mpoBlocks.push({ left, right, site: operator, scale, weights: undefined });
        }
      };
      const isNew = (i: number): boolean => shape.parent !== undefined && members.later[i] === site;

      const same = smaller.get(keyOf(shape, owner + irrepOf(charge)));
      let cursor = 0;
      connect(same, operators[0], (i) => {
        if (same === undefined || isNew(i)) return -1;
        const { earlier, later } = same.members;
        while (earlier[cursor] !== members.earlier[i] || later[cursor] !== members.later[i]) cursor++;
        return cursor;
      });
      const factor = operators[shape.factor];
      const parentKind = (shape.support === "pair" ? owner : 0) + irrepOf(charge ^ factor.charge);
      const parent = shape.parent && smaller.get(keyOf(shape.parent, parentKind));
      connect(parent, factor, (i) => {
        if (parent === undefined || !isNew(i)) return -1;
        return shape.support === "pair" ? parent.members.later.indexOf(members.earlier[i]) : 0;
      });
    }
    return mpoBlocks;
  }

  /** Those of [[left ⊗ factor] ⊗ right]_0. */
  private termsOf(left: Shape, factor: number, right: Shape): ExcitationTerm[] {
    const { symmetry } = this;
    const key = (left.index << 16) | (factor << 8) | right.index;
    let terms = this.terms.get(key);
    if (terms === undefined) {
      const multiplet = this.shapes.multiplets[factor];
      const charge = symmetry.conjugate(right.charge);
      terms = [];
      if (symmetry.fuse(left.charge, multiplet.charge).includes(charge)) {
        const enlarged = couple(symmetry, left.at(LEFT_SLOTS), inSlot(multiplet, SITE_SLOT), charge);
        const [scalar] = couple(symmetry, enlarged, right.at(RIGHT_SLOTS), VACUUM).components;
        terms = excitationTerms(scalar);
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
