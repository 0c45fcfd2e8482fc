import { expect, it } from "vitest";
import { irrepByName, irrepNames, parsePointGroup, POINT_GROUPS } from "../../src/symmetry/point-group.js";

it("parses group names, and folds the linear groups", () => {
  const names = ["D2H", "Dooh", "D∞h", "coov", "Cinfv", "c3v"];
  expect(names.map(parsePointGroup)).toEqual(["d2h", "d2h", "d2h", "c2v", "c2v", undefined]);
});

it("finds irreps by name", () => {
  expect(irrepByName("d2h", "molpro", "b1G")).toBe(3);
  expect(irrepByName("d2h", "pyscf", "B3u")).toBe(7);
  expect(["A'", "A''", 'A"', "App", "B"].map((name) => irrepByName("cs", "molpro", name))).toEqual([
    0,
    1,
    1,
    1,
    undefined,
  ]);
});

it.each(POINT_GROUPS)("has the same products in both numberings of %s", (group) => {
  const names = irrepNames(group, "molpro");
  const ids = names.map((name) => irrepByName(group, "pyscf", name)!);
  names.forEach((_, a) => names.forEach((_, b) => expect(ids[a] ^ ids[b]).toBe(ids[a ^ b])));
});
