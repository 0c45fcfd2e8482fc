/** What the manual refers to must exist, and its reference must be complete. */
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { LIMITS } from "../../src/job/input/limits.js";
import { weftInProcess } from "../cli/in-process.js";
import { ROOT } from "../cli/support.js";
import { type Page, pageAt, PAGES } from "./pages.js";

const matches = (text: string, pattern: RegExp): string[] => [...text.matchAll(pattern)].map((match) => match[1]);

/** The anchors that GitHub gives the headings. */
function anchorsOf({ prose }: Page): string[] {
  return matches(prose, /^#+ (.*)/gm).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, "")
      .replaceAll(" ", "-"),
  );
}

/** The links within the repository, with paths from its top. */
function linksOf({ path, prose }: Page): { file: string; anchor?: string }[] {
  return matches(prose.replace(/`[^`\n]*`/g, ""), /\]\((?!https?:)([^)]*)\)/g).map((target) => {
    const [file, anchor] = target.split("#");
    return { file: file === "" ? path : join(dirname(path), file), anchor };
  });
}

test("every link leads to a file, and to a heading of it", () => {
  const broken = PAGES.flatMap((page) =>
    linksOf(page)
      .filter(
        ({ file, anchor }) => !existsSync(join(ROOT, file)) || (anchor && !anchorsOf(pageAt(file)).includes(anchor)),
      )
      .map(({ file, anchor = "" }) => `${page.path} → ${file}#${anchor}`),
  );
  expect(broken).toEqual([]);
});

test("the README links to every page", () => {
  const linked = ["README.md", ...linksOf(pageAt("README.md")).map(({ file }) => file)];
  expect(PAGES.map(({ path }) => path).filter((path) => !linked.includes(path))).toEqual([]);
});

test("every page that the sources name exists", () => {
  const folders = ["src", "bench", "inputs", "python/src", "scripts"];
  const named = execFileSync("grep", ["-rIoE", "--exclude-dir=.venv", "docs/[a-z0-9/-]+\\.md", ...folders], {
    cwd: ROOT,
  });
  const lines = named.toString().trim().split("\n");
  expect(lines.filter((line) => !existsSync(join(ROOT, line.split(":")[1])))).toEqual([]);
});

test("every source file that the manual names exists", () => {
  const named = PAGES.flatMap(({ prose }) => matches(prose, /`([a-z]+\/[\w/.-]+\.ts)`/g));
  expect(named.length).toBeGreaterThan(30);
  expect(named.filter((path) => !["", "src"].some((top) => existsSync(join(ROOT, top, path))))).toEqual([]);
});

/** The long options of each command, from its help. */
async function optionsByCommand(): Promise<Map<string, string[]>> {
  const help = async (...command: string[]) => (await weftInProcess(ROOT, [...command, "--help"])).stdout;
  const options = new Map<string, string[]>();
  for (const command of matches(await help(), /^ {2}(?!help)([a-z]+) /gm))
    options.set(command, matches(await help(command), /^ {2}(?:-\w, )?(--[a-z-]+)/gm));
  return options;
}

test("every command and option that the manual mentions exists", async () => {
  const options = await optionsByCommand();
  const unknown = PAGES.flatMap(({ path, prose, blocks }) =>
    [...matches(prose, /`([^`\n]*)`/g), ...blocks.flatMap(({ language, text }) => (language === "sh" ? [text] : []))]
      .flatMap((code) =>
        matches(code.replace(/(?:^| )# .*/gm, "").replaceAll("\\\n", ""), /(?:^|\s)weft ([a-z][^|\n]*)/g),
      )
      .filter((line) => {
        const known = options.get(line.split(" ")[0]);
        return !known || matches(line, / (--[a-z-]+)/g).some((option) => !known.includes(option));
      })
      .map((line) => `${path}: weft ${line}`),
  );
  expect(unknown).toEqual([]);
});

test("the reference has every command and option", async () => {
  const { prose } = pageAt("docs/reference/commands.md");
  const names = [...(await optionsByCommand())].flatMap(([command, options]) => [`weft ${command}`, ...options]);
  expect(names).toContain("--bond-dim");
  expect(names.filter((name) => !prose.includes(`\`${name}`))).toEqual([]);
});

test("the reference has every key of a job", async () => {
  const keys = new Set<string>();
  JSON.parse((await weftInProcess(ROOT, ["schema"])).stdout, (name, value: object) => {
    if (name === "properties") for (const key of Object.keys(value)) keys.add(key);
    return value;
  });
  const prose = pageAt("docs/reference/job.md").prose + pageAt("docs/reference/models.md").prose;
  const documented = matches(prose, /`([\w.]+)`/g).map((path) => path.split(".").at(-1));
  expect(keys).toContain("bond_dim");
  expect([...keys].filter((key) => !documented.includes(key))).toEqual([]);
});

test("the reference has every limit of a job", () => {
  const shown = matches(pageAt("docs/reference/job.md").prose.split("## Limits")[1], /\| ([\d,]+) +\|$/gm);
  // The table gives the size of a file in KiB, and the threads are an option.
  const { jobBytes: _bytes, threads: _threads, ...limits } = LIMITS;
  expect(Object.entries(limits).filter(([, most]) => !shown.includes(most.toLocaleString("en")))).toEqual([]);
});
