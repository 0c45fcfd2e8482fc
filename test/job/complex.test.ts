import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { folderWith } from "../cli/support.js";
import {
  complexFcidump,
  type DenseIntegrals,
  exactLevels,
  overSpinOrbitals,
  type Pair,
  pairsOf,
  quartetsOf,
  randomComplexIntegrals,
  sumOf,
  times,
  upTo,
  withPhases,
} from "../oracle/complex.js";
import { bitCount } from "../oracle/fock.js";
import { closeTo, resultOf } from "./support.js";

const fileOf = (text: string): string => join(folderWith({ "a.fcidump": text }), "a.fcidump");
const run = (text: string, job: object = {}, spinors?: boolean) =>
  resultOf({ hamiltonian: { fcidump: fileOf(text), spinors }, ...job });
const energiesOf = async (...given: Parameters<typeof run>) =>
  (await run(...given)).summary.states.map(({ energy }) => energy);
const hasAlphas = (count: number) => (bits: number) => bitCount(bits & 0x555) === count;
const inColumns = (value: Pair): string => value.map((part) => part.toExponential(16)).join(" ");
const realOnly = ([real]: Pair): string => real.toExponential(16);
/** A random state that is swept as it is, since the search for a start would be most of so small a run. */
const swept = {
  guess: "random",
  schedule: [
    { sweeps: 3, noise: 1e-4, precision: "single" },
    { sweeps: 3, residual: 1e-9 },
  ],
};

