/** Reads the manual: its pages, and their fenced blocks with the marks that docs/development.md lists. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../cli/support.js";

export interface Block {
  /** The page and the line of the opening fence, for messages. */
  readonly place: string;
  readonly language: string;
  /** The words after the language. `file=a.yaml` has a value, and `output` has the empty one. */
  readonly marks: Readonly<Record<string, string | undefined>>;
  readonly text: string;
  /** Where `text` starts in the page. */
  readonly offset: number;
}

export interface Page {
  /** From the top of the repository. */
  readonly path: string;
  readonly text: string;
  /** The text without its fenced blocks. */
  readonly prose: string;
  readonly blocks: readonly Block[];
}

const FENCED = /^(```([^\n]*)\n)([^]*?)^```$/gm;

export function parsePage(path: string, text: string): Page {
  const blocks = [...text.matchAll(FENCED)].map(({ index, 1: fence, 2: words, 3: body }): Block => {
    const [language, ...marks] = words.split(" ");
    return {
      place: `${path}:${text.slice(0, index).split("\n").length}`,
      language,
      marks: Object.fromEntries(marks.map((mark) => [mark.split("=")[0], mark.split("=")[1] ?? ""])),
      text: body,
      offset: index + fence.length,
    };
  });
  return { path, text, prose: text.replace(FENCED, ""), blocks };
}

export const PAGES: readonly Page[] = readdirSync(join(ROOT, "docs"), { recursive: true, encoding: "utf8" })
  .filter((name) => name.endsWith(".md"))
  .map((name) => `docs/${name}`)
  .concat("README.md")
  .sort()
  .map((path) => parsePage(path, readFileSync(join(ROOT, path), "utf8")));

export function pageAt(path: string): Page {
  const page = PAGES.find((each) => each.path === path);
  if (!page) throw new Error(`The manual has no page ${path}.`);
  return page;
}

/** The block that shows what `block` prints, if the page has one. */
export function outputOf({ blocks }: Page, block: Block): Block | undefined {
  const next = blocks[blocks.indexOf(block) + 1] as Block | undefined;
  return next && "output" in next.marks ? next : undefined;
}
