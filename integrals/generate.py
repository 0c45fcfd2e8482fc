"""Writes the FCIDUMP files of this folder, and their full-CI energies to reference.json. Needs PySCF.

python integrals/generate.py                      every file
python integrals/generate.py h2-sto3g oh-631g     some files
python integrals/generate.py --chain 50 --output h50.fcidump
python integrals/generate.py --cayley 3 --output h22.fcidump
python integrals/generate.py --nitrogen           the curve in n2-ccpvdz/
"""

from __future__ import annotations

import argparse
import gzip
import itertools
import json
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pyscf import ao2mo, fci, gto, lo, mcscf, scf
from pyscf.data.nist import BOHR
from pyscf.tools.fcidump import ORBSYM_MAP

Array = NDArray[np.float64]
FOLDER = Path(__file__).parent
SMALLEST_WRITTEN = 1e-12
STRONG_HOPPING = 0.15  # Davidson's method is slow in local orbitals that are bonded more strongly than this


@dataclass(frozen=True)
class Hamiltonian:
    one: Array
    two: Array  # (pq|rs), as a matrix over the pairs p >= q and r >= s
    constant: float
    labels: list[int]  # Molpro's numbers
    electrons: int
    twice_spin: int
    irrep: int = 1
    point_group: str = "c1"

    def rotated(self, orbitals: Array, labels: list[int] | None = None) -> Hamiltonian:
        count = orbitals.shape[1]
        two = ao2mo.restore(4, ao2mo.full(self.two, orbitals), count)
        return replace(self, one=orbitals.T @ self.one @ orbitals, two=two, labels=labels or [1] * count)

    def selected(self, order: list[int]) -> Hamiltonian:
        return self.rotated(np.eye(len(self.labels))[:, order], [self.labels[p] for p in order])

    def shuffled(self, seed: int) -> Hamiltonian:
        return self.selected(np.random.default_rng(seed).permutation(len(self.labels)).tolist())

    def unlabelled(self) -> Hamiltonian:
        return replace(self, labels=[1] * len(self.labels), irrep=1, point_group="c1")

    def folded(self, core: list[int], active: list[int]) -> Hamiltonian:
        density = np.diag([2.0 * (p in core) for p in range(len(self.labels))])
        coulomb, exchange = scf.hf.dot_eri_dm(self.two, density, hermi=1)
        fock = self.one + coulomb - exchange / 2
        constant = self.constant + float(np.sum(density * (self.one + fock))) / 2
        return replace(self, one=fock, constant=constant, electrons=self.electrons - 2 * len(core)).selected(active)


@dataclass(frozen=True)
class State:
    """What a job would ask for: `irrep` is a label of the file, `electrons` includes the core."""

    multiplicity: int
    irrep: int = 1
    roots: int = 1
    core: int = 0
    active: int | None = None
    electrons: int | None = None


@dataclass(frozen=True)
class Sample:
    description: str
    build: Callable[[], Hamiltonian]
    states: list[State]
    gzipped: bool = False


def in_atomic_orbitals(molecule: gto.Mole) -> Hamiltonian:
    one = scf.hf.get_hcore(molecule)
    two = molecule.intor("int2e", aosym="s8")
    return Hamiltonian(one, two, molecule.energy_nuc(), [1] * molecule.nao, molecule.nelectron, molecule.spin)


def canonical(atoms: str, basis: str, group: str, spin: int = 0, occupied: dict[str, int] | None = None) -> Hamiltonian:
    """In RHF or ROHF orbitals; `occupied` fixes the electrons of some irreps. Lengths are in angstrom."""
    molecule = gto.M(atom=atoms, basis=basis, symmetry=group, spin=spin, verbose=0)
    field = scf.RHF(molecule)
    if occupied:
        field.irrep_nelec = occupied
    field.run(conv_tol=1e-12, max_cycle=200)
    if not field.converged:
        raise RuntimeError(f"Hartree-Fock did not converge for {atoms}")
    labels = [1] * molecule.nao if group == "C1" else [ORBSYM_MAP[group][i] for i in field.get_orbsym()]
    irrep = 0
    for label, occupation in zip(labels, field.mo_occ, strict=True):
        irrep ^= (label - 1) * (occupation == 1)
    hamiltonian = in_atomic_orbitals(molecule).rotated(np.asarray(field.mo_coeff), labels)
    return replace(hamiltonian, irrep=int(irrep) + 1, point_group=group.lower())


