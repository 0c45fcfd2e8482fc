# The ground state of N2 stretched to 2 Å, where one determinant is far from enough: 14 electrons in 10 orbitals.
# Only the Hamiltonian is needed. The state comes from the file's header.
hamiltonian:
  fcidump: ../integrals/n2-sto3g-2.0A.fcidump
