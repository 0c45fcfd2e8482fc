import json
import subprocess
import sys

import h5py
import numpy as np
import pytest
from pyscf import ao2mo, dft, fci, gto, lo, mcscf, qmmm, scf, solvent
from pyscf.tools import fcidump

from weft_dmrg.pyscf import _cholesky, _integrals, _two_electron, write_integrals

from .command import weft
from .molecules import OXYGEN, split_valence
from .oracle import AMIDOGEN, WATER, assert_close, dipole_integrals, mean_field


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(_two_electron, "BLOCK_NUMBERS", 1000)
    monkeypatch.setattr(_cholesky, "BATCH", 20)


def written(folder, field, **options):
    write_integrals(field, folder / "integrals.h5", **options)
    with h5py.File(folder / "integrals.h5") as file:
        return {**file.attrs, **{name: item[()] for name, item in file.items() if isinstance(item, h5py.Dataset)}}


@pytest.mark.parametrize("in_memory", [True, False])
def test_full_integrals_are_those_of_pyscf(tmp_path, in_memory):
    field = split_valence(WATER).copy()
    field._eri = field._eri if in_memory else None
    file = written(tmp_path, field)
    assert_close(file["two_electron"], ao2mo.restore(8, ao2mo.full(field.mol, field.mo_coeff), 13), 1e-11)
    assert_close(file["dipole"], dipole_integrals(field), 1e-12)
    assert (file["electrons"], file["twice_spin"], file["irrep"], file["point_group"]) == (10, 0, 1, "c2v")


@pytest.mark.parametrize("cartesian", [False, True])
def test_cholesky_vectors_meet_the_threshold_and_no_more(cartesian):
    molecule = gto.M(atom=list(WATER), basis="cc-pvdz", cart=cartesian)
    exact = molecule.intor("int2e", aosym="s4")
    ranks = []
    for threshold in (1e-3, 1e-6, 1e-13):
        vectors = np.vstack(_cholesky.cholesky_blocks(molecule, threshold))
        assert np.abs(vectors.T @ vectors - exact).max() <= threshold
        ranks.append(len(vectors))
    assert ranks[0] < 5 * molecule.nao < ranks[1] < ranks[2] <= len(exact)


def test_the_default_form_follows_the_size_and_the_fitting(tmp_path, monkeypatch):
    fitted = split_valence(WATER, fitted=True)
    vectors = written(tmp_path, fitted)["cholesky"]
    assert_close(vectors.T @ vectors, fitted.with_df.ao2mo(fitted.mo_coeff), 1e-11)
    assert_close(
        written(tmp_path, split_valence(WATER), auxbasis="def2-universal-jkfit")["cholesky"].shape, vectors.shape
    )
    monkeypatch.setattr(_integrals, "MOST_ORBITALS_IN_FULL", 12)
    field = split_valence(WATER)
    vectors = written(tmp_path, field)["cholesky"]
    assert_close(vectors.T @ vectors, ao2mo.full(field.mol, field.mo_coeff), 1e-6)


@pytest.mark.parametrize(
    ("atoms", "spin", "group", "name"),
    [(OXYGEN, 2, "D2h", "B1g"), (AMIDOGEN, 1, "C2v", "B1"), ((("N", (0, 0, 0)),), 3, "D2h", "Au")],
)
def test_the_default_job_finds_the_state_of_the_reference(tmp_path, atoms, spin, group, name):
    field = scf.RHF(gto.M(atom=list(atoms), basis="cc-pvdz", spin=spin, symmetry=True, verbose=0)).run()
    file = written(tmp_path, field)
    assert file["irreps"].tolist() == [fcidump.ORBSYM_MAP[group][irrep % 10] for irrep in field.get_orbsym()]
    casci = mcscf.casci.CASCI(field, 5, spin + 2).run()  # Without symmetry, so that PySCF finds the lowest state.
    space = ["--set", f"orbitals={{core: {casci.ncore}, active: 5}}", "--threads", "1"]
    summary = json.loads(weft("run", tmp_path / "integrals.h5", "--output", tmp_path / "result.h5", "--json", *space))
    assert summary["states"][0]["irrep_name"] == name
    assert_close(summary["states"][0]["energy"], casci.e_tot)


