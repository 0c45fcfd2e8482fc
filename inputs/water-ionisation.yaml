# Water and its cation in an active space: the oxygen 1s is kept doubly occupied, and the 4 highest orbitals empty.
hamiltonian:
  fcidump: ../integrals/h2o-631g.fcidump
  point_group: c2v
  numbering: molpro

orbitals:
  core: 1
  active: 8

states:
  - { electrons: 10, multiplicity: 1, irrep: A1 }
  - { electrons: 9, multiplicity: 2, irrep: B1 }
