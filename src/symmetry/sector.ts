/**
 * Particle number, spin label and point-group irrep, packed into one small integer.
 * The spin label is 2S under SU(2) and 2Sz under U(1). The parity of the particle number is the fermion parity.
 * An irrep is that of the point group, below 8, plus 8 times the momentum where one is conserved (momentum.ts).
 */
export type Sector = number;

const SPIN_BIAS = 2048;
const PARTICLE_BIAS = 2048;
/** A momentum has the four bits above the particle number. */
const MOMENTUM_BITS = 15 << 27;

const bitsOf = (irrep: number): number => (irrep & 7) | ((irrep >> 3) << 27);

export function makeSector(particles: number, twiceSpin: number, irrep: number): Sector {
  return ((particles + PARTICLE_BIAS) << 15) | ((twiceSpin + SPIN_BIAS) << 3) | bitsOf(irrep);
}

export function particlesOf(sector: Sector): number {
  return ((sector >> 15) & 4095) - PARTICLE_BIAS;
}

export function twiceSpinOf(sector: Sector): number {
  return ((sector >> 3) & 4095) - SPIN_BIAS;
}

export function irrepOf(sector: Sector): number {
  return (sector & 7) | ((sector & MOMENTUM_BITS) >> 24);
}

export function withIrrep(sector: Sector, irrep: number): Sector {
  return (sector & ~(7 | MOMENTUM_BITS)) | bitsOf(irrep);
}

/** The sign of moving one object past another: −1 if both are fermionic. */
export function exchangeSign(a: Sector, b: Sector): number {
  return 1 - 2 * (((a & b) >> 15) & 1);
}

export const VACUUM: Sector = makeSector(0, 0, 0);
