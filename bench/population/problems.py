"""Writes a seeded population of problems that trap DMRG, with their exact energies. See docs/method/errors.md.

python bench/population/problems.py FOLDER [--each 28]
"""

import argparse
import itertools
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import exact
import numpy as np
from exact import Array
from pyscf import ao2mo, gto, lo, mcscf, scf
from pyscf.tools import fcidump
from scipy.linalg import expm

Random = np.random.Generator
Atoms = list[tuple[str, Array]]


@dataclass(frozen=True)
class Integrals:
    one: Array
    two: Array
    constant: float
    electrons: int

    def rotated(self, orbitals: Array) -> "Integrals":
        two = np.einsum("pqrs,pa,qb,rc,sd->abcd", self.two, *[orbitals] * 4, optimize=True)
        return Integrals(orbitals.T @ self.one @ orbitals, two, self.constant, self.electrons)

    def shuffled(self, random: Random) -> "Integrals":
        return self.rotated(random.permutation(np.eye(len(self.one))))


@dataclass(frozen=True)
class Problem:
    """`hamiltonian` is integrals, or the `model` of a job."""

    hamiltonian: Integrals | dict[str, Any]
    state: dict[str, int]
    bond_dim: int
    energies: list[float]
    tree: bool = False


def pick(random: Random, *choices: int) -> int:
    return int(random.choice(choices))


def by_full_ci(random: Random, integrals: Integrals, twice_spin: int, bond_dim: int, tree: bool = False) -> Problem:
    roots = pick(random, 1, 1, 2, 3)
    energies = exact.full_ci(integrals.one, integrals.two, integrals.electrons, twice_spin, roots)
    state = {"multiplicity": twice_spin + 1, "roots": roots}
    energies = [energy + integrals.constant for energy in energies]
    return Problem(integrals.shuffled(random), state, bond_dim + 4 * (roots - 1), energies, tree)


def active_space(molecule: Any, orbitals: Array, core: int) -> Integrals:
    size, electrons = orbitals.shape[1] - core, molecule.nelectron - 2 * core
    casci = mcscf.CASCI(scf.RHF(molecule), size, electrons)
    one, constant = casci.get_h1eff(orbitals)
    return Integrals(one, ao2mo.restore(1, casci.get_h2eff(orbitals), size), float(constant), electrons)


def molecule_of(atoms: Atoms, basis: str = "sto-3g", charge: int = 0) -> Any:
    return gto.M(atom=atoms, basis=basis, charge=charge, spin=None, verbose=0)


def in_atomic_orbitals(molecule: Any, core_shells: tuple[str, ...] = ()) -> Integrals:
    orbitals = lo.orth_ao(molecule, "lowdin", pre_orth_ao=None)
    is_core = np.array([label[2] in core_shells for label in molecule.ao_labels(fmt=False)])
    return active_space(molecule, np.hstack([orbitals[:, is_core], orbitals[:, ~is_core]]), int(is_core.sum()))


def grown(random: Random, count: int, shortest: float, longest: float) -> list[Array]:
    """Positions in Å. Each is a bond's length from an earlier one, and further from all others."""
    positions = [np.zeros(3)]
    while len(positions) < count:
        direction, length = random.normal(size=3), random.uniform(shortest, longest)
        new = positions[random.integers(len(positions))] + length * direction / np.linalg.norm(direction)
        if sorted(np.linalg.norm(new - old) for old in [*positions, np.full(3, 1e3)])[1] > 1.4 * length:
            positions.append(new)
    return positions


def random_tree(random: Random, size: int) -> list[tuple[int, int]]:
    """No site has more than three neighbours."""
    edges: list[tuple[int, int]] = []
    for site in range(1, size):
        free = [old for old in range(site) if sum(old in edge for edge in edges) < 3]
        edges.append((pick(random, *free), site))
    return edges


