/**
 * The environments of H over a communicator of ranks. Each holds those of its own terms and mirrors the leader's bases. In a
 * sweep only trial vectors, their images, and the density matrices and isometries of truncation are sent.
 */
import { Integrals, type PackedIntegrals } from "../integrals/integrals.js";
import { allocate, allocateZeros, type Precision, release } from "../kernel/index.js";
import { ALONE } from "../operators/dealing.js";
import { Hamiltonian, type MpoForm } from "../operators/hamiltonian.js";
import type { Mpo } from "../operators/mpo.js";
import type { Projector } from "../operators/rotated.js";
import type { Communicator } from "../parallel/communicator.js";
import { seededRandom } from "../solvers/random.js";
import { bondOf, type LocalState, type Mps, type Window } from "../states/mps.js";
import type { SavedState } from "../states/saved-state.js";
import { restoreRoots, saveRoots } from "../states/saving.js";
import { opposite } from "../states/site-tensor.js";
import { irrepOf, particlesOf, twiceSpinOf } from "../symmetry/sector.js";
import { BlockMatrix, MatrixLayout } from "../tensor/block-matrix.js";
import type { Superblock } from "../tensor/effective-product.js";
import { Space } from "../tensor/space.js";
import type { EffectiveOperator } from "./effective-operator.js";
import type { Storage } from "./environment-store.js";
import { Environments, type Stretch } from "./environments.js";
import type { Noise } from "./noise.js";

/** What a sweep asks of ⟨ψ|H|ψ⟩, wherever its blocks are. */
export type HamiltonianBlocks = Pick<
  Environments,
  | "precision"
  | "build"
  | "arrange"
  | "effectiveOperator"
  | "perturb"
  | "advance"
  | "dropInside"
  | "dropBehind"
  | "release"
>;

export type BlockRequest =
  | {
      readonly kind: "build";
      readonly integrals: PackedIntegrals;
      readonly form: MpoForm;
      readonly projector: Projector | undefined;
      readonly roots: readonly SavedState[];
      readonly precision: Precision;
      readonly stretch: Stretch | undefined;
    }
  | { readonly kind: "arrange"; readonly window: Window; readonly bondDim: number; readonly roots: number }
  | { readonly kind: "project" | "dropInside" | "dropBehind"; readonly window: Window }
  | { readonly kind: "apply" | "diagonal" }
  | { readonly kind: "perturb"; readonly window: Window; readonly weight: number; readonly seed: number }
  | { readonly kind: "advance"; readonly window: Window; readonly sectors: number[]; readonly dims: number[] };

export function hamiltonianBlocks(
  hamiltonian: Hamiltonian | Mpo,
  state: Mps,
  precision: Precision,
  storage?: Storage,
  communicator: Communicator | null | undefined = storage?.communicator,
): HamiltonianBlocks {
  if (!(hamiltonian instanceof Hamiltonian)) return new Environments([hamiltonian], state, state, precision, storage);
  const own = new Environments(hamiltonian.termsOf(communicator ?? ALONE), state, state, precision, storage);
  return communicator && communicator.size > 1 ? new LeadingEnvironments(own, communicator, hamiltonian, state) : own;
}

/** The others hold blocks for one of these at a time, until they are asked for something else. */
const inCharge = new WeakMap<Communicator, LeadingEnvironments>();

/** Releasing sends nothing, since it also happens after a failure, when the others may not be listening. */
class LeadingEnvironments implements HamiltonianBlocks {
  readonly precision: Precision;

  constructor(
    private readonly own: Environments,
    private readonly communicator: Communicator,
    private readonly hamiltonian: Hamiltonian,
    private readonly state: Mps,
  ) {
    this.precision = own.precision;
  }

  build(stretch?: Stretch): AsyncGenerator<void> {
    const { hamiltonian, state, precision } = this;
    const roots = saveRoots(state, [...state.chain.sites.keys()]);
    inCharge.set(this.communicator, this);
    this.ask({
      kind: "build",
      integrals: hamiltonian.integrals.packed(),
      form: hamiltonian.form,
      projector: hamiltonian.projector,
      roots,
      precision,
      stretch,
    });
    return this.own.build(stretch);
  }

  arrange(window: Window, bondDim: number): Promise<void> {
    this.ask({ kind: "arrange", window, bondDim, roots: this.state.roots.length });
    return this.own.arrange(window, bondDim);
  }

