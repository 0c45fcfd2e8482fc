"""The orbitals that a job starts from: PySCF's AVAS, with pure irreps or localised on the atoms."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyscf import lo
from pyscf.mcscf import avas

from .._node import Floats
from ._molecule import atomic_orbitals, occupations_in
from ._symmetry import folded


@dataclass(frozen=True, eq=False)
class ActiveSpace:
    """`mo_coeff` has the core, then the active orbitals, then the rest."""

    mo_coeff: Floats
    core: int
    active: int
    groups: dict[str, list[int]] = field(default_factory=dict)
    """Of local orbitals: those of each atom, from 1."""


def atomic_valence_spaces(
    mean_fields: Sequence[Any], labels: Sequence[str], threshold: float, localize: bool
) -> list[ActiveSpace]:
    """The orbitals that the named atomic ones project on (Sayfutyarova et al., J. Chem. Theory Comput. 13, 4063).

    Along a curve, weights may cross the threshold. All points then get the size that most have, and one that had
    another takes the orbitals that are most like those of the nearest point that has it.
    """
    found = [_projected(each, labels, threshold) for each in mean_fields]
    sizes = [(space.core, space.active) for space in found]
    usual = max(sizes, key=sizes.count)
    for point in sorted(range(len(found)), key=lambda point: _distance(sizes, usual, point)[0]):
        if sizes[point] != usual:
            _, nearest = _distance(sizes, usual, point)
            found[point], sizes[point] = _followed(mean_fields[point], mean_fields[nearest].mol, found[nearest]), usual
    return [_finished(each, space, localize) for each, space in zip(mean_fields, found, strict=True)]


def _distance(sizes: Sequence[object], usual: object, point: int) -> tuple[int, int]:
    """To the nearest point that has the usual size, and which that is."""
    return min((abs(other - point), other) for other, size in enumerate(sizes) if size == usual)


def _projected(mean_field: Any, labels: Sequence[str], threshold: float) -> ActiveSpace:
    for label in labels:
        if len(mean_field.mol.search_ao_label(label)) == 0:
            raise ValueError(f'No atomic orbital matches {label!r}. Give labels such as "C 2pz" or "Fe 3d".')
    size, electrons, orbitals = avas.kernel(mean_field, list(labels), threshold, openshell_option=3, canonicalize=False)
    if size == 0:
        raise ValueError(f"No orbital has a weight of {threshold} on {', '.join(labels)}. Lower the threshold.")
    return ActiveSpace(orbitals, int(mean_field.mol.nelectron - electrons) // 2, int(size))


def _followed(mean_field: Any, neighbour: Any, space: ActiveSpace) -> ActiveSpace:
    """Sorts the full and the empty orbitals by their weight in a neighbour's active space, with the atoms moved."""

    def in_atoms(molecule: Any, orbitals: Floats) -> Floats:
        return np.asarray(atomic_orbitals(molecule)[1].T @ molecule.intor_symmetric("int1e_ovlp") @ orbitals)

    active = in_atoms(neighbour, space.mo_coeff[:, space.core : space.core + space.active])
    full, single, empty = (mean_field.mo_coeff[:, mean_field.mo_occ == filling] for filling in (2, 1, 0))
    full, empty = (own @ np.linalg.svd(in_atoms(mean_field.mol, own).T @ active)[0] for own in (full, empty))
    return ActiveSpace(np.hstack([full[:, ::-1], single, empty]), space.core, space.active)


def _finished(mean_field: Any, space: ActiveSpace, localize: bool) -> ActiveSpace:
    orbitals, core = space.mo_coeff, space.core
    is_active = np.isin(np.arange(orbitals.shape[1]), range(core, core + space.active))
    filling = occupations_in(mean_field, orbitals).round()
    parts = [(False, 2), (True, 2), (True, 1), (True, 0), (False, 0)]
    orbitals = np.hstack(
        [_canonical(mean_field, orbitals[:, (is_active == role) & (filling == n)]) for role, n in parts]
    )
    if not localize:
        return ActiveSpace(orbitals, core, space.active)
    orbitals[:, is_active], atoms = _on_atoms(mean_field.mol, orbitals[:, is_active])
    groups = {atom: [core + 1 + k for k, own in enumerate(atoms) if own == atom] for atom in atoms}
    return ActiveSpace(orbitals, core, space.active, groups)


def _canonical(mean_field: Any, orbitals: Floats) -> Floats:
    """The same span, by ascending energy. Each orbital has one irrep if the span allows."""
    molecule, overlap = mean_field.mol, mean_field.get_ovlp()
    blocks = [orbitals]
    if molecule.symmetry and orbitals.size:
        ids = folded(molecule.irrep_id)
        pure = []
        for irrep in np.unique(ids):
            functions = np.hstack([own for own, each in zip(molecule.symm_orb, ids, strict=True) if each == irrep])
            inside = functions.T @ overlap @ orbitals
            projected = np.linalg.solve(functions.T @ overlap @ functions, inside)
            weights, vectors = np.linalg.eigh(inside.T @ projected)
            kept = weights > 1 - 1e-8
            pure.append(functions @ projected @ vectors[:, kept] / np.sqrt(weights[kept]))
        blocks = pure if sum(block.shape[1] for block in pure) == orbitals.shape[1] else blocks
    energies, columns = [], []
    for block in blocks:
        canonical = mean_field.mo_coeff.T @ overlap @ block
        values, vectors = np.linalg.eigh((canonical.T * mean_field.mo_energy) @ canonical)
        energies.append(values)
        columns.append(block @ vectors)
    return np.asarray(np.hstack(columns)[:, np.argsort(np.concatenate(energies), kind="stable")])


def _on_atoms(molecule: Any, orbitals: Floats) -> tuple[Floats, list[str]]:
    """Pipek and Mezey's orbitals in the order of their atoms, and the atom of each."""
    local = lo.PM(molecule, orbitals).kernel() if orbitals.shape[1] > 1 else orbitals
    labels, atomic = atomic_orbitals(molecule)
    owners = np.array([label.split()[0] for label in labels])
    names = list(dict.fromkeys(owners.tolist()))
    weights = (atomic.T @ molecule.intor_symmetric("int1e_ovlp") @ local) ** 2
    homes = np.argmax([weights[owners == name].sum(axis=0) for name in names], axis=0)
    order = np.argsort(homes, kind="stable")
    return local[:, order], [names[home] for home in homes[order]]
