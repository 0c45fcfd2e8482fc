/**
 * The normal operators on the bonds of a chain or a tree, and the MPO blocks that build them site by site.
 *
 * At each bond a term is labelled by its part that has fewer fermion operators, which is its normal operator (Xiang,
 * Phys. Rev. B 53, R10445). Along a chain a term is thus first carried by left normal operators, changes sides at one
 * site, and is carried on by right normal operators. At that site it is a `ScalarProduct`, and takes its coefficient.
 */
import { irrepProduct, MOST_MOMENTA } from "../../symmetry/momentum.js";
import { exchangeSign, irrepOf, type Sector, VACUUM, withIrrep } from "../../symmetry/sector.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import type { SiteOperator } from "../../tensor/space.js";
import type { Cut, Side } from "../../tensor/topology.js";
import {
  cached,
  couple,
  inSlot,
  type Multiplet,
  orbitalMultiplets,
  type Polynomial,
  UNIT,
} from "../fermion-polynomial.js";
import { type FermionString, fermionStrings } from "../fermion-strings.js";
import type { MpoBlock, MpoSector } from "../mpo.js";
import { orbitalOperators } from "../orbital-site.js";
import { countOf, type Members, SITE_SLOT } from "./coefficients.js";
import type { Screening } from "./screening.js";

/** The normal operators of one string and irrep on one side of a bond, which label one MPO sector. */
export interface NormalSector {
  readonly mpoSector: number;
  readonly string: FermionString;
  /** The charge of the operators on the bond's left. */
  readonly charge: Sector;
  readonly members: Members;
}

/** The MPO sectors of a bond, those labelled by the left side first, and each side's labels by `keyOf`. */
export interface LabelledBond extends Readonly<Record<Side, ReadonlyMap<number, NormalSector>>> {
  readonly mpoSectors: readonly MpoSector[];
}

/** The scalars [[left ⊗ site] ⊗ right]_0 whose label changes sides at a site. Those of all sites are orthonormal. */
export interface ScalarProduct {
  readonly left: NormalSector;
  readonly site: SiteOperator;
  readonly right: NormalSector;
  /** The number of fermion operators. */
  readonly degree: number;
  /** The left orbitals end before `SITE_SLOT`, and the right ones start after it. */
  readonly polynomial: Polynomial;
}

export interface NormalOptions {
  /** The numbers of fermion operators that a term may have. The default is those of H. */
  readonly degrees?: readonly number[];
  /** An operator in slots 0 and 1 that acts at the left end. Its irrep joins a ket to a bra of another. */
  readonly end?: { readonly multiplet: Multiplet; readonly irrep: number };
  /** Sorts each side's sectors by their first members, not by string. The order decides a seeded run's last digits. */
  readonly byFirstMember?: boolean;
}

/** D2h has the most irreps, and each may come with a momentum. */
const IRREPS = 8 * MOST_MOMENTA;

const keyOf = (string: FermionString, irrep: number): number => string.index * IRREPS + irrep;

/** A right string that makes a scalar with some left string and site multiplet. The polynomial is made when it is first needed. */
interface Partner {
  readonly string: FermionString;
  polynomial: Polynomial | undefined;
}

/** By left string and site multiplet. They depend on nothing else, so all operators share them. */
const knownPartners = cached((_: FermionString): Partner[][] => []);

export class NormalOperators {
  private readonly degrees: readonly number[];
  private readonly strings: Readonly<Record<Side, readonly FermionString[]>>;
  private readonly operators: readonly (readonly SiteOperator[])[];
  private readonly bonds: LabelledBond[] = [];

  constructor(
    private readonly irreps: ArrayLike<number>,
    readonly symmetry: Symmetry,
    private readonly screening: Screening,
    private readonly options: NormalOptions = {},
  ) {
    this.degrees = options.degrees ?? [2, 4];
    const most = Math.max(...this.degrees) >> 1;
    this.strings = {
      left: fermionStrings(symmetry, most, options.end?.multiplet),
      right: fermionStrings(symmetry, most),
    };
    this.operators = orbitalOperators(symmetry, irreps);
  }

  /** The side whose part labels a term that has so many operators on each. */
  labelSide(cut: Cut, onLeft: number, onRight: number): Side {
    return onLeft === onRight ? this.screening.tieSide(cut, onLeft) : onLeft < onRight ? "left" : "right";
  }

  bond(cut: Cut): LabelledBond {
    const mpoSectors: MpoSector[] = [];
    const label = (side: Side) => this.label(cut, side, mpoSectors);
    return (this.bonds[cut.id] ??= { left: label("left"), right: label("right"), mpoSectors });
  }