  effectiveOperator(window: Window, superblock: Superblock): EffectiveOperator {
    this.ask({ kind: "project", window });
    const { communicator } = this;
    const own = this.own.effectiveOperator(window, superblock);
    let diagonal: Float64Array | undefined;
    return {
      size: own.size,
      apply: (vector, image) => {
        this.ask({ kind: "apply" });
        communicator.spread(vector);
        own.apply(vector, image);
        communicator.sum(image);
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

  perturb(density: BlockMatrix, local: LocalState, noise: Noise): void {
    const weight = noise.weight / this.communicator.size;
    this.ask({ kind: "perturb", window: local.window, weight, seed: Math.floor(2 ** 30 * noise.random()) });
    for (const { data } of local.roots) this.communicator.spread(data);
    this.own.perturb(density, local, {
      ...noise,
      weight,
      probes: probesOf(this.hamiltonian, this.communicator, local.window),
    });
    this.communicator.sum(density.data);
  }

  advance(window: Window): void {
    const { columns, data } = this.state.tensor(window.site).matrix;
    this.ask({ kind: "advance", window, sectors: [...columns.sectors], dims: [...columns.dims] });
    this.communicator.spread(data);
    this.own.advance(window);
  }

  dropInside(window: Window): void {
    this.ask({ kind: "dropInside", window });
    this.own.dropInside(window);
  }

  dropBehind(window: Window): void {
    this.ask({ kind: "dropBehind", window });
    this.own.dropBehind(window);
  }

  release(): Promise<void> {
    return this.own.release();
  }

  private ask(request: BlockRequest): void {
    if (inCharge.get(this.communicator) !== this) throw new Error("The other ranks no longer hold these environments.");
    this.communicator.announce(request);
  }
}

/**
 * One random sum of an MPO sector costs the same however few operators it has. Every rank has some of each MPO sector of the
 * complementary MPO, so every other rank is enough, in turn from site to site.
 */
function probesOf({ form }: Hamiltonian, { index }: Communicator, { site }: Window): Noise["probes"] {
  return form.kind === "sum"
    ? undefined
    : (charge) => (index + site + (twiceSpinOf(charge) >> 1) + (particlesOf(charge) >> 1) + irrepOf(charge)) % 2 === 0;
}

interface Held {
  readonly hamiltonian: Hamiltonian;
  readonly state: Mps;
  readonly own: Environments;
}

/** A member's side. It must be released. */
export class FollowingEnvironments {
  private held: Held | undefined;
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
        const basis = BlockMatrix.zeros(
          superblock.rows.space,
          new Space(state.chain.symmetry, request.sectors, request.dims),
        );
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

  private async build({
    integrals,
    form,
    projector,
    roots,
    precision,
    stretch,
  }: BlockRequest & { kind: "build" }): Promise<void> {
    await this.release();
    const state = restoreRoots(roots);
    const hamiltonian = new Hamiltonian(Integrals.from(integrals), state.chain.symmetry, form, projector);
    this.held = {
      hamiltonian,
      state,
      own: new Environments(hamiltonian.termsOf(this.communicator), state, state, precision, this.storage),
    };
    await this.communicator.complete(this.held.own.build(stretch));
  }

  private useOperator(kind: "apply" | "diagonal"): void {
    const { operator, communicator } = this;
    if (operator === undefined) throw new Error("A rank was asked to use an operator that it does not have.");
    if (kind === "diagonal") return communicator.sum(operator.diagonal());
    const [vector, image] = [allocate(operator.size), allocate(operator.size)];
    communicator.spread(vector);
    operator.apply(vector, image);
    communicator.sum(image);
    [vector, image].forEach(release);
  }

  private perturb(
    { hamiltonian, state, own }: Held,
    { window, weight, seed }: BlockRequest & { kind: "perturb" },
  ): void {
    const superblock = own.superblockOf(window);
    const roots = state.roots.map(() => new BlockMatrix(superblock.layout, allocate(superblock.layout.length)));
    for (const { data } of roots) this.communicator.spread(data);
    const layout = new MatrixLayout(superblock.rows.space, superblock.rows.space);
    const density = new BlockMatrix(layout, allocateZeros(layout.length));
    const capacity = state.chain.capacity(bondOf(window.site, opposite(window.side)), window.side, roots.length);
    const [random, probes] = [
      seededRandom(seed, this.communicator.index),
      probesOf(hamiltonian, this.communicator, window),
    ];
    own.perturb(density, { window, superblock, roots }, { weight, random, capacity, probes });
    this.communicator.sum(density.data);
    for (const { data } of [density, ...roots]) release(data);
  }

  private releaseOperator(): void {
    this.operator?.release();
    this.operator = undefined;
  }
}
