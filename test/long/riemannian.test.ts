import { expect, test } from "vitest";
import { closeTo, energiesOf } from "../job/support.js";

test("the ten lowest levels of the critical Ising chain of 100 sites are those of its free fermions", async () => {
  const modes = Array.from({ length: 100 }, (_, k) => Math.sin(((2 * k + 1) * Math.PI) / 402));
  const ground = -modes.reduce((sum, mode) => sum + mode) / 2;
  const levels = modes.slice(0, 6).reduce((all, mode) => [...all, ...all.map((level) => level + mode)], [ground]);
  expect([ground, ...modes.slice(0, 3)]).toEqual(closeTo([-31.7404691849, 0.00781483, 0.02344257, 0.03906459], 7));

  const model = { name: "ising", size: 100, j: 0.25, g: 0.25 };
  const dmrg = { symmetry: "none", excited: "riemannian", bond_dim: 56 };
  const energies = await energiesOf(model, { states: { roots: 10 }, dmrg });
  expect(energies).toEqual(closeTo(levels.sort((a, b) => a - b).slice(0, 10), 7));
});
