# The triplet of a hydrogen star with three arms, as a tree that follows its bonds.
hamiltonian:
  fcidump: ../integrals/h10-tree.fcidump

tree:
  shape: [[1, 2], [2, 3], [3, 4], [1, 5], [5, 6], [6, 7], [1, 8], [8, 9], [9, 10]]

measure: [s2, entropy]
