# Ranks broken-symmetry starts for the singlet of [Fe2S2(SH)4]2-, in its ten Fe 3d orbitals, and goes on from the lowest.
hamiltonian:
  fcidump: ../integrals/fe2s2-10e10o.fcidump

orbitals:
  order: none
  groups: { Fe1: [1, 2, 3, 4, 5], Fe2: [6, 7, 8, 9, 10] }

states: { multiplicity: 1 }

dmrg:
  symmetry: projected
  bond_dim: 32
  schedule: # short, since a projected sweep costs many plain ones
    - { sweeps: 3, noise: 1e-3, residual: 1e-3 }
    - { sweeps: 2, residual: 1e-3 }
  starts:
    bond_dim: 2
    permute: true
    guesses:
      - { Fe1: { electrons: 5, spin: 2.5 }, Fe2: { electrons: 5, spin: -2.5 } } # Fe(III)-Fe(III)
      - { Fe1: { electrons: 6, spin: 2 }, Fe2: { electrons: 4, spin: -2 } } # Fe(II)-Fe(IV)
