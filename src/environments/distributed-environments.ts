/**
 * The environments of H over a communicator of ranks. Each holds those of its own terms and mirrors the leader's bases. In a
 * sweep only trial vectors, their images, and the density matrices and isometries of truncation are sent.
 */
import { Integrals, type PackedIntegrals } from "../integrals/integrals.js";
import { allocate, allocateZeros, type Precision, release } from "../kernel/index.js";
import { ALONE } from "../operators/complementary/distributed.js";
import { HamiltonianMpos, type MpoForm } from "../operators/hamiltonian.js";
import type { Mpo } from "../operators/mpo.js";
import type { Projector } from "../operators/spin-projector.js";
import type { TreeOperator } from "../operators/tree-operator.js";
import type { Communicator } from "../parallel/communicator.js";
import { seededRandom } from "../solvers/random.js";
import { Mps } from "../states/mps.js";
import type { LocalState, NetworkState } from "../states/network-state.js";
import type { Window } from "../states/network.js";
import type { SavedState } from "../states/saved-state.js";
import { restoreRoots, saveRoots } from "../states/saving.js";
import { irrepOf, particlesOf, twiceSpinOf } from "../symmetry/sector.js";
import { BlockMatrix, MatrixLayout } from "../tensor/block-matrix.js";
import type { Superblock } from "../tensor/superblock.js";
import { Space } from "../tensor/space.js";
import type { EffectiveOperator } from "./effective-operator.js";
import { type Storage, withRounding } from "./environment-store.js";
import { Environments, type Stretch } from "./environments.js";
import type { Noise } from "./noise.js";

type OperatorUse = "apply" | "expectation" | "diagonal";

export type BlockRequest =
  | {
      readonly kind: "build";
      readonly integrals: PackedIntegrals;
      readonly form: MpoForm;
      readonly projector: Projector | undefined;
      readonly roots: readonly SavedState[];
      readonly precision: Precision;
      readonly rounds: boolean;
      readonly stretch: Stretch | undefined;
    }
  | { readonly kind: "arrange"; readonly window: Window; readonly bondDim: number; readonly roots: number }
  | { readonly kind: "project" | "dropInside" | "dropBehind"; readonly window: Window }
  | { readonly kind: OperatorUse }
  | { readonly kind: "perturb"; readonly window: Window; readonly weight: number; readonly seed: number }
  | { readonly kind: "advance"; readonly window: Window; readonly sectors: number[]; readonly dims: number[] };

/** The environments of ⟨ψ|H|ψ⟩. Ranks share those of a molecule on a chain. */
export function hamiltonianBlocks(
  hamiltonian: HamiltonianMpos | Mpo | TreeOperator,
  state: NetworkState,
  precision: Precision,
  storage?: Storage,
  communicator?: Communicator,
): Environments {
  if (!(hamiltonian instanceof HamiltonianMpos))
    return new Environments([hamiltonian], state, state, precision, storage);
  return communicator && communicator.size > 1 && state instanceof Mps
    ? new LeadingEnvironments(communicator, hamiltonian, state, precision, storage)
    : new Environments(hamiltonian.termsOf(ALONE), state, state, precision, storage);
}

/** The environments that the other ranks hold at present. They keep one set, until they are asked for something else. */
const inCharge = new WeakMap<Communicator, LeadingEnvironments>();

/** The leader's side: it tells the others of each step. Releasing sends nothing, since it also happens after a failure, when the others may not be listening. */
class LeadingEnvironments extends Environments {
  constructor(
    private readonly communicator: Communicator,
    private readonly hamiltonian: HamiltonianMpos,
    private readonly state: Mps,
    precision: Precision,
    storage: Storage | undefined,
  ) {
    super(hamiltonian.termsOf(communicator), state, state, precision, storage);
  }

  override build(stretch?: Stretch): AsyncGenerator<void> {
    const [{ integrals, form, projector }, { precision, rounds }] = [this.hamiltonian, this];
    const roots = saveRoots(this.state);
    inCharge.set(this.communicator, this);
    this.ask({ kind: "build", integrals: integrals.packed(), form, projector, roots, precision, rounds, stretch });
    return super.build(stretch);
  }

  override arrange(window: Window, bondDim: number): Promise<void> {
    this.ask({ kind: "arrange", window, bondDim, roots: this.state.roots.length });
    return super.arrange(window, bondDim);
  }

