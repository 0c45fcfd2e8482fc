/** How every rank but the leader keeps its share of the environments. It answers the requests of distributed-environments.ts. */
import { Integrals } from "../integrals/integrals.js";
import { allocate, allocateZeros, release } from "../kernel/index.js";
import { HamiltonianMpos } from "../operators/hamiltonian.js";
import { unpackedMpo } from "../operators/packed-mpo.js";
import type { Communicator } from "../parallel/communicator.js";
import { seededRandom } from "../solvers/random.js";
import type { Mps } from "../states/mps.js";
import { restoreRoots } from "../states/saving.js";
import { BlockMatrix, MatrixLayout } from "../tensor/block-matrix.js";
import { Space } from "../tensor/space.js";
import {
  type BlockRequest,
  type BuildRequest,
  type OperatorUse,
  type PerturbRequest,
  sharedExpectation,
  sharedProduct,
  termsOf,
} from "./distributed-environments.js";
import type { EffectiveOperator } from "./effective-operator.js";
import { type Storage, withRounding } from "./environment-store.js";
import { Environments } from "./environments.js";

/** The environments of one operator. */
interface HeldSet {
  readonly bra: Mps;
  readonly ket: Mps;
  readonly own: Environments;
  readonly building: AsyncGenerator<void>;
}

/** It must be released. */
export class FollowingEnvironments {
  private readonly sets = new Map<number, HeldSet>();
  /** By set: the operator of the window in hand, and the length of its images. */
  private readonly projected = new Map<number, { readonly operator: EffectiveOperator; readonly length: number }>();

  constructor(
    private readonly communicator: Communicator,
    private readonly storage: Storage,
  ) {}

  async answer(request: BlockRequest): Promise<void> {
    if (request.kind === "build") return this.build(request.set, request);
    const held = this.sets.get(request.set);
    if (held === undefined) throw new Error("A rank was asked about environments that it does not have.");
    const { bra, ket, own, building } = held;
    if (!("window" in request))
      return request.kind === "grow" ? void (await building.next()) : this.useOperator(request.set, request.kind);
    this.releaseOperator(request.set);
    const [{ window }, { complex }] = [request, ket];
    switch (request.kind) {
      case "arrange":
        ket.roots = Array.from({ length: request.roots }, () => ket.roots[0]);
        return own.arrange(window, request.bondDim);
      case "project": {
        const from = own.superblockOf(window);
        const to = bra === ket ? from : own.superblockOf(window, "bra");
        const operator = own.effectiveOperator(window, to, from);
        return void this.projected.set(request.set, { operator, length: (complex ? 2 : 1) * to.layout.length });
      }
      case "perturb":
        return this.perturb(held, request);
      case "advance":
        request.bonds.forEach(({ sectors, dims }, i) => {
          const name = i === 0 ? "ket" : "bra";
          const { rows } = own.superblockOf(window, name);
          const basis = BlockMatrix.zeros(rows.space, new Space(ket.chain.symmetry, sectors, dims), complex);
          this.communicator.spread(basis.data);
          held[name].mirror({ side: window.side, fused: rows, matrix: basis });
        });
        return own.advance(window);
      default:
        return own[request.kind](window);
    }
  }

  /** Releases all sets but these. */
  async release(kept: readonly number[] = []): Promise<void> {
    for (const [set, { own }] of this.sets) {
      if (kept.includes(set)) continue;
      this.releaseOperator(set);
      this.sets.delete(set);
      await own.release();
    }
  }

  private async build(set: number, request: BuildRequest): Promise<void> {
    const { operator: sent, states, precision, rounds, stretch, kept } = request;
    await this.release(kept.filter((other) => other !== set));
    const [ket, bra = ket] = states.map(restoreRoots);
    const { symmetry } = ket.chain;
    const operator =
      "integrals" in sent
        ? new HamiltonianMpos(Integrals.from(sent.integrals), symmetry, sent.form, sent.projector)
        : unpackedMpo(sent, symmetry);
    const terms = termsOf(operator, this.communicator);
    const own = new Environments(terms, bra, ket, precision, withRounding(this.storage, rounds));
    this.sets.set(set, { bra, ket, own, building: own.build(stretch) });
  }

  private useOperator(set: number, kind: OperatorUse): void {
    const [{ operator, length = 0 } = {}, { communicator }] = [this.projected.get(set), this];
    if (operator === undefined) throw new Error("A rank was asked to use an operator that it does not have.");
    if (kind === "diagonal") return communicator.sum(operator.diagonal());
    const [vector, image] = [allocate(operator.size), allocate(length)];
    if (kind === "expectation") sharedExpectation(communicator, operator, vector);
    else sharedProduct(communicator, operator, vector, image);
    [vector, image].forEach(release);
  }

  private perturb({ bra, ket, own }: HeldSet, { window, weight, seed, otherBra }: PerturbRequest): void {
    const superblock = otherBra ? ket.open(window.side, 1).superblock : own.superblockOf(window);
    const rows = otherBra ? bra.open(window.side, 1).superblock.rows : superblock.rows;
    const [{ complex }, parts] = [ket, ket.complex ? 2 : 1];
    const roots = ket.roots.map(
      () => new BlockMatrix(superblock.layout, allocate(parts * superblock.layout.length), complex),
    );
    for (const { data } of roots) this.communicator.spread(data);
    const layout = new MatrixLayout(rows.space, rows.space);
    const density = new BlockMatrix(layout, allocateZeros(parts * layout.length), complex);
    const capacity = bra.chain.capacity(bra.chain.bondInside(window), window.side, roots.length);
    const noise = { weight, random: seededRandom(seed), capacity };
    own.perturb(density, { window, superblock, roots }, noise, otherBra && { ...otherBra, rows });
    this.communicator.sum(density.data);
    for (const { data } of [density, ...roots]) release(data);
  }

  private releaseOperator(set: number): void {
    this.projected.get(set)?.operator.release();
    this.projected.delete(set);
  }
}
