/** Runs the blocks of the manual that are marked `mpi`, under each library's launcher. */
import { chmodSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { COMMAND, folderWith } from "../cli/support.js";
import { expectOutputs } from "../manual/output.js";
import { type Block, outputOf, PAGES } from "../manual/pages.js";
import { folderFor, runShell } from "../manual/shell.js";
import { LAUNCHERS } from "./support.js";

const isMpi = ({ marks }: Block): boolean => "mpi" in marks;
const CASES = PAGES.filter(({ blocks }) => blocks.some(isMpi)).flatMap((page) =>
  Object.entries(LAUNCHERS).map(([library, launcher]) => ({ page, library, launcher })),
);

test.each(CASES)("$page.path shows what weft does under $library", async ({ page, launcher }) => {
  const bin = folderWith({ weft: `#!/bin/sh\nexec ${COMMAND.join(" ")} "$@"\n` });
  chmodSync(join(bin, "weft"), 0o755);
  const preamble = `set -e\nPATH=${bin}:$PATH\nmpirun() { ${launcher.join(" ")} "$@"; }\n`;
  const folder = folderFor(page);
  const outputs = new Map<Block, string>();
  for (const block of page.blocks.filter(isMpi)) {
    const { status, output } = await runShell(folder, preamble + block.text);
    expect(status, `${block.place}: ${output}`).toBe(0);
    const shown = outputOf(page, block);
    if (shown) outputs.set(shown, output);
  }
  expectOutputs(page, outputs);
});