def test_other_orbitals_of_a_kohn_sham_field_lose_only_their_irreps(tmp_path):
    field = dft.RKS(mean_field(WATER, symmetry=True).mol).run()
    local = lo.orth_ao(field.mol, "lowdin")
    with pytest.warns(UserWarning, match="no irreps"):
        file = written(tmp_path, field, mo_coeff=local)
    assert "irreps" not in file
    assert_close(file["one_electron"], local.T @ scf.hf.get_hcore(field.mol) @ local, 1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"form": "sparse"}, "must be one of"),
        ({"threshold": 0}, "must be from"),
        ({"form": "full", "threshold": 1e-6}, "belongs to"),
        ({"mo_coeff": np.eye(7)}, "not orthonormal"),
        ({"mo_coeff": np.ones((2, 7, 7))}, "restricted"),
    ],
)
def test_bad_arguments_are_refused_and_leave_no_file(tmp_path, options, message):
    with pytest.raises(ValueError, match=message):
        write_integrals(mean_field(WATER), tmp_path / "integrals.h5", **options)
    assert list(tmp_path.iterdir()) == []


def test_loading_results_does_not_import_pyscf():
    code = "import sys, weft_dmrg; print('pyscf' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def casci_energy(file, orbitals=7, electrons=10):
    return (
        fci.direct_spin1.kernel(file["one_electron"], file["two_electron"], orbitals, electrons)[0] + file["constant"]
    )


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_solvent_is_named_or_frozen_into_the_file(tmp_path):
    field = scf.RHF(mean_field(WATER).mol).PCM().run()
    with pytest.warns(UserWarning, match="PCM is left out.*solvent=True"):
        unasked = written(tmp_path, field)
    gas = mcscf.CASCI(field.undo_solvent(), 7, 10).run().e_tot
    assert_close([casci_energy(unasked), casci_energy(written(tmp_path, field, solvent=False))], [gas, gas])

    # To first order in the change of the density, the solvent's energy follows its potential.
    frozen = solvent.PCM(mcscf.CASCI(field.undo_solvent(), 7, 10), dm=field.make_rdm1()).run()
    change = np.vdot(frozen.with_solvent.v, frozen.make_rdm1() - field.make_rdm1())
    file = written(tmp_path, field, solvent=True)
    assert_close(casci_energy(file), frozen.e_tot + change)
    two, closed = ao2mo.restore(1, file["two_electron"], 7)[:5, :5, :5, :5], file["one_electron"][:5, :5]
    assert_close(
        file["constant"] + 2 * closed.trace() + 2 * np.einsum("iijj", two) - np.einsum("ijji", two), field.e_tot
    )


@pytest.mark.filterwarnings("error::UserWarning")
def test_other_additions_are_written_or_named(tmp_path):
    plain = mean_field(WATER)
    charged = qmmm.mm_charge(plain.x2c(), [(0, 0, 3)], [0.5]).newton().run()
    assert_close(casci_energy(written(tmp_path, charged)), mcscf.CASCI(charged, 7, 10).run().e_tot)
    written(tmp_path, plain, form="cholesky")
    for change, options, words in (
        ({"get_veff": lambda *arguments: plain.get_veff(*arguments) + 0.01}, {}, "its own `get_veff`"),
        ({"_eri": 0.9 * plain._eri}, {"form": "cholesky"}, "`_eri` is not its molecule's"),
        ({"disp": "d3bj"}, {}, "dispersion"),
    ):
        with pytest.warns(UserWarning, match=words):
            written(tmp_path, plain.copy().set(**change), **options)


def test_only_integrals_are_replaced(tmp_path):
    field, path = mean_field(WATER), tmp_path / "a.h5"
    with h5py.File(path, "w") as file:
        file["summary"] = "{}"
    (tmp_path / "FCIDUMP").write_text("&FCI NORB=1 /")
    for other in (path, tmp_path / "FCIDUMP"):
        before = other.read_bytes()
        with pytest.raises(FileExistsError, match="does not hold HDF5 integrals"):
            write_integrals(field, other)
        assert other.read_bytes() == before
    path.write_bytes(b"")
    write_integrals(field, path)
    write_integrals(field, path, form="cholesky")
    with h5py.File(path) as file:
        assert "two_electron" not in file