def hydrogens(positions: list[tuple[float, float, float]], basis: str, unit: str, spin: int) -> Hamiltonian:
    """In Löwdin orbitals, one on each atom."""
    molecule = gto.M(atom=[("H", position) for position in positions], basis=basis, unit=unit, spin=spin, verbose=0)
    return in_atomic_orbitals(molecule).rotated(lo.orth.lowdin(molecule.intor("int1e_ovlp")))


def chain(atoms: int, spacing: float, unit: str = "bohr", basis: str = "sto-6g") -> Hamiltonian:
    return hydrogens([(0, 0, spacing * i) for i in range(atoms)], basis, unit, atoms % 2)


def star() -> Hamiltonian:
    angles = 2 * np.pi * np.arange(3) / 3
    arms = [(1.2 * step * np.cos(a), 1.2 * step * np.sin(a), 0.0) for a in angles for step in (1, 2, 3)]
    return hydrogens([(0, 0, 0), *arms], "sto-6g", "angstrom", 2)


def cayley(generations: int) -> Hamiltonian:
    """A triplet with bonds of 2 bohr at 120 degrees. Each atom's plane is turned by 30 degrees from its parent's."""

    def turned(vector: Array, axis: Array, degrees: float) -> Array:
        return np.asarray(np.cos(np.radians(degrees)) * vector + np.sin(np.radians(degrees)) * np.cross(axis, vector))

    x, _, z = np.eye(3)
    positions = [np.zeros(3)]
    bonds = [(positions[0], turned(x, z, angle), z) for angle in (0, 120, 240)]
    for _ in range(generations):
        atoms = [(start + 2 * along, along, turned(normal, along, 30)) for start, along, normal in bonds]
        positions += [position for position, _, _ in atoms]
        bonds = [(at, turned(along, normal, angle), normal) for at, along, normal in atoms for angle in (60, -60)]
    return hydrogens([(at[0], at[1], at[2]) for at in positions], "sto-3g", "bohr", 2)


