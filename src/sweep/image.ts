import type { LocalState, Mps, Window } from "../network/mps.js";
import type { Mpo } from "../operators/mpo.js";
import { Environments } from "./environments.js";
import type { Follower } from "./sweep.js";

/** O|ket⟩ for a fixed ket, as the windows of a sweeping state see it. It must be built, and released. */
export class Image implements Follower {
  private readonly ket: Mps;
  private readonly environments: Environments;

  constructor(mpo: Mpo, sweeping: Mps, ket: Mps) {
    this.ket = ket.rootCenteredAt(0, sweeping.center);
    this.environments = new Environments(mpo, sweeping, this.ket, "double");
  }

  build(): AsyncGenerator<void> {
    return this.environments.build();
  }

  /** Its projection on the window. */
  within({ window, frame }: LocalState): Float64Array {
    const own = this.ket.open(window.side, window.sites);
    const operator = this.environments.effectiveOperator(window, frame, own.frame);
    try {
      const image = new Float64Array(frame.layout.length);
      operator.apply(own.roots[0].data, image);
      return image;
    } finally {
      operator.release();
    }
  }

  advance(window: Window): void {
    this.ket.shift(window.side);
    this.environments.advance(window);
  }

  release(): Promise<void> {
    return this.environments.release();
  }
}