def spin_cluster(random: Random) -> Problem:
    """Half-filled shells that only exchange couples, so a Heisenberg model is exact. The orbitals are then mixed."""
    sizes = [pick(random, 3, 4, 5) for _ in range(pick(random, 2, 3, 4))]
    centre = np.repeat(np.arange(len(sizes)), sizes)
    size = len(centre)
    pairs = itertools.combinations(range(len(sizes)), 2)
    bonds = [(a, b, float(random.uniform(-0.0005, 0.002))) for a, b in pairs]
    exchange = np.diag(np.full(len(sizes), 0.035))
    for a, b, coupling in bonds:
        exchange[a, b] = exchange[b, a] = -coupling / 2
    two, constant = np.zeros((size,) * 4), 0.0
    for p, q in itertools.permutations(range(size), 2):
        two[p, q, q, p] = two[p, q, p, q] = exchange[centre[p], centre[q]]
        # Two lone electrons have the exchange energy −K (1/2 + 2 S·S).
        constant -= two[p, q, q, p] * (0.5 if centre[p] == centre[q] else 0.25)
    for p in range(size):
        two[p, p, p, p] = 0.7
    least = max(size % 2, 2 * max(sizes) - size)
    twice_spin = pick(random, *range(least, size - 1, 2))
    energies = [energy + constant - 0.3 * size for energy in exact.heisenberg(sizes, bonds, twice_spin, 1)]
    mixing = random.normal(size=(size, size)) * np.where(centre[:, None] == centre, 1, 0.02)
    integrals = Integrals(-0.3 * np.eye(size), two, 0, size).rotated(expm(mixing - mixing.T)).shuffled(random)
    return Problem(integrals, {"multiplicity": twice_spin + 1, "roots": 1}, pick(random, 24, 40, 64), energies)


def open_shell_atoms(random: Random) -> Problem:
    """The 2p shells of three atoms with stretched bonds."""
    atoms = [(str(random.choice(["C", "N", "N", "O"])), at) for at in grown(random, 3, 1.7, 2.6)]
    integrals = in_atomic_orbitals(molecule_of(atoms, charge=pick(random, 0, 0, 1)), ("1s", "2s"))
    return by_full_ci(random, integrals, integrals.electrons % 2 + pick(random, 0, 2, 4), pick(random, 12, 20, 32))


def stretched_bond(random: Random) -> Problem:
    """Hartree–Fock orbitals, with the point group left undeclared."""
    names = str(random.choice(["C C", "N N", "C O", "B N", "N O", "O O", "C N", "Be O", "O H H", "C H H", "N H H H"]))
    symbols = names.split()
    lengths = (1.2, 2.4)
    positions = [np.zeros(3), *(random.uniform(*lengths) * axis for axis in np.eye(3))]
    molecule = molecule_of(list(zip(symbols, positions, strict=False)))
    integrals = active_space(molecule, scf.RHF(molecule).run().mo_coeff, sum(symbol != "H" for symbol in symbols))
    return by_full_ci(random, integrals, integrals.electrons % 2 + pick(random, 0, 0, 2), pick(random, 8, 12, 20))


def fragments(random: Random) -> Problem:
    """Small molecules far apart, perhaps with an electron missing, in 9 or 10 orbitals."""
    atoms: Atoms = []
    size = 0
    for place in itertools.count():
        symbol, count = [("He", 1), ("H", 1), ("H", 2), ("H", 2), ("H", 3)][random.integers(5)]
        if size + 2 * count <= 10:
            size += 2 * count
            atoms += [(symbol, at + [15 * place, 0, 0]) for at in grown(random, count, 0.7, 1.6)]
        if size == 10:
            break
    integrals = in_atomic_orbitals(molecule_of(atoms, "6-31g", pick(random, 0, 0, 1)))
    return by_full_ci(random, integrals, integrals.electrons % 2 + pick(random, 0, 2), pick(random, 6, 8, 12))


def branched(random: Random) -> Problem:
    """Trees of hydrogen atoms, on a chain or on a tree."""
    integrals = in_atomic_orbitals(molecule_of([("H", at) for at in grown(random, pick(random, 9, 10), 0.9, 1.5)]))
    tree = bool(random.random() < 0.4)
    bond_dim = pick(random, 6, 10) if tree else pick(random, 10, 16, 24)
    return by_full_ci(random, integrals, integrals.electrons % 2 + pick(random, 0, 2), bond_dim, tree)


