import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { exchangeSign, irrepOf, makeSector, particlesOf, twiceSpinOf, VACUUM } from "../../src/symmetry/sector.js";
import { su2 } from "../../src/symmetry/su2.js";
import { u1 } from "../../src/symmetry/u1.js";
import { clebschGordan, sixJ } from "../../src/symmetry/wigner.js";

const RUNS = { seed: 7, numRuns: 200 };

test("coupling coefficients match tabulated values", () => {
  expect(clebschGordan(1, 1, 1, -1, 0)).toBeCloseTo(Math.SQRT1_2, 14);
  expect(clebschGordan(2, 0, 1, 1, 1)).toBeCloseTo(-Math.sqrt(1 / 3), 14);
  expect(clebschGordan(4, 0, 4, 0, 4)).toBeCloseTo(-Math.sqrt(2 / 7), 14);
  expect(sixJ(2, 2, 2, 2, 2, 2)).toBeCloseTo(1 / 6, 14);
  expect(sixJ(4, 4, 4, 4, 4, 4)).toBeCloseTo(-3 / 70, 14);
  // C(j m, ½ ½ | j + ½) = √((j + m + 1) / (2j + 1)), at a spin whose factorials overflow.
  expect(clebschGordan(400, 10, 1, 1, 401)).toBeCloseTo(Math.sqrt(206 / 401), 11);
});

test("a sector gives its labels back", () => {
  const sector = makeSector(-499, -250, 7);
  expect([particlesOf(sector), twiceSpinOf(sector), irrepOf(sector)]).toEqual([-499, -250, 7]);
});

describe.each([su2, u1])("$name", (symmetry) => {
  const sector = (most: number) =>
    fc
      .tuple(fc.integer({ min: -2, max: 2 }), fc.integer({ min: -most, max: most }), fc.nat(7))
      .map(([pairs, spin, irrep]) => makeSector(2 * pairs + spin, symmetry.spinLabel(Math.abs(spin), spin), irrep));
  const pick = (a: number, b: number, choice: number) => symmetry.fuse(a, b)[choice % symmetry.fuse(a, b).length];
  const cg = (a: number, ma: number, b: number, mb: number, c: number) =>
    symmetry.projections(a).includes(ma) && symmetry.projections(b).includes(mb)
      ? symmetry.clebschGordan(a, ma, b, mb, c)
      : 0;
  const sum = (of: number, term: (m: number) => number) =>
    symmetry.projections(of).reduce((total, m) => total + term(m), 0);

  test("fusion keeps the number of states, and a sector fuses with its conjugate to the vacuum", () => {
    fc.assert(
      fc.property(sector(5), sector(5), (a, b) => {
        const states = symmetry.fuse(a, b).reduce((total, c) => total + symmetry.multipletSize(c), 0);
        expect(states).toBe(symmetry.multipletSize(a) * symmetry.multipletSize(b));
        expect(symmetry.fuse(a, symmetry.conjugate(a))).toContain(VACUUM);
      }),
      RUNS,
    );
  });

  test("the product factor is the sum over Clebsch–Gordan coefficients", () => {
    const choices = fc.array(fc.nat(9), { minLength: 5, maxLength: 5 });
    fc.assert(
      fc.property(sector(4), sector(2), sector(2), sector(2), choices, (a, b, ka, kb, choice) => {
        const [braA, braB, ket, k] = [
          pick(a, ka, choice[0]),
          pick(b, kb, choice[1]),
          pick(a, b, choice[2]),
          pick(ka, kb, choice[3]),
        ];
        const bra = pick(braA, braB, choice[4]);
        fc.pre(symmetry.fuse(ket, k).includes(bra));
        const [top] = symmetry.projections(bra);
        const explicit = sum(a, (ma) =>
          sum(b, (mb) =>
            sum(ka, (qa) =>
              sum(kb, (qb) => {
                if (ma + mb + qa + qb !== top) return 0;
                const vertices = cg(a, ma, b, mb, ket) * cg(ka, qa, kb, qb, k) * cg(braA, ma + qa, braB, mb + qb, bra);
                return vertices * cg(a, ma, ka, qa, braA) * cg(b, mb, kb, qb, braB) * cg(ket, ma + mb, k, qa + qb, bra);
              }),
            ),
          ),
        );
        const factor = symmetry.productFactor(ka, kb, k)(braA, a, braB, b, bra, ket);
        expect(factor).toBeCloseTo(exchangeSign(kb, a) * explicit, 12);
      }),
      RUNS,
    );
  });

  test("the adjoint factor gives the transposed matrix elements", () => {
    fc.assert(
      fc.property(sector(5), sector(3), fc.nat(9), (ket, charge, choice) => {
        const bra = pick(ket, charge, choice);
        const stored = symmetry.conjugate(charge);
        for (const m of symmetry.projections(ket)) {
          for (const q of symmetry.projections(charge)) {
            const transposed = Math.sign(cg(charge, q, stored, -q, VACUUM)) * cg(bra, m + q, stored, -q, ket);
            expect(symmetry.adjointFactor(bra, ket, charge) * cg(ket, m, charge, q, bra)).toBeCloseTo(transposed, 12);
          }
        }
      }),
      RUNS,
    );
  });

  test("the turning sign is the overlap of the two ways to couple three sectors", () => {
    fc.assert(
      fc.property(sector(5), sector(2), fc.nat(9), (a, site, choice) => {
        const c = pick(a, site, choice);
        const [b, rest] = [symmetry.conjugate(c), symmetry.conjugate(a)];
        const overlap = sum(a, (ma) =>
          sum(site, (ms) => {
            const mb = -ma - ms;
            return (
              cg(a, ma, site, ms, c) *
              cg(c, -mb, b, mb, VACUUM) *
              cg(b, mb, site, ms, rest) *
              cg(a, ma, rest, -ma, VACUUM)
            );
          }),
        );
        expect(symmetry.turnSign(a, site, c)).toBeCloseTo(exchangeSign(site, b) * overlap, 12);
      }),
      RUNS,
    );
  });
});
