import { withMomentum } from "./momentum.js";
import { makeSector, particlesOf, type Sector, twiceSpinOf } from "./sector.js";
import { su2 } from "./su2.js";
import type { Moduli, Symmetry } from "./symmetry.js";
import { u1 } from "./u1.js";

const known = new Map<string, Symmetry>();

/** The sector with its labels between 0 and their moduli. */
export function wrapped({ moduli = [0, 0] }: Pick<Symmetry, "moduli">, particles: number, spin: number): Sector {
  const wrap = (label: number, modulus: number): number =>
    modulus === 0 ? label : ((label % modulus) + modulus) % modulus;
  return makeSector(wrap(particles, moduli[0]), wrap(spin, moduli[1]), 0);
}

/**
 * That of a lattice model. The particles are its fermions, so their modulus is even. The spin label of an Abelian symmetry
 * may stand for any other charge: Z_n has the modulus n, and no symmetry the modulus 1.
 */
export function latticeSymmetry(name: Symmetry["name"], moduli: Moduli): Symmetry {
  const key = [name, ...moduli].join();
  const abelian = (): Symmetry => ({
    ...u1,
    moduli,
    conjugate: (sector) => wrapped({ moduli }, -particlesOf(sector), -twiceSpinOf(sector)),
    fuse: (a, b) => [wrapped({ moduli }, particlesOf(a) + particlesOf(b), twiceSpinOf(a) + twiceSpinOf(b))],
  });
  const plain = (): Symmetry => (name === "su2" ? { ...su2, moduli } : abelian());
  const symmetry = known.get(key) ?? (moduli[2] === undefined ? plain() : withMomentum(plain()));
  known.set(key, symmetry);
  return symmetry;
}

/** A projected state has U(1) tensors, and stands for their part of spin S = Sz. */
export type SymmetryName = Symmetry["name"] | "projected";

export const symmetries: Readonly<Record<SymmetryName, Symmetry>> = { su2, u1, projected: u1 };
