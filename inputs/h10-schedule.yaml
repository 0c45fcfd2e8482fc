# A hydrogen chain whose local orbitals come in random order, with a chosen ordering method, guess and schedule.
hamiltonian:
  fcidump: ../integrals/h10-shuffled.fcidump

orbitals:
  order: fiedler

dmrg:
  guess: random
  bond_dim: 100
  tolerance: 1e-7
  schedule:
    - { bond_dim: 30, sweeps: 4, noise: 1e-4, residual: 1e-3 }
    - { sweeps: 2, noise: 1e-5 }
    - { sweeps: 8, residual: 1e-5 }
