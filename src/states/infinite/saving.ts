/** Turns a uniform state into plain arrays and back. */
import type { UnitCell } from "../../operators/lattice/periodic.js";
import { makeSector, particlesOf, twiceSpinOf } from "../../symmetry/sector.js";
import { BlockMatrix, MatrixLayout } from "../../tensor/block-matrix.js";
import { FusedSpace } from "../../tensor/fused-space.js";
import type { SavedState } from "../saved-state.js";
import { labelsOf, sitesOf, spaceOf, tableOf } from "../saving.js";
import { UniformMps } from "./uniform.js";

export function saveUniform(state: UniformMps, { symmetry, sites, filling, length }: UnitCell): SavedState {
  const order = [...sites.keys()];
  const [particles, spin] = [particlesOf, twiceSpinOf].map((of) => (of(filling.charge) * length) / filling.sites);
  return {
    ...labelsOf({ symmetry, sites, target: makeSector(particles, spin, 0) }),
    order,
    center: 0,
    bonds: [...order, length].map((bond) => tableOf(state.bond(bond, "right"))),
    tensors: [...order.map((site) => state.centerTensor(site).matrix), ...state.centers].map(({ data }) => data),
    ...(state.complex && { complex: true }),
    infinite: "uniform",
  };
}

export function restoreUniform(saved: SavedState): UniformMps {
  const { symmetry, sites } = sitesOf(saved);
  const bonds = sites.map((_, bond) => spaceOf(symmetry, saved.bonds[bond]).conjugate());
  const matrixOf = (index: number, layout: MatrixLayout) =>
    new BlockMatrix(layout, saved.tensors[index], saved.complex);
  const tensors = sites.map((site, index) => {
    const fused = new FusedSpace(bonds[index], site);
    const layout = new MatrixLayout(fused.space, bonds[(index + 1) % sites.length]);
    return { side: "left", fused, matrix: matrixOf(index, layout) } as const;
  });
  const centers = bonds.map((bond, index) => matrixOf(sites.length + index, new MatrixLayout(bond, bond)));
  return UniformMps.fromCenters(tensors, centers);
}
