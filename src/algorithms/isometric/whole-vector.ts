/** The exact energy of a small network, from its whole vector. Its own error can be smaller than that of any affordable boundary. */
import type { BondHamiltonian } from "../../operators/lattice/bond-hamiltonian.js";
import type { IsometricState } from "../../states/isometric/state.js";
import { contract } from "../../tensor/dense-contraction.js";
import { DenseTensor, sizeOf, withTemporaries } from "../../tensor/dense-tensor.js";

/** Up to so many states, and so many elements on the way to them, the vector costs no more than a boundary. */
export const [MOST_STATES, MOST_ELEMENTS] = [2 ** 19, 2 ** 22];

/** Undefined if the lattice is too large. */
export function exactEnergy(state: IsometricState, hamiltonian: BondHamiltonian): number | undefined {
  const vector = sizeOf(hamiltonian.sizes) <= MOST_STATES ? wholeVector(state) : undefined;
  if (vector === undefined) return undefined;
  const order = state.lattice.columns.flat().map(({ site }) => site);
  const sizes = order.map((site) => hamiltonian.sizes[site]);
  const energies = state.lattice.gaps.flat().map(([left, right]) =>
    withTemporaries(() => {
      const [i, j] = [order.indexOf(left.site), order.indexOf(right.site)];
      const split = vector.reshaped(sizeOf(sizes.slice(0, i)), sizes[i], sizeOf(sizes.slice(i + 1, j)), sizes[j], -1);
      const matrix = hamiltonian.between(left.site, right.site);
      return split.overlap(contract("STst,asbtc->aSbTc", state.complex ? matrix.asComplex() : matrix, split))[0];
    }),
  );
  return energies.reduce((sum, energy) => sum + energy) / vector.squaredNorm;
}

/** With the sites in the order of the columns. On the way it is [the sites so far, the bonds that leave them, the other bonds]. */
function wholeVector(state: IsometricState): DenseTensor | undefined {
  let part = DenseTensor.identity(1, state.complex).reshaped(1, 1, 1);
  for (const tensor of state.withFirstColumn()) {
    if ((part.size * tensor.size) / tensor.shape[0] ** 2 > MOST_ELEMENTS) return undefined;
    const next = contract("pou,usrd->psord", part, tensor);
    part = next.reshaped(part.shape[0] * tensor.shape[1], -1, tensor.shape[3]);
  }
  for (const column of state.lattice.columns.slice(1)) {
    part = part.reshaped(part.shape[0], 1, -1);
    for (const { site } of column) {
      const [[done, leaving], [r, q, size, m, n]] = [part.shape, state.sites[site].shape];
      if ((part.size * r * q * size) / (m * n) > MOST_ELEMENTS) return undefined;
      const next = contract("rqsmn,pomni->psorqi", state.sites[site], part.reshaped(done, leaving, m, n, -1));
      part = next.reshaped(done * size, leaving * r * q, -1);
    }
  }
  return part;
}
