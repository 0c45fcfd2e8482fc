"""A molecule as plain JSON. PySCF's own form is read back with `eval`, which a data file should not need."""

import json
from typing import Any

from pyscf import gto


def molecule_to_json(molecule: Any) -> str:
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
