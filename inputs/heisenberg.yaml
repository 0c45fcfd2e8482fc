# The Majumdar-Ghosh chain, whose ground state is a product of singlets, with its spin correlations.
hamiltonian:
  model: { name: heisenberg, size: [12], spin: 0.5, j: 1, j2: 0.5 }

observe: [S.S]
measure: [entanglement_spectrum]
