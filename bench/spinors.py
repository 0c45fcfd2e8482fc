"""Times complex DMRG in weft and in block2, on one spinor Hamiltonian and one schedule. See docs/performance.md."""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pyblock2.driver.core import DMRGDriver, MPOAlgorithmTypes, SymmetryTypes
from pyscf import ao2mo
from pyscf.tools import fcidump

REPOSITORY = Path(__file__).resolve().parents[1]
SPIN = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]) / 2
RESIDUAL = 1e-3
Complexes = NDArray[np.complex128]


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fcidump", type=Path, default=REPOSITORY / "integrals/h2o-631g.fcidump")
    parser.add_argument("--bond-dim", type=int, default=200)
    parser.add_argument("--threads", type=int, default=2)
    given = parser.parse_args()
    one, two, constant, electrons = spinor_integrals(given.fcidump)
    stages = [(given.bond_dim // 2, 1e-4)] * 2 + [(given.bond_dim, 1e-5)] * 2 + [(given.bond_dim, 0.0)] * 2
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_spinors(folder / "FCIDUMP", one, two, constant, electrons)
        schedule = [{"bond_dim": size, "noise": noise, "sweeps": 1, "residual": RESIDUAL} for size, noise in stages]
        hamiltonian, dmrg = {"fcidump": "FCIDUMP", "spinors": True}, {"guess": "random", "schedule": schedule}
        job = {"hamiltonian": hamiltonian, "orbitals": {"order": "none"}, "dmrg": dmrg}
        (folder / "job.json").write_text(json.dumps(job))
        command = ["node", str(REPOSITORY / "bin/weft.js"), "run", "job.json", "--json", f"--threads={given.threads}"]
        started = time.perf_counter()
        printed = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=False).stdout
        seconds = time.perf_counter() - started
        print(f"weft: {seconds:.1f} s, energy {json.loads(printed)['states'][0]['sweep_energy']:.6f}", flush=True)

        symmetry = SymmetryTypes.SGF | SymmetryTypes.CPX
        driver = DMRGDriver(scratch=name, symm_type=symmetry, n_threads=given.threads, stack_mem=8 << 30)
        driver.initialize_system(n_sites=len(one), n_elec=electrons)
        mpo = driver.get_qc_mpo(one, two, constant, algo_type=MPOAlgorithmTypes.FastBipartite, iprint=0)
        state = driver.get_random_mps("ket", bond_dim=stages[0][0])
        sizes, noises = map(list, zip(*stages, strict=True))
        started = time.perf_counter()
        energy = driver.dmrg(mpo, state, len(stages), tol=0, bond_dims=sizes, noises=noises, thrds=[RESIDUAL**2])
        own = time.perf_counter() - started
        print(f"block2: {own:.1f} s, {own / seconds:.1f} times weft's, energy {energy:.6f}", flush=True)


if __name__ == "__main__":
    main()
