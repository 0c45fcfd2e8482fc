// Tensors are expanded with explicit Clebsch–Gordan coefficients, where rearranging is a permutation with fermion signs.
import { expect, test } from "vitest";
import { fillRandom, type Random, seededRandom } from "../../src/solvers/random.js";
import { makeSector, particlesOf, VACUUM } from "../../src/symmetry/sector.js";
import { su2 } from "../../src/symmetry/su2.js";
import type { Symmetry } from "../../src/symmetry/symmetry.js";
import { u1 } from "../../src/symmetry/u1.js";
import { BlockMatrix } from "../../src/tensor/block-matrix.js";
import { PairSpace } from "../../src/tensor/pair-space.js";
import { Space } from "../../src/tensor/space.js";
import { fuse, type FusionTree, rearranged, TensorShape } from "../../src/tensor/tensor.js";

const below = (count: number, random: Random) => Math.floor((count * (random() + 1)) / 2);

function randomShape(spaces: Space[], random: Random): TensorShape {
  const trees: FusionTree[] = spaces.map((space, leg) => ({ space, leg }));
  const take = () => trees.splice(below(trees.length, random), 1)[0];
  while (trees.length > 2) {
    const [a, b] = [take(), take()];
    trees.push(fuse(new PairSpace(a.space, b.space, () => true), a, b));
  }
  return new TensorShape(take(), take(), random() > 0);
}

type Term = { states: { leg: number; name: string; isOdd: boolean }[]; m: number; amplitude: number };

/** The members of one multiplet of the tree's space, as products of the legs' states. */
function membersOf(tree: FusionTree, sector: number, index: number): Term[] {
  const { symmetry, sectors } = tree.space;
  if ("leg" in tree) {
    const state = (m: number) => ({
      leg: tree.leg,
      name: `${sector}.${index}.${m}`,
      isOdd: !!(particlesOf(sectors[sector]) & 1),
    });
    return symmetry.projections(sectors[sector]).map((m) => ({ states: [state(m)], m, amplitude: 1 }));
  }
  const [a, b] = tree.factors as [FusionTree, FusionTree];
  const { outer, inner, start } = (tree.product as PairSpace).segments[sector].findLast((each) => each.start <= index)!;
  const pitch = b.space.dims[inner];
  const factors = [
    membersOf(a, outer, Math.floor((index - start) / pitch)),
    membersOf(b, inner, (index - start) % pitch),
  ];
  return coupled(symmetry, factors, [a.space.sectors[outer], b.space.sectors[inner]], sectors[sector]);
}

function coupled(symmetry: Symmetry, [first, second]: Term[][], [a, b]: number[], total: number): Term[] {
  return first.flatMap((x) =>
    second.flatMap((y) => {
      const amplitude = x.amplitude * y.amplitude * symmetry.clebschGordan(a, x.m, b, y.m, total);
      return amplitude === 0 ? [] : { states: [...x.states, ...y.states], m: x.m + y.m, amplitude };
    }),
  );
}

/** With the legs in ascending order. */
function expanded({ rows, columns, rowsFirst, layout }: TensorShape, matrix: BlockMatrix, part: number) {
  const elements = new Map<string, number>();
  layout.columnOf.forEach((column, row) =>
    matrix.block(row, part).forEach((value, at) => {
      const width = layout.widths[row];
      const halves = [membersOf(rows, row, Math.floor(at / width)), membersOf(columns, column, at % width)];
      const sectors = [rows.space.sectors[row], columns.space.sectors[column]];
      if (!rowsFirst) [halves, sectors].forEach((list) => list.reverse());
      for (const { states, amplitude } of coupled(rows.space.symmetry, halves, sectors, VACUUM)) {
        const odd = states.filter(({ isOdd }) => isOdd);
        const swaps = odd.flatMap((state, i) => odd.slice(i).filter(({ leg }) => leg < state.leg)).length;
        const key = states
          .toSorted((x, y) => x.leg - y.leg)
          .map(({ name }) => name)
          .join();
        elements.set(key, (elements.get(key) ?? 0) + (-1) ** swaps * amplitude * value);
      }
    }),
  );
  return elements;
}

const CASES = [su2, u1].flatMap((symmetry) => [2, 3, 4, 5, 6].map((legs) => [legs, symmetry.name, symmetry] as const));

test.each(CASES)("a complex tensor with %d legs under %s is the same in any arrangement", (legs, _, symmetry) => {
  for (let seed = 0; seed < (legs < 5 ? 12 : 2); seed++) {
    const random = seededRandom(legs, seed);
    const spaces = Array.from({ length: legs }, (_, leg) => {
      const sectors = [VACUUM, makeSector(1, 1, 0), makeSector(0, 2, 0)].slice(0, leg < 4 ? 3 : 2);
      const dims = sectors.map((_, i) => (i === 0 ? 2 : 1 + below(legs < 5 ? 3 : 1, random)));
      return leg % 2 ? new Space(symmetry, sectors, dims).conjugate() : new Space(symmetry, sectors, dims);
    });
    const [from, to] = [randomShape(spaces, random), randomShape(spaces, random)];
    const matrix = BlockMatrix.zeros(from.layout.rows, from.layout.columns, true);
    fillRandom(matrix.data, random);
    const [result] = rearranged([matrix], from, to);
    for (const part of [0, 1]) {
      const [before, after] = [expanded(from, matrix, part), expanded(to, result, part)];
      const keys = [...before.keys(), ...after.keys()];
      expect(before.size).toBeGreaterThan(4);
      expect(Math.max(...keys.map((key) => Math.abs((before.get(key) ?? 0) - (after.get(key) ?? 0))))).toBeLessThan(
        1e-12,
      );
    }
  }
});
