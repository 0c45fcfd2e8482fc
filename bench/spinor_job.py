"""Writes a spinor Hamiltonian for weft, and runs block2's complex DMRG on it. Argument: the job as JSON."""

import json
import sys
import time
from pathlib import Path
from typing import TypedDict

import numpy as np
from block2_job import Stage, settings_of
from numpy.typing import NDArray
from pyblock2.driver.core import DMRGDriver, MPOAlgorithmTypes, SymmetryTypes
from pyscf import ao2mo
from pyscf.tools import fcidump

SPIN = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]) / 2
Complexes = NDArray[np.complex128]


class Job(TypedDict):
    source: str  # an FCIDUMP file of real orbitals
    fcidump: str  # where the spinors' integrals go
    schedule: list[Stage]
    threads: int


def spinor_integrals(path: Path) -> tuple[Complexes, Complexes, float, int]:
    """A random spin-orbit term of 1 mEh is added, and each orbital's spins are mixed, so that few integrals vanish."""
    given, random = fcidump.read(str(path), verbose=False), np.random.default_rng(1)
    size = given["NORB"]
    x = random.normal(scale=1e-3, size=(3, size, size))
    one = np.kron(given["H1"], np.eye(2)) + sum(np.kron(1j * (x[k] - x[k].T), SPIN[k]) for k in range(3))
    two = np.einsum("pqrs,ab,cd->paqbrcsd", ao2mo.restore(1, given["H2"], size), np.eye(2), np.eye(2))
    turn = np.zeros((2 * size, 2 * size), dtype=complex)
    for p in range(0, 2 * size, 2):
        turn[p : p + 2, p : p + 2] = np.linalg.qr(random.normal(size=(2, 2)) + 1j * random.normal(size=(2, 2)))[0]
    factors = [turn.conj(), turn] * 2
    two = np.einsum("pqrs,pi,qj,rk,sl->ijkl", two.reshape([2 * size] * 4), *factors, optimize=True)
    return np.asarray(turn.conj().T @ one @ turn, dtype=np.complex128), two, given["ECORE"], given["NELEC"]


def write_spinors(path: Path, one: Complexes, two: Complexes, constant: float, electrons: int) -> None:
    def line(value: complex, *indices: int) -> str:
        return f"({value.real:.16e},{value.imag:.16e}) {' '.join(str(index + 1) for index in indices)}"

    lines = [f"&FCI NORB={len(one)},NELEC={electrons},", "&END"]
    lines += [line(two[tuple(at)], *at) for at in np.argwhere(abs(two) > 1e-13)]
    lines += [line(one[p, q], p, q, -1, -1) for p, q in np.argwhere(abs(one) > 1e-13)]
    path.write_text("\n".join([*lines, line(constant, -1, -1, -1, -1), ""]))


def main(job: Job) -> None:
    one, two, constant, electrons = spinor_integrals(Path(job["source"]))
    write_spinors(Path(job["fcidump"]), one, two, constant, electrons)
    driver = DMRGDriver(symm_type=SymmetryTypes.SGF | SymmetryTypes.CPX, n_threads=job["threads"], stack_mem=8 << 30)
    driver.initialize_system(n_sites=len(one), n_elec=electrons)
    mpo = driver.get_qc_mpo(one, two, constant, algo_type=MPOAlgorithmTypes.FastBipartite, iprint=0)
    settings = settings_of(
        {"fcidump": job["fcidump"], "threads": job["threads"], "stackBytes": 0, "schedule": job["schedule"]}
    )
    state = driver.get_random_mps("ket", bond_dim=settings["bond_dims"][0])
    started = time.perf_counter()
    energy = driver.dmrg(mpo, state, **settings)
    print(json.dumps({"seconds": time.perf_counter() - started, "energy": energy}))


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
