import { describe, expect, test } from "vitest";
import type { Integrals } from "../../src/integrals/integrals.js";
import { complementaryMpo } from "../../src/operators/complementary/hamiltonian.js";
import { type Mpo, mpoBondDims } from "../../src/operators/mpo.js";
import { occupationOf, orbitalSite } from "../../src/operators/orbital-site.js";
import { particlesOf } from "../../src/symmetry/sector.js";
import { su2 } from "../../src/symmetry/su2.js";
import { u1 } from "../../src/symmetry/u1.js";
import { addTo, applyHamiltonian, bitCount, type FockVector } from "../oracle/fock.js";
import { hubbardIntegrals, randomIntegrals, seededRandom } from "../oracle/random-integrals.js";

/** Applies an MPO to a vector, with each channel's members and each site operator expanded in full. */
function applyMpo({ symmetry, bonds, mpoBlocks }: Mpo, integrals: Integrals, vector: FockVector): FockVector {
  let images = new Map([["0 0 0", vector]]);
  mpoBlocks.forEach((siteBlocks, site) => {
    const { sectors } = orbitalSite(symmetry, integrals.irreps[site]);
    const next = new Map<string, FockVector>();
    const act = (mpoBlock: (typeof siteBlocks)[number], q: number, weight: number, from: FockVector, key: string) => {
      const into = next.get(key) ?? new Map();
      next.set(key, into);
      mpoBlock.site.elements.forEach((element, index) => {
        const [bra, ket] = [sectors[Math.floor(index / sectors.length)], sectors[index % sectors.length]];
        for (const m of element === 0 ? [] : symmetry.projections(ket)) {
          const factor = weight * element * symmetry.clebschGordan(ket, m, mpoBlock.site.charge, q, bra);
          for (const [bits, value] of factor === 0 ? [] : from) {
            if (((bits >> (2 * site)) & 3) !== occupationOf(ket, m)) continue;
            // The site operator stands right of the block's, so it passes the block's electrons as they were before.
            const passed = bitCount(bits & (4 ** site - 1)) + particlesOf(bonds[site][mpoBlock.left.mpoSector].charge);
            const changed = bits ^ ((occupationOf(ket, m) ^ occupationOf(bra, m + q)) << (2 * site));
            addTo(into, changed, factor * value * (passed & particlesOf(mpoBlock.site.charge) & 1 ? -1 : 1));
          }
        }
      });
    };
    for (const mpoBlock of siteBlocks) {
      const { left, right } = mpoBlock;
      const [from, to] = [bonds[site][left.mpoSector].charge, bonds[site + 1][right.mpoSector].charge];
      for (let index = 0; index < left.count * right.count; index++) {
        const [v, u] = [Math.floor(index / left.count), index % left.count];
        const weight = mpoBlock.scale * (mpoBlock.weights ? (mpoBlock.weights()?.[index] ?? 0) : Number(u === v));
        for (const m of weight === 0 ? [] : symmetry.projections(from)) {
          const source = images.get(`${left.mpoSector} ${left.first + u} ${m}`) ?? new Map();
          for (const q of symmetry.projections(mpoBlock.site.charge)) {
            const factor = weight * symmetry.clebschGordan(from, m, mpoBlock.site.charge, q, to);
            if (factor !== 0) act(mpoBlock, q, factor, source, `${right.mpoSector} ${right.first + v} ${m + q}`);
          }
        }
      }
    }
    images = next;
  });
  return images.get("0 0 0")!;
}

describe.each([
  { symmetry: su2, restricted: true },
  { symmetry: u1, restricted: true },
  { symmetry: u1, restricted: false },
])("$symmetry.name, restricted: $restricted", ({ symmetry, restricted }) => {
  test.each([[[0]], [[0, 0]], [[0, 0, 0]], [[0, 0, 0, 0]], [[1, 0, 3, 1, 2]], [[0, 0, 0, 0, 0, 0]]])(
    "the MPO on irreps %j is the Hamiltonian",
    (irreps) => {
      const integrals = randomIntegrals({ irreps, seed: 3, restricted });
      const random = seededRandom(5);
      const vector: FockVector = new Map();
      for (let i = 0; i < 24; i++) addTo(vector, Math.floor(random() * 4 ** irreps.length), random() - 0.5);
      const difference = applyMpo(complementaryMpo(integrals, symmetry), integrals, vector);
      const expected = applyHamiltonian(integrals, vector);
      for (const [bits, value] of expected) addTo(difference, bits, -value);
      expect(Math.hypot(...expected.values())).toBeGreaterThan(0.1);
      expect(Math.hypot(...difference.values())).toBeLessThan(1e-12);
    },
  );
});

test("a Hubbard chain gets the smallest MPO there is", () => {
  const integrals = hubbardIntegrals({ sites: 30, t: 1, u: 4 });
  expect(Math.max(...mpoBondDims(complementaryMpo(integrals, su2)))).toBe(4);
  expect(Math.max(...mpoBondDims(complementaryMpo(integrals, u1)))).toBe(6);
});

test("pair operators live on the shorter block", () => {
  const orbitals = 12;
  const dims = mpoBondDims(complementaryMpo(randomIntegrals({ irreps: Array(orbitals).fill(0), seed: 1 }), u1));
  // Of n orbitals' 4n creators and annihilators there are C(4n, 2) pairs; then singles on both sides, 1 and H.
  const expected = (n: number) => 2 * n * (4 * n - 1) + 4 * orbitals + 2;
  expect(dims.slice(2, -2)).toEqual([2, 3, 4, 5, 6, 5, 4, 3, 2].map(expected));
});
