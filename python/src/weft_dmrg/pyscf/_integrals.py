import os
import warnings
from pathlib import Path
from typing import Any, Literal, get_args

import h5py
import numpy as np
from numpy.typing import ArrayLike
from pyscf import df

from .._load import FileName
from .._node import Floats
from ._additions import omissions, reaction_field
from ._cholesky import cholesky_blocks
from ._molecule import atomic_orbitals, molecule_to_json, occupations_in
from ._spin_orbit import angular_momentum_integrals, spin_orbit_integrals
from ._symmetry import abelian_group, molpro_numbers, orbital_ids, product
from ._two_electron import write_factorised, write_full

Form = Literal["auto", "full", "density_fitting", "cholesky"]

# Full integrals take N⁴ bytes, and Cholesky vectors about 50 N³.
MOST_ORBITALS_IN_FULL = 100
DEFAULT_THRESHOLD = 1e-8
LEAST_THRESHOLD = 1e-13


def write_integrals(
    mean_field: Any,
    path: FileName,
    *,
    mo_coeff: ArrayLike | None = None,
    form: Form = "auto",
    threshold: float | None = None,
    auxbasis: Any = None,
    solvent: bool | None = None,
    spin_orbit: bool = False,
) -> None:
    """Writes the file for `hamiltonian.hdf5` from a restricted mean field, in its orbitals or in `mo_coeff`.

    `threshold` bounds the error of each integral over atomic orbitals in the form `cholesky`, and `auxbasis` is that of
    `density_fitting`. With `auto`, giving one of them chooses its form. Otherwise a density-fitted mean field keeps its
    fitting, and any other gives full integrals up to 100 orbitals and Cholesky vectors above.

    With `solvent=True` the file includes the mean field's solvent as a frozen reaction field, and with `False` it is of
    the gas phase. Any addition to the Hamiltonian that is left out unasked draws a warning.

    `spin_orbit=True` adds the integrals that a job with `spin_orbit` needs.
    """
    target = _checked_target(path)
    coefficients = _checked_orbitals(mean_field, mo_coeff)
    chosen = _choose_form(mean_field, coefficients.shape[1], form, threshold, auxbasis)
    reaction = reaction_field(mean_field) if solvent else (0.0, np.zeros(()))
    for sentence in omissions(mean_field, solvent, chosen == "full", spin_orbit):
        warnings.warn(sentence, stacklevel=2)
    partial = target.with_name(f"{target.name}.{os.getpid()}.partial")
    try:
        with h5py.File(partial, "w") as file:
            _write_one_electron(file, mean_field, coefficients, *reaction)
            _write_description(file, mean_field, coefficients)
            if spin_orbit:
                file["spin_orbit"] = spin_orbit_integrals(mean_field, coefficients)
                file["angular_momentum"] = angular_momentum_integrals(mean_field.mol, coefficients)
            if mean_field.mol.symmetry:
                _write_symmetry(file, mean_field, coefficients)
            if chosen == "full":
                write_full(file, mean_field, coefficients)
            elif chosen == "cholesky":
                blocks = cholesky_blocks(mean_field.mol, threshold or DEFAULT_THRESHOLD)
                write_factorised(file, blocks, sum(map(len, blocks)), coefficients)
            else:
                fitting = _fitting(mean_field, auxbasis)
                write_factorised(file, fitting.loop(), fitting.get_naoaux(), coefficients)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _checked_target(path: FileName) -> Path:
    """Only an empty file or earlier integrals may be replaced."""
    target = Path(path)
    if not target.is_file() or target.stat().st_size == 0:
        return target
    if h5py.is_hdf5(target):
        with h5py.File(target, "r", locking=False) as file:
            if "one_electron" in file:
                return target
    raise FileExistsError(f"{target} exists and does not hold HDF5 integrals. Give another name, or remove it.")


