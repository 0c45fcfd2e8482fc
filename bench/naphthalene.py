"""Writes naphthalene's integrals, with the π orbitals of the carbons' p shells active. Argument: the job as JSON."""

import json
import sys

import numpy as np
from pyscf import gto, scf

from weft_dmrg.pyscf import write_integrals

# One atom of each kind, in the xy plane and in Å.
ATOMS = [("C", 0, 0.717), ("C", 1.245, 1.403), ("C", 2.433, 0.708), ("H", 1.242, 2.490), ("H", 3.377, 1.245)]


def main(job: dict[str, str]) -> None:
    atoms = sorted({(name, (a * x, b * y, 0)) for name, x, y in ATOMS for a in (1, -1) for b in (1, -1)})
    molecule = gto.M(atom=atoms, basis=job["basis"], symmetry="D2h", verbose=0)
    mean_field = scf.RHF(molecule).density_fit().run()
    orbitals, irreps, occupied = mean_field.mo_coeff, mean_field.get_orbsym(), mean_field.mo_occ > 0
    # PySCF may turn the molecule, so the p functions across its plane are those that its π orbitals have.
    overlap = mean_field.get_ovlp()
    axis = max("xyz", key=lambda each: abs(orbitals[molecule.search_ao_label(f"C .p{each}"), occupied.sum() - 1]).sum())
    shells = molecule.search_ao_label(f"C .p{axis}")
    projections = np.linalg.solve(np.linalg.cholesky(overlap[np.ix_(shells, shells)]), overlap[shells] @ orbitals)
    is_pi = np.linalg.norm(projections, axis=0) > 1e-6
    fock, empty = mean_field.get_fock(), []
    rest = [orbitals[:, ~occupied & ~is_pi]]
    for irrep in np.unique(irreps[is_pi]):
        members = ~occupied & (irreps == irrep)
        block = orbitals[:, members] @ np.linalg.svd(projections[:, members])[2].T
        count = np.linalg.matrix_rank(projections[:, irreps == irrep], 1e-6) - np.sum(occupied & (irreps == irrep))
        empty.append(block[:, :count] @ np.linalg.eigh(block[:, :count].T @ fock @ block[:, :count])[1])
        rest.append(block[:, count:])
    ordered = np.hstack([orbitals[:, occupied & ~is_pi], orbitals[:, occupied & is_pi], *empty, *rest])
    write_integrals(mean_field, job["hdf5"], mo_coeff=ordered)


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
