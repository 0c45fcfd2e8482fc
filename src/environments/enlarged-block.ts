/** Lists the operators of block ⊗ site as sums of stored operators times site operators. None is ever formed. */
import type { Mpo, MpoBlock, MpoSector } from "../operators/mpo.js";
import { type Division, ownCount } from "../parallel/division.js";
import { bondOf } from "../states/mps.js";
import { opposite } from "../states/site-tensor.js";
import type { Sector } from "../symmetry/sector.js";
import { sumsFor } from "../tensor/distributed-sums.js";
import { chargeOf, type EnlargedStack, type EnlargedTerm, shifted, type StackView } from "../tensor/operator-stack.js";
import type { Summand, Sums } from "../tensor/operator-sums.js";
import { NO_SITE_IDENTITY, type SiteOperator } from "../tensor/space.js";
import { type CoefficientMatrix, rowMajor, rowsOf, transposedWeights } from "../tensor/weights.js";
import { type Environment, standingForAdjoints } from "./environment.js";

/** Σ_u weights[w, u] [source_u ⊗ site] for each w; with no weights, [source_w ⊗ site]. */
export interface Part {
  readonly source: StackView;
  readonly site: SiteOperator;
  readonly weights: CoefficientMatrix | undefined;
}

/** A part of the operators `first` to `first + count − 1` of an MPO sector of the enlarged block. */
export interface Branch extends Part {
  readonly first: number;
  readonly count: number;
}

/** An environment and the site next to it, as symbols. The same code serves both ends of the chain. */
export class EnlargedBlock {
  /** Those of the bond after the site. */
  readonly mpoSectors: readonly MpoSector[];
  private readonly mpoBlocks: MpoBlock[][];
  private readonly before: readonly MpoSector[];

  /** With no `site`, the block is the environment alone. */
  constructor(
    private readonly mpo: Mpo,
    readonly environment: Environment,
    private readonly buffer: number,
    site: number | undefined,
  ) {
    const far = opposite(environment.side);
    this.before = environment.mpoSectors;
    this.mpoSectors = site === undefined ? this.before : mpo.bonds[bondOf(site, far)];
    this.mpoBlocks = this.mpoSectors.map(({ count }, mpoSector) => {
      const whole = { mpoSector, first: 0, count };
      return site === undefined
        ? [{ left: whole, right: whole, site: NO_SITE_IDENTITY, scale: 1, weights: undefined }]
        : [];
    });
    if (site !== undefined)
      for (const mpoBlock of mpo.mpoBlocks[site]) this.mpoBlocks[mpoBlock[far].mpoSector].push(mpoBlock);
  }

  /** For the operators that a step makes of this block's. */
  newSums(): Sums {
    return sumsFor(this.mpoSectors.at(0)?.division, this.environment.complex);
  }

  /** The MPO sectors to work on, and whether each stands for its adjoint too. */
  independentSectors(): { mpoSector: number; plusAdjoint: boolean }[] {
    const { hermitian, side } = this.environment;
    const paired = standingForAdjoints(this.mpoSectors, hermitian);
    const independent: { mpoSector: number; plusAdjoint: boolean }[] = [];
    this.mpoSectors.forEach(({ adjointOf, only = side }, mpoSector) => {
      if (only === side && !(hermitian && adjointOf))
        independent.push({ mpoSector, plusAdjoint: paired.has(mpoSector) });
    });
    return independent;
  }

  chargeOf(mpoSector: number): Sector {
    const { charge } = this.mpoSectors[mpoSector];
    return this.environment.side === "left" ? charge : this.mpo.symmetry.conjugate(charge);
  }

  branches(mpoSector: number): Branch[] {
    const { side } = this.environment;
    const branches: Branch[] = [];
    for (const mpoBlock of this.mpoBlocks[mpoSector]) {
      const near = side === "left" ? mpoBlock.left : mpoBlock.right;
      const { first, count } = side === "left" ? mpoBlock.right : mpoBlock.left;
      if (!this.environment.holds(near.mpoSector)) continue;
      const view = this.environment.view(near.mpoSector, this.buffer);
      if (view.stack.layout.length === 0) continue;
      const data = mpoBlock.weights?.();
      if (mpoBlock.weights !== undefined && data === undefined) continue;
      const [rows, columns] = [mpoBlock.right.count, mpoBlock.left.count];
      let weights = data && rowMajor(data, rows, columns, data.length > rows * columns);
      let { scale } = mpoBlock;
      if (side === "right") {
        weights &&= transposedWeights(weights);
        scale *= this.mpo.symmetry.turnSign(
          this.mpoSectors[mpoSector].charge,
          mpoBlock.site.charge,
          this.before[near.mpoSector].charge,
        );
      }
      branches.push({ source: shifted(view, near.first, scale), site: mpoBlock.site, weights, first, count });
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

/** Sums the weighted parts that have the same site operator and block charge, so that each makes one term. With a `division`, this rank gets its own of the `count` operators. */
export function assemble(
  parts: readonly Part[],
  charge: Sector,
  count: number,
  operatorSums: Sums,
  division: Division | undefined,
): EnlargedStack {
  const terms: EnlargedTerm[] = [];
  const sums: { site: SiteOperator; blockCharge: Sector; summands: Summand[] }[] = [];
  for (const { source, site, weights } of parts) {
    if (weights === undefined) {
      terms.push({ block: operatorSums.fetch(source, count, division), site });
      continue;
    }
    const blockCharge = chargeOf(source);
    const sum = sums.find((other) => other.site === site && other.blockCharge === blockCharge);
    if (sum === undefined) sums.push({ site, blockCharge, summands: [{ source, weights }] });
    else sum.summands.push({ source, weights });
  }
  for (const { site, summands } of sums) terms.push({ block: operatorSums.request(summands, division), site });
  return { charge, count: ownCount(division, count), terms };
}
