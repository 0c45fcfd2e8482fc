# An electron leaves water's 1b1 orbital. The peaks of the spectrum are the cation's levels, and `n` follows the hole.
hamiltonian:
  fcidump: ../integrals/h2o-631g.fcidump

orbitals:
  core: 1
  active: 8

evolve:
  ionise: 5
  time: 20 # in atomic units, of 24.2 attoseconds
  step: 1

observe: [n]
