# N2 in cc-pVDZ to third order, uncontracted, as in Sharma and Chan, J. Chem. Phys. 141, 111101 (2014).
# docs/method/perturbation.md has its energies at all eight bond lengths.
hamiltonian:
  fcidump: ../integrals/n2-ccpvdz/2.0bohr.fcidump.gz
  point_group: d2h
  numbering: molpro

orbitals:
  core: { Ag: 1, B1u: 1 }
  active: { Ag: 2, B1u: 2, B2u: 1, B3u: 1, B2g: 1, B3g: 1 }

scf: {}

pt: { method: mps-pt, order: 3, bond_dim: 800 }
