/** A finite window of an infinite chain. It is a chain whose ends are bonds of a uniform state, so every sweep works on it. */
import type { UnitCell } from "../../operators/lattice/periodic.js";
import type { MpoSector } from "../../operators/mpo.js";
import { VACUUM } from "../../symmetry/sector.js";
import type { Site, Space } from "../../tensor/space.js";
import type { Side } from "../../tensor/topology.js";
import type { Capacity } from "../../tensor/truncation.js";
import { Chain } from "../chain.js";
import { Mps } from "../mps.js";
import type { UniformMps } from "./uniform.js";

/** The environment of H beyond one end. */
export interface OuterBlock {
  readonly mpoSectors: readonly MpoSector[];
  readonly data: Float64Array;
}

export class Segment extends Chain {
  /** Each of the `ends` is in the labels of its own side. */
  constructor(
    override readonly sites: readonly Site[],
    private readonly ends: Readonly<Record<Side, Space>>,
    readonly outer?: Readonly<Record<Side, OuterBlock>>,
  ) {
    super(ends.left.symmetry, [], VACUUM);
  }

  override end(side: Side): Space {
    return this.ends[side];
  }

  /** States are not counted, since those of the ends leave room for nearly any. */
  override capacity(): Capacity {
    return () => 2 ** 30;
  }

  override isComplete(): boolean {
    return false;
  }
}

/** So many sites of a uniform state, with the centre on the first of them. */
export function windowOf(cell: UnitCell, state: UniformMps, length: number, first = 0, outer?: Segment["outer"]): Mps {
  const numbers = Array.from({ length }, (_, place) => first + place);
  const ends = { left: state.bond(first, "left"), right: state.bond(first + length, "right") };
  const sites = numbers.map((site) => cell.sites[site % cell.length]);
  const isometries = numbers.map((site) => state.isometry(site, "right"));
  return new Mps(new Segment(sites, ends, outer), isometries, 0, [state.centerTensor(first, "right")]);
}