  override effectiveOperator(window: Window, superblock: Superblock): EffectiveOperator {
    this.ask({ kind: "project", window });
    const { communicator } = this;
    const own = super.effectiveOperator(window, superblock);
    let diagonal: Float64Array | undefined;
    return {
      size: own.size,
      apply: (vector, image) => {
        this.ask({ kind: "apply" });
        communicator.spread(vector);
        own.apply(vector, image);
        communicator.sum(image);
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

  override perturb(density: BlockMatrix, local: LocalState, noise: Noise): void {
    const weight = noise.weight / this.communicator.size;
    this.ask({ kind: "perturb", window: local.window, weight, seed: Math.floor(2 ** 30 * noise.random()) });
    for (const { data } of local.roots) this.communicator.spread(data);
    const probes = probesOf(this.hamiltonian, this.communicator, local.window);
    super.perturb(density, local, { ...noise, weight, probes });
    this.communicator.sum(density.data);
  }

  override advance(window: Window): void {
    const { columns, data } = this.state.tensor(window.site).matrix;
    this.ask({ kind: "advance", window, sectors: [...columns.sectors], dims: [...columns.dims] });
    this.communicator.spread(data);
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

  private ask(request: BlockRequest): void {
    if (inCharge.get(this.communicator) !== this) throw new Error("The other ranks no longer hold these environments.");
    this.communicator.announce(request);
  }
}

/** Every rank calls it. The leader gives the vector and gets the sum. */
function sharedExpectation(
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

/**
 * One random sum of an MPO sector costs the same however few operators it has. Every rank has some of each MPO sector of the
 * complementary MPO, so every other rank is enough, in turn from site to site.
 */
function probesOf({ form }: HamiltonianMpos, { index }: Communicator, { site }: Window): Noise["probes"] {
  return form.kind === "sum"
    ? undefined
    : (charge) => (index + site + (twiceSpinOf(charge) >> 1) + (particlesOf(charge) >> 1) + irrepOf(charge)) % 2 === 0;
}

interface RankBlocks {
  readonly hamiltonian: HamiltonianMpos;
  readonly state: Mps;
  readonly own: Environments;
}

/** The side of every other rank, which answers the leader's requests. It must be released. */
export class FollowingEnvironments {
  private held: RankBlocks | undefined;
  private operator: EffectiveOperator | undefined;

  constructor(
    private readonly communicator: Communicator,
    private readonly storage: Storage,
  ) {}

  async answer(request: BlockRequest): Promise<void> {
    if (request.kind === "build") return this.build(request);
    if (this.held === undefined) throw new Error("A rank was asked about environments that it has not built.");
    const { state, own } = this.held;
    if (!("window" in request)) return this.useOperator(request.kind);
    this.releaseOperator();
    const { window } = request;
    switch (request.kind) {
      case "arrange":
        state.roots = Array.from({ length: request.roots }, () => state.roots[0]);
        return own.arrange(window, request.bondDim);
      case "project":
        return void (this.operator = own.effectiveOperator(window, own.superblockOf(window)));
      case "perturb":
        return this.perturb(this.held, request);
      case "advance": {
        const superblock = own.superblockOf(window);
        const bond = new Space(state.chain.symmetry, request.sectors, request.dims);
        const basis = BlockMatrix.zeros(superblock.rows.space, bond);
        this.communicator.spread(basis.data);
        state.mirror({ side: window.side, fused: superblock.rows, matrix: basis });
        return own.advance(window);
      }
      default:
        return own[request.kind](window);
    }
  }

  async release(): Promise<void> {
    this.releaseOperator();
    await this.held?.own.release();
    this.held = undefined;
  }

  private async build(request: BlockRequest & { kind: "build" }): Promise<void> {
    const { integrals, form, projector, roots, precision, rounds, stretch } = request;
    await this.release();
    const state = restoreRoots(roots);
    const hamiltonian = new HamiltonianMpos(Integrals.from(integrals), state.chain.symmetry, form, projector);
    const storage = withRounding(this.storage, rounds);
    const own = new Environments(hamiltonian.termsOf(this.communicator), state, state, precision, storage);
    this.held = { hamiltonian, state, own };
    await this.communicator.complete(own.build(stretch));
  }

  private useOperator(kind: OperatorUse): void {
    const { operator, communicator } = this;
    if (operator === undefined) throw new Error("A rank was asked to use an operator that it does not have.");
    if (kind === "diagonal") return communicator.sum(operator.diagonal());
    const [vector, image] = [allocate(operator.size), allocate(operator.size)];
    if (kind === "expectation") sharedExpectation(communicator, operator, vector);
    else {
      communicator.spread(vector);
      operator.apply(vector, image);
      communicator.sum(image);
    }
    [vector, image].forEach(release);
  }

  private perturb(
    { hamiltonian, state, own }: RankBlocks,
    { window, weight, seed }: BlockRequest & { kind: "perturb" },
  ): void {
    const superblock = own.superblockOf(window);
    const roots = state.roots.map(() => new BlockMatrix(superblock.layout, allocate(superblock.layout.length)));
    for (const { data } of roots) this.communicator.spread(data);
    const layout = new MatrixLayout(superblock.rows.space, superblock.rows.space);
    const density = new BlockMatrix(layout, allocateZeros(layout.length));
    const capacity = state.chain.capacity(state.chain.bondInside(window), window.side, roots.length);
    const random = seededRandom(seed, this.communicator.index);
    const probes = probesOf(hamiltonian, this.communicator, window);
    own.perturb(density, { window, superblock, roots }, { weight, random, capacity, probes });
    this.communicator.sum(density.data);
    for (const { data } of [density, ...roots]) release(data);
  }

  private releaseOperator(): void {
    this.operator?.release();
    this.operator = undefined;
  }
}
