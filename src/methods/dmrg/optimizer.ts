import type { Integrals } from "../../chemistry/integrals.js";
import { type Precision, timed } from "../../kernel/index.js";
import type { Mps } from "../../network/mps.js";
import type { Side } from "../../network/site-tensor.js";
import { complementaryMpo } from "../../operators/complementary/hamiltonian.js";
import type { Mpo } from "../../operators/mpo.js";
import type { Storage } from "../../sweep/environment-store.js";
import { Environments } from "../../sweep/environments.js";
import { matrixElement } from "../../sweep/expectation.js";
import { type LocalSolver, minimizeEnergy, type Pass } from "./minimize.js";

/** What the steps of a sweep have found so far. */
export interface Tally {
  readonly side: Side;
  /** The lowest local energy of each root, with the constant. Empty before the first solution. */
  readonly energies: readonly number[];
  readonly discardedWeight: number;
  readonly products: number;
  readonly seconds: number;
}

/** A state in one orbital order, with its Hamiltonian and environments. It must be released. */
export class Optimizer {
  private readonly mpo: Mpo;
  private readonly constant: number;
  private environments: Environments | undefined;

  constructor(
    integrals: Integrals,
    readonly order: readonly number[],
    readonly state: Mps,
    private readonly storage: Storage | undefined,
  ) {
    this.mpo = timed("setup", () => complementaryMpo(integrals.permuted(order), state.chain.symmetry));
    this.constant = integrals.constant;
  }

  emptyTally(): Tally {
    return { side: this.state.startingSide, energies: [], discardedWeight: 0, products: 0, seconds: 0 };
  }

  /** Sweeps on from `tally`, and yields it anew after every step, also while the environments are built. */
  async *sweep(pass: Omit<Pass, "side">, tally: Tally, solver?: LocalSolver): AsyncGenerator<Tally, Tally> {
    const started = performance.now() / 1000 - tally.seconds;
    const environments = yield* this.prepare(pass.precision, tally);
    for await (const step of minimizeEnergy(this.state, environments, { ...pass, side: tally.side }, solver)) {
      const { side, energies, discardedWeight, products } = tally;
      const found = step.solution?.values.map((value, i) => Math.min(value + this.constant, energies[i] ?? Infinity));
      tally = {
        side,
        energies: found === undefined ? energies : [...found, ...energies.slice(found.length)],
        discardedWeight: Math.max(discardedWeight, step.discardedWeight),
        products: products + (step.solution?.products ?? 0),
        seconds: performance.now() / 1000 - started,
      };
      yield tally;
    }
    return tally;
  }

  /** ⟨H⟩ of the first root as it stands, after truncation, in double precision. */
  async *energy(): AsyncGenerator<undefined, number> {
    const environments = yield* this.prepare("double", undefined);
    return this.constant + (await matrixElement(environments, this.state, this.state));
  }

  async release(): Promise<void> {
    await this.environments?.release();
    this.environments = undefined;
  }

  private async *prepare<Pause>(precision: Precision, pause: Pause): AsyncGenerator<Pause, Environments> {
    if (this.environments?.precision === precision) return this.environments;
    await this.release();
    const environments = new Environments(this.mpo, this.state, this.state, precision, this.storage);
    this.environments = environments;
    const building = environments.build();
    while (!(await building.next()).done) yield pause;
    return environments;
  }
}