def _checked_orbitals(mean_field: Any, mo_coeff: ArrayLike | None) -> Floats:
    if hasattr(mean_field.mol, "lattice_vectors"):
        raise ValueError("The mean field is periodic. weft takes the integrals of molecules.")
    if mo_coeff is None and mean_field.mo_coeff is None:
        raise ValueError("The mean field has no orbitals. Run it first, or give `mo_coeff`.")
    given = np.asarray(mean_field.mo_coeff if mo_coeff is None else mo_coeff)
    functions = mean_field.mol.nao
    if given.ndim != 2 or len(given) != functions or np.iscomplexobj(given):
        raise ValueError(
            f"The orbitals must be one real matrix of {functions} rows, not {given.dtype} of shape {given.shape}. "
            "Use RHF, ROHF or RKS, or give restricted orbitals as `mo_coeff`."
        )
    error = np.abs(given.T @ mean_field.get_ovlp() @ given - np.eye(given.shape[1])).max()
    if not error < 1e-6:
        raise ValueError(f"The orbitals are not orthonormal: their overlap is off by {error:.1e}.")
    return np.asarray(given, dtype=np.float64)


def _choose_form(mean_field: Any, orbitals: int, form: Form, threshold: float | None, auxbasis: Any) -> Form:
    if form not in get_args(Form):
        raise ValueError(f"`form` is {form!r}, and must be one of {', '.join(get_args(Form))}.")
    if threshold is not None and not LEAST_THRESHOLD <= threshold <= 1e-2:
        raise ValueError(f"`threshold` is {threshold}, and must be from {LEAST_THRESHOLD} to 0.01.")
    if form == "auto":
        if threshold is not None:
            form = "cholesky"
        elif auxbasis is not None or getattr(mean_field, "with_df", None) is not None:
            form = "density_fitting"
        else:
            form = "full" if orbitals <= MOST_ORBITALS_IN_FULL else "cholesky"
    if (threshold is not None and form != "cholesky") or (auxbasis is not None and form != "density_fitting"):
        raise ValueError("`threshold` belongs to the form cholesky, and `auxbasis` to density_fitting.")
    return form


def _fitting(mean_field: Any, auxbasis: Any) -> Any:
    own = getattr(mean_field, "with_df", None)
    return own if auxbasis is None and isinstance(own, df.DF) else df.DF(mean_field.mol, auxbasis)


def _write_one_electron(
    file: h5py.File, mean_field: Any, coefficients: Floats, shift: float, potential: Floats
) -> None:
    molecule = mean_field.mol
    file.attrs.update(electrons=np.int32(molecule.nelectron), twice_spin=np.int32(abs(molecule.spin)))
    file["constant"] = float(mean_field.energy_nuc()) + shift
    file["one_electron"] = coefficients.T @ (mean_field.get_hcore() + potential) @ coefficients
    file["dipole"] = coefficients.T @ molecule.intor("int1e_r") @ coefficients
    file["nuclear_dipole"] = molecule.atom_charges() @ molecule.atom_coords()
    file["pyscf/mo_coeff"] = coefficients
    file["pyscf/molecule"] = molecule_to_json(molecule)


def _write_description(file: h5py.File, mean_field: Any, coefficients: Floats) -> None:
    """What the orbitals are made of, and how the mean field fills them."""
    molecule = mean_field.mol
    if molecule.natm == 0:
        return
    labels, atomic = atomic_orbitals(molecule)
    file["atomic_labels"] = labels
    file["atomic_coefficients"] = atomic.T @ mean_field.get_ovlp() @ coefficients
    if mean_field.mo_occ is not None:
        file["occupations"] = occupations_in(mean_field, coefficients).clip(0, 2)


def _write_symmetry(file: h5py.File, mean_field: Any, coefficients: Floats) -> None:
    molecule = mean_field.mol
    ids, reference = orbital_ids(molecule, coefficients), _reference_irrep(mean_field)
    if ids is None or reference is None:
        warnings.warn("The orbitals do not have the molecule's symmetry, so the file has no irreps.", stacklevel=3)
        return
    group = abelian_group(molecule)
    file["irreps"] = molpro_numbers(group, ids)
    file.attrs.update(point_group=group.lower(), irrep=molpro_numbers(group, reference))


def _reference_irrep(mean_field: Any) -> int | None:
    """The product over the mean field's own open shells, whichever orbitals are written."""
    if mean_field.mo_occ is None or mean_field.mol.spin == 0:
        return 0
    occupations, orbitals = np.asarray(mean_field.mo_occ), np.asarray(mean_field.mo_coeff)
    # An unrestricted mean field has a leading axis for the spin. Either way, pairs of electrons cancel.
    single = np.moveaxis(orbitals, -2, 0)[:, occupations == 1]
    ids = orbital_ids(mean_field.mol, single) if single.size else None
    return None if ids is None else product(ids)
