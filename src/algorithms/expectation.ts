/** Matrix elements ⟨bra|O|ket⟩ of one operator. */
import { sharedEnvironments } from "../environments/distributed-environments.js";
import type { Environments } from "../environments/environments.js";
import { type Complex, complexDot, dot } from "../kernel/index.js";
import type { Mpo } from "../operators/mpo.js";
import type { Communicator } from "../parallel/communicator.js";
import type { Mps } from "../states/mps.js";
import type { NetworkState } from "../states/network-state.js";

/** ⟨bra|O|ket⟩ of the first roots, for the operator and states that the environments were built from. */
export async function matrixElement(environments: Environments, bra: NetworkState, ket: NetworkState): Promise<number> {
  return (await complexElement(environments, bra, ket))[0];
}

async function complexElement(environments: Environments, bra: NetworkState, ket: NetworkState): Promise<Complex> {
  const side = ket.startingSide;
  const [braLocal, ketLocal] = [bra.open(side, 1), ket.open(side, 1)];
  await environments.arrange(ketLocal.window, 0);
  const [[{ data }], image] = [braLocal.roots, environments.apply(braLocal.superblock, ketLocal)];
  return bra.complex ? complexDot(data, image) : [dot(data, image), 0];
}

/** ⟨bra|O|ket⟩ in one pass, which holds no more than two blocks of each side. */
export async function* expectation(
  mpo: Mpo,
  bra: Mps,
  ket: Mps,
  communicator?: Communicator,
): AsyncGenerator<void, number> {
  return (yield* complexExpectation(mpo, bra, ket, communicator))[0];
}

export async function* complexExpectation(
  mpo: Mpo,
  bra: Mps,
  original: Mps,
  communicator?: Communicator,
): AsyncGenerator<void, Complex> {
  const ket = original === bra ? bra : original.rootCenteredAt(0, bra.center);
  const environments = sharedEnvironments(mpo, [bra, ket], "double", undefined, communicator);
  try {
    yield* environments.build([bra.center, bra.center]);
    return await complexElement(environments, bra, ket);
  } finally {
    await environments.release();
  }
}
