import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { parseReal } from "../../../src/io/fcidump/decimal.js";
import { InputError } from "../../../src/runtime/errors.js";
import { randomIntegrals, seededRandom, shuffledOrder } from "../../oracle/random-integrals.js";
import { allLines, isCanonical, type Line, read, separatedLines, spinOrbitalLines, text } from "./samples.js";
import fc from "fast-check";

const settings = (numRuns: number) => ({ seed: 1, numRuns: numRuns * Number(process.env.WEFT_FUZZ_SCALE ?? 1) });

it("gives back every double from its printed digits", () => {
  const digits = fc.integer({ min: 16, max: 40 });
  const doubles = fc.oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.nat().map((n) => Math.sin(n) * 10 ** (3 - (n % 20))),
  );
  fc.assert(
    fc.property(doubles, digits, (value, count) => parseReal(value.toExponential(count)) === value),
    settings(10000),
  );
});

it("rounds any decimal as the language does", () => {
  const mantissa = fc.stringMatching(/^-?\d{1,4}\.\d{0,28}$/, { size: "max" });
  const agrees = (digits: string, power: number) => parseReal(`${digits}D${power}`) === Number(`${digits}e${power}`);
  fc.assert(fc.property(mantissa, fc.integer({ min: -130, max: 8 }), agrees), settings(10000));
  expect(["0.1-100", "+.5", "1.Q2"].map(parseReal)).toEqual([1e-101, 0.5, 100]);
  for (const broken of ["", ".", "-", "1e", "1.2.3", "1-2", "e5"]) expect(parseReal(broken)).toBeNaN();
});

it("never takes a real-orbital file for a fourfold one, whichever copies its writer lists", async () => {
  const listings: ((line: Line) => boolean)[] = [
    () => true,
    isCanonical,
    ([, i, j, k, l]) => i >= j && k >= l,
    ([, i, j, k, l]) => i <= j && k <= l,
    ([, i, j]) => i >= j,
    ([, i, j, k, l]) => k === 0 || 10 * i + j >= 10 * k + l,
    ([value, i, j, k, l]) => isCanonical([value, i, j, l, k]) || (k === 0 && i >= j),
  ];
  const irrepLists = fc.array(fc.nat(3), { minLength: 1, maxLength: 5 });
  const property = fc.asyncProperty(
    irrepLists,
    fc.nat(),
    fc.constantFrom(...listings),
    fc.boolean(),
    async (irreps, seed, keep, extras) => {
      const integrals = randomIntegrals({ irreps, seed });
      const random = seededRandom(seed);
      const lines = allLines(integrals).filter(
        (line) => keep(line) || (extras && keep === isCanonical && random() < 0.3),
      );
      const shuffled = shuffledOrder(lines.length, seed).map((n) => lines[n]);
      const header = `&FCI NORB=${irreps.length},NELEC=1,MS2=1,ORBSYM=${irreps.map((irrep) => irrep + 1)} /`;
      expect((await read(text(header, shuffled))).integrals.hash()).toBe(integrals.hash());
    },
  );
  await fc.assert(property, settings(200));
});

it("gives finite integrals or an InputError for any damaged file", async () => {
  const unrestricted = randomIntegrals({ irreps: [0, 1], seed: 1, restricted: false });
  const header = (keys: string) => ` &FCI ${keys},NELEC=2,MS2=0,\n ISYM=1,\n &END`;
  const originals = [
    text(header("NORB=3,ORBSYM=1,1,2"), allLines(randomIntegrals({ irreps: [0, 0, 1], seed: 1 })).filter(isCanonical)),
    text(header("NORB=2,ORBSYM=1,2,IUHF=1"), separatedLines(unrestricted)),
    text(
      header("NORB=4,ORBSYM=1,1,2,2,UHF=T"),
      spinOrbitalLines(unrestricted, (p, spin) => 2 * p + spin + 1),
    ),
    text(
      header("NORB=2,ORBSYM=0,1"),
      spinOrbitalLines(unrestricted, (p, spin) => p + 2 * spin + 1),
    ),
  ];
  const tokens = [
    ..."0123456789 \n\r\t,.-+*/&=()'!eD\0",
    "",
    "99999999999",
    "e400",
    "NaN",
    " 0 0 0 0\n",
    ",CORE=",
    ",ORBSYM(2)=",
  ];
  const edit = fc.tuple(
    fc.oneof(fc.nat(70), fc.nat(1500)),
    fc.nat(3),
    fc.oneof(fc.constantFrom(...tokens), fc.string({ unit: "binary", maxLength: 3 })),
  );
  const damage = fc.record({
    original: fc.constantFrom(...originals),
    edits: fc.array(edit, { minLength: 1, maxLength: 3 }),
    packing: fc.constantFrom("none", "none", "none", "cut", "gzip", "broken gzip"),
  });
  const property = fc.asyncProperty(damage, async ({ original, edits, packing }) => {
    const edited = edits.reduce(
      (now, [at, length, token]) => now.slice(0, at) + token + now.slice(at + length),
      original,
    );
    const bytes = packing.endsWith("gzip") ? gzipSync(edited) : Buffer.from(edited);
    if (packing === "broken gzip") bytes[edits[0][0] % bytes.length] ^= 0x55;
    const file = await read(packing === "cut" ? bytes.subarray(0, edits[0][0]) : bytes, { maxBytes: 1e6 }).catch(
      (error) => {
        if (!(error instanceof InputError)) throw error;
        expect(error.cause + error.cure).not.toMatch(/undefined|\[object/);
      },
    );
    if (!file) return;
    const { integrals } = file;
    let sum = integrals.constant + file.electrons + file.twiceSpin + file.irrep;
    integrals.forEachTwo((p, q, r, s, value) => {
      sum += value + integrals.one(0, p, q) + integrals.one(1, p, q);
      expect([p, q, r, s].reduce((product, orbital) => product ^ integrals.irreps[orbital], 0)).toBe(0);
    });
    expect(Number.isFinite(sum)).toBe(true);
  });
  await fc.assert(property, settings(1000));
});