describe("spinors", () => {
  const integrals = randomComplexIntegrals(7, 1);
  const [exact, text] = [exactLevels(integrals, 3), complexFcidump(integrals, "NELEC=3,TREL=.TRUE.")];

  it.each([{}, { ...swept, excited: "project" }])("have the levels of the dense matrix under %j", async (dmrg) => {
    expect(await energiesOf(text, { states: { roots: 3 }, dmrg })).toEqual(closeTo(exact.energies.slice(0, 3), 8));
  });

  it("keep their levels under a change of phases and of order", async () => {
    const turned = complexFcidump(withPhases(integrals, [0.3, 2, -1, 4, 0.7, 5, 1.4]), "NELEC=3", inColumns);
    const job = { states: { roots: 2 }, orbitals: { order: [3, 1, 7, 2, 6, 4, 5] }, dmrg: swept };
    expect(await energiesOf(turned, job, true)).toEqual(closeTo(exact.energies.slice(0, 2), 9));
  });

  it("fold a core", async () => {
    const { energies } = exactLevels(integrals, 3, (bits) => (bits & 0b1000001) === 1);
    const job = { orbitals: { core: 1, active: 5 }, dmrg: swept };
    expect(await energiesOf(text, job)).toEqual(closeTo([energies[0]], 9));
  });

  it("have the exact density matrices, entropies and variance", async () => {
    const measure = ["rdm2", "mutual_information", "variance", "transition_rdm1"];
    const job = { states: { roots: 2 }, measure, orbitals: { order: [2, 1, 3, 7, 5, 6, 4] }, dmrg: swept };
    const { states, transitions, summary } = await run(text, job);
    const { datasets } = states[0];
    const one = pairsOf(7).map(([p, q]) => exact.element(0, 0, [q], [p]));
    const two = quartetsOf(7).map(([p, q, r, s]) => exact.element(0, 0, [p, r], [s, q]));
    for (const [part, suffix] of ["", "_imaginary"].entries()) {
      expect([...datasets[`rdm1${suffix}`].data]).toEqual(
        closeTo(
          one.map((value) => value[part]),
          6,
        ),
      );
      expect([...datasets[`rdm2${suffix}`].data]).toEqual(
        closeTo(
          two.map((value) => value[part]),
          6,
        ),
      );
    }
    const at = (from: typeof datasets, name: string, index: number): Pair => [
      Number(from[name].data[index]),
      Number(from[`${name}_imaginary`].data[index]),
    ];
    const [{ natural_occupations: occupations = [], variance }] = summary.states;
    for (const [p, k] of pairsOf(7)) {
      const image = sumOf(upTo(7).map((q) => times(one[7 * p + q], at(datasets, "natural_orbitals", 7 * q + k))));
      expect(image).toEqual(closeTo(times([occupations[k], 0], at(datasets, "natural_orbitals", 7 * p + k)), 6));
    }
    expect(pairsOf(7).map((_, index) => Math.hypot(...at(transitions[0].datasets, "rdm1", index)))).toEqual(
      closeTo(
        pairsOf(7).map(([p, q]) => Math.hypot(...exact.element(0, 1, [q], [p]))),
        6,
      ),
    );
    expect(variance).toBeCloseTo(0, 10);

    // The density matrix of two modes has a block of one electron, whose off-diagonal element is ⟨p† q⟩.
    const entropy = (...weights: number[]) => -weights.reduce((sum, weight) => sum + weight * Math.log(weight), 0);
    const [[a], [b], [both]] = [one[0], one[7 * 4 + 4], exact.element(0, 0, [0, 4], [4, 0])];
    const [mean, split] = [(a + b) / 2 - both, Math.hypot((a - b) / 2, ...one[4])];
    const joint = entropy(both, 1 - a - b + both, mean + split, mean - split);
    expect(datasets["mutual_information"].data[4]).toBeCloseTo(entropy(a, 1 - a) + entropy(b, 1 - b) - joint, 6);
  });

  it("give the exact spectrum of removal from their complex ground state", async () => {
    const evolve = { ionise: 2, time: 0.3, step: 0.1 };
    const { evolution, summary } = await run(text, { evolve, dmrg: swept });
    const [strength] = exact.element(0, 0, [1], [1]);
    expect(summary.evolution?.strength).toBeCloseTo(strength, 7);
    // ⟨p† [H, p]⟩ = −Σ h_pq ⟨p† q⟩ − Σ (pq|rs) ⟨p† r† s q⟩
    const [commutator] = sumOf([
      ...upTo(7).map((q) => times(integrals.one(1, q), exact.element(0, 0, [1], [q]))),
      ...quartetsOf(7).flatMap(([p, q, r, s]) =>
        p === 1 ? [times(integrals.two(p, q, r, s), exact.element(0, 0, [p, r], [s, q]))] : [],
      ),
    ]);
    expect([...(evolution?.["energy"].data ?? [])]).toEqual(
      closeTo(
        upTo(4).map(() => exact.energies[0] - commutator / strength),
        6,
      ),
    );
  });

  it("get the integrals between Kramers partners that DIRAC leaves out", async () => {
    const real = overSpinOrbitals(randomComplexIntegrals(3, 2, 0));
    const sameSpin: DenseIntegrals = { ...real, two: (p, q, r, s) => ((p ^ r) & 1 ? [0, 0] : real.two(p, q, r, s)) };
    const [energy] = exactLevels(real, 2).energies;
    for (const listed of [real, sameSpin])
      expect(await energiesOf(complexFcidump(listed, "NELEC=2,IUHF=1", realOnly), { dmrg: swept })).toEqual(
        closeTo([energy], 9),
      );
  });
});

