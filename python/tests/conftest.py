import json

import pytest

from weft_dmrg.pyscf._command import Command

from .command import REPOSITORY, run
from .oracle import WATER, mean_field, write_dipole, write_fcidump

EVERYTHING = [
    "rdm2",
    "spin_density",
    "s2",
    "mutual_information",
    "entanglement_spectrum",
    "determinants",
    "csfs",
    "variance",
    "transition_rdm2",
]


@pytest.fixture(scope="session")
def full_result(tmp_path_factory):
    """Water with all that can be measured: two roots of A1, a singlet B1, and a triplet B1."""
    folder = tmp_path_factory.mktemp("full")
    field = mean_field(WATER, symmetry="C2v")
    return run(
        folder,
        write_fcidump(field, folder),
        hamiltonian={"point_group": "c2v", "dipole": str(write_dipole(field, folder))},
        orbitals={"groups": {"σ bonds": [2, 3, 4, 6, 7], "rest": [1, 5]}},
        states=[{"irrep": "A1", "roots": 2}, {"irrep": "B1"}, {"irrep": "B1", "multiplicity": 3}],
        dmrg={"bond_dim": 12, "extrapolate": True},
        measure=EVERYTHING,
    )


@pytest.fixture(scope="session")
def bare_result(tmp_path_factory):
    """Two roots of stretched N2 in six orbitals, with nothing measured."""
    fcidump = REPOSITORY / "integrals/n2-sto3g-2.0A.fcidump"
    return run(tmp_path_factory.mktemp("bare"), fcidump, orbitals={"core": 4}, states={"roots": 2})


@pytest.fixture(scope="session")
def mps_pt_result(tmp_path_factory):
    """Water with every dataset of perturbation theory, and a first-order state that is truncated."""
    fcidump = REPOSITORY / "integrals/h2o-631g.fcidump"
    pt = {"method": "mps-pt", "order": 3, "bond_dim": 30, "extrapolate": True}
    return run(tmp_path_factory.mktemp("mps-pt"), fcidump, orbitals={"core": 3, "active": 4}, pt=pt)


@pytest.fixture
def starts(monkeypatch):
    """For each start of the command by a solver, the job that it ran, or else the quantity that it measured."""
    seen, call = [], Command.__call__

    def record(command, *arguments, stdin=""):
        seen.append(json.loads(stdin) if stdin else arguments[-1])
        return call(command, *arguments, stdin=stdin)

    monkeypatch.setattr(Command, "__call__", record)
    return seen
