/**
 * The environments of an operator over a communicator of ranks. Each rank holds its share of the operators, and mirrors the
 * leader's bases. The leader's side is here, and following-environments.ts has that of the others.
 */
import type { PackedIntegrals } from "../integrals/integrals.js";
import type { Precision } from "../kernel/index.js";
import { dividedMpo } from "../operators/divided-mpo.js";
import { HamiltonianMpos, type MpoForm } from "../operators/hamiltonian.js";
import type { Mpo } from "../operators/mpo.js";
import { type PackedMpo, packedMpo } from "../operators/packed-mpo.js";
import type { Projector } from "../operators/spin-projector.js";
import type { TreeOperator } from "../operators/tree-operator.js";
import type { Communicator } from "../parallel/communicator.js";
import { ALONE, type Rank } from "../parallel/division.js";
import { seededRandom } from "../solvers/random.js";
import { Mps } from "../states/mps.js";
import type { LocalState, NetworkState } from "../states/network-state.js";
import type { Window } from "../states/network.js";
import type { SavedState } from "../states/saved-state.js";
import { saveRoots } from "../states/saving.js";
import type { BlockMatrix } from "../tensor/block-matrix.js";
import type { Superblock } from "../tensor/superblock.js";
import type { EffectiveOperator } from "./effective-operator.js";
import type { Storage } from "./environment-store.js";
import { Environments, type Stretch } from "./environments.js";
import type { Noise, OtherBra } from "./noise.js";

export type OperatorUse = "apply" | "expectation" | "diagonal";

export interface BuildRequest {
  readonly kind: "build";
  /** A molecule's integrals are far fewer numbers than its MPO has. */
  readonly operator:
    | { readonly integrals: PackedIntegrals; readonly form: MpoForm; readonly projector: Projector | undefined }
    | PackedMpo;
  /** The roots of the ket, and then those of the bra if it is another state. */
  readonly states: readonly (readonly SavedState[])[];
  readonly precision: Precision;
  readonly rounds: boolean;
  readonly stretch: Stretch | undefined;
  /** The other sets that the leader has not released. */
  readonly kept: readonly number[];
}

export interface PerturbRequest {
  readonly kind: "perturb";
  readonly window: Window;
  readonly weight: number;
  readonly seed: number;
  readonly otherBra: Omit<OtherBra, "rows"> | undefined;
}

type Request =
  | BuildRequest
  | PerturbRequest
  | { readonly kind: "grow" | OperatorUse }
  | { readonly kind: "arrange"; readonly window: Window; readonly bondDim: number; readonly roots: number }
  | { readonly kind: "project" | "dropInside" | "dropBehind"; readonly window: Window }
  | { readonly kind: "advance"; readonly window: Window; readonly bonds: { sectors: number[]; dims: number[] }[] };

/** `set` tells apart the environments of several operators. */
export type BlockRequest = Request & { readonly set: number };

/** The environments of ⟨bra|operator|ket⟩. Ranks share those of chains. */
export function sharedEnvironments(
  operator: HamiltonianMpos | Mpo | TreeOperator,
  [bra, ket]: readonly [bra: NetworkState, ket: NetworkState],
  precision: Precision,
  storage?: Storage,
  communicator?: Communicator,
): Environments {
  if ("forkTerms" in operator) return new Environments([operator], bra, ket, precision, storage);
  return communicator && communicator.size > 1 && bra instanceof Mps && ket instanceof Mps
    ? new LeadingEnvironments(communicator, operator, [...new Set([ket, bra])], precision, storage)
    : new Environments(termsOf(operator, ALONE), bra, ket, precision, storage);
}

export function termsOf(operator: HamiltonianMpos | Mpo, rank: Rank): readonly Mpo[] {
  return operator instanceof HamiltonianMpos ? operator.termsOf(rank) : [dividedMpo(operator, rank)];
}

/** The sets that have been built and not released. */
const setsInUse = new Set<number>();
let sets = 0;

/**
 * It tells the others of each step. Releasing sends nothing, since it also happens after a failure, when the others may not
 * be listening. They release a set when another is built, or when they are given other work.
 */
class LeadingEnvironments extends Environments {
  private readonly set = sets++;

