/** Compares the output that the manual shows with the real one, and writes the real one into the manual on request. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { ROOT } from "../cli/support.js";
import type { Block, Page } from "./pages.js";

/** A line of the manual that stands for any number of lines. */
const ELLIPSIS = "...";
const NUMBER = /(?<![\w.])-?\d+(?:\.\d+)?(?:e[-+]?\d+)?/g;

/** What depends on the machine or its load, and not on the job. */
const MASKS: readonly (readonly [RegExp, string])[] = [
  [/\b\d[\d.]* (?:ms|s|min|h)\b(?: \d+ (?:s|min)\b)?/g, "TIME"],
  [/\b\d[\d.]*[KMGT]\b/g, "SIZE"],
  [/(?:native|portable) kernel(?: \(\w+\))?, \d+ threads?/g, "KERNEL"],
  [/\b(?:the \w+|\S+) allows\b/g, "LIMIT allows"],
  [/^weft \d+\.\d+\.\d+/, "weft VERSION"],
  [/"(version|seconds|sweeps)": .*/, "$1"],
  // Round-off decides when the sweeps stop, and how many states of no weight a bond keeps.
  [/\d+( +\d\.\de-\d+| +0) +\d+( +(?:yes|no)\b)/, "BOND_DIM$1 SWEEPS$2"],
];

const masked = (line: string): string => MASKS.reduce((text, [pattern, mask]) => text.replace(pattern, mask), line);
const wordsOf = (line: string): string => masked(line).replace(NUMBER, "#").trim().replace(/\s+/g, " ");

/**
 * Whole numbers must be equal. Weights and errors, which have an exponent, must agree within a factor of two unless both
 * are negligible. Other numbers must agree to 1e-6, or to two units of their last digit. A heavily truncated state
 * depends on round-off, so `rough` allows its energies 1e-4 and other numbers 5%.
 */
function isClose(shown: string, real: string, isRough: boolean): boolean {
  const [a, b] = [Number(shown), Number(real)];
  const [difference, larger] = [Math.abs(a - b), Math.max(Math.abs(a), Math.abs(b))];
  if (/e/.test(shown + real)) return larger < 1e-6 || difference <= larger / 2;
  const decimals = shown.split(".")[1]?.length ?? 0;
  if (decimals === 0) return a === b;
  const allowance = !isRough ? 1e-6 : decimals >= 7 ? 1e-4 : 0.05 * larger;
  return difference <= Math.max(allowance, 2.01 * 10 ** -decimals);
}

function isSameLine(shown: string, real: string, marks: Block["marks"]): boolean {
  if ("machine" in marks) return shown.split(" ")[0] === real.split(" ")[0];
  const [a, b] = [shown, real].map((line) => masked(line).match(NUMBER) ?? []);
  return wordsOf(shown) === wordsOf(real) && a.every((number, i) => isClose(number, b[i], "rough" in marks));
}

/** The real lines that the shown ones stand for, with the same ellipses, or undefined if they do not fit. */
function align(shown: string[], real: string[], fits: (shown: string, real: string) => boolean): string[] | undefined {
  if (shown.length === 0) return real.length === 0 ? [] : undefined;
  const [first, ...rest] = shown;
  if (first !== ELLIPSIS) {
    const tail = real.length > 0 && fits(first, real[0]) ? align(rest, real.slice(1), fits) : undefined;
    return tail && [real[0], ...tail];
  }
  for (let skipped = 0; skipped <= real.length; skipped++) {
    const tail = align(rest, real.slice(skipped), fits);
    if (tail) return [ELLIPSIS, ...tail];
  }
  return undefined;
}

const linesOf = (text: string): string[] => text.trimEnd().split("\n");

/** The text that an output block should have: its own if that agrees with `real`, and otherwise the real one. */
export function corrected({ text, marks }: Pick<Block, "text" | "marks">, real: string): string {
  const [shownLines, realLines] = [linesOf(text), linesOf(real)];
  if (align(shownLines, realLines, (a, b) => isSameLine(a, b, marks))) return text;
  const withEllipses = align(shownLines, realLines, (a, b) => wordsOf(a) === wordsOf(b));
  return `${(withEllipses ?? realLines).join("\n")}\n`;
}

/** Fails for each block that differs from its real output. With UPDATE_MANUAL=1 it rewrites those blocks instead. */
export function expectOutputs(page: Page, outputs: ReadonlyMap<Block, string>): void {
  let text = page.text;
  for (const [block, real] of [...outputs].reverse()) {
    const right = corrected(block, real);
    if (!process.env["UPDATE_MANUAL"]) expect.soft(right, block.place).toBe(block.text);
    else text = text.slice(0, block.offset) + right + text.slice(block.offset + block.text.length);
  }
  if (text !== page.text) writeFileSync(join(ROOT, page.path), text);
}
