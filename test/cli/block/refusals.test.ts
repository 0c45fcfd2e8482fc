import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { weftBlock } from "../../../src/cli/programs.js";
import { KEYWORDS } from "../../../src/job/input/block/keywords.js";
import { weftInProcess } from "../in-process.js";
import { folderWith, integralFile, ROOT } from "../support.js";
import { block } from "./support.js";

const VALID = [`orbitals ${integralFile("h2-sto3g")}`, "maxM 10"];

/** Each fault stands after the two valid lines, and is in the line that is given. */
const FAULTS: [lines: string, line: number, message: string][] = [
  ["fourpdm", 3, "`fourpdm` cannot be honoured: it belongs to a four-particle"],
  ["twopdm\nRestart_NEVPT2_npdm", 4, "`Restart_NEVPT2_npdm` cannot be honoured"],
  ["heisenberg", 3, "`heisenberg` cannot be honoured"],
  ["twopmd", 3, "Did you mean `twopdm`?"],
  ["twopdm 2", 3, "on a line by itself"],
  ["sym dinfh", 3, 'the group "dinfh"'],
  ["sym c2v", 3, "Give as `sym` the group"],
  ["irrep 2 1", 3, "with two irreps"],
  ["irrep 2", 3, "Give another `irrep`"],
  ["nelec two", 3, "one whole number"],
  ["nelec 5", 3, "5 electrons do not fit"],
  ["nelec 2\nspin 1", 4, "Give as `spin` the number of unpaired electrons"],
  ["spin 0\nnspin 2", 4, "is given in line 3 too"],
  ["nroots 3", 3, "Give a smaller `nroots`"],
  ["nroots 2\nweights 1", 4, "as many as `nroots`"],
  ["twopdm\nspecificpdm 0 1", 4, "from 0 to 0"],
  ["threepdm\nstore_spinpdm", 4, "for three particles"],
  ["schedule\n0 10 1e-6 0\ntwopdm", 3, "has no end"],
  ["schedule\n0 10 1e-6\nend", 4, "no row of a schedule"],
  ["schedule\n2 10 1e-6 0\n2 20 1e-6 0\nend", 5, "from 3 up"],
  ["schedule\n0 4 10 4 1e-6 0\nend", 4, "A bond dimension for each site"],
  ["backward\nstartM 10\nlastM 20", 3, "Give a `startM` above `lastM`"],
  ["memory 4 t", 3, "one of k, m, g"],
  ["hf_occ 2 3", 3, "one of 0, 1, 2"],
  ["reorder missing.dat", 3, "Cannot read the order"],
  ["reorder twice.dat", 3, "List each orbital once"],
  ["prefix twice.dat", 3, "Cannot use the folder"],
  ["restart_onepdm", 3, "There is no state to measure"],
];

test.each(FAULTS)("%j is refused at its line", async (lines, line, message) => {
  const folder = folderWith({ "twice.dat": "1 1\n" });
  const { status, log } = await block(folder, ...VALID, lines);
  expect(log).toContain(`error: dmrg.conf:${line}: `);
  expect(log).toContain(message);
  expect(status).toBe(2);
  expect(existsSync(join(folder, "node0/dmrg.e"))).toBe(false);
});

test.each([
  [[], "No input file"],
  [["dmrg.conf", "pre"], "`dmrg.conf pre` are not known"],
  [["missing.conf"], "no such file"],
  [[integralFile("h2-sto3g")], "These are integrals"],
  [["job.yaml"], "Give it to `weft run`"],
  [["no-integrals.conf"], "The integrals are not named"],
  [["lost-integrals.conf"], "lost-integrals.conf:2: The integral file FCIDUMP does not exist"],
  [["no-size.conf"], "Give it as `maxM`"],
])("the arguments %j are refused", async (args, message) => {
  const folder = folderWith({
    "job.yaml": "hamiltonian:\n  fcidump: FCIDUMP\n",
    "no-integrals.conf": "maxM 10\n",
    "lost-integrals.conf": "maxM 10\norbitals FCIDUMP\n",
    "no-size.conf": `${VALID[0]}\nschedule default\n`,
  });
  const { status, stderr } = await weftInProcess(folder, args, weftBlock);
  expect(stderr).toContain(message);
  expect(status).toBe(2);
});

test("each keyword without effect is named in the log", async () => {
  const idle = [...KEYWORDS].flatMap(([word, { kind }]) => (kind === "without effect" ? [word] : []));
  const { status, log } = await block(folderWith(), ...VALID, ...idle, "hf_occ 1 1", "maxiter 4");
  expect([...idle, "hf_occ", "maxiter"].filter((word) => !log.includes(`\`${word}\` has no effect`))).toEqual([]);
  expect(status).toBe(0);
});

test("the manual puts each keyword that it names in the right table", () => {
  const page = readFileSync(join(ROOT, "docs/how-to/block.md"), "utf8");
  const tables = page.split("## The keywords")[1].match(/(?:^\|.*\n)+/gm) ?? [];
  const [honoured, idle, refused] = tables.map((table, index) =>
    table.split("\n").flatMap((row) => row.split("|")[index === 0 ? 1 : 2]?.match(/(?<=`)\w+(?=[` ])/g) ?? []),
  );
  const kindsOf = (words: string[]) => new Set(words.flatMap((word) => KEYWORDS.get(word.toLowerCase())?.kind ?? []));
  expect(kindsOf(honoured)).toEqual(new Set(["honoured"]));
  expect(kindsOf(idle)).toEqual(new Set(["without effect"]));
  expect(kindsOf(refused).has("without effect")).toBe(false);
  const main = [...KEYWORDS.values()].flatMap((each) => (each.kind === "honoured" ? [each.keyword] : []));
  const named = honoured.map((word) => word.toLowerCase());
  expect(main.filter((keyword) => !named.includes(keyword.replace(/^restart_/, "")))).toEqual([]);
});