  /** `states` are the ket, and the bra if it is another state. */
  constructor(
    private readonly communicator: Communicator,
    private readonly operator: HamiltonianMpos | Mpo,
    private readonly states: readonly Mps[],
    precision: Precision,
    storage: Storage | undefined,
  ) {
    super(termsOf(operator, communicator), states[states.length - 1], states[0], precision, storage);
  }

  /** The others take each node with it, so that they are listening whenever it pauses. */
  override async *build(stretch?: Stretch): AsyncGenerator<void> {
    const { operator: given, precision, rounds } = this;
    const operator =
      given instanceof HamiltonianMpos
        ? { integrals: given.integrals.packed(), form: given.form, projector: given.projector }
        : packedMpo(given);
    const states = this.states.map((state) => saveRoots(state));
    this.ask({ kind: "build", operator, states, precision, rounds, stretch, kept: [...setsInUse] });
    setsInUse.add(this.set);
    for (const building = super.build(stretch); ; yield) {
      this.ask({ kind: "grow" });
      if ((await building.next()).done) return;
    }
  }

  override arrange(window: Window, bondDim: number): Promise<void> {
    this.ask({ kind: "arrange", window, bondDim, roots: this.states[0].roots.length });
    return super.arrange(window, bondDim);
  }

  override effectiveOperator(window: Window, bra: Superblock, ket = bra): EffectiveOperator {
    this.ask({ kind: "project", window });
    const { communicator } = this;
    const own = super.effectiveOperator(window, bra, ket);
    let diagonal: Float64Array | undefined;
    return {
      size: own.size,
      complex: own.complex,
      apply: (vector, image) => {
        this.ask({ kind: "apply" });
        sharedProduct(communicator, own, vector, image);
      },
      expectation: own.expectation && {
        isCheap: own.expectation.isCheap,
        of: (vector) => {
          this.ask({ kind: "expectation" });
          return sharedExpectation(communicator, own, vector);
        },
      },
      diagonal: () => {
        if (diagonal !== undefined) return diagonal;
        this.ask({ kind: "diagonal" });
        communicator.sum((diagonal = own.diagonal()));
        return diagonal;
      },
      release: () => own.release(),
    };
  }

  override perturb(density: BlockMatrix, local: LocalState, noise: Noise, otherBra?: OtherBra): void {
    const [weight, seed] = [noise.weight / this.communicator.size, Math.floor(2 ** 30 * noise.random())];
    const sent = otherBra && { sizes: otherBra.sizes, draws: otherBra.draws };
    this.ask({ kind: "perturb", window: local.window, weight, seed, otherBra: sent });
    for (const { data } of local.roots) this.communicator.spread(data);
    super.perturb(density, local, { ...noise, weight, random: seededRandom(seed) }, otherBra);
    this.communicator.sum(density.data);
  }

  override advance(window: Window): void {
    const bases = this.states.map((state) => state.tensor(window.site).matrix);
    const bonds = bases.map(({ columns }) => ({ sectors: [...columns.sectors], dims: [...columns.dims] }));
    this.ask({ kind: "advance", window, bonds });
    for (const { data } of bases) this.communicator.spread(data);
    super.advance(window);
  }

  override dropInside(window: Window): void {
    this.ask({ kind: "dropInside", window });
    super.dropInside(window);
  }

  override dropBehind(window: Window): void {
    this.ask({ kind: "dropBehind", window });
    super.dropBehind(window);
  }

  override release(): Promise<void> {
    setsInUse.delete(this.set);
    return super.release();
  }

  private ask(request: Request): void {
    this.communicator.announce({ ...request, set: this.set } satisfies BlockRequest);
  }
}

/** Every rank calls it. The leader gives the vector and gets the sum of the images. */
export function sharedProduct(
  communicator: Communicator,
  operator: EffectiveOperator,
  vector: Float64Array,
  image: Float64Array,
): void {
  communicator.spread(vector);
  operator.apply(vector, image);
  communicator.sum(image);
}

/** The same for the expectation value. */
export function sharedExpectation(
  communicator: Communicator,
  { expectation }: EffectiveOperator,
  vector: Float64Array,
): number {
  if (expectation === undefined) throw new Error("A rank was asked for an expectation value that it cannot give.");
  communicator.spread(vector);
  const value = Float64Array.of(expectation.of(vector));
  communicator.sum(value);
  return value[0];
}
