import { BlockMatrix } from "../tensor/block-matrix.js";
import type { Side } from "../tensor/topology.js";
import { type Factorisation, leadingBasis, spanningBasis } from "../tensor/truncation.js";
import type { Chain } from "./chain.js";
import { densityOf, NetworkState, type SweepPosition } from "./network-state.js";
import { opposite, type SiteTensor } from "./site-tensor.js";

/** The site next to this one, going away from `side`. */
export function nextSite(site: number, side: Side): number {
  return side === "left" ? site + 1 : site - 1;
}

/** The bond on one side of a site. */
export function bondOf(site: number, side: Side): number {
  return side === "left" ? site : site + 1;
}

/** A matrix product state: the state of a network without forks. */
export class Mps extends NetworkState {
  constructor(
    readonly chain: Chain,
    isometries: readonly SiteTensor[],
    center: number,
    roots: readonly SiteTensor[],
  ) {
    super(chain, isometries, [], center, roots);
  }

  /** A state with no tensors yet. It takes its isometries by `append`, and then its roots. */
  static unbuilt(chain: Chain): Mps {
    return new Mps(chain, [], 0, []);
  }

  append(isometry: SiteTensor): void {
    this.isometries[this.center++] = isometry;
  }

  /** One root, as a state of its own. */
  root(index: number): Mps {
    return new Mps(this.chain, this.isometries, this.center, [this.roots[index]]);
  }

  copy(): Mps {
    return new Mps(this.chain, this.isometries, this.center, this.roots);
  }

  asComplex(): Mps {
    const convert = (tensor: SiteTensor): SiteTensor => ({ ...tensor, matrix: tensor.matrix.asComplex() });
    return new Mps(this.chain, this.isometries.map(convert), this.center, this.roots.map(convert));
  }

  /** Takes the tensors of another state on the same chain. */
  become({ isometries, center, roots }: Mps): void {
    isometries.forEach((isometry, site) => (this.isometries[site] = isometry));
    [this.center, this.roots] = [center, roots];
  }

  /** For a rank that follows another's sweep: takes its isometry at the centre and moves on, with roots that are zero. */
  mirror(isometry: SiteTensor): void {
    this.isometries[this.center] = isometry;
    this.center = nextSite(this.center, isometry.side);
    const [side, { fused }] = [opposite(isometry.side), this.isometries[this.center]];
    const { columns, complex } = isometry.matrix;
    const zeros = { side, fused, matrix: BlockMatrix.zeros(fused.space, columns.conjugate(), complex) };
    this.roots = this.roots.map(() => zeros);
  }

  /** One root, with its centre moved to a site. */
  rootCenteredAt(index: number, site: number, factorisation?: Factorisation): Mps {
    const state = this.root(index);
    while (state.center !== site) state.shift(state.center < site ? "left" : "right", factorisation);
    return state;
  }

  /** Moves the centre of a single root one site away from `side`, with no truncation. */
  shift(side: Side, factorisation?: Factorisation): void {
    const local = this.open(side, 1);
    this.advance(local, spanningBasis(local.roots[0], factorisation));
  }

  /** The side that the centre is nearer to. */
  get startingSide(): Side {
    return 2 * this.center < this.chain.length ? "left" : "right";
  }

  /** From the end on `side` to the other, of which the centre has passed some sites already. */
  route(side: Side): SweepPosition {
    const sites = [...this.chain.sites.keys()];
    if (side === "right") sites.reverse();
    return { route: sites.slice(1), reached: sites.indexOf(this.center) };
  }
}

/** Moves the centre to a site. Several roots need more states on a bond than they had before it, and get at most `bondDim`. */
export function moveCenter(state: Mps, site: number, bondDim: number, factorisation?: Factorisation): void {
  while (state.center !== site) {
    const side = state.center < site ? "left" : "right";
    if (state.roots.length === 1) state.shift(side, factorisation);
    else state.split(state.open(side, 1), { bondDim, discardedWeight: 0, factorisation });
  }
}

/** States of one chain as the roots of one, whose bonds keep the leading states of the sum of their density matrices. */
export function joinStates(states: readonly Mps[], bondDim: number): Mps {
  const copies = states.map((state) => state.rootCenteredAt(0, 0));
  const [joined] = copies;
  for (let bond = 1; bond < joined.chain.length; bond++) {
    const locals = copies.map((copy) => copy.open("left", 1));
    const all = { ...locals[0], roots: locals.map(({ roots }) => roots[0]) };
    const basis = leadingBasis(densityOf(all), { bondDim, discardedWeight: 0 }, joined.capacityIn(all));
    copies.forEach((copy, i) => copy.advance(locals[i], basis));
  }
  joined.roots = copies.map(({ roots }) => roots[0]);
  return joined;
}