def huckel(random: Random) -> Problem:
    """Free electrons on a large branched graph with a ring or two, as an integral file."""
    size = pick(random, 16, 18, 20, 22)
    one = np.diag(random.uniform(-0.05, 0.05, size))
    rings = [tuple(random.choice(size, 2, replace=False)) for _ in range(pick(random, 0, 1, 2))]
    for a, b in random_tree(random, size) + rings:
        one[a, b] = one[b, a] = -random.uniform(0.06, 0.12)
    electrons, twice_spin = size + pick(random, -2, 0, 0), pick(random, 0, 2)
    energy = sum(exact.free_fermions(one, (electrons + sign * twice_spin) // 2, 1)[0] for sign in (1, -1))
    integrals = Integrals(one, np.zeros((size,) * 4), 0, electrons).shuffled(random)
    return Problem(integrals, {"multiplicity": twice_spin + 1, "roots": 1}, pick(random, 24, 40, 64), [energy])


def disorder(random: Random) -> Problem:
    """Spinless fermions with random site energies on a chain or a ladder that may fall into pieces."""
    repulsion = float(random.choice([0, 0, 2]))
    size, legs = pick(random, 14, 16) if repulsion else pick(random, 30, 40, 60), pick(random, 1, 1, 2)
    pairs = [(i, i + legs) for i in range(size - legs)] + [(i, i + 1) for i in range(0, size * (legs - 1), 2)]
    missing = float(random.choice([0, 0.1]))
    bonds = [(i, j, 1.0) for i, j in pairs if random.random() >= missing]
    potential = np.round(random.uniform(-1, 1, size) * pick(random, 2, 5, 8), 3)
    particles, roots = int(random.integers(size // 4, size // 2 + 1)), pick(random, 1, 1, 2, 3)
    if repulsion:
        energies = exact.spinless(size, bonds, potential, repulsion, particles, roots)
    else:
        one = np.diag(potential)
        for i, j, _ in bonds:
            one[i, j] = one[j, i] = -1
        energies = exact.free_fermions(one, particles, roots)
    model = {"name": "spinless", "size": size, "v": repulsion, "bonds": [[i + 1, j + 1] for i, j, _ in bonds]}
    model["terms"] = [{"ops": "n", "on": "sites", "value": potential.tolist()}]
    bond_dim = pick(random, 6, 10, 16) * legs + 4 * (roots - 1)
    return Problem(model, {"electrons": particles, "roots": roots}, bond_dim, energies)


def random_magnet(random: Random) -> Problem:
    """Spins on a branched graph with rings, and couplings of both signs."""
    twice, size = [(1, 14), (1, 16), (2, 9), (3, 7)][random.integers(4)]
    rings = [(int(a), int(b)) for a, b in (sorted(random.choice(size, 2, replace=False)) for _ in range(size // 4))]
    pairs = sorted(set(random_tree(random, size) + rings))
    bonds = [(a, b, round(random.uniform(0.1, 1) * pick(random, 1, 1, -1), 3)) for a, b in pairs]
    twice_spin, roots = twice * size % 2 + pick(random, 0, 2, 4), pick(random, 1, 1, 2)
    model = {"name": "heisenberg", "size": size, "spin": twice / 2, "bonds": [[a + 1, b + 1, j] for a, b, j in bonds]}
    energies = exact.heisenberg([twice] * size, bonds, twice_spin, roots)
    return Problem(
        model, {"multiplicity": twice_spin + 1, "roots": roots}, pick(random, 4, 6, 10) + 2 * roots, energies
    )


FAMILIES: list[Callable[[Random], Problem]] = [
    spin_cluster,
    open_shell_atoms,
    stretched_bond,
    fragments,
    branched,
    huckel,
    disorder,
    random_magnet,
]


def write(problem: Problem, path: Path) -> None:
    hamiltonian = problem.hamiltonian
    if isinstance(hamiltonian, Integrals):
        file, size = path.with_suffix(".fcidump"), len(hamiltonian.one)
        two, twice_spin = ao2mo.restore(8, hamiltonian.two, size), problem.state["multiplicity"] - 1
        fcidump.from_integrals(
            str(file), hamiltonian.one, two, size, hamiltonian.electrons, hamiltonian.constant, twice_spin
        )
    job = {
        "hamiltonian": {"fcidump": file.name} if isinstance(hamiltonian, Integrals) else {"model": hamiltonian},
        "states": problem.state,
        "dmrg": {"bond_dim": problem.bond_dim},
        **({"tree": {}} if problem.tree else {}),
    }
    path.write_text(json.dumps({"job": job, "exact": problem.energies}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--each", type=int, default=28, help="problems of each family")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for number in range(arguments.each):
        for index, family in enumerate(FAMILIES):
            path = arguments.folder / f"{family.__name__}-{number:02}.json"
            if not path.exists():
                write(family(np.random.default_rng([index, number])), path)
                print(path.stem, flush=True)


if __name__ == "__main__":
    main()
