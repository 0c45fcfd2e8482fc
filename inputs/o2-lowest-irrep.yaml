# Triplet O2 in its valence space. The program finds the irrep.
hamiltonian:
  fcidump: ../integrals/o2-631g.fcidump
  point_group: d2h
  numbering: molpro

orbitals:
  core: 2
  active: 8

states:
  multiplicity: 3
  irrep: lowest
