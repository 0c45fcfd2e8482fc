import { join } from "node:path";
import { expect, test } from "vitest";
import { runJob } from "../../../src/index.js";
import { folderWith, integralFile, refusalOf, ROOT, weft } from "../../cli/support.js";

const SPINS = { model: { name: "heisenberg" as const, size: 6 } };
const MOLECULE = { fcidump: integralFile("h2-sto3g") };
const M = "hamiltonian.model";

async function messageOf(hamiltonian: typeof SPINS | typeof MOLECULE, settings: string): Promise<string> {
  const options = { output: join(folderWith(), "a.h5"), threads: 1, set: settings.split(" ; ") };
  return (await refusalOf(() => runJob({ hamiltonian }, options))).message;
}

test.each([
  [`${M}.terms=[{ops: S+ S-}]`, /"S\+ S-" makes the Hamiltonian not Hermitian/],
  [`${M}.terms=[{ops: Sz, phase: 1}]`, /not Hermitian/],
  [`${M}.terms=[{ops: Sx}] ; dmrg.symmetry=u1`, /"Sx" breaks the symmetry u1/],
  [`${M}.terms=[{ops: Sz Sz}] ; dmrg.symmetry=su2`, /breaks the symmetry su2/],
  [`${M}={name: ising, size: 4, h: 1} ; dmrg.symmetry=zn`, /"Z" breaks the symmetry zn/],
  [`${M}={name: spinless, size: 4, terms: [{ops: c, hc: true}]}`, /odd number of fermion operators/],
  [`${M}.terms=[{ops: n}]`, /do not have the operators "n".*Sx, Sy, Sz/s],
  [`${M}.terms=[{ops: Sz Sz, on: [[1, 7]]}]`, /no site or active orbital 7/],
  [`${M}.terms=[{ops: Sz Sz, on: [1, 2]}]`, /needs 2 sites, and gets 1/],
  [`${M}.terms=[{ops: Sz, value: [1, 2]}]`, /2 values for 6 places/],
  [`${M}.u=4`, /heisenberg model has no `u`/],
  [`${M}.j=0`, /is a constant/],
  [`${M}.size=[1]`, /has 1 site/],
  [`${M}.size=[1000, 1000]`, /has 1000000 sites/],
  [`${M}.bonds=[[1, 2], [2, 1]]`, /there twice/],
  [`${M}.bonds=[[1, 2.5]]`, /does not join two sites/],
  [`${M}={site: boson, size: 3, terms: [{ops: n}]}`, /need a `cutoff`/],
  ["states.multiplicity=2", /No state has `multiplicity: 2`/],
  ["states.irrep=1", /no `irrep`/],
  ["states={multiplicity: 7, roots: 2}", /fewer than 2 states/],
  ["scf={}", /needs integrals/],
  ["measure=rdm1", /not measured on this model/],
  ["observe=Sz Sz Sz", /acts on 3 sites/],
  [`dmrg.guess=${join(ROOT, "test/fixtures/format-1.h5")}`, /other sites or orbitals/],
  [`${M}.j2=0.5 ; evolve={time: 1, method: tebd}`, /TEBD needs terms between neighbours/],
  [`${M}.periodic=true ; evolve={time: 1, method: tebd}`, /TEBD needs terms between neighbours/],
  ["evolve={time: 1, method: w1, order: 4}", /w1 has no order 4/],
  ["evolve={time: 1, start: [up, left]}", /no state "left"/],
  ["evolve={time: 1, start: [up, down]} ; dmrg.symmetry=su2", /product state breaks the symmetry su2/],
  ["evolve={time: 1, start: [up], apply: [{ops: S+, on: [1]}]}", /gives 0 on the start/],
  ["evolve={time: 1, start: [up]} ; states.roots=2", /belongs to DMRG/],
  ["evolve={time: 1, start: random} ; states.roots=2", /only TEBD in imaginary time/],
  ["evolve={time: 1e9, step: 0.1}", /steps|time/],
  ["evolve={time: 1} ; tree={}", /does not work with a tree/],
])("on a model, %s is refused", async (settings, message) => {
  expect(await messageOf(SPINS, settings)).toMatch(message);
});

test.each([
  ["evolve={time: 1, method: tebd}", /needs a model/],
  ["evolve={time: 1, dipole: z}", /needs dipole integrals/],
  ["evolve={time: 1, start: ab}", /no single total spin/],
  ["evolve={time: 1, ionise: [1, 2]}", /several sectors/],
  ["evolve={time: 1, ionise: 1} ; observe=Sz", /direction of the spin/],
  ["evolve={time: 1, ionise: 3}", /active orbital 3/],
  ["dmrg.symmetry=none", /is for models/],
])("on a molecule, %s is refused", async (settings, message) => {
  expect(await messageOf(MOLECULE, settings)).toMatch(message);
});

test("the command names the line of a term", async () => {
  const job = "hamiltonian:\n  model:\n    size: 4\n    terms:\n      - {ops: Sz Sz}\n      - {ops: S+ S-}\n";
  const { status, stderr } = await weft(folderWith({ "a.yaml": job }), ["run", "a.yaml"]);
  expect([status, stderr]).toEqual([2, expect.stringMatching(/a\.yaml:6.*not Hermitian.*hc: true/s)]);
});
