import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { InputError } from "../../../src/runtime/errors.js";
import { decodeJobText } from "../../../src/io/job-text.js";
import { LIMITS } from "../../../src/job/input/limits.js";
import { applyOverride } from "../../../src/job/input/overrides.js";
import { defaultOutput, type Job, parseJob, validateJob } from "../../../src/job/read.js";
import { formatYaml } from "../../../src/job/input/yaml.js";
import { refusalOf } from "../../cli/support.js";

const HEAD = "hamiltonian:\n  fcidump: a.fcidump\n";

function parse(text: string | Uint8Array, ...overrides: string[]): Job {
  const document = parseJob(decodeJobText(Buffer.from(text), "job.yaml"), "job.yaml", "/");
  for (const assignment of overrides) applyOverride(document, assignment);
  return validateJob(document);
}

describe("what users write", () => {
  const text = `${HEAD}# Å\nstates:\n  multiplicity: Triplet\ndmrg:\n  symmetry: SU(2)\n  tolerance: 1d-8\n`;
  const meaning = {
    hamiltonian: { fcidump: "a.fcidump" },
    states: { multiplicity: 3 },
    dmrg: { symmetry: "su2", tolerance: 1e-8 },
  };

  test.each([
    ["UTF-8", Buffer.from(text)],
    ["a byte-order mark and CRLF", Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`)],
    ["CR", Buffer.from(text.replaceAll("\n", "\r"))],
    ["UTF-16", Buffer.from(`\ufeff${text}`, "utf16le")],
    ["big-endian UTF-16", Buffer.from(`\ufeff${text}`, "utf16le").swap16()],
    ["UTF-16 with no mark", Buffer.from(text, "utf16le")],
    ["a code page in a comment", Buffer.from(text, "latin1")],
    ["no-break spaces", Buffer.from(text.replaceAll("  ", "\u00a0\u00a0"))],
    ["JSON", Buffer.from(JSON.stringify(meaning, null, "\t"))],
  ])("%s", (_, bytes) => expect(parse(bytes)).toEqual(meaning));

  test("digits stay text where text is meant", () => {
    expect(parse(`${HEAD}dmrg: {guess: 0022}\noutput: 1.10`)).toMatchObject({
      dmrg: { guess: "0022" },
      output: "1.10",
    });
  });

  test("an empty section is an absent one", () => expect(parse(`${HEAD}dmrg:\nstates: ~\n`)).toEqual(parse(HEAD)));

  test("aliases and merges", () => {
    const job = parse(`${HEAD}states:\n- &a {multiplicity: 1, irrep: 2}\n- {multiplicity: 3, <<: *a}\n- *a`);
    expect(job.states).toEqual([1, 3, 1].map((multiplicity) => ({ multiplicity, irrep: 2 })));
  });

  test.each([
    ["a/n2.yaml", "n2.h5"],
    ["r1.10.FCIDUMP.gz", "r1.10.h5"],
    ["FCIDUMP", "FCIDUMP.h5"],
    ["FCIDUMP.n2", "FCIDUMP.n2.h5"],
  ])("the result of %s is %s", (input, output) => expect(defaultOutput(input)).toBe(output));
});

describe("refusals name the line, the cause and the cure", () => {
  const bomb = Array.from({ length: 9 }, (_, i) => `&a${i + 1} [${`*a${i},`.repeat(9)}]`).join(", ");
  test.each([
    ["dmrg:\n  bond_dimm: 5", 4, /Unknown key "bond_dimm".*\nDid you mean `bond_dim`/],
    ["dmrg:\n  Bond-Dim: 5", 4, /Did you mean `bond_dim`/],
    ["bond_dim: 5", 3, /belongs under `dmrg`/],
    ["states:\n  - irrep: 1\n  - multiplicty: 3", 5, /Did you mean `multiplicity`/],
    ["states:\n  irrep: 1\n  electrons: many", 5, /`states.electrons` is "many".*\nGive a whole number/],
    ["dmrg:\n  bond_dim: 1e9", 4, /from 1 to 100000/],
    ["dmrg:\n  bond_dim: 2.5", 4, /whole number/],
    ["dmrg:\n  tolerance: .nan", 4, /above 0/],
    ["dmrg:\n  symmetry: so3", 4, /one of su2, u1/],
    ["dmrg:\n  schedule:\n    - sweeps: 2\n    - sites: 3", 6, /`dmrg.schedule.1.sites`.*\nGive 1 or 2/],
    ["orbitals:\n  core:\n    - 1\n    - 0", 6, /`orbitals.core.1`.*\nGive a whole number from 1/],
    ["states: []", 3, /list of 1 to/],
    ["dmrg: {seed: 1}\ndmrg: {seed: 2}", 4, /given twice/],
    ["dmrg:\n\tseed: 1", 4, /Indent with spaces/],
    ["__proto__: {output: x}", 3, /Unknown key "__proto__"/],
    ["---\noutput: x", 3, /one job in a file/],
    ["output: *nowhere", 3, /no anchor/],
    [`states: ${"[".repeat(100_000)}`, 3, /nested over/],
    ["states: &a [*a]", 3, /nested over/],
    [`states: [&a0 x, ${bomb}]`, 3, /expands to over/],
    [`states: [&a x${", *a".repeat(LIMITS.aliases + 1)}]`, 3, /aliases/],
  ])("case %#", async (tail, line, message) => {
    const error = await refusalOf(() => parse(HEAD + tail));
    expect([error.file, error.line]).toEqual(["job.yaml", line]);
    expect(error.message).toMatch(message);
  });

  test.each([
    ["", /empty/],
    ["just words", /neither a job nor an FCIDUMP/],
    ["dmrg: {}", /`hamiltonian` is missing/],
    [Buffer.from("hamiltonian: {fcidump: é}", "latin1"), /encoding/],
  ])("%j", async (text, message) => expect((await refusalOf(() => parse(text))).message).toMatch(message));

  test("a model takes the place of integrals", async () => {
    expect((await refusalOf(() => parse(HEAD, "hamiltonian.model.t=1"))).cause).toMatch(/given twice/);
  });
});

describe("--set", () => {
  test("makes sections, reaches into lists, and unsets", () => {
    const sets = ["states.irrep=lowest", "states[1].irrep=2", "orbitals.core=[1, 3]", "dmrg.schedule.0.sweeps=2"];
    expect(parse(`${HEAD}states: {electrons: 4}\noutput: x`, ...sets, "output=")).toEqual({
      hamiltonian: { fcidump: "a.fcidump" },
      orbitals: { core: [1, 3] },
      states: [{ electrons: 4, irrep: "lowest" }, { irrep: 2 }],
      dmrg: { schedule: [{ sweeps: 2 }] },
    });
  });

  test.each([
    ["dmrg.seed", /KEY.PATH=VALUE/],
    ["dmrg.seed=x", /whole number/],
    ["dmrg.sead=1", /Did you mean `seed`/],
    ["states.irrep=1", /states.0.irrep/],
    ["states.7.irrep=1", /list of 2/],
    ["hamiltonian.fcidump.x=1", /single value/],
  ])("%s is blamed, not the file", async (assignment, message) => {
    const error = await refusalOf(() => parse(`${HEAD}states: [{}, {}]\ndmrg: {seed: 1}`, assignment));
    expect(error.file).toBe(`--set ${assignment}`);
    expect(error.message).toMatch(message);
  });
});

describe("seeded properties", () => {
  const some = <Shape extends object>(shape: { [Key in keyof Shape]: fc.Arbitrary<Shape[Key]> }) =>
    fc.record(shape, { requiredKeys: [] });
  const count = fc.integer({ min: 1, max: 300 });
  const list = fc.array(count, { minLength: 1 });
  const small = fc.double({ min: 1e-14, max: 0.5, noNaN: true });
  const path = fc.string({ minLength: 1 });
  const state = some({ multiplicity: count, electrons: count, irrep: fc.constantFrom<string | number>(0, 8, "B1g") });
  const stage = some({ bond_dim: count, sweeps: count, noise: small, sites: fc.constantFrom(1, 2) });
  const jobs = fc.record({
    hamiltonian: fc.record({ fcidump: path }),
    orbitals: some({ core: fc.oneof(count, list), order: fc.oneof(fc.constant("none"), list) }),
    states: fc.oneof(state, fc.array(state, { minLength: 1 })),
    dmrg: some({ bond_dim: count, tolerance: small, guess: path, schedule: fc.array(stage, { minLength: 1 }) }),
  });

  function expectJobOrRefusal(text: string | Uint8Array, ...overrides: string[]): void {
    let job: Job;
    try {
      job = parse(text, ...overrides);
    } catch (error) {
      expect(error).toBeInstanceOf(InputError);
      expect((error as InputError).cure).not.toBe("");
      return;
    }
    // JSON writes NaN and the infinities as null.
    expect(JSON.stringify(job)).not.toMatch(/[:,[]null[,\]}]/);
  }

  test("a valid job survives being written as YAML or JSON", () => {
    const property = fc.property(jobs, (job) => {
      expect(parse(formatYaml(job))).toEqual(job);
      expect(parse(JSON.stringify(job))).toEqual(job);
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  test("a damaged job gives a job or a refusal", () => {
    const splinters = [
      ..."\n\t :-[]{},&*!|>'\"#%?@\\\0",
      "",
      "<<: ",
      "&a ",
      "*a",
      "!!binary ",
      "!!set ",
      "1e999",
      "---\n",
    ];
    const edits = fc.array(fc.tuple(fc.nat(), fc.nat(6), fc.constantFrom(...splinters)), {
      minLength: 1,
      maxLength: 4,
    });
    const property = fc.property(jobs, edits, (job, changes) => {
      const damage = (text: string, [at, cut, put]: [number, number, string]) =>
        text.slice(0, at % text.length) + put + text.slice((at % text.length) + cut);
      expectJobOrRefusal(changes.reduce(damage, formatYaml(job)));
    });
    fc.assert(property, { seed: 2, numRuns: 1500 });
  });

  test("any bytes, and any value at any key, give a job or a refusal", () => {
    fc.assert(fc.property(fc.uint8Array(), expectJobOrRefusal), { seed: 3, numRuns: 300 });
    const names = ["states", "dmrg", "schedule", "orbitals", "core", "roots", "0", "1", "length", "__proto__"];
    const keys = fc.array(fc.constantFrom(...names), { minLength: 1, maxLength: 4 });
    const sets = fc.array(fc.tuple(keys, fc.json({ maxDepth: 2 })), { maxLength: 3 });
    const property = fc.property(sets, (all) => {
      expectJobOrRefusal(HEAD, ...all.map(([path, value]) => `${path.join(".")}=${value}`));
    });
    fc.assert(property, { seed: 4, numRuns: 1000 });
  });
});
