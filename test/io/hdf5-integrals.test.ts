import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runJob } from "../../src/index.js";
import { readFcidump } from "../../src/io/fcidump/index.js";
import { readHamiltonian } from "../../src/io/hamiltonian-file.js";
import { loadHdf5 } from "../../src/io/hdf5/library.js";
import { symmetricEigen } from "../../src/kernel/index.js";
import { range } from "../algorithms/observables/support.js";
import { folderWith, integralFile, referenceEnergy, refusalOf, weft } from "../cli/support.js";

const N2 = "n2-sto3g-2.0A";
const { integrals } = await readFcidump(integralFile(N2));
const square = range(10).flatMap((p) => range(10).map((q) => [p, q]));
const lower = square.filter(([p, q]) => p >= q);
const between = (pairs: number[][]) =>
  pairs.flatMap(([p, q]) => pairs.map(([r, s]) => integrals.two(0, 0, p, q, r, s)));
const [{ values, vectors }] = symmetricEigen([{ size: 55, data: Float64Array.from(between(lower)) }]);

type Contents = Record<string, [data: ArrayLike<number>, shape: number[]] | number | undefined>;
const FORMS: Record<string, Contents> = {
  eightfold: { two_electron: [between(lower).filter((_, i) => i % 55 <= i / 55), [1540]] },
  fourfold: { two_electron: [between(lower), [55, 55]] },
  unpacked: { two_electron: [between(square), [10, 10, 10, 10]] },
  cholesky: { cholesky: [vectors.map((x, i) => x * Math.sqrt(Math.max(0, values[Math.floor(i / 55)]))), [55, 55]] },
};
const ONE = square.map(([p, q]) => integrals.one(0, p, q));

/** A number becomes an attribute. */
async function written(changes: Contents): Promise<string> {
  const path = join(folderWith(), "n2.h5");
  const file = new (await loadHdf5()).File(path, "w");
  const irreps = Array.from(integrals.irreps, (irrep) => irrep + 1);
  const contents: Contents = {
    electrons: 14,
    constant: [[integrals.constant], []],
    one_electron: [ONE, [10, 10]],
    irreps: [irreps, [10]],
    ...changes,
  };
  for (const [name, value] of Object.entries(contents)) {
    if (typeof value === "number") file.create_attribute(name, value, null, "<d");
    else if (value) file.create_dataset({ name, data: Float64Array.from(value[0]), shape: value[1], dtype: "<d" });
  }
  file.close();
  return path;
}

test.each(Object.keys(FORMS))("%s integrals give the full-CI energy of an active space", async (form) => {
  const path = await written(FORMS[form]);
  const { states } = await runJob(path, { output: `${path}.out`, threads: 1, set: ["orbitals.core=4"] });
  expect(states[0].energy).toBeCloseTo(referenceEnergy(N2, { core: 4 }), 8);
});

test("Cholesky vectors optimise the orbitals as the FCIDUMP file does, and the commands know them by content", async () => {
  const path = await written(FORMS["cholesky"]);
  const set = ["orbitals={core: 5, active: 4}", "scf=", "states.irrep=lowest"];
  const [text, factored] = [
    await runJob(integralFile(N2), { output: `${path}.a`, set }),
    await runJob(path, { output: `${path}.b`, set }),
  ];
  expect(factored.scf!.energy).toBeCloseTo(text.scf!.energy, 8);
  expect((await weft(join(path, ".."), ["info", "n2.h5"])).stdout).toMatch(/55 Cholesky vectors/);
  expect((await weft(join(path, ".."), ["check", "n2.h5"])).stdout).toMatch(/hdf5: [^]*output: .*n2-result.h5/);
});

test.each(["sc-nevpt2", "t-nevpt2", "mps-pt"])("Cholesky vectors give %s as the FCIDUMP file does", async (method) => {
  const path = await written(FORMS["cholesky"]);
  const set = ["orbitals={frozen: 1, core: 5, active: 4}", `pt.method=${method}`];
  const e2 = async (input: string) => (await runJob(input, { output: `${path}.a`, threads: 1, set })).states[0].pt!.e2;
  const full = await e2(integralFile(N2));
  expect(full).toBeLessThan(-0.01);
  expect(await e2(path)).toBeCloseTo(full, 7);
});

test.each<[Contents, RegExp]>([
  [{}, /needs one of `two_electron` and `cholesky`/],
  [{ ...FORMS["cholesky"], electrons: undefined }, /`electrons` must be a whole number from 0 to 20/],
  [{ ...FORMS["cholesky"], constant: undefined }, /`constant` is missing/],
  [{ cholesky: [range(100), [1, 100]] }, /shape \(1, 100\), and needs \(1, 55\)/],
  [{ cholesky: [range(55).map((i) => i / (i - 7) ** 2), [1, 55]] }, /Element 7 of `cholesky` is Infinity/],
  [{ cholesky: [range(55), [1, 55]] }, /couple different irreps/],
  [{ ...FORMS["fourfold"], one_electron: [ONE.with(1, 1), [10, 10]] }, /not symmetric in orbitals 1 and 2/],
  [{ ...FORMS["eightfold"], irreps: [range(10).map((i) => 1 + (i % 3)), [10]] }, /`irreps` says that it is zero/],
  [{ ...FORMS["eightfold"], irreps: [range(10), [10]] }, /from 1 to 8/],
  [
    {
      two_electron: [
        square.flatMap(([p, q]) => square.map(([r, s]) => integrals.two(0, 0, p, r, q, s))),
        [10, 10, 10, 10],
      ],
    },
    /chemists' order/,
  ],
])("a bad file is refused: %#", async (changes, message) => {
  const path = await written(changes);
  expect((await refusalOf(() => readHamiltonian(path, "hdf5"))).message).toMatch(message);
});

test("a file that is too large, cut off or not HDF5 is refused", async () => {
  const path = await written(FORMS["cholesky"]);
  expect((await refusalOf(() => readHamiltonian(path, "hdf5", 1000))).cause).toMatch(/there is room for/);
  writeFileSync(path, readFileSync(path).subarray(0, 9000));
  expect((await refusalOf(() => readHamiltonian(path, "hdf5"))).cause).toMatch(/Cannot read the integrals/);
  expect((await refusalOf(() => readHamiltonian(integralFile(N2), "hdf5"))).cause).toMatch(/not an HDF5 file/);
});
