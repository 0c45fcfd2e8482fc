/**
 * The environments of H over a team of ranks. Each holds those of its own terms and mirrors the leader's bases. In a
 * sweep only trial vectors, their images, and the density matrices and isometries of truncation are sent.
 */
import { Integrals, type PackedIntegrals } from "../chemistry/integrals.js";
import { allocate, allocateZeros, type Precision, release } from "../kernel/index.js";
import { bondOf, type LocalState, type Mps, type Window } from "../network/mps.js";
import type { SavedState } from "../network/saved-state.js";
import { restoreRoots, saveRoots } from "../network/saving.js";
import { opposite } from "../network/site-tensor.js";
import { ALONE } from "../operators/dealing.js";
import { Hamiltonian, type MpoForm } from "../operators/hamiltonian.js";
import type { Mpo } from "../operators/mpo.js";
import type { Projector } from "../operators/rotated.js";
import type { Team } from "../parallel/team.js";
import { seededRandom } from "../solvers/random.js";
import { irrepOf, particlesOf, twiceSpinOf } from "../symmetry/sector.js";
import { BlockMatrix, MatrixLayout } from "../tensor/block-matrix.js";
import type { Frame } from "../tensor/sandwich.js";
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
): HamiltonianBlocks {
  if (!(hamiltonian instanceof Hamiltonian)) return new Environments([hamiltonian], state, state, precision, storage);
  const team = storage?.team;
  const own = new Environments(hamiltonian.termsOf(team ?? ALONE), state, state, precision, storage);
  return team && team.size > 1 ? new LeadingEnvironments(own, team, hamiltonian, state) : own;
}

/** The others hold blocks for one of these at a time, until they are asked for something else. */
const inCharge = new WeakMap<Team, LeadingEnvironments>();

/** Releasing sends nothing, since it also happens after a failure, when the others may not be listening. */
class LeadingEnvironments implements HamiltonianBlocks {
  readonly precision: Precision;

  constructor(
    private readonly own: Environments,
    private readonly team: Team,
    private readonly hamiltonian: Hamiltonian,
    private readonly state: Mps,
  ) {
    this.precision = own.precision;
  }

  build(stretch?: Stretch): AsyncGenerator<void> {
    const { hamiltonian, state, precision } = this;
    const roots = saveRoots(state, [...state.chain.sites.keys()]);
    inCharge.set(this.team, this);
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

  effectiveOperator(window: Window, frame: Frame): EffectiveOperator {
    this.ask({ kind: "project", window });
    const { team } = this;
    const own = this.own.effectiveOperator(window, frame);
    let diagonal: Float64Array | undefined;
    return {
      size: own.size,
      apply: (vector, image) => {
        this.ask({ kind: "apply" });
        team.spread(vector);
        own.apply(vector, image);
        team.sum(image);
      },
      diagonal: () => {
        if (diagonal !== undefined) return diagonal;
        this.ask({ kind: "diagonal" });
        team.sum((diagonal = own.diagonal()));
        return diagonal;
      },
      release: () => own.release(),
    };
  }

  perturb(density: BlockMatrix, local: LocalState, noise: Noise): void {
    const weight = noise.weight / this.team.size;
    this.ask({ kind: "perturb", window: local.window, weight, seed: Math.floor(2 ** 30 * noise.random()) });
    for (const { data } of local.roots) this.team.spread(data);
    this.own.perturb(density, local, { ...noise, weight, probes: probesOf(this.hamiltonian, this.team, local.window) });
    this.team.sum(density.data);
  }

  advance(window: Window): void {
    const { columns, data } = this.state.tensor(window.site).matrix;
    this.ask({ kind: "advance", window, sectors: [...columns.sectors], dims: [...columns.dims] });
    this.team.spread(data);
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
    if (inCharge.get(this.team) !== this) throw new Error("The other ranks no longer hold these environments.");
    this.team.announce(request);
  }
}

/**
 * One random sum of a family costs the same however few operators it has. Every rank has some of each family of the
 * complementary MPO, so every other rank is enough, in turn from site to site.
 */
function probesOf({ form }: Hamiltonian, { index }: Team, { site }: Window): Noise["probes"] {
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
    private readonly team: Team,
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
        return void (this.operator = own.effectiveOperator(window, own.frameOf(window)));
      case "perturb":
        return this.perturb(this.held, request);
      case "advance": {
        const frame = own.frameOf(window);
        const basis = BlockMatrix.zeros(
          frame.rows.space,
          new Space(state.chain.symmetry, request.sectors, request.dims),
        );
        this.team.spread(basis.data);
        state.mirror({ side: window.side, fused: frame.rows, matrix: basis });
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
      own: new Environments(hamiltonian.termsOf(this.team), state, state, precision, this.storage),
    };
    await this.team.complete(this.held.own.build(stretch));
  }

  private useOperator(kind: "apply" | "diagonal"): void {
    const { operator, team } = this;
    if (operator === undefined) throw new Error("A rank was asked to use an operator that it does not have.");
    if (kind === "diagonal") return team.sum(operator.diagonal());
    const [vector, image] = [allocate(operator.size), allocate(operator.size)];
    team.spread(vector);
    operator.apply(vector, image);
    team.sum(image);
    [vector, image].forEach(release);
  }

  private perturb(
    { hamiltonian, state, own }: Held,
    { window, weight, seed }: BlockRequest & { kind: "perturb" },
  ): void {
    const frame = own.frameOf(window);
    const roots = state.roots.map(() => new BlockMatrix(frame.layout, allocate(frame.layout.length)));
    for (const { data } of roots) this.team.spread(data);
    const layout = new MatrixLayout(frame.rows.space, frame.rows.space);
    const density = new BlockMatrix(layout, allocateZeros(layout.length));
    const capacity = state.chain.capacity(bondOf(window.site, opposite(window.side)), window.side, roots.length);
    const [random, probes] = [seededRandom(seed, this.team.index), probesOf(hamiltonian, this.team, window)];
    own.perturb(density, { window, frame, roots }, { weight, random, capacity, probes });
    this.team.sum(density.data);
    for (const { data } of [density, ...roots]) release(data);
  }

  private releaseOperator(): void {
    this.operator?.release();
    this.operator = undefined;
  }
}
