# The OH radical with only Sz conserved, as unrestricted integrals need, and started from a determinant.
hamiltonian:
  fcidump: ../integrals/oh-631g.fcidump

orbitals:
  core: 1
  active: 7

dmrg:
  symmetry: u1
  guess: "222a000"
