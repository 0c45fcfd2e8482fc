# Strongly contracted NEVPT2 for N2 in cc-pVDZ, on optimised orbitals. With `method: t-nevpt2` it is uncontracted.
hamiltonian:
  fcidump: ../integrals/n2-ccpvdz/2.0bohr.fcidump.gz

orbitals: { core: 2, active: 8 }

scf: {}

pt: { method: sc-nevpt2 }
