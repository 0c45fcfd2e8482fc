/** Expectation values of many products of operators at once, from the blocks on both sides of each site. */
import { allocate, release, timed } from "../kernel/index.js";
import type { ExpectationTerm, OpenMpo } from "../operators/mpo.js";
import type { ForkExpectationTerm, OpenTreeOperator } from "../operators/tree-operator.js";
import type { Mps } from "../states/mps.js";
import { windowAlong } from "../states/network.js";
import { opposite, SIDES, type SiteTensor, turnedTo } from "../states/site-tensor.js";
import { outward } from "../states/tree/outward.js";
import type { TreeState } from "../states/tree/state.js";
import { OperatorLayouts, type Stack } from "../tensor/operator-stack.js";
import { buffersOf, runOnce, Slot } from "../tensor/planning.js";
import type { Recipe } from "../tensor/renormalization.js";
import type { Side } from "../tensor/topology.js";
import { planTraces } from "../tensor/traces.js";
import type { Storage } from "./environment-store.js";
import { type Environment, standingForAdjoints } from "./environment.js";
import { Environments } from "./environments.js";
import { type ForkValues, measureFork } from "./fork/join.js";
import { renormalizationBy } from "./renormalize.js";

/** The expectation values of one term at a site. */
export interface SiteValues<Measured> {
  readonly site: number;
  readonly term: Measured;
  /** A row for each right operator, and a column for each left one. Valid until the receiver returns. */
  readonly values: Float64Array;
  /** Their imaginary parts. Empty for real states. */
  readonly imaginary: Float64Array;
  /** Whether these stand for the adjoint products too, which are then not measured. */
  readonly plusAdjoint: boolean;
}

/** A site, with the two blocks beside it and the centre tensors on it. */
interface MeasuredSite {
  readonly site: number;
  readonly blocks: Record<Side, Environment>;
  readonly bra: SiteTensor;
  readonly ket: SiteTensor;
  readonly environments: Pick<Environments, "allocate">;
}

/** The carried operators and the next block each take about as much room as the two blocks of a step. */
const WORKSPACE_PER_BLOCKS = 2;

/** Measures ⟨bra|product|ket⟩ for all expectation terms in one sweep, and pauses after each site. The states are not changed. */
export async function* measureTerms<Measured extends ExpectationTerm>(
  mpo: OpenMpo<Measured>,
  states: { readonly bra: Mps; readonly ket: Mps },
  storage: Storage | undefined,
  receive: (values: SiteValues<Measured>) => void,
): AsyncGenerator<void> {
  const side = growingSide(mpo) ?? states.ket.startingSide;
  const { length, sites } = states.ket.chain;
  const path = side === "left" ? [...sites.keys()] : [...sites.keys()].reverse();
  const ket = timed("move", () => states.ket.rootCenteredAt(0, path[0]));
  const bra = states.bra === states.ket ? ket : timed("move", () => states.bra.rootCenteredAt(0, path[0]));
  const environments = new Environments([mpo], bra, ket, "double", storage);
  try {
    yield* environments.build();
    for (const site of path) {
      const window = { side, site, sites: 1 } as const;
      const blocks = await environments.around(window, WORKSPACE_PER_BLOCKS);
      const at = { site, blocks, bra: bra.roots[0], ket: ket.roots[0], environments };
      const terms = mpo.expectationTerms(site);
      for (const narrow of SIDES) measureFrom(narrow, terms, at, receive);
      if (site === path[length - 1]) break;
      timed("move", () => new Set([bra, ket]).forEach((state) => state.shift(side)));
      environments.advance(window);
      environments.dropBehind(window);
      yield;
    }
  } finally {
    await environments.release();
  }
}

/**
 * The blocks ahead of a sweep are all stored, and those behind it are not. So where one side has a single operator on each
 * bond and the other has many, the other is the one to grow.
 */
function growingSide({ bonds }: OpenMpo<ExpectationTerm>): Side | undefined {
  const isWide = (side: Side): boolean =>
    bonds.some(
      (mpoSectors) => mpoSectors.reduce((sum, { only = side, count }) => sum + (only === side ? count : 0), 0) > 1,
    );
  return isWide("left") === isWide("right") ? undefined : isWide("left") ? "left" : "right";
}

/** The same for the first root of a tree, whose centre goes out to all leaves. It pauses after each tensor. */
export async function* measureTree<AtSite extends ExpectationTerm, AtFork extends ForkExpectationTerm>(
  operator: OpenTreeOperator<AtSite, AtFork>,
  state: TreeState,
  storage: Storage | undefined,
  receiver: { site: (values: SiteValues<AtSite>) => void; fork: (values: ForkValues<AtFork>) => void },
): AsyncGenerator<void> {
  const { topology } = state.tree;
  const environments = new Environments([operator], state, state, "double", storage);
  try {
    yield* environments.build();
    for (const visit of outward(state)) {
      const { node, siteLeg } = visit;
      const window = windowAlong(node, siteLeg);
      if (visit.kind === "site" && node < topology.orbitals) {
        const { left, right } = topology.siteCuts(node, siteLeg);
        const blocks = await environments.around(window, WORKSPACE_PER_BLOCKS);
        const at = { site: node, blocks, bra: visit.center, ket: visit.center, environments };
        const terms = operator.expectationTerms(node, left, right);
        for (const narrow of SIDES) measureFrom(narrow, terms, at, receiver.site);
      } else if (visit.kind === "past site") {
        await environments.around(window, WORKSPACE_PER_BLOCKS);
        environments.grow(window, visit.isometry);
      } else if (visit.kind === "fork") {
        const { length } = visit.center.matrix.data;
        await environments.arrangeFork(window, environments.forkBlocks(window), { fork: length });
        const terms = operator.forkExpectationTerms(topology.forkCuts(node, siteLeg), visit.open);
        measureFork(terms, visit.center, environments.forkSetting(window, visit.open, true), receiver.fork);
      } else if (visit.kind === "past fork") environments.join(window, visit.open, visit.isometry);
      else if (visit.kind === "return") environments.drop([visit.cut.id, visit.side]);
      yield;
    }
  } finally {
    await environments.release();
  }
}

