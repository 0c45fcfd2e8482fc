# Triplet O2 with optimised orbitals: 8 electrons in the six 2p orbitals, chosen by irrep.
hamiltonian:
  fcidump: ../integrals/o2-631g.fcidump
  point_group: d2h
  numbering: molpro

orbitals:
  core: 4
  active: { Ag: 1, B1u: 1, B2u: 1, B3u: 1, B2g: 1, B3g: 1 }

states: { multiplicity: 3, irrep: B1g }

scf: {}
