import { type Complex, complexDot, dot, zeros } from "../kernel/index.js";
import { type Mps, nextSite } from "../states/mps.js";
import type { Mpo } from "../operators/mpo.js";
import { Environments } from "../environments/environments.js";

type Blocks = Pick<Environments, "arrange" | "effectiveOperator">;

/** ⟨bra|O|ket⟩ of the first roots, for the operator and states that the environments were built from. */
export async function matrixElement(environments: Blocks, bra: Mps, ket: Mps): Promise<number> {
  return (await complexElement(environments, bra, ket))[0];
}

async function complexElement(environments: Blocks, bra: Mps, ket: Mps): Promise<Complex> {
  const side = ket.startingSide;
  const [braLocal, ketLocal] = [bra.open(side, 1), ket.open(side, 1)];
  await environments.arrange(ketLocal.window, 0);
  const operator = environments.effectiveOperator(ketLocal.window, braLocal.superblock, ketLocal.superblock);
  try {
    const [{ data }] = braLocal.roots;
    const image = zeros(data.length);
    operator.apply(ketLocal.roots[0].data, image);
    return bra.complex ? complexDot(data, image) : [dot(data, image), 0];
  } finally {
    operator.release();
  }
}

/** ⟨bra|O|ket⟩ in one pass, which holds no more than two blocks of each side. */
export async function* expectation(mpo: Mpo, bra: Mps, ket: Mps): AsyncGenerator<void, number> {
  return (yield* complexExpectation(mpo, bra, ket))[0];
}

export async function* complexExpectation(mpo: Mpo, bra: Mps, original: Mps): AsyncGenerator<void, Complex> {
  const ket = original === bra ? bra : original.rootCenteredAt(0, bra.center);
  const environments = new Environments([mpo], bra, ket, "double");
  try {
    for (const side of ["left", "right"] as const) {
      for (let site = side === "left" ? 0 : bra.chain.length - 1; site !== bra.center; site = nextSite(site, side)) {
        environments.advance({ side, site, sites: 1 });
        environments.dropBehind({ side, site, sites: 1 });
        yield;
      }
    }
    return await complexElement(environments, bra, ket);
  } finally {
    await environments.release();
  }
}
