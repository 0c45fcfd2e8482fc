# The four lowest spin states of stretched N2 in one job, with irreps by name.
hamiltonian:
  fcidump: ../integrals/n2-sto3g-2.0A.fcidump
  point_group: d2h
  numbering: molpro

states:
  - { multiplicity: 1, irrep: Ag }
  - { multiplicity: 3, irrep: B1u }
  - { multiplicity: 5, irrep: Ag }
  - { multiplicity: 7, irrep: B1u }
