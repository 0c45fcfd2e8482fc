import { expect, test } from "vitest";
import { corrected } from "./output.js";

const agrees = (text: string, real: string, marks = {}) => corrected({ text, marks }, real) === text;

test.each([
  ["E -107.4551159617  0.02 s", "E -107.4551163001  11.5 s"],
  ["native kernel (avx2), 1 thread, about 142M", "native kernel (avx512), 16 threads, about 1.2G"],
  ["-1.5000000000  42  5.6e-16  2  yes  1.1e-8", "-1.5000000000  40  0  4  yes  3.0e-8"],
  ["discarded 1.2e-3", "discarded 1.9e-3"],
  ["first\n...\nlast", "first\nsecond\nthird\nlast"],
])("%j stands for %j", (shown, real) => expect(agrees(shown, real)).toBe(true));

test.each([
  ["E -107.4551159617", "E -107.4551259617"],
  ["gap 0.2224", "gap 0.2228"],
  ["14 electrons", "13 electrons"],
  ["discarded 1.2e-3", "discarded 1.2e-4"],
  ["3  1.2e-3  4  yes", "3  1.2e-3  4  no"],
  ["first", "first\nwarning: more"],
  ["first\n...\nlast", "first\nsecond"],
  ["", "anything"],
])("%j does not stand for %j", (shown, real) => expect(agrees(shown, real)).toBe(false));

test("a rough block allows more, but not much more", () => {
  expect(agrees("-107.4029160782  744.9", "-107.4029660782  755.9", { rough: "" })).toBe(true);
  expect(agrees("-107.4029160782  744.9", "-107.4039160782  744.9", { rough: "" })).toBe(false);
});

test("new numbers keep the ellipses, and new words bring the whole output", () => {
  const block = { text: "...\nE 1.00\n", marks: {} };
  expect(corrected(block, "start\nE 2.00\n")).toBe("...\nE 2.00\n");
  expect(corrected(block, "start\nenergy 2.00\n")).toBe("start\nenergy 2.00\n");
});