describe("complex orbitals", () => {
  const integrals = randomComplexIntegrals(4, 3);
  const text = complexFcidump(integrals, "NELEC=4,MS2=0");
  const [all, raised] = [2, 3].map((alphas) => exactLevels(overSpinOrbitals(integrals), 4, hasAlphas(alphas)));

  it("have the levels of each spin", async () => {
    const singlets = all.energies.filter((energy) => raised.energies.every((other) => Math.abs(other - energy) > 1e-8));
    const states = [{ roots: 2 }, { multiplicity: 3 }];
    expect(await energiesOf(text, { states, dmrg: swept })).toEqual(
      closeTo([...singlets.slice(0, 2), raised.energies[0]], 9),
    );
    const job = { states: { roots: 3 }, dmrg: { ...swept, symmetry: "u1" } };
    expect(await energiesOf(text, job)).toEqual(closeTo(all.energies.slice(0, 3), 9));
  });

  it("have the exact density matrices and spin", async () => {
    const { states, summary } = await run(text, { states: { multiplicity: 3 }, measure: ["rdm2", "s2"], dmrg: swept });
    const two = quartetsOf(4).map(([p, q, r, s]) =>
      sumOf(pairsOf(2).map(([a, b]) => raised.element(0, 0, [2 * p + a, 2 * r + b], [2 * s + b, 2 * q + a]))),
    );
    for (const [part, name] of ["rdm2", "rdm2_imaginary"].entries())
      expect([...states[0].datasets[name].data]).toEqual(
        closeTo(
          two.map((value) => value[part]),
          6,
        ),
      );
    expect(summary.states[0].s2).toBeCloseTo(2, 8);
  });

  it("are recognised in momentum space, where the integrals are real", async () => {
    const hubbard: DenseIntegrals = {
      size: 4,
      one: (p, q) => [p === q ? -2 * Math.cos((Math.PI * p) / 2 + 0.2) : 0, 0],
      two: (p, q, r, s) => [(p - q + r - s) % 4 === 0 ? 1 : 0, 0],
    };
    const [energy] = exactLevels(overSpinOrbitals(hubbard), 2, hasAlphas(1)).energies;
    const { summary, states } = await run(complexFcidump(hubbard, "NELEC=2", realOnly), { dmrg: swept });
    expect([summary.states[0].energy, states[0].mps.complex]).toEqual([expect.closeTo(energy, 9), undefined]);
  });

  it("start from an earlier result", async () => {
    const first = await run(text, { dmrg: swept });
    const dmrg = { guess: first.summary.output, schedule: [{ sweeps: 1, residual: 0.5 }] };
    expect(await energiesOf(text, { dmrg })).toEqual(closeTo([first.summary.states[0].energy], 9));
  });
});

describe("a momentum", () => {
  const random = randomComplexIntegrals(4, 6);
  /** Only the integrals that conserve each component of the orbitals' momenta, modulo its size. */
  function conserving(sizes: number[], momenta: number[][]) {
    const isZero = (of: (axis: number) => number) => sizes.every((size, axis) => of(axis) % size === 0);
    const keeps = (p: number, q: number, r = 0, s = 0) =>
      isZero((axis) => momenta[p][axis] - momenta[q][axis] + momenta[r][axis] - momenta[s][axis]);
    const integrals: DenseIntegrals = {
      size: 4,
      one: (p, q) => (keeps(p, q) ? random.one(p, q) : [0, 0]),
      two: (p, q, r, s) => (keeps(p, q, r, s) ? random.two(p, q, r, s) : [0, 0]),
    };
    const has = (total: number[]) => (bits: number) =>
      isZero((axis) =>
        upTo(8).reduce((sum, mode) => sum + ((bits >> mode) & 1) * momenta[mode >> 1][axis], -total[axis]),
      );
    const levels = (total: number[], also = (_bits: number) => true) =>
      exactLevels(overSpinOrbitals(integrals), 3, (bits) => hasAlphas(2)(bits) && has(total)(bits) && also(bits));
    return { integrals, levels };
  }

  it("picks the states of one Lz, with their densities and transitions", async () => {
    const { integrals, levels } = conserving([100], [[1], [0], [-1], [1]]);
    const text = complexFcidump(integrals, "NELEC=3,MS2=1,SYMLZ=1,0,-1,1");
    const [first, second] = [levels([1]), levels([-1])];
    const job = { states: [{ momentum: 1 }, { momentum: -1 }], measure: ["rdm2", "transition_rdm1", "s2"] };
    const { summary, states, transitions } = await run(text, { ...job, dmrg: { ...swept, symmetry: "u1" } });
    expect(summary.states.map(({ energy, sector }) => [energy, sector])).toEqual([
      [expect.closeTo(first.energies[0], 9), "Lz = 1"],
      [expect.closeTo(second.energies[0], 9), "Lz = -1"],
    ]);
    const two = quartetsOf(4).map(([p, q, r, s]) =>
      sumOf(pairsOf(2).map(([a, b]) => first.element(0, 0, [2 * p + a, 2 * r + b], [2 * s + b, 2 * q + a]))),
    );
    expect([...states[0].datasets["rdm2_imaginary"].data]).toEqual(
      closeTo(
        two.map(([, part]) => part),
        6,
      ),
    );
    expect(states[0].mps.lattice?.moduli).toEqual([0, 0, 16]);

    const both = exactLevels(overSpinOrbitals(integrals), 3, hasAlphas(2));
    const [bra, ket] = [first, second].map(({ energies }) =>
      both.energies.findIndex((each) => Math.abs(each - energies[0]) < 1e-9),
    );
    const [real, imaginary] = ["rdm1", "rdm1_imaginary"].map((name) =>
      [...transitions[0].datasets[name].data].map(Number),
    );
    const sizes = pairsOf(4).map(([p, q]) =>
      Math.hypot(...sumOf([0, 1].map((a) => both.element(bra, ket, [2 * q + a], [2 * p + a])))),
    );
    expect(Math.max(...sizes)).toBeGreaterThan(1e-3);
    expect(real.map((value, at) => Math.hypot(value, imaginary[at]))).toEqual(closeTo(sizes, 6));
  });

  it("picks the states of one k-point of a mesh, and counts that of the core", async () => {
    const { integrals, levels } = conserving(
      [2, 3],
      [
        [0, 1],
        [1, 1],
        [0, 2],
        [1, 1],
      ],
    );
    const text = complexFcidump(integrals, "NELEC=3,MS2=1,NPROP=2,3,1,PROPBITLEN=2,ORBSYM=4,5,8,5");
    const states = { momentum: [1, 0, 0] };
    const { summary } = await run(text, { states, dmrg: { symmetry: "u1" } });
    expect(summary.states[0]).toMatchObject({
      energy: expect.closeTo(levels([1, 0]).energies[0], 8),
      sector: "k = 1 0 0",
    });
    const [withCore] = levels([1, 0], (bits) => (bits & 3) === 3).energies;
    expect(await energiesOf(text, { states, orbitals: { core: 1 }, dmrg: swept })).toEqual(closeTo([withCore], 9));
  });
});

