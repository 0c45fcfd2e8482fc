"""What an integral file keeps of a molecule and its mean field."""

import json
from typing import Any

import numpy as np
from pyscf import gto, lo

from .._node import Floats


def molecule_to_json(molecule: Any) -> str:
    """PySCF's own form is read back with `eval`, which a data file should not need."""
    fields = {
        "atom": [(molecule.atom_symbol(atom), molecule.atom_coord(atom)) for atom in range(molecule.natm)],
        "unit": "bohr",
        "basis": molecule._basis,
        "ecp": molecule._ecp,
        "pseudo": molecule._pseudo or None,
        "cart": molecule.cart,
        "charge": molecule.charge,
        "spin": molecule.spin,
        "symmetry": molecule.symmetry,
        "symmetry_subgroup": molecule.symmetry_subgroup,
    }
    return json.dumps(fields, default=lambda array: array.tolist())


def molecule_from_json(text: str | bytes) -> Any:
    return gto.M(**json.loads(text), verbose=0)


def atomic_orbitals(molecule: Any) -> tuple[list[str], Floats]:
    """Orthonormal ones, as columns, with labels such as "Fe2 3dxy". Atoms count from 1."""
    labels = [
        f"{molecule.atom_pure_symbol(atom)}{atom + 1} {shell}{component}"
        for atom, _, shell, component in molecule.ao_labels(fmt=False)
    ]
    return labels, lo.orth_ao(molecule, "meta_lowdin")


def occupations_in(mean_field: Any, orbitals: Floats) -> Floats:
    """The diagonal of the mean field's density, summed over spins."""
    density = np.asarray(mean_field.make_rdm1()).reshape(-1, len(orbitals), len(orbitals)).sum(axis=0)
    projections = mean_field.get_ovlp() @ orbitals
    return np.asarray(np.einsum("pk,pq,qk->k", projections, density, projections, optimize=True).round(10))
