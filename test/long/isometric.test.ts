// The transverse-field Ising model as an isometric network, on lattices that are too large for the other tests.
import { expect, test } from "vitest";
import { runModel } from "../job/support.js";
import { diagonalBonds } from "../oracle/isometric.js";

const ising = (lattice: string, length: number, g = 3.5) => ({ name: "ising", lattice, size: [length, length], g });

test.each([
  ["diagonal", 3, -64.889591455726, [2, 4]],
  ["square", 4, -57.824369776403, [2, 4, 6]],
])("the %s lattice of %i cells comes down to its exact energy", async (lattice, length, exact, bondDims) => {
  const errors = [];
  for (const bond_dim of bondDims) {
    const { summary } = await runModel(ising(lattice, length), {
      isometric: { bond_dim, step: 0.06, tolerance: 1e-3 },
    });
    errors.push((summary.states[0].energy - exact) / -exact);
  }
  expect(errors).toEqual(errors.toSorted((a, b) => b - a));
  expect(errors[1]).toBeLessThan(1e-3);
  expect(errors.at(-1)).toBeGreaterThan(0);
});

/** ⟨X⟩ of each spin after a quench from X = 1, by Taylor's series on the whole vector, in the eigenbasis of Z. */
function exactQuench(sites: number, bonds: number[][], g: number, time: number): number[] {
  const [size, steps] = [2 ** sites, 4];
  const diagonal = new Float64Array(size).map((_, bits) =>
    bonds.reduce((sum, [a, b]) => sum + 2 * (((bits >> a) ^ (bits >> b)) & 1) - 1, 0),
  );
  // Less the energy of the start, so that the series is short.
  const times = (vector: Float64Array, factor: number) =>
    vector.map((element, bits) => {
      let flipped = -sites * element;
      for (let site = 0; site < sites; site++) flipped += vector[bits ^ (1 << site)];
      return factor * (diagonal[bits] * element - g * flipped);
    });
  const sum: Float64Array[] = [new Float64Array(size).fill(size ** -0.5), new Float64Array(size)];
  for (let step = 0; step < steps; step++) {
    for (let [power, term] = [1, sum]; power <= 18; power++) {
      term = [times(term[1], time / steps / power), times(term[0], -time / steps / power)];
      term.forEach((part, i) => part.forEach((element, bits) => (sum[i][bits] += element)));
    }
  }
  return Array.from({ length: sites }, (_, site) =>
    sum[0].reduce(
      (mean, real, bits) => mean + real * sum[0][bits ^ (1 << site)] + sum[1][bits] * sum[1][bits ^ (1 << site)],
      0,
    ),
  );
}

test("a quench of 18 spins at the critical field follows the exact one, and better with larger bonds", async () => {
  const [g, time] = [3.04438, 0.2];
  const exact = exactQuench(18, diagonalBonds(3, 3), g, time);
  const errors = [];
  for (const bond_dim of [2, 3, 4]) {
    const evolve = { start: ["x+"], time, step: 0.02, every: 10 };
    const { summary } = await runModel(ising("diagonal", 3, g), { isometric: { bond_dim }, evolve, observe: "X" });
    const found = summary.states[0].observed!["X"] as number[];
    errors.push(Math.max(...found.map((value, site) => Math.abs(value - exact[site]))));
  }
  expect(errors).toEqual(errors.toSorted((a, b) => b - a));
  expect(errors[2]).toBeLessThan(1e-3);
});

test("200 spins in a strong field gain what the second order in j / g says, within a tenth", async () => {
  const isometric = { bond_dim: 2, step: 0.1, tolerance: 0.5, boundary_bond_dim: 16 };
  const [{ energy }] = (await runModel(ising("diagonal", 10, 6), { isometric })).summary.states;
  const gain = diagonalBonds(10, 10).length / (4 * 6);
  expect(energy).toBeLessThan(-200 * 6 - 0.9 * gain);
  expect(energy).toBeGreaterThan(-200 * 6 - 1.1 * gain);
});
