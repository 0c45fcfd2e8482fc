"""The integrals, against the fine structure of the halogens."""

import pytest
from pyscf import gto, scf

import weft_dmrg
from weft_dmrg.pyscf import write_spin_orbit

from .command import run
from .oracle import write_fcidump


@pytest.mark.parametrize(
    ("atom", "options", "core", "measured"),
    [("F", {"basis": "cc-pvdz"}, 2, 404.1), ("I", {"basis": "crenbl", "ecp": "crenbl"}, 6, 7603.0)],
)
def test_a_halogen_has_its_measured_splitting_and_the_g_of_lande(atom, options, core, measured, tmp_path):
    molecule = gto.M(atom=atom, spin=1, symmetry="D2h", verbose=0, **options)
    field = scf.ROHF(molecule).run()
    paths = {name: str(tmp_path / name) for name in ("spin_orbit", "angular_momentum")}
    write_spin_orbit(field, *paths.values())
    orbitals = {"core": core, "active": 3, "symmetry": False}
    job = {"hamiltonian": paths, "orbitals": orbitals, "states": {"roots": 3}, "scf": {}}
    summary = weft_dmrg.load(run(tmp_path, write_fcidump(field, tmp_path), **job)).summary["spin_orbit"]
    # J = 3/2 lies lowest. The mean field of a small basis gives the splitting to about a tenth.
    assert [level["gap_cm"] for level in summary["levels"]] == pytest.approx([0] * 4 + [measured] * 2, abs=measured / 8)
    # The density of ROHF is not quite spherical, which cancels in the mean over the axes.
    assert sum(summary["doublets"][-1]["g"]) / 3 == pytest.approx(2 / 3, abs=2e-3)
