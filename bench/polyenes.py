"""All-trans polyenes and their π spaces. As a command, it writes their integrals: see docs/method/perturbation.md."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from pyscf import dft, gto, lo, scf

from weft_dmrg.pyscf import write_integrals

Atoms = list[tuple[str, Any]]
PI_IRREPS = ("Au", "Bg", 'A"')


def idealised(carbons: int) -> Atoms:
    """In the xy plane, with bonds of 1.35 and 1.45 Å and angles of 124°."""

    def turned(length: float, degrees: float) -> Any:
        return length * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 0])

    steps = [turned(1.35, 28) if i % 2 == 0 else turned(1.45, -28) for i in range(carbons - 1)]
    chain = np.cumsum([np.zeros(3), *steps], axis=0)
    chain -= chain.mean(axis=0)
    hydrogens = [position + turned(1.09, 90 if i % 2 else -90) for i, position in enumerate(chain)]
    ends = [chain[0] + turned(1.09, 150), chain[-1] + turned(1.09, -30)]
    return [("C", position) for position in chain] + [("H", position) for position in hydrogens + ends]


def optimised(atoms: Atoms, basis: str) -> Atoms:
    """With density-fitted B3LYP. It needs geomeTRIC."""
    from pyscf.geomopt.geometric_solver import optimize

    molecule = optimize(dft.RKS(gto.M(atom=atoms, basis=basis, symmetry=True, verbose=0), xc="b3lyp").density_fit())
    return list(zip(molecule.elements, molecule.atom_coords(unit="angstrom"), strict=True))


def pi_space(mean_field: Any) -> tuple[Any, int, int]:
    """Orbitals in the order core, active, virtual, with the counts of the first two.

    The empty active orbitals are those of the virtual π space that the carbons' 2p orbitals overlap most.
    """
    molecule, orbitals, occupied = mean_field.mol, mean_field.mo_coeff, mean_field.mo_occ > 0
    names = dict(zip(molecule.irrep_id, molecule.irrep_name, strict=True))
    irreps = np.array([names[irrep] for irrep in mean_field.get_orbsym()])
    is_pi = np.isin(irreps, PI_IRREPS)
    minimal = molecule.copy().set(basis="minao", symmetry=False, atom=molecule._atom, unit="bohr").build()
    overlap = gto.intor_cross("int1e_ovlp", minimal, molecule)[minimal.search_ao_label("C 2pz")]
    empty, rest = [], [orbitals[:, ~occupied & ~is_pi]]
    for irrep in np.unique(irreps[is_pi]):
        block = orbitals[:, ~occupied & (irreps == irrep)]
        block = block @ np.linalg.svd(overlap @ block)[2].T
        count = len(overlap) // len(np.unique(irreps[is_pi])) - np.sum(occupied & (irreps == irrep))
        empty.append(block[:, :count])
        rest.append(block[:, count:])
    core = orbitals[:, occupied & ~is_pi]
    return np.hstack([core, orbitals[:, occupied & is_pi], *empty, *rest]), core.shape[1], len(overlap)


def localised(mean_field: Any, orbitals: Any, core: int, active: int) -> tuple[Any, Any]:
    """With one active orbital on each carbon, and a mean field whose only symmetry is the plane."""
    molecule = mean_field.mol.copy().set(symmetry="Cs").build()
    space = orbitals[:, core : core + active]
    atomic = lo.orth_ao(molecule, "meta_lowdin")[:, molecule.search_ao_label("C 2pz")]
    left, _, right = np.linalg.svd(space.T @ mean_field.get_ovlp() @ atomic)
    planar = scf.RHF(molecule).set(mo_occ=mean_field.mo_occ)
    planar.mo_coeff = np.hstack([orbitals[:, :core], space @ left @ right, orbitals[:, core + active :]])
    return planar, planar.mo_coeff


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("carbons", type=int)
    parser.add_argument("output", type=Path)
    parser.add_argument("--basis", default="cc-pvdz")
    parser.add_argument("--optimise", action="store_true", help="the geometry, with B3LYP")
    parser.add_argument("--localise", action="store_true", help="the active orbitals")
    parser.add_argument("--threshold", type=float, default=1e-5, help="of the Cholesky decomposition")
    options = parser.parse_args()
    atoms = idealised(options.carbons)
    if options.optimise:
        atoms = optimised(atoms, options.basis)
    mean_field = scf.RHF(gto.M(atom=atoms, basis=options.basis, symmetry=True, verbose=0)).density_fit().run()
    orbitals, core, active = pi_space(mean_field)
    if options.localise:
        mean_field, orbitals = localised(mean_field, orbitals, core, active)
    write_integrals(mean_field, options.output, mo_coeff=orbitals, threshold=options.threshold)
    print(f"orbitals: {{core: {core}, active: {active}}}")


if __name__ == "__main__":
    main()
