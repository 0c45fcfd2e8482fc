import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { looksLikeFcidump, readFcidump } from "../../../src/io/fcidump/index.js";
import { irrepOfLabel } from "../../../src/io/fcidump/labels.js";
import { folderWith } from "../../cli/support.js";
import { fullCi } from "../../oracle/full-ci.js";
import { randomIntegrals } from "../../oracle/random-integrals.js";
import { REFERENCE, samplePath } from "../../oracle/reference.js";
import { allLines, isCanonical, type Line, read, saved, separatedLines, spinOrbitalLines, text } from "./samples.js";

const integrals = randomIntegrals({ irreps: [0, 0, 4, 4], seed: 1 });
const lines = allLines(integrals).filter(isCanonical);
const header = (labels: string, more = "") => ` &FCI NORB=4,NELEC=4,MS2=0,\n  ORBSYM=${labels},\n  ${more}\n &END`;
const HEADER = header("1,1,5,5", "ISYM=1,");
const plain = text(HEADER, lines);

describe("spellings", () => {
  it.each([
    "&FCI NORB=4,NELEC=4,MS2=0,ORBSYM=1,1,5,5,ISYM=1 / a comment",
    "$fci norb = 4 , nelec = 4 orbsym = 2*1 2*5 $end",
    "A title\n! a/b &END\n&FCI\nNORB=4, ! c/d\nNELEC=4,\nUHF=.FALSE.,\nORBSYM=1,1,\n 5,5\nPNTGRP='d2h'\n&End",
    "&FCI NORBS=4,NELEC=4,KSYM=,ORBSYM(1)=1,1,ORBSYM(3)=5,5,TREL=F,SYMLZ=4*0,WHATEVER=3\n/",
  ])("reads the header %j", async (spelling) => {
    const file = await read(text(spelling, lines));
    expect([file.integrals.hash(), file.electrons, file.twiceSpin, file.irrep]).toEqual([integrals.hash(), 4, 0, 0]);
  });

  const utf16 = (content: string) => Buffer.from(content, "utf16le");
  it.each<[string, string | Buffer]>([
    ["gzip", gzipSync(plain)],
    ["a byte-order mark", `\ufeff${plain}`],
    ["CRLF", plain.replaceAll("\n", "\r\n")],
    ["CR", plain.replaceAll("\n", "\r")],
    ["gzipped UTF-16", gzipSync(utf16(`\ufeff${plain}`))],
    ["big-endian UTF-16 with no mark", utf16(plain).swap16()],
    ["tabs", plain.replaceAll(" ", "\t")],
    ["commas", plain.replace(/(\d) (?=\d)/g, "$1, ")],
    ["no last line feed", plain.trimEnd()],
    ["blank lines and comments", plain.replaceAll(" 0 0\n", " 0 0 ! h\n\n# more\n")],
    ["an integral after the terminator", plain.replace("&END\n", "/ ")],
    ["D exponents", plain.replace(/^-?\d\S*/gm, (value) => Number(value).toExponential(20).replace("e", "D"))],
    ["orbital energies and the constant first", text(HEADER, [[9, 2, 0, 0, 0], ...lines.toReversed()])],
    ["the constant in the header", text(header("1,1,5,5", `CORE=${integrals.constant}`), lines.slice(0, -1))],
    ["every permutation", text(HEADER, allLines(integrals))],
    ["lines across many chunks", plain.replaceAll("\n", `${" ".repeat(40)}\n`.repeat(1500))],
  ])("reads a file with %s", async (_, content) => {
    const file = await read(content);
    expect([file.integrals.hash(), file.warnings]).toEqual([integrals.hash(), []]);
    expect(await looksLikeFcidump(saved(content))).toBe(true);
  });

  it("reads indices that touch", async () => {
    const file = await read("&FCI NORB=101,NELEC=2 /\n  0.5E-01101100  1101\n 0.25    101100  0  0\n");
    expect([file.integrals.two(0, 0, 100, 99, 0, 100), file.integrals.one(0, 99, 100)]).toEqual([0.05, 0.25]);
  });

  it("tells other files from FCIDUMPs", async () => {
    for (const other of ["", "hamiltonian: &fci\n  fcidump: a\n"])
      expect(await looksLikeFcidump(saved(other))).toBe(false);
    for (const path of [folderWith(), `${folderWith()}/missing`]) expect(await looksLikeFcidump(path)).toBe(false);
  });

  it.each(Object.keys(REFERENCE))("reads the project's %s with nothing to warn of", async (name) => {
    expect((await readFcidump(samplePath(name))).warnings).toEqual([]);
  });
});

