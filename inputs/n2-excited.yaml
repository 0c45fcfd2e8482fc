# The three lowest Ag singlets and the lowest B1u triplet of stretched N2, with measurements for `weft report`.
hamiltonian:
  fcidump: ../integrals/n2-sto3g-2.0A.fcidump
  point_group: d2h
  numbering: molpro

states:
  - { multiplicity: 1, irrep: Ag, roots: 3 }
  - { multiplicity: 3, irrep: B1u }

measure: [rdm1, s2, mutual_information, csfs]
