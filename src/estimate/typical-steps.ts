/** The sizes and the work of a sweep's steps, from typical bonds and no numbers. */
import { largestMapping } from "../kernel/index.js";
import type { Chain } from "../states/chain.js";
import { bondOf, superblockBetween, nextSite } from "../states/mps.js";
import { opposite } from "../states/site-tensor.js";
import type { Side } from "../tensor/topology.js";
import { inPlace, type Mpo } from "../operators/mpo.js";
import { Slot } from "../tensor/slots.js";
import type { Space } from "../tensor/space.js";
import { EnlargedBlock } from "../environments/enlarged-block.js";
import { Environment } from "../environments/environment.js";
import { pagingWindow, type StepCost, stepCost } from "../environments/workspace.js";

/** Sizes are in bytes. */
export interface TypicalStep extends StepCost {
  /** All environments. It alone needs every bond. */
  stored(): number;
  /** The step's own arrays, with all on disk that can be, and with the terms in memory by turns. */
  readonly least: number;
  readonly byTurns: number;
  /** The flops of making the next environment, and of diagonalising the density matrix. */
  readonly renormalizing: number;
  readonly decomposing: number;
  /** The rows of a usual block of the next environment. */
  readonly block: number;
}

/** Two products, and the operator sums before them, for each element of the new operators and state of its sector. */
const RENORMALIZING_COST = 10;
/** Over n³, an eigenproblem takes as long as so many flops of a product. */
const DECOMPOSING_COST = 30;

/** Gives the two-site step that has its centre on a site. `bondAt` is in the left block's labels. */
export function typicalSteps(terms: readonly Mpo[], chain: Chain, bondAt: (bond: number) => Space, roots: number) {
  const spaceAt = (bond: number, side: Side): Space => (side === "left" ? bondAt(bond) : bondAt(bond).conjugate());
  const known: Record<Side, (Environment[] | undefined)[]> = { left: [], right: [] };
  const blocks = (side: Side, bond: number): Environment[] =>
    (known[side][bond] ??= terms.map(
      (mpo) => new Environment(side, mpo.bonds[bond], spaceAt(bond, side), spaceAt(bond, side), true),
    ));
  const bytes = (list: Environment[], key: "length" | "lastingLength"): number =>
    8 * list.reduce((sum, each) => sum + each[key], 0);

  return (side: Side, site: number): TypicalStep => {
    const [other, second] = [opposite(side), nextSite(site, side)];
    const [near, inner, far] = [bondOf(site, side), bondOf(site, other), bondOf(second, other)];
    const [behind, next, ahead] = [blocks(side, near), blocks(side, inner), blocks(other, far)];
    const superblock = superblockBetween(chain, { side, site, sites: 2 }, spaceAt(near, side), spaceAt(far, other));
    const shapes = terms.map((mpo, term) => ({
      rows: new EnlargedBlock(inPlace(mpo, "growing", side), behind[term], Slot.rowOperators, site),
      columns: new EnlargedBlock(inPlace(mpo, "ahead", side), ahead[term], Slot.columnOperators, second),
      nextEnvironment: next[term].length,
    }));
    const cost = stepCost({ superblock, terms: shapes, roots, precision: "double" });
    const active = bytes(behind, "length") + bytes(ahead, "lastingLength");
    const others = (): Environment[] =>
      terms[0].bonds.flatMap((_, bond) =>
        bond < Math.min(near, far) ? blocks("left", bond) : bond > Math.max(near, far) ? blocks("right", bond) : [],
      );
    const largest = Math.max(...[...behind, ...ahead].map(({ length }) => 8 * length));
    const paged = cost.workspace.vectors + pagingWindow([...behind, ...ahead]);
    const least = Math.min(
      active + cost.workspace.all,
      Math.max(cost.largestArray, largest) <= largestMapping() ? paged : Infinity,
    );
    const { dims, dimension } = bondAt(inner);
    const usualSector = dims.reduce((sum, dim) => sum + dim ** 2, 0) / dimension;
    return {
      ...cost,
      stored: () => active + bytes(others(), "lastingLength"),
      least,
      byTurns: Math.min(active + cost.workspace.all, least + 2 * (largest + cost.largestArray)),
      renormalizing: (RENORMALIZING_COST * usualSector * bytes(next, "length")) / 8,
      decomposing: DECOMPOSING_COST * superblock.rows.space.dims.reduce((sum, dim) => sum + dim ** 3, 0),
      block: usualSector,
    };
  };
}
