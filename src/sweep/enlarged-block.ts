import { bondOf } from "../network/mps.js";
import { opposite } from "../network/site-tensor.js";
import type { Family, Link, Mpo } from "../operators/mpo.js";
import type { Sector } from "../symmetry/sector.js";
import type { Summand, OperatorSums } from "../tensor/operator-sums.js";
import { chargeOf, type EnlargedStack, shifted, type StackView, type EnlargedTerm } from "../tensor/operator-stack.js";
import { NO_SITE_IDENTITY, type SiteOperator } from "../tensor/site.js";
import { rowMajor, rowsOf, transposedWeights, type CoefficientMatrix } from "../tensor/weights.js";
import type { Environment } from "./environment.js";

/** Σ_u weights[w, u] [source_u ⊗ site] for each w; with no weights, [source_w ⊗ site]. */
export interface Part {
  readonly source: StackView;
  readonly site: SiteOperator;
  readonly weights: CoefficientMatrix | undefined;
}

/** A part of the operators `first` to `first + count − 1` of a family of the enlarged block. */
export interface Branch extends Part {
  readonly first: number;
  readonly count: number;
}

/** An environment and the site next to it, as symbols. The same code serves both ends of the chain. */
export class EnlargedBlock {
  /** Those of the bond after the site. */
  readonly families: readonly Family[];
  private readonly links: Link[][];
  private readonly before: readonly Family[];

  /** With no `site`, the block is the environment alone. */
  constructor(
    private readonly mpo: Mpo,
    readonly environment: Environment,
    private readonly buffer: number,
    site: number | undefined,
  ) {
    const far = opposite(environment.side);
    this.before = environment.families;
    this.families = site === undefined ? this.before : mpo.bonds[bondOf(site, far)];
    this.links = this.families.map(({ count }, family) => {
      const whole = { family, first: 0, count };
      return site === undefined
        ? [{ left: whole, right: whole, site: NO_SITE_IDENTITY, scale: 1, weights: undefined }]
        : [];
    });
    if (site !== undefined) for (const link of mpo.links[site]) this.links[link[far].family].push(link);
  }

  /** The families to work on, and whether each stands for its adjoint too. */
  independentFamilies(): { family: number; plusAdjoint: boolean }[] {
    const { hermitian, side } = this.environment;
    const paired = new Set(hermitian ? this.families.map(({ adjointOf }) => adjointOf?.family) : []);
    return this.families.flatMap(({ adjointOf, only = side }, family) =>
      only !== side || (hermitian && adjointOf !== undefined) ? [] : [{ family, plusAdjoint: paired.has(family) }],
    );
  }

  chargeOf(family: number): Sector {
    const { charge } = this.families[family];
    return this.environment.side === "left" ? charge : this.mpo.symmetry.conjugate(charge);
  }

  branches(family: number): Branch[] {
    const { side } = this.environment;
    const branches: Branch[] = [];
    for (const link of this.links[family]) {
      const near = side === "left" ? link.left : link.right;
      const { first, count } = side === "left" ? link.right : link.left;
      if (!this.environment.holds(near.family)) continue;
      const view = this.environment.view(near.family, this.buffer);
      if (view.stack.layout.length === 0) continue;
      const data = link.weights?.();
      if (link.weights !== undefined && data === undefined) continue;
      let weights = data && rowMajor(data, link.right.count, link.left.count);
      let { scale } = link;
      if (side === "right") {
        weights &&= transposedWeights(weights);
        scale *= this.mpo.symmetry.turnSign(
          this.families[family].charge,
          link.site.charge,
          this.before[near.family].charge,
        );
      }
      branches.push({ source: shifted(view, near.first, scale), site: link.site, weights, first, count });
    }
    return branches;
  }
}

/** The share of a branch in the operators [from, to), which it must cover. */
export function partOf({ source, site, weights, first }: Branch, from: number, to: number): Part {
  if (weights === undefined) return { source: shifted(source, from - first, 1), site, weights };
  return { source, site, weights: rowsOf(weights, from - first, to - from) };
}

/** Cuts [from, to) wherever a branch starts or ends, and gives the parts of each range. */
export function cutRanges(
  branches: readonly Branch[],
  from: number,
  to: number,
): { from: number; to: number; parts: Part[] }[] {
  const ranges: { from: number; to: number; parts: Part[] }[] = [];
  for (let start = from, end; start < to; start = end) {
    end = to;
    for (const { first, count } of branches) {
      if (first > start) end = Math.min(end, first);
      else if (first + count > start) end = Math.min(end, first + count);
    }
    const parts: Part[] = [];
    for (const branch of branches) {
      if (branch.first <= start && end <= branch.first + branch.count) parts.push(partOf(branch, start, end));
    }
    ranges.push({ from: start, to: end, parts });
  }
  return ranges;
}

/** Sums the weighted parts that have the same site operator and block charge, so that each makes one term. */
export function assemble(
  parts: readonly Part[],
  charge: Sector,
  count: number,
  operatorSums: OperatorSums,
): EnlargedStack {
  const terms: EnlargedTerm[] = [];
  const sums: { site: SiteOperator; blockCharge: Sector; summands: Summand[] }[] = [];
  for (const { source, site, weights } of parts) {
    if (weights === undefined) {
      terms.push({ block: source, site });
      continue;
    }
    const blockCharge = chargeOf(source);
    const sum = sums.find((other) => other.site === site && other.blockCharge === blockCharge);
    if (sum === undefined) sums.push({ site, blockCharge, summands: [{ source, weights }] });
    else sum.summands.push({ source, weights });
  }
  for (const { site, summands } of sums) terms.push({ block: operatorSums.request(summands), site });
  return { charge, count, terms };
}