def naphthalene() -> Hamiltonian:
    """Regular hexagons with C-C 1.40 and C-H 1.08 angstrom, in the yz plane."""
    half = 0.7 * np.sqrt(3)
    quadrant = [
        ("C", 0, 0.7),
        ("C", half, 1.4),
        ("C", 2 * half, 0.7),
        ("H", half, 2.48),
        ("H", 2 * half + 0.54 * np.sqrt(3), 1.24),
    ]
    atoms = {(name, sy * y + 0.0, sz * z) for name, y, z in quadrant for sy in (1, -1) for sz in (1, -1)}
    full = canonical("; ".join(f"{name} 0 {y} {z}" for name, y, z in sorted(atoms)), "sto-3g", "D2h")
    # Each of the four pi irreps has at most three orbitals, and each sigma irrep has at least ten.
    pi = [p for p, label in enumerate(full.labels) if full.labels.count(label) <= 3]
    return full.folded([p for p in range(full.electrons // 2) if p not in pi], pi)


def diatomic(first: str, second: str, distance: float) -> str:
    return f"{first} 0 0 0; {second} 0 0 {distance}"


def stretched_c2() -> Hamiltonian:
    full = canonical(diatomic("C", "C", 1.7), "sto-3g", "D2h", occupied={"Ag": 4, "B1u": 4, "B2u": 2, "B3u": 2})
    return full.folded([0, 1], list(range(2, 10))).unlabelled()


def iron_sulfur() -> Hamiltonian:
    """The ten open shells of the high-spin state, turned into the 3d orbitals of one iron and then of the other."""
    irons = [("Fe", (x, 0, 0)) for x in (-1.345, 1.345)]
    ligands = [("S", (0.0, y, 0.0)) for y in (-1.74, 1.74)]
    for x, z in itertools.product((-1, 1), repeat=2):
        ligands += [("S", (2.71 * x, 0, 1.86 * z)), ("H", (3.89 * x, 0, 1.21 * z))]
    molecule = gto.M(atom=irons + ligands, basis="6-31g", charge=-2, spin=10, verbose=0)
    orthogonal, overlap = lo.orth_ao(molecule, "meta_lowdin"), molecule.intor("int1e_ovlp")
    # The start is the ions Fe3+, S2- and H+, from which the open shells stay on the irons.
    occupations = np.zeros(molecule.nao)
    occupations[molecule.search_ao_label("(Fe|S) [123][sp]")] = 2
    occupations[molecule.search_ao_label("Fe 3d")] = 1
    atomic = orthogonal[:, occupations == 1]
    order = np.argsort(-occupations, kind="stable")
    field = scf.ROHF(molecule).newton().set(conv_tol=1e-9)
    field.kernel(orthogonal[:, order], occupations[order])
    if not field.converged:
        raise RuntimeError("Hartree-Fock did not converge for the iron-sulfur cluster")
    closed, opened = (field.mo_coeff[:, field.mo_occ == count] for count in (2, 1))
    left, _, right = np.linalg.svd(opened.T @ overlap @ atomic)
    space, orbitals = mcscf.CASCI(field, 10, 10), np.hstack([closed, opened @ left @ right])
    one, constant = space.get_h1eff(orbitals)
    return Hamiltonian(one, ao2mo.restore(4, space.get_h2eff(orbitals), 10), constant, [1] * 10, 10, 0)


WATER = "O 0 0 0.1173; H 0 0.7572 -0.4692; H 0 -0.7572 -0.4692"
METHYLENE = "C 0 0 0; H 0 0.99 0.42; H 0 -0.99 0.42"
FRAGMENTS = "Li 0 0 0; H 0 0 1.6; H 15 0 0; H 15 1.2 0; H 15.3 2.5 0.2; H 15.2 3.6 0.7"

SAMPLES = {
    "he-sto3g": Sample("He, STO-3G: one orbital", lambda: canonical("He", "sto-3g", "C1"), [State(1)]),
    "h2-sto3g": Sample(
        "H2 at 0.74 A, STO-3G",
        lambda: canonical(diatomic("H", "H", 0.74), "sto-3g", "D2h"),
        [State(1, roots=2), State(3, 5)],
    ),
    "c-atom-c1": Sample(
        "Triplet carbon atom, STO-3G, no labels: a threefold degenerate ground state",
        lambda: canonical("C", "sto-3g", "C1", 2),
        [State(3, roots=3), State(1, roots=5)],
    ),
    "n2-sto3g-2.0A": Sample(
        "N2 at 2.0 A, STO-3G",
        lambda: canonical(diatomic("N", "N", 2.0), "sto-3g", "D2h"),
        [State(1, roots=3), State(3, 5), State(5), State(7, 5), State(1, core=2), State(1, core=4)],
    ),
    "lih-631g": Sample(
        "LiH at 2.2 A, 6-31G", lambda: canonical(diatomic("Li", "H", 2.2), "6-31g", "C2v"), [State(1), State(3)]
    ),
    "oh-631g": Sample(
        "OH at 0.97 A, 6-31G",
        lambda: canonical(diatomic("O", "H", 0.97), "6-31g", "C2v", 1, {"B1": 1, "B2": 2}),
        [State(2, 2), State(2, 2, core=1, active=7)],
    ),
    "h2o-631g": Sample(
        "Water, 6-31G",
        lambda: canonical(WATER, "6-31g", "C2v"),
        [State(1), State(1, core=1, active=8), State(2, 2, core=1, active=8, electrons=9)],
    ),
    "ch2-631g": Sample(
        "Triplet methylene, 6-31G",
        lambda: canonical(METHYLENE, "6-31g", "C2v", 2),
        [State(3, 2, core=1), State(3, 2, core=1, active=6), State(1, core=1, active=6)],
    ),
    "o2-631g": Sample(
        "Triplet O2 at 1.21 A, 6-31G",
        lambda: canonical(diatomic("O", "O", 1.21), "6-31g", "D2h", 2),
        [State(3, 4, core=2, active=8), State(1, 4, core=2, active=8), State(3, 4, core=4, active=6)],
    ),
    "c2-stretched-c1": Sample(
        "C2 at 1.7 A, STO-3G valence, no labels: the lowest determinant lacks the ground state's hidden symmetry",
        stretched_c2,
        [State(1, roots=3)],
    ),
    "naphthalene-pi": Sample("The ten pi orbitals of naphthalene, STO-3G", naphthalene, [State(1)]),
    "lih-h4-distant": Sample(
        "LiH and a bent H4, 15 A apart, STO-3G", lambda: canonical(FRAGMENTS, "sto-3g", "C1"), [State(1)]
    ),
    "h8-sto6g-3bohr": Sample(
        "H8 chain at 3 bohr, STO-6G, Löwdin orbitals", lambda: chain(8, 3.0), [State(1), State(3)]
    ),
    "h10-shuffled": Sample(
        "H10 chain at 1.6 A, STO-6G, Löwdin orbitals in random order",
        lambda: chain(10, 1.6, "angstrom").shuffled(10),
        [State(1)],
    ),
    "fe2s2-10e10o": Sample("[Fe2S2(SH)4]2-, idealised, 6-31G: the Fe 3d orbitals of ROHF", iron_sulfur, [State(1)]),
    "h10-tree": Sample("Triplet H10 star with three arms, 1.2 A, STO-6G, Löwdin orbitals", star, [State(3)]),
    "h12-local": Sample("H12 chain at 1.8 bohr, STO-6G, Löwdin orbitals", lambda: chain(12, 1.8), [State(1)]),
    "h2-ccpvtz-shuffled": Sample(
        "H2 at 1.4 A, cc-pVTZ, no labels, 28 orbitals in random order",
        lambda: canonical(diatomic("H", "H", 1.4), "cc-pvtz", "D2h").shuffled(28).unlabelled(),
        [State(1)],
        gzipped=True,
    ),
    "h2-36o-shuffled": Sample(
        "H2 at 0.74 A, aug-cc-pVTZ less its diffuse d shell, 36 orbitals in random order",
        lambda: canonical(diatomic("H", "H", 0.74), "aug-cc-pvtz@4s3p1d", "D2h").shuffled(36),
        [State(1), State(3, 5)],
        gzipped=True,
    ),
}


def fcidump_lines(hamiltonian: Hamiltonian) -> Iterator[str]:
    labels = hamiltonian.labels
    yield f" &FCI NORB={len(labels)},NELEC={hamiltonian.electrons},MS2={hamiltonian.twice_spin},\n"
    yield f"  ORBSYM={','.join(map(str, labels))},\n  ISYM={hamiltonian.irrep},\n &END\n"
    rows, columns = np.tril_indices(len(labels))
    names = [f"{p + 1} {q + 1}" for p, q in zip(rows, columns, strict=True)]
    irreps = (np.array(labels)[rows] - 1) ^ (np.array(labels)[columns] - 1)
    for pq, values in enumerate(hamiltonian.two):
        for rs in np.flatnonzero(((np.abs(values) > SMALLEST_WRITTEN) & (irreps == irreps[pq]))[: pq + 1]):
            yield f"{values[rs]:.13g} {names[pq]} {names[rs]}\n"
    for name, irrep, value in zip(names, irreps, hamiltonian.one[rows, columns], strict=True):
        if irrep == 0 and abs(value) > SMALLEST_WRITTEN:
            yield f"{value:.15g} {name} 0 0\n"
    yield f"{hamiltonian.constant:.15g} 0 0 0 0\n"


def write(hamiltonian: Hamiltonian, path: Path) -> None:
    text = "".join(fcidump_lines(hamiltonian)).encode()
    path.write_bytes(gzip.compress(text, mtime=0) if path.suffix == ".gz" else text)


def full_ci(hamiltonian: Hamiltonian, state: State) -> list[float]:
    last = state.core + state.active if state.active else len(hamiltonian.labels)
    charged = replace(hamiltonian, electrons=state.electrons or hamiltonian.electrons)
    space = charged.folded(list(range(state.core)), list(range(state.core, last)))
    hopping = np.abs(space.one - np.diag(np.diag(space.one))).max()
    if np.ptp(np.diag(space.one)) < 3 and hopping > STRONG_HOPPING and set(space.labels) == {1}:
        space = space.rotated(np.linalg.eigh(space.one)[1])
    orbitals, twice_spin = len(space.labels), state.multiplicity - 1
    electrons = ((space.electrons + twice_spin) // 2, (space.electrons - twice_spin) // 2)

    solver = fci.direct_spin1_symm.FCI()
    solver.orbsym, solver.wfnsym = np.array(space.labels) - 1, state.irrep - 1
    allowed = np.hstack(fci.direct_spin1_symm.sym_allowed_indices(electrons, solver.orbsym, solver.wfnsym))
    diagonal = solver.make_hdiag(space.one, space.two, orbitals, electrons).ravel()
    # Random starts overlap every hidden symmetry; a determinant would stay in its own.
    starts = np.zeros((state.roots, diagonal.size))
    weights = (diagonal[allowed] - diagonal[allowed].min() + 0.1) ** -4
    starts[:, allowed] = np.random.default_rng(1).normal(size=(state.roots, allowed.size)) * weights
    starts /= np.linalg.norm(starts, axis=1, keepdims=True)

    spin_squared = twice_spin * (twice_spin + 2) / 4
    solver = fci.addons.fix_spin(solver, shift=0.3, ss=spin_squared)
    # The diagonal lacks the spin penalty, and the shift keeps the preconditioner positive in spite of that.
    solver.set(nroots=state.roots, conv_tol=1e-12, max_cycle=1000, max_space=30, level_shift=1.5, verbose=0)
    energies, vectors = solver.kernel(space.one, space.two, orbitals, electrons, ci0=list(starts), ecore=space.constant)
    for vector in vectors if state.roots > 1 else [vectors]:
        if abs(solver.spin_square(vector, orbitals, electrons)[0] - spin_squared) > 1e-6 or not np.all(
            solver.converged
        ):
            raise RuntimeError(f"full CI did not reach {state}")
    return [round(float(energy), 10) for energy in np.atleast_1d(energies)]


def generate(name: str, sample: Sample) -> dict[str, object]:
    hamiltonian = sample.build()
    path = FOLDER / f"{name}.fcidump{'.gz' if sample.gzipped else ''}"
    write(hamiltonian, path)
    states = [
        {
            **asdict(state),
            "active": state.active or len(hamiltonian.labels) - state.core,
            "electrons": state.electrons or hamiltonian.electrons,
            "energies": full_ci(hamiltonian, state),
        }
        for state in sample.states
    ]
    return {
        "file": path.name,
        "description": sample.description,
        "point_group": hamiltonian.point_group,
        "states": states,
    }


def write_nitrogen_curve() -> None:
    occupied = {"Ag": 6, "B1u": 4, "B2u": 2, "B3u": 2}
    for bohr in (1.8, 2.0, 2.2, 2.4, 2.7, 3.0, 3.6, 4.2):
        hamiltonian = canonical(diatomic("N", "N", bohr * BOHR), "cc-pvdz", "D2h", occupied=occupied)
        write(hamiltonian, FOLDER / "n2-ccpvdz" / f"{bohr}bohr.fcidump.gz")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", help=f"among: {', '.join(SAMPLES)}")
    parser.add_argument("--chain", type=int, metavar="N", help="write only an N-atom hydrogen chain (STO-6G, 1.8 bohr)")
    parser.add_argument("--cayley", type=int, metavar="G", help="write only a hydrogen Cayley tree of G generations")
    parser.add_argument("--output", type=Path, help="the chain's or the tree's file; hN.fcidump by default")
    parser.add_argument("--nitrogen", action="store_true", help="write only N2 in cc-pVDZ at eight bond lengths")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(SAMPLES):
        parser.error(f"unknown names: {', '.join(sorted(unknown))}")
    if arguments.chain or arguments.cayley:
        hamiltonian = chain(arguments.chain, 1.8) if arguments.chain else cayley(arguments.cayley)
        write(hamiltonian, arguments.output or Path(f"h{hamiltonian.electrons}.fcidump"))
        return
    if arguments.nitrogen:
        write_nitrogen_curve()
        return

    path = FOLDER / "reference.json"
    reference = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    for name in arguments.names or SAMPLES:
        print(name, flush=True)
        reference[name] = generate(name, SAMPLES[name])
        path.write_text(json.dumps(reference, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