  /** The MPO blocks that carry the normal operators of both sides over a site. */
  carryingBlocks(site: number, left: Cut, right: Cut): MpoBlock[] {
    return [...this.growingBlocks(site, "left", left, right), ...this.growingBlocks(site, "right", right, left)];
  }

  scalarProducts(site: number, before: Cut, after: Cut): ScalarProduct[] {
    const multiplets = orbitalMultiplets(this.symmetry);
    const rights = this.bond(after).right;
    const scalars: ScalarProduct[] = [];
    for (const left of this.bond(before).left.values()) {
      const partners = knownPartners(left.string);
      multiplets.forEach((multiplet, factor) => {
        const [onLeft, operator] = [left.string.degree, this.operators[site][factor]];
        for (const partner of (partners[factor] ??= this.partnersOf(left.string, multiplet))) {
          const { string } = partner;
          const degree = onLeft + multiplet.degree + string.degree;
          if (!this.degrees.includes(degree) || this.labelSide(before, onLeft, degree - onLeft) !== "left") continue;
          if (this.labelSide(after, degree - string.degree, string.degree) !== "right") continue;
          const right = rights.get(
            keyOf(string, irrepProduct(this.symmetry, irrepOf(left.charge), irrepOf(operator.charge))),
          );
          if (right === undefined) continue;
          const polynomial = (partner.polynomial ??= this.polynomialOf(left.string, multiplet, string));
          scalars.push({ left, site: operator, right, degree, polynomial });
        }
      });
    }
    if (!this.options.byFirstMember) return scalars;
    return scalars.sort((a, b) => a.left.mpoSector - b.left.mpoSector || a.right.mpoSector - b.right.mpoSector);
  }

  /** Lists one side's normal operators, and appends the MPO sectors that they label. */
  private label(cut: Cut, side: Side, mpoSectors: MpoSector[]): Map<number, NormalSector> {
    const { end, byFirstMember } = this.options;
    const [onLeft, total] = [side === "left", Math.max(...this.degrees)];
    const byDegrees = new Map<string, Map<number, Members>>();
    const found: (NormalSector & { mpoSector: number })[] = [];
    // A block that holds all orbitals labels nothing.
    for (const string of cut[side].length < this.irreps.length ? this.strings[side] : []) {
      const leftDegree = onLeft ? string.degree : total - string.degree;
      // A momentum tells creators from annihilators, and the irreps of a point group do not.
      const pattern = (this.symmetry.moduli?.[2] ? string.particles : string.degrees).join();
      if (this.labelSide(cut, leftDegree, total - leftDegree) !== side) continue;
      const byIrrep = byDegrees.get(pattern) ?? this.membersOf(string, cut, side);
      byDegrees.set(pattern, byIrrep);
      for (const [ownIrrep, members] of byIrrep) {
        const irrep = irrepProduct(this.symmetry, onLeft ? (end?.irrep ?? 0) : 0, ownIrrep, onLeft ? 1 : -1);
        const charge = withIrrep(onLeft ? string.charge : this.symmetry.conjugate(string.charge), irrep);
        found.push({ mpoSector: 0, string, charge, members });
      }
    }
    // The positions of a first member's orbitals are the digits of a fraction, with the last orbital's in front.
    const fractionOf = ({ members }: NormalSector): number =>
      members.reduce((sum, orbitals) => (sum + cut[side].indexOf(orbitals[0]) + 1) / (cut[side].length + 1), 0);
    if (byFirstMember) found.sort((a, b) => fractionOf(a) - fractionOf(b));

    const labels = new Map<number, NormalSector>();
    for (const each of found) {
      each.mpoSector = mpoSectors.length + labels.size;
      labels.set(keyOf(each.string, irrepOf(each.charge)), each);
    }
    for (const { string, charge, members } of found) {
      const partner = string.adjointOf;
      const stored = partner && labels.get(keyOf(partner.string, irrepOf(this.symmetry.conjugate(charge))));
      // ([L ⊗ R]_0)† = ±[L† ⊗ R†]_0, with the minus for fermionic operators.
      const sign = (partner?.sign ?? 1) * (onLeft ? 1 : exchangeSign(charge, charge));
      const adjointOf = stored && { mpoSector: stored.mpoSector, sign };
      const local = string.at(0) === UNIT;
      mpoSectors.push({ charge, count: countOf(members), adjointOf, local, ...(local && { unit: side }) });
    }
    return labels;
  }

