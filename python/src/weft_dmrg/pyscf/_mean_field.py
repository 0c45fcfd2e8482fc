"""Restricted Hartree-Fock that needs no tuning, also for the open shells of transition metals."""

import warnings
from typing import Any

import numpy as np
from pyscf import scf

LEVEL_SHIFT = 0.5
"""In hartree. It holds the empty orbitals above the filled ones, so that occupations do not jump about."""


def solve_mean_field(molecule: Any, density_fit: bool, previous: Any) -> Any:
    """RHF or ROHF, from the density of `previous` if there is one.

    From a guess of atoms, ROHF often puts the spin of a metal on its ligands, and UHF does not. So UHF gives the start.
    """
    field = _made(scf.RHF(molecule), density_fit)
    if previous is not None:
        # Only one point's integrals over atomic orbitals stay in memory.
        previous._eri = None
    if molecule.spin and previous is None:
        previous = _solved(_made(scf.UHF(molecule), density_fit).set(conv_tol=1e-5), None)
        field._eri = previous._eri
        if density_fit:
            field.with_df = previous.with_df
    field.level_shift = LEVEL_SHIFT if molecule.spin else 0
    field = _solved(field, None if previous is None else np.asarray(previous.make_rdm1()))
    if not field.converged:
        warnings.warn("The mean field has not converged. Its orbitals are still a valid start for `scf`.", stacklevel=3)
    return field


def spin_populations(mean_field: Any) -> dict[str, float]:
    """Mulliken's, by the atom's symbol and its number from 1."""
    molecule, unpaired = mean_field.mol, mean_field.mo_coeff[:, mean_field.mo_occ == 1]
    by_function = (unpaired * (mean_field.get_ovlp() @ unpaired)).sum(axis=1)
    return {
        f"{molecule.atom_pure_symbol(atom)}{atom + 1}": float(by_function[first:last].sum())
        for atom, (_, _, first, last) in enumerate(molecule.aoslice_by_atom())
    }


def _made(field: Any, density_fit: bool) -> Any:
    return (field.density_fit() if density_fit else field).set(conv_tol=1e-10)


def _solved(field: Any, start: Any) -> Any:
    """Where DIIS does not settle, it starts again with a level shift, and then Newton's method takes over."""
    field.kernel(start)
    if not field.converged and not field.level_shift:
        field.set(level_shift=LEVEL_SHIFT, mo_coeff=None, mo_occ=None).kernel(start)
    if field.converged:
        return field
    return (
        field.set(level_shift=0).newton().run(field.mo_coeff, field.mo_occ, conv_tol=10 * field.conv_tol).undo_soscf()
    )
