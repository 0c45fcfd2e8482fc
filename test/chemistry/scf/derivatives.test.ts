import { describe, expect, test } from "vitest";
import { fileOrbitals } from "../../../src/chemistry/basis/basis.js";
import { CholeskyBasis } from "../../../src/chemistry/basis/cholesky.js";
import { FullBasis } from "../../../src/chemistry/basis/full.js";
import { symmetricIntegrals, triangle } from "../../../src/integrals/integrals.js";
import { dot, memoryUsage } from "../../../src/kernel/index.js";
import { energyOf } from "../../../src/chemistry/scf/average.js";
import { OrbitalExpansion } from "../../../src/chemistry/scf/expansion.js";
import { EnergyFunctional, MeanFieldRemainder } from "../../../src/chemistry/scf/functional.js";
import { Rotations } from "../../../src/chemistry/scf/rotations.js";
import { fillRandom, seededRandom } from "../../../src/solvers/random.js";
import { DenseMatrix } from "../../../src/tensor/dense-matrix.js";
import { energyInOrbitals } from "../../oracle/rotated.js";
import { added, oneBody, range, subject, twoBody } from "../../algorithms/observables/support.js";

const SIZE = 8;
const RANK = 37;
const random = (length: number, seed: number, scale = 1) =>
  fillRandom(new Float64Array(length), seededRandom(seed)).map((x) => scale * x);
const pair = (p: number, q: number) => triangle(Math.max(p, q)) + Math.min(p, q);
const [vectors, h] = [
  new DenseMatrix(RANK, triangle(SIZE), random(RANK * triangle(SIZE), 1, 0.2)),
  random(triangle(SIZE), 2),
];
const integrals = symmetricIntegrals(
  new Uint8Array(SIZE),
  1.5,
  (p, q) => h[pair(p, q)],
  (p, q, r, s) => range(RANK).reduce((sum, k) => sum + vectors.at(k, pair(p, q)) * vectors.at(k, pair(r, s)), 0),
);
const full = new FullBasis(integrals);
const roles = { frozen: [3], core: [0, 6], active: [1, 4, 7], virtual: [2, 5] };

const { vector } = subject(
  { symmetry: "su2", electrons: 3, twiceSpin: 1, irrep: 0, siteIrreps: [0, 0, 0] },
  [0, 1, 2],
  1,
);
const DENSITIES = Float64Array.from([
  ...added(...[0, 1].map((spin) => oneBody(vector, vector, 3, spin))),
  ...added(...range(4).map((spins) => twoBody(vector, vector, 3, spins & 1, spins >> 1))),
]);

function exactEnergy(orbitals: DenseMatrix, densities = DENSITIES): number {
  const rows = range(5).map((k) => range(SIZE).map((r) => orbitals.at(k, r)));
  return energyInOrbitals(integrals, [range(SIZE).map((r) => Number(r === 3)), ...rows], 3, densities);
}

describe.each([
  ["full integrals", full],
  ["Cholesky vectors", new CholeskyBasis(full.irreps, full.constant, full.oneElectron, vectors)],
])("%s", (_name, basis) => {
  const settings = { coupled: true, activeRotations: true, tolerance: undefined, maxIterations: 1 };
  const problem = { basis, roles, settings, start: undefined };
  const rotations = new Rotations(problem);
  const origin = rotations.rotate(fileOrbitals([0, 6, 1, 4, 7, 2, 5], SIZE), random(rotations.size, 3, 0.3));

  function withExpansion(
    densities: Float64Array,
    check: (functional: EnergyFunctional, remainder: MeanFieldRemainder) => void,
  ) {
    const expansion = new OrbitalExpansion(problem, origin.slice(0, 5));
    Array.from(expansion.build());
    const remainder = new MeanFieldRemainder(expansion, densities);
    const functional = new EnergyFunctional(expansion, densities, remainder);
    check(functional, remainder);
    functional.release();
    expansion.release();
    expect(memoryUsage().live).toBe(0);
  }

  /** Of an energy along two directions, against central differences. */
  function expectDerivatives(
    functional: EnergyFunctional,
    at: DenseMatrix,
    energy: (orbitals: DenseMatrix) => number,
  ): void {
    const { gradient, hessian } = rotations.derivatives(functional, at, functional.at(at));
    const [x, y, image, step] = [
      random(rotations.size, 4),
      random(rotations.size, 5),
      new Float64Array(rotations.size),
      1e-4,
    ];
    const along = (a: number, b: number) =>
      energy(
        rotations.rotate(
          at,
          x.map((value, i) => step * (a * value + b * y[i])),
        ),
      );
    hessian.apply(y, image);
    expect(dot(gradient, x)).toBeCloseTo((along(1, 0) - along(-1, 0)) / (2 * step), 5);
    expect(dot(image, x)).toBeCloseTo((along(1, 1) - along(1, -1) - along(-1, 1) + along(-1, -1)) / (4 * step ** 2), 4);
    expect(Math.abs(dot(image, x))).toBeGreaterThan(0.1);
  }

  test("the active space of the file's own orbitals", () => {
    const rows = [3, 0, 6, 7, 1, 4].map((orbital) => range(SIZE).map((r) => Number(r === orbital)));
    const expected = energyInOrbitals(integrals, rows, 3, DENSITIES);
    expect(energyOf(basis.activeSpace([3, 0, 6], [7, 1, 4]), DENSITIES)).toBeCloseTo(expected, 12);
  });

  test("at the origin the energy, gradient and Hessian are the exact ones", () => {
    withExpansion(DENSITIES, (functional) => {
      expect(energyOf(functional.expansion.hamiltonian(origin), DENSITIES)).toBeCloseTo(exactEnergy(origin), 11);
      expectDerivatives(functional, origin, exactEnergy);
    });
  });

  test("away from it they are those of the second-order Hamiltonian", () => {
    withExpansion(DENSITIES, (functional, remainder) => {
      const { expansion } = functional;
      const energy = (orbitals: DenseMatrix) =>
        energyOf(expansion.hamiltonian(orbitals), DENSITIES) + remainder.at(expansion.changeTo(orbitals)).energy;
      const away = rotations.rotate(origin, random(rotations.size, 6, 0.3));
      expect(functional.at(away).energy).toBeCloseTo(energy(away) - energy(origin), 11);
      expectDerivatives(functional, away, energy);
    });
  });

  test("turning full orbitals into each other costs nothing, however far", () => {
    const delta = (a: number, b: number) => Number(a % 3 === b % 3);
    const two = range(81)
      .map((i) => [27, 9, 3, 1].map((unit) => Math.floor(i / unit)))
      .map(([p, q, r, s]) => 4 * delta(p, q) * delta(r, s) - 2 * delta(p, s) * delta(r, q));
    withExpansion(Float64Array.from([...range(9).map((i) => 2 * Number(i % 4 === 0)), ...two]), (functional) => {
      const [c, s] = [Math.cos(1), Math.sin(1)];
      const turned = DenseMatrix.from(7, SIZE, (k, r) =>
        k === 0
          ? c * origin.at(0, r) + s * origin.at(2, r)
          : k === 2
            ? c * origin.at(2, r) - s * origin.at(0, r)
            : origin.at(k, r),
      );
      expect(functional.at(turned).energy).toBeCloseTo(0, 11);
    });
  });
});