/**
 * Takes the expectation terms that have fewer operators on the `narrow` side. Those are carried through the centre tensors to
 * the other bond, at O(M³) each; every product with the other side's then costs only O(M²).
 */
function measureFrom<Measured extends ExpectationTerm>(
  narrow: Side,
  all: readonly Measured[],
  at: MeasuredSite,
  receive: (values: SiteValues<Measured>) => void,
): void {
  const { blocks, site } = at;
  const wide = opposite(narrow);
  const countOf = (term: ExpectationTerm, side: Side): number => blocks[side].mpoSectors[term[side]].count;
  const expectationTerms = all.filter((term) => {
    const leftIsNarrow = countOf(term, "left") <= countOf(term, "right");
    return leftIsNarrow === (narrow === "left") && blocks[wide].stores(term[wide]);
  });
  if (expectationTerms.length === 0) return;
  const { stacks, data } = carryThrough(narrow, expectationTerms, at);

  const offsets = [0];
  expectationTerms.forEach((term, i) => offsets.push(offsets[i] + countOf(term, "left") * countOf(term, "right")));
  const [{ complex }, total] = [blocks[wide], offsets[expectationTerms.length]];
  const result = allocate((complex ? 2 : 1) * total);
  const planTerm = (term: Measured, i: number): void => {
    const stored = blocks[wide].stack(term[wide], Slot.columnOperators);
    if (narrow === "left") planTraces(stacks[i], stored, offsets[i]);
    else planTraces(stored, stacks[i], offsets[i]);
  };
  const buffers = buffersOf({ result, mixed: data, columnOperators: blocks[wide].numbers });
  timed("traces", () => runOnce(buffers, () => expectationTerms.forEach(planTerm), complex));
  data.release();
  const paired = standingForAdjoints(blocks[wide].mpoSectors, blocks[wide].hermitian);
  timed("measure", () =>
    expectationTerms.forEach((term, i) => {
      const values = result.subarray(offsets[i], offsets[i + 1]);
      const imaginary = result.subarray(total + offsets[i], total + offsets[i + 1]);
      receive({ site, term, values, imaginary, plusAdjoint: paired.has(term[wide]) });
    }),
  );
  release(result);
}

/** C_braᵀ [narrow operators ⊗ site] C_ket for each expectation term, as stacks in `Slot.mixed`. The caller releases the data. */
function carryThrough(
  narrow: Side,
  expectationTerms: readonly ExpectationTerm[],
  { blocks, bra, ket, environments }: MeasuredSite,
) {
  const { symmetry } = ket.fused.space;
  const braCenter = turnedTo(narrow, bra);
  const ketCenter = bra === ket ? braCenter : turnedTo(narrow, ket);
  const layouts = new OperatorLayouts(braCenter.matrix.columns, ketCenter.matrix.columns);
  const sites = [...new Set(expectationTerms.map(({ site }) => site))];
  const recipes = new Map<string, Recipe>();
  let length = 0;
  const stacks = expectationTerms.map((term): Stack => {
    const { site } = term;
    const [left, right] = [blocks.left.mpoSectors[term.left], blocks.right.mpoSectors[term.right]];
    const charge = narrow === "left" ? right.charge : symmetry.conjugate(left.charge);
    const key = [sites.indexOf(site), term[narrow], charge].join();
    const known = recipes.get(key);
    if (known !== undefined) return { ...known.target, buffer: Slot.mixed };
    const { count } = narrow === "left" ? left : right;
    const view = blocks[narrow].view(term[narrow], Slot.rowOperators);
    const sign = narrow === "left" ? 1 : symmetry.turnSign(left.charge, site.charge, right.charge);
    const terms = [{ block: { ...view, scale: sign * view.scale }, site }];
    const target = { layout: layouts.of(charge), count, buffer: Slot.result, base: length };
    length += count * target.layout.length;
    recipes.set(key, { target, ranges: [{ charge, count, terms }], shared: [] });
    return { ...target, buffer: Slot.mixed };
  });

  const { complex } = ket.matrix;
  const data = environments.allocate((complex ? 2 : 1) * length);
  const rotation = renormalizationBy(braCenter, ketCenter);
  const centers = { bra: braCenter.matrix.data, ket: ketCenter.matrix.data };
  const contents = { result: data, ...centers, rowOperators: blocks[narrow].numbers };
  timed("renormalize", () =>
    rotation.run([...recipes.values()], contents, complex, (size) => environments.allocate(size)),
  );
  return { stacks, data };
}
