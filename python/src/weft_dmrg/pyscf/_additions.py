"""What a mean field adds to its Hamiltonian beyond `get_hcore`, `energy_nuc` and the molecule's own repulsion."""

from typing import Any

import numpy as np
from pyscf import scf

from .._node import Floats

ENERGY_METHODS = ("get_veff", "get_jk", "get_j", "get_k", "get_fock", "energy_elec", "energy_tot")
# Apart from the solvent, these only approximate the plain Hamiltonian, or change how the mean field converges.
KNOWN_MODULES = tuple(f"pyscf.{name}." for name in ("scf", "dft", "df", "sgx", "soscf", "x2c", "solvent"))


def reaction_field(mean_field: Any) -> tuple[float, Floats]:
    """The constant and the potential over atomic orbitals of a solvent that is frozen as the mean field polarises it.

    The constant is the solvent's energy less the mean field's energy in the potential, so that the mean field's own
    density gets the solvent's energy back.
    """
    model = getattr(mean_field, "with_solvent", None)
    if model is None or mean_field.mo_coeff is None:
        raise ValueError("`solvent=True` needs a mean field that has been run with a solvent model.")
    density = _total_density(mean_field)
    energy, potential = (model.e, model.v) if model.frozen else model.kernel(density)
    cavity = np.sum(model.get_cds()) if getattr(model, "method", "").upper() == "SMD" else 0
    return float(energy + cavity - np.vdot(potential, density)), np.asarray(potential)


def omissions(mean_field: Any, solvent: bool | None, is_full: bool, has_spin_orbit: bool) -> list[str]:
    """A sentence for each addition that the integral file will lack."""
    found = []
    model = getattr(mean_field, "with_solvent", None)
    if model is not None and solvent is None:
        found.append(
            f"The solvent model {type(model).__name__} is left out, so these are integrals of the gas phase. Give "
            "`solvent=True` to include its reaction field, frozen at the mean field's density, or `solvent=False`."
        )
    if mean_field.do_disp():
        found.append("The dispersion correction is left out of the constant.")
    if mean_field.mol.has_ecp_soc() and not has_spin_orbit:
        found.append("The spin–orbit part of the effective core potentials is left out.")
    if not is_full and has_own_repulsion(mean_field):
        found.append("The mean field's `_eri` is not its molecule's, and is left out. Give `form='full'` to write it.")
    if replaced := _replaced_methods(mean_field):
        found.append(
            f"The mean field has its own {', '.join(replaced)}, and whatever that adds to the energy is left out. "
            "Terms in `get_hcore` and `energy_nuc` are written."
        )
    return found


def _total_density(mean_field: Any) -> Floats:
    density = np.asarray(mean_field.make_rdm1())
    return density if density.ndim == 2 else density[0] + density[1]


def _replaced_methods(mean_field: Any) -> list[str]:
    """Those that the object or any of its classes takes from other code than is known here."""
    owners = [vars(owner) for owner in (mean_field, *type(mean_field).__mro__)]
    return [
        f"`{name}`"
        for name in ENERGY_METHODS
        if not all(
            str(getattr(each[name], "__module__", "")).startswith(KNOWN_MODULES) for each in owners if name in each
        )
    ]


def has_own_repulsion(mean_field: Any) -> bool:
    """Compares the Coulomb matrices of a density that has no zeros by symmetry."""
    if mean_field._eri is None:
        return False
    size = mean_field.mol.nao
    density = np.cos(np.outer(np.arange(size), np.arange(size))) / size
    stored = scf.hf.dot_eri_dm(mean_field._eri, density, hermi=1, with_k=False)[0]
    return not np.allclose(stored, scf.hf.get_jk(mean_field.mol, density, with_k=False)[0], rtol=0, atol=1e-8)