describe("unrestricted layouts", () => {
  const unrestricted = randomIntegrals({ irreps: [0, 0, 4, 4], seed: 2, restricted: false });
  const interleaved = (labels: string, body: Line[]) => text(`&FCI NORB=8,NELEC=4,UHF=.TRUE.,ORBSYM=${labels} /`, body);
  const alternating = (p: number, spin: number) => 2 * p + spin + 1;

  it.each([
    ["IUHF=1", text(header("1,1,5,5", "IUHF=1"), separatedLines(unrestricted))],
    ["UHF=.TRUE.", interleaved("4*1,4*5", spinOrbitalLines(unrestricted, alternating))],
    [
      "no flag",
      text(
        HEADER,
        spinOrbitalLines(unrestricted, (p, spin) => p + 4 * spin + 1),
      ),
    ],
  ])("reads %s", async (_, content) => {
    expect((await read(content)).integrals.hash()).toBe(unrestricted.hash());
  });

  it("pairs spin orbitals by irrep", async () => {
    const body = spinOrbitalLines(unrestricted, (p, spin) => alternating(spin ? 3 - p : p, spin));
    const file = await read(interleaved("1,5,1,5,5,1,5,1", body));
    const target = { electrons: 4, twiceSpin: 0, irrep: 4, spinAdapted: false };
    expect(fullCi(file.integrals, target)[0]).toBeCloseTo(fullCi(unrestricted, target)[0], 9);
  });

  it("holds equal spins as restricted", async () => {
    const file = await read(interleaved("4*1,4*5", spinOrbitalLines(integrals, alternating)));
    expect(file.integrals.hash()).toBe(integrals.hash());
  });
});

describe("labels", () => {
  it.each([
    ["0,0,5,5", "ISYM=1", [0, 0, 5, 5], 0, 0, "pyscf"],
    ["0,10,15,5", "ISYM=5", [0, 0, 5, 5], 0, 5, "pyscf"],
    ["1,1,5,5", "ISYM=5", [0, 0, 4, 4], 1, 4, "molpro"],
    ["1,1,5,5", "ISYM=0", [0, 0, 4, 4], 1, 0, "molpro"],
    ["1,1,6,6", "ISYM=1 UHF=.FALSE.", [0, 0, 5, 5], 1, 0, "psi4"],
  ])("reads ORBSYM=%s %s", async (labels, more, irreps, irrepOffset, irrep, numbering) => {
    const file = await read(text(header(labels, more), lines));
    expect([...file.integrals.irreps]).toEqual(irreps);
    expect(file).toMatchObject({ irrepOffset, irrep, numbering });
    expect([file.irrepOffset + 7, 9].map((label) => irrepOfLabel(label, file.irrepOffset))).toEqual([7, undefined]);
  });

  it("counts from 0 when only that fits, though no label is 0", async () => {
    const body = allLines(randomIntegrals({ irreps: [1, 2, 4, 7], seed: 1 }));
    expect((await read(text(header("1,2,4,7"), body))).irrepOffset).toBe(0);
  });

  it("drops forbidden noise with a note", async () => {
    const file = await read(text(HEADER, [[1e-7, 3, 1, 1, 1], [1e-9, 3, 1, 0, 0], ...lines]));
    expect(file.integrals.hash()).toBe(integrals.hash());
    expect(file.notes.join()).toMatch(/dropped 2 .* 1.0e-7, on line 5/);
  });
});

describe("warnings", () => {
  it.each([1, 7, 15])("says that a file without its last %i lines may be cut off", async (lost) => {
    expect((await read(text(HEADER, lines.slice(0, -lost)))).warnings.join()).toMatch(/cut off/);
  });

  it("only notes that a lattice model has no constant", async () => {
    const file = await read("&FCI NORB=2,NELEC=2,MS2=1 /\n4 1 1 1 1\n4 2 2 2 2\n-1. 1 2 0 0\n");
    expect(file).toMatchObject({ warnings: [], notes: [expect.stringMatching(/no constant/)], twiceSpin: 1 });
  });

  it("doubts OpenMolcas's ISYM", async () => {
    const file = await read(
      text("  &FCI NORB=  4,NELEC=  4,MS2=  0,\n  ORBSYM= 1, 1, 5, 5,\n  ISYM=4\n &END", [...lines, [1, 1, 0, 0, 0]]),
    );
    expect(file.warnings.join()).toMatch(/OpenMolcas/);
  });
});
