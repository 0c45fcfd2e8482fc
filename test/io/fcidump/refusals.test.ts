import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { readFcidump } from "../../../src/io/fcidump/index.js";
import { InputError } from "../../../src/runtime/errors.js";
import { randomIntegrals } from "../../oracle/random-integrals.js";
import { folderWith } from "../../cli/support.js";
import { allLines, momentumLines, read, saved, separatedLines, text } from "./samples.js";

const file = (keys: string, body = "1 1 1 1 1\n") => `&FCI NORB=2,NELEC=2,\n${keys}\n&END\n${body}`;
const separated = separatedLines(randomIntegrals({ irreps: [0, 0], seed: 1, restricted: false }));

it.each<[string | Buffer, RegExp, number | undefined]>([
  ["", /no &FCI header.*empty/, 1],
  ["1 1 0 0 -0.5\n", /no &FCI header/, 1],
  ["&BCS NORB=2 /", /BCS/, 1],
  ["&FCI NORB=2,NELEC=2\n1.0 1 1 1 1\n", /no end/, 1],
  ["&FCI NELEC=2 /", /no NORB/, 1],
  ["&FCI NORB=2 /", /no NELEC/, 1],
  ["&FCI NORB=2,NELEC=5 /", /do not fit/, 1],
  ["&FCI NORB=1000000000,NELEC=2 /", /limit of 350/, 1],
  ["&FCI NORB=3,NELEC=2,UHF=T /", /odd/, 1],
  [file("NORB=3"), /twice/, 2],
  [file("MS2=0.5"), /whole number/, 2],
  [file("ORBSYM=99999999999*1"), /more than/, 1],
  [file("ORBSYM=1,1,1"), /3 labels, but NORB=2/, 2],
  [file("ORBSYM=1,9"), /Lz/, 2],
  [file("ISYM=9"), /ISYM=9/, 2],
  [file("TREL=.TRUE."), /spinor/, 2],
  [file("ST=1"), /not Hermitian/, 2],
  [file("NPROP=3 1 1"), /k-points/, 2],
  [file("SYMLZ=-1,1"), /SYMLZ.*fourfold/, 2],
  [file("ORBSYM=5,-5"), /fourfold/, 2],
  [file("NPY1='a/b.npy'"), /npy/, 2],
  [file("", ""), /cut off/, 3],
  [file("", "1 1 1 1 1\n0.5 1 1"), /cut off/, 5],
  [file("", "(0.5, 0.1) 1 1 1 1\n"), /complex/, 4],
  [file("", "0.5 0.0 1 1 1 1\n"), /complex/, 4],
  [file("", "0,5 1 1 1 1\n"), /decimal comma/, 4],
  [file("", "NaN 1 1 1 1\n"), /finite/, 4],
  [file("", "1e999 1 1 1 1\n"), /finite/, 4],
  [file("", "1 1 1 1 0.5\n"), /after the indices/, 4],
  [file("", "0.5 1 1 -1 1\n"), /four indices/, 4],
  [file("", "0.5 0 1 1 1\n"), /name no integral/, 4],
  [file("", "0.5 3 1 1 1\n"), /3 is above NORB=2/, 4],
  [file("", "1 1 1 1 1\n1 3 3 3 3\n1 0 0 0 0\n"), /above NORB=2/, 5],
  [file("", "1".repeat(5000)), /longer than/, 4],
  [file("", "1 0 0 0 0\n1 0 0 0 0\n"), /second constant/, 5],
  [file("CORE=2", "1 0 0 0 0\n"), /CORE=2/, 4],
  [file("") + file(""), /joined/, 5],
  [file("", "1 1 1 1 1\n2 1 1 1 1\n"), /earlier line/, 5],
  [file("", "1 1 2 0 0\n2 2 1 0 0\n"), /not Hermitian/, 5],
  [file("", "1 1 2 1 2\n2 2 1 2 1\n"), /not Hermitian/, 5],
  [file("", "1 1 2 1 2\n2 1 2 2 1\n"), /fourfold/, 5],
  [file("ORBSYM=1,2", "1e-3 2 1 0 0\n1e-2 2 1 1 1\n1e-4 2 2 2 1\n"), /\(2 1\|1 1\).*ORBSYM/, 5],
  [file("IUHF=1", "1 1 1 1 1\n1 1 1 0 0\n"), /spinors/, 5],
  [file("UHF=T", "1 1 2 0 0\n"), /spinors/, 4],
  [text("&FCI NORB=2,NELEC=2,IUHF=1 /", separated.slice(0, 20)), /ends in its \(bb\|bb\) block/, 21],
  ["&FCI NORB=4,NELEC=2,IGENERAL=1 /\n1 1 1 2 2\n1 1 1 4 4\n1 3 3 2 2\n1 3 3 4 4\n.1 3 1 3 1\n", /spin orbitals/, 1],
  [gzipSync(file("")).subarray(0, 30), /gzip stream is cut off/, undefined],
  ["BZh91AY", /bzip2/, undefined],
])("refuses sample %# by its cause and line", async (content, cause, line) => {
  const path = saved(content);
  const error = await readFcidump(path).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error).toMatchObject({ file: path, line, cause: expect.stringMatching(cause) });
  expect(error.message).toBe(`${path}${line ? `:${line}` : ""}: ${error.cause}\n${error.cure}`);
});

it.each([3, 4, 5, 6])(
  "refuses %i momentum orbitals with no flag, whichever Hermitian copies are listed",
  async (sites) => {
    const header = `&FCI NORB=${sites},NELEC=2 /`;
    const all = momentumLines(sites);
    const halved = all.filter(([, i, j, k, l]) => 10 * i + j >= 10 * k + l);
    const unique = all.filter(
      ([, i, j, k, l]) =>
        +`${i}${j}${k}${l}` >= Math.max(+`${k}${l}${i}${j}`, +`${j}${i}${l}${k}`, +`${l}${k}${j}${i}`),
    );
    for (const lines of [all, halved, unique]) await expect(read(text(header, lines))).rejects.toThrow(/fourfold/);
  },
);

it("refuses a missing file and a folder", async () => {
  await expect(readFcidump(`${folderWith()}/missing`)).rejects.toThrow(/no such file/);
  await expect(readFcidump(folderWith())).rejects.toThrow(/folder/);
});

it("refuses integrals that need more memory than is allowed", async () => {
  await expect(read("&FCI NORB=300,NELEC=2 /", { maxBytes: 2 ** 30 })).rejects.toThrow(/8.5 GiB.*only 1 GiB/);
  const small = text("&FCI NORB=2,NELEC=2 /", allLines(randomIntegrals({ irreps: [0, 0], seed: 1 })));
  await expect(read(small, { maxBytes: 100 })).resolves.toBeDefined();
  await expect(read(`${small}1 3 3 3 3\n`, { maxBytes: 100 })).rejects.toThrow(/memory/);
});
