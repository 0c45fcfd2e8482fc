import { dot } from "../kernel/index.js";
import type { Mps } from "../network/mps.js";
import type { Environments } from "./environments.js";

/** ⟨bra|O|ket⟩ of the first roots, for the operator and states that the environments were built from. */
export async function matrixElement(environments: Environments, bra: Mps, ket: Mps): Promise<number> {
  const side = ket.startingSide;
  const [braLocal, ketLocal] = [bra.open(side, 1), ket.open(side, 1)];
  await environments.arrange(ketLocal.window, 0);
  const operator = environments.effectiveOperator(ketLocal.window, braLocal.frame, ketLocal.frame);
  try {
    const image = new Float64Array(braLocal.frame.layout.length);
    operator.apply(ketLocal.roots[0].data, image);
    return dot(braLocal.roots[0].data, image);
  } finally {
    operator.release();
  }
}
