"""From a geometry to a job, and from its result back to orbitals."""

import json

import numpy as np
import pytest
from pyscf import fci, gto, mcscf, scf
from pyscf.tools import molden

import weft_dmrg
from weft_dmrg._commands import molden_command, prepare_command
from weft_dmrg.pyscf import load_orbitals, prepare, write_molden

from .command import REPOSITORY, run, weft
from .oracle import WATER, mean_field, write_fcidump

WATER_TEXT = "; ".join(f"{name} {x} {y} {z}" for name, (x, y, z) in WATER)


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WEFT_COMMAND", f'node "{REPOSITORY}/bin/weft.js"')


def solved(geometry, **options):
    weft("run", prepare(geometry, "job.yaml", **options), "--threads", "1", "--quiet")
    return weft_dmrg.load("job.h5")


def density_in(path):
    _, _, orbitals, occupations, _, _ = molden.load(str(path))
    return (orbitals * occupations) @ orbitals.T


def test_dipoles_dyson_orbitals_and_natural_orbitals_are_those_of_pyscf():
    states = [{}, {"electrons": 9, "multiplicity": 2, "irrep": "B1"}]
    keys = {"orbitals.core": 1, "states": states, "measure": ["dipole", "dyson_orbital"], "dmrg.tolerance": 1e-12}
    result = solved(WATER_TEXT, basis="sto-3g", keys=keys)
    field = mean_field(WATER, symmetry="C2v")
    neutral, cation = mcscf.CASCI(field, 6, (4, 4)).run(), mcscf.CASCI(field, 6, (4, 3), ncore=1)
    cation.mol = field.mol.copy().set(charge=1, spin=1).build()
    cation.fcisolver.wfnsym = "B1"
    cation.kernel()
    for index, exact in enumerate((neutral, cation)):
        density = exact.make_rdm1()
        assert result.states[index].dipole == pytest.approx(
            field.dip_moment(dm=density, unit="AU", verbose=0), abs=1e-5
        )
        assert molden_command(["job.h5", "--state", str(index)]) == 0
        assert density_in("job.molden") == pytest.approx(density, abs=1e-4)
    amplitudes = [np.vdot(cation.ci, fci.addons.des_b(neutral.ci, 6, (4, 4), p)) for p in range(6)]
    assert abs(result.transition(0, 1).dyson_orbital) == pytest.approx(np.abs(amplitudes), abs=1e-5)


def test_a_job_on_an_fcidump_file_gets_its_atoms_from_the_mean_field(tmp_path):
    field = mean_field(WATER, symmetry="C2v")
    path = run(tmp_path, write_fcidump(field, tmp_path), orbitals={"core": 2})
    with pytest.raises(ValueError, match="no atomic orbitals"):
        write_molden(path, "a.molden")
    molden.from_scf(field, "start.molden")
    for orbitals in (field, "start.molden"):
        write_molden(path, "a.molden", orbitals=orbitals)
        assert density_in("a.molden") == pytest.approx(mcscf.CASCI(field, 5, 6).run().make_rdm1(), abs=1e-4)


def test_each_point_and_state_of_a_scan_has_its_own_orbitals():
    keys = {"states": [{}, {"multiplicity": 3, "irrep": "B1u"}], "scf.state_specific": True}
    result = solved("H 0 0 0; H 0 0 {r}", basis="cc-pvdz", avas="H 1s", scan={"r": [0.8, 1.2]}, keys=keys)
    assert result.state_table["value"].tolist() == [0.8, 0.8, 1.2, 1.2]
    field = scf.RHF(gto.M(atom="H 0 0 0; H 0 0 1.2", basis="cc-pvdz", verbose=0)).run()
    for state, electrons in enumerate([(1, 1), (2, 0)]):
        exact = mcscf.CASSCF(field, 2, electrons).run(conv_tol=1e-11)
        assert result.points[1].states[state].scf.energy == pytest.approx(exact.e_tot, abs=1e-7)
        orbitals = load_orbitals(result, point=1, state=state)
        assert (orbitals.mo_coeff * orbitals.mo_occ) @ orbitals.mo_coeff.T == pytest.approx(exact.make_rdm1(), abs=1e-3)
    with pytest.raises(IndexError, match="Name a point"):
        load_orbitals(result, state=0)


@pytest.mark.parametrize(
    ("geometry", "basis", "irreps"),
    [
        (REPOSITORY / "inputs/benzene.xyz", "6-31g", ["Au", "B1u", "B1u", "B2g", "B3g", "B3g"]),
        ("N 0 0 0; N 0 0 1.8", "cc-pvdz", ["Ag", "B1u", "B2g", "B2u", "B3g", "B3u"]),
    ],
    ids=["benzene", "nitrogen"],
)
def test_select_finds_the_valence_space_from_canonical_orbitals(geometry, basis, irreps):
    job = prepare(geometry, "job.yaml", basis=basis)
    orbitals = json.loads(weft("select", job, "--json", "--threads", "1"))["selection"]["orbitals"]
    active = [orbital for orbital in orbitals if orbital["role"] == "active"]
    found = sorted(orbital["irrep"].split("(")[1].rstrip(")").replace("B2g", "B3g") for orbital in active)
    # Which of B2g and B3g is there twice depends on the axes.
    assert found == sorted(name.replace("B2g", "B3g") for name in irreps)
    assert all(" 2p" in orbital["label"] for orbital in active)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.xyz"], "absent.xyz"),
        (["Q 0 0 0; H 0 0 1"], "cannot build the molecule"),
        (["H 0 0 0; H 0 0 1", "--multiplicity", "2"], "cannot build the molecule"),
        (["H 0 0 0; H 0 0 1", "--avas", "Fe 3d"], "No atomic orbital matches"),
        (["H 0 0 0; H 0 0 1", "--scan", "r=1,2"], "{r}"),
        (["H 0 0 0; H 0 0 1", "-o", "mine.yaml"], "did not write it"),
    ],
)
def test_bad_input_ends_with_status_2_and_writes_nothing(arguments, message, tmp_path, capsys):
    (tmp_path / "mine.yaml").write_text("scf: {}")
    assert prepare_command([*arguments, "--basis", "sto-3g"]) == 2
    assert message in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["scf: {}"]