const small = randomComplexIntegrals(3, 4);
const spinors = complexFcidump(small, "NELEC=2,TREL=T");

it.each<[string, object, RegExp]>([
  [complexFcidump(small, "NELEC=2", inColumns), {}, /spinors or to spatial orbitals[^]*hamiltonian.spinors/],
  [complexFcidump(small, "NELEC=2,MS2=0,IUHF=1"), {}, /IUHF marks spin orbitals/],
  [complexFcidump({ ...small, one: () => [1, 0.1] }, "NELEC=2"), {}, /not Hermitian/],
  ["&FCI NORB=2,NELEC=2,IGENERAL=1,KSYM=1,-1 /\n0.5 1 2 2 1\n1 1 1 0 0\n", {}, /two readings/],
  [spinors, { states: { multiplicity: 3 } }, /no `multiplicity`/],
  [spinors, { states: { roots: 4 } }, /only 3 such states/],
  [spinors, { states: { electrons: 4 } }, /do not fit/],
  [complexFcidump(small, "NELEC=2,SYMLZ=0,1,-1"), { states: { momentum: 0 } }, /does not conserve the momenta/],
  [
    complexFcidump(small, "NELEC=2,NPROP=3,3,1,PROPBITLEN=2,ORBSYM=0,1,4"),
    { states: { momentum: 0 } },
    /mesh 3 × 3 × 1/,
  ],
  [spinors, { states: { momentum: 0 } }, /needs spatial orbitals/],
  [spinors, { scf: {} }, /`scf` needs real orbitals/],
  [spinors, { tree: {} }, /`tree` needs real orbitals/],
  [spinors, { measure: ["s2"] }, /these are spinors/],
  [spinors, { measure: ["determinants"] }, /not measured for complex/],
])("refuses job %# by name", async (text, job, cause) => {
  await expect(run(text, job)).rejects.toMatchObject({ name: "InputError", message: expect.stringMatching(cause) });
});
