/**
 * The states Vψ of the perturbers in one symmetry sector. Where the bond dimension spans the whole sector, they are
 * vectors in one shared basis. Otherwise each is compressed into an MPS of its own.
 */
import { combine, dot, dots } from "../../kernel/index.js";
import type { Chain } from "../../states/chain.js";
import { completeState } from "../../states/complete.js";
import type { Mps } from "../../states/mps.js";
import type { Mpo } from "../../operators/mpo.js";
import { compress } from "../../algorithms/compress.js";
import type { EffectiveOperator } from "../../environments/effective-operator.js";
import type { Storage } from "../../environments/environment-store.js";
import { Environments } from "../../environments/environments.js";
import { expectation } from "../../algorithms/expectation.js";
import { ProjectedProduct } from "../../environments/projected-product.js";
import {
  type LocatedState,
  type Sample,
  type Stepper,
  sweepStepper,
  windowStepper,
} from "../../algorithms/propagate.js";

/** An operator times the reference. */
export interface Perturber {
  readonly amplitude: number;
  readonly lostWeight: number;
  bondDim(): number;
  /** ⟨H⟩ of the normalised state. */
  energy(): AsyncGenerator<unknown, number>;
  stepper(): AsyncGenerator<unknown, Stepper>;
}

/** Makes the perturbers of one sector. It must be released. */
export interface PerturberSector {
  /** `allowed` is the squared norm that may be lost. A perturber is valid until the next is made. */
  perturber(operator: number, allowed: number): AsyncGenerator<unknown, Perturber>;
  /** The overlap of a sample's direction with Σ weights × operators times the reference. */
  overlap(weights: Float64Array, sample: Sample): Promise<number>;
  release(): Promise<void>;
}

interface SectorContext {
  readonly chain: Chain;
  readonly bondDim: number;
  readonly hamiltonian: Mpo;
  readonly storage: Storage | undefined;
  /** The reference, with its centre on the given site. */
  readonly referenceAt: (site: number) => Mps;
  /** One of the operators by its index, or a sum of them all by their weights. */
  readonly operator: (which: number | Float64Array) => Mpo;
}

export function perturberSector(context: SectorContext): PerturberSector {
  const complete = completeState(context.chain, context.bondDim);
  return complete ? completeSector(context, complete) : compressedSector(context);
}

/** An operator times the reference, projected on the basis of a state's window. */
async function projection(context: SectorContext, which: number | Float64Array, { state, local }: LocatedState) {
  const image = new ProjectedProduct(context.operator(which), state, context.referenceAt(state.center));
  try {
    for (const building = image.build(); !(await building.next()).done;);
    return image.within(local);
  } finally {
    await image.release();
  }
}

function completeSector(context: SectorContext, state: Mps): PerturberSector {
  const place = { state, local: state.open("left", state.chain.length > 1 ? 2 : 1) };
  const environments = new Environments([context.hamiltonian], state, state, "double");
  const bras: Float64Array[] = [];
  let built: EffectiveOperator | undefined;
  async function* hamiltonian(): AsyncGenerator<unknown, EffectiveOperator> {
    if (built === undefined) yield* environments.build();
    return (built ??= environments.effectiveOperator(place.local.window, place.local.superblock));
  }
  return {
    async *perturber(operator) {
      const vector = bras.at(operator)?.slice() ?? (await projection(context, operator, place));
      const amplitude = Math.sqrt(dot(vector, vector));
      if (amplitude > 0) combine(vector, [], [], 1 / amplitude);
      yield;
      return {
        amplitude,
        lostWeight: 0,
        bondDim: () => state.chain.exactBondDim(),
        async *energy() {
          const image = new Float64Array(vector.length);
          (yield* hamiltonian()).apply(vector, image);
          return dot(vector, image);
        },
        async *stepper() {
          return windowStepper(yield* hamiltonian(), place, vector);
        },
      };
    },
    async overlap(weights, sample) {
      while (bras.length < weights.length) bras.push(await projection(context, bras.length, place));
      return dots(bras, sample.direction()).reduce((sum, overlap, i) => sum + weights[i] * overlap, 0);
    },
    async release() {
      built?.release();
      await environments.release();
    },
  };
}

function compressedSector(context: SectorContext): PerturberSector {
  const { chain, bondDim, hamiltonian, storage, referenceAt } = context;
  let environments: Environments | undefined;
  const release = async (): Promise<void> => await environments?.release();
  return {
    async *perturber(operator, allowed) {
      await release();
      const fit = yield* compress(context.operator(operator), referenceAt(0), chain, { bondDim, allowed });
      const { state, amplitude, lostWeight, truncation } = fit;
      const first = state.bondDim;
      return {
        amplitude,
        lostWeight,
        bondDim: () => Math.max(first, state.bondDim),
        energy: () => expectation(hamiltonian, state, state),
        async *stepper() {
          environments = new Environments([hamiltonian], state, state, "double", storage);
          yield* environments.build();
          return sweepStepper(state, environments, truncation);
        },
      };
    },
    overlap: async (weights, sample) => dot(await projection(context, weights, sample.place), sample.direction()),
    release,
  };
}