  /**
   * The orbitals that the screening keeps for a string, by irrep. They are sorted by the last orbital to have
   * joined the block, then by the one before, so that the members of a smaller block keep their order in a larger.
   */
  private membersOf({ degree, degrees, particles }: FermionString, cut: Cut, side: Side): Map<number, Members> {
    if (degree === 0) return new Map([[0, []]]);
    const [own, keeps] = [cut[side], this.screening.filter(cut, side, degree)];
    const byIrrep = new Map<number, number[][]>();
    const orbitals = degrees.map(() => 0);
    const choose = (k: number, before: number, irrepSoFar: number): void => {
      for (let place = 0; place < before; place++) {
        const orbital = (orbitals[k] = own[place]);
        const irrep = irrepProduct(this.symmetry, irrepSoFar, this.irreps[orbital], particles[k]);
        if (k > 0) choose(k - 1, place, irrep);
        else if (keeps(orbital, orbitals[degrees.length - 1])) {
          const members = byIrrep.get(irrep) ?? degrees.map((): number[] => []);
          for (let i = 0; i < members.length; i++) members[i].push(orbitals[i]);
          byIrrep.set(irrep, members);
        }
      }
    };
    choose(degrees.length - 1, own.length, 0);
    return byIrrep;
  }

  /** Each normal operator of the larger block is one of the smaller block, alone or times an operator on the site. */
  private growingBlocks(site: number, side: Side, smaller: Cut, larger: Cut): MpoBlock[] {
    const sources = this.bond(smaller)[side];
    const mpoBlocks: MpoBlock[] = [];
    for (const { mpoSector, string, members, charge } of this.bond(larger)[side].values()) {
      const count = countOf(members);
      // The members that have the site come last.
      const firstNew = members.length > 0 ? members[members.length - 1].indexOf(site) : -1;
      const kept = firstNew < 0 ? count : firstNew;
      const connect = (from: FermionString | undefined, factor: number, begin: number, end: number): void => {
        const operator = this.operators[site][factor];
        const irrep = irrepProduct(this.symmetry, irrepOf(charge), irrepOf(operator.charge), side === "left" ? -1 : 1);
        const source = from && sources.get(keyOf(from, irrep));
        if (source === undefined || begin === end) return;
        const scale = side === "left" ? 1 : this.symmetry.turnSign(charge, operator.charge, source.charge);
        for (const [first, target, length] of commonRuns(source.members, members, begin, end)) {
          const small = { mpoSector: source.mpoSector, first, count: length };
          const large = { mpoSector, first: target, count: length };
          const [left, right] = side === "left" ? [small, large] : [large, small];
          mpoBlocks.push({ left, right, site: operator, scale, weights: undefined });
        }
      };
      connect(string, 0, 0, kept);
      connect(string.parent, string.factor, kept, count);
    }
    return mpoBlocks;
  }

  private partnersOf(left: FermionString, onSite: Multiplet): Partner[] {
    const charges = this.symmetry.fuse(left.charge, onSite.charge).map((charge) => this.symmetry.conjugate(charge));
    return this.strings.right.flatMap((string) =>
      charges.includes(string.charge) ? { string, polynomial: undefined } : [],
    );
  }

  private polynomialOf(left: FermionString, onSite: Multiplet, right: FermionString): Polynomial {
    const { symmetry } = this;
    const block = left.at(SITE_SLOT - left.degrees.length);
    const enlarged = couple(symmetry, block, inSlot(onSite, SITE_SLOT), symmetry.conjugate(right.charge));
    return couple(symmetry, enlarged, right.at(SITE_SLOT + 1), VACUUM).components[0];
  }
}

/**
 * Finds among the sources the first orbitals of each target from `begin` to `end`, which stand there in the same order.
 * Gives the runs [source, target, length] of consecutive indices.
 */
function commonRuns(sources: Members, targets: Members, begin: number, end: number): [number, number, number][] {
  const runs: [number, number, number][] = [];
  const differ = (source: number, target: number): boolean => {
    for (let k = 0; k < sources.length; k++) if (sources[k][source] !== targets[k][target]) return true;
    return false;
  };
  for (let source = 0, target = begin; target < end; target++) {
    while (differ(source, target))
      if (++source >= countOf(sources)) throw new Error("The screening has dropped an operator too early.");
    const last = runs.at(-1);
    if (last !== undefined && last[0] + last[2] === source) last[2]++;
    else runs.push([source, target, 1]);
  }
  return runs;
}
