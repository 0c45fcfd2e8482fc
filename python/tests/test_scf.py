"""weft's own orbital optimisation against PySCF's CASSCF, and the way back to PySCF."""

import json
import shutil

import numpy as np
import pytest
from pyscf import fci, gto, mcscf, scf, symm
from pyscf.tools import molden

import weft_dmrg
from weft_dmrg.pyscf import load_orbitals, write_integrals, write_molden

from .command import measure, weft
from .molecules import LITHIUM_HYDRIDE, OXYGEN, split_valence, tight_casscf
from .oracle import NITROGEN, assert_close

SIX_IN_SIX = {"core": 4, "active": 6}
# Both programs stop at about 1e-11 hartree, so whatever is linear in the orbitals' error is good to about its root.
LINEAR_TOLERANCE = 1e-5


def optimise(folder, field, options=None, **job):
    write_integrals(field, folder / "integrals.h5", **(options or {}))
    job = {"hamiltonian": {"hdf5": "integrals.h5"}, "dmrg": {"tolerance": 1e-11}, "scf": {}, **job}
    (folder / "job.json").write_text(json.dumps(job))
    weft("run", folder / "job.json", "--output", folder / "result.h5", "--threads", "1", "--quiet")
    return folder / "result.h5"


@pytest.fixture(scope="module")
def nitrogen(tmp_path_factory):
    field = split_valence(NITROGEN)
    path = optimise(tmp_path_factory.mktemp("nitrogen"), field, orbitals=SIX_IN_SIX, measure=["rdm1"])
    return path, tight_casscf(field, 6, 6, natorb=True).run()


def test_full_integrals_give_the_casscf_energy_and_a_history(nitrogen):
    result = weft_dmrg.load(nitrogen[0])
    assert_close(result.scf.energy, nitrogen[1].e_tot)
    history = result.scf.history
    assert len(history) == result.summary["scf"]["iterations"] + 1
    assert_close(history["energy"][0], mcscf.CASCI(split_valence(NITROGEN), 6, 6).run().e_tot)
    assert_close(history[history["accepted"]]["energy"].iloc[-1], result["scf/energy"])


def test_a_result_without_scf_says_how_to_get_it(bare_result):
    with pytest.raises(weft_dmrg.NotMeasuredError, match="scf: {}"):
        _ = weft_dmrg.load(bare_result).scf


def test_orbitals_come_back_with_their_energies_occupations_and_irreps(nitrogen):
    path, casscf = nitrogen
    orbitals = load_orbitals(path)
    coefficients = orbitals.mo_coeff
    assert (orbitals.ncore, orbitals.ncas) == (4, 6)
    assert_close(coefficients * orbitals.mo_occ @ coefficients.T, casscf.make_rdm1(), LINEAR_TOLERANCE)
    assert_close(np.diag(coefficients.T @ casscf.get_fock() @ coefficients), orbitals.mo_energy, LINEAR_TOLERANCE)
    active = orbitals.active_coeff @ weft_dmrg.load(path).states[0].rdm1 @ orbitals.active_coeff.T
    assert_close(active, coefficients[:, 4:10] * orbitals.mo_occ[4:10] @ coefficients[:, 4:10].T)
    folded = gto.M(atom=list(NITROGEN), basis="6-31g", symmetry="D2h")
    assert orbitals.irreps == tuple(symm.label_orb_symm(folded, folded.irrep_name, folded.symm_orb, coefficients))


def test_moved_integrals_can_be_named_and_foreign_ones_are_refused(nitrogen, tmp_path):
    path = nitrogen[0]
    moved = shutil.copy(path.with_name("integrals.h5"), tmp_path / "moved.h5")
    assert_close(load_orbitals(path, integrals=moved).mo_coeff, load_orbitals(path).mo_coeff, 0)
    field = split_valence(NITROGEN)
    write_integrals(field, moved, mo_coeff=field.mo_coeff * np.where(np.arange(18) < 10, 1, -1))
    with pytest.raises(ValueError, match="does not hold the integrals"):
        load_orbitals(path, integrals=moved)
    with pytest.raises(FileNotFoundError, match="has moved"):
        load_orbitals(path, integrals=tmp_path / "absent.h5")


def test_the_molden_file_gives_the_casscf_energy_through_casci(tmp_path):
    field = split_valence(OXYGEN, spin=2)
    scattered = field.mo_coeff[:, ::-1]
    space = {"core": [15, 16, 17, 18], "active": [9, 10, 11, 12, 13, 14]}
    write_molden(optimise(tmp_path, field, {"mo_coeff": scattered}, orbitals=space), tmp_path / "oxygen.molden")
    molecule, _, coefficients, occupations, _, _ = molden.load(str(tmp_path / "oxygen.molden"))
    molecule.build(spin=2, symmetry=False, verbose=0)
    energy = mcscf.CASCI(scf.RHF(molecule), 6, (5, 3)).kernel(coefficients)[0]
    assert_close(energy, tight_casscf(field, 6, (5, 3)).run().e_tot)
    assert_close(occupations.sum(), 16, 1e-4)


@pytest.mark.parametrize(("fitted", "options"), [(True, {}), (False, {"threshold": 1e-10})], ids=["fitted", "cholesky"])
def test_factorised_integrals_give_the_casscf_energy(tmp_path, nitrogen, fitted, options):
    field = split_valence(NITROGEN, fitted=fitted)
    result = weft_dmrg.load(optimise(tmp_path, field, options, orbitals=SIX_IN_SIX))
    assert_close(result.scf.energy, tight_casscf(field, 6, 6).run().e_tot)
    assert (abs(result.scf.energy - nitrogen[1].e_tot) > 1e-6) == fitted
    casci = mcscf.CASCI(field, 6, 6)
    casci.fcisolver.wfnsym = "A1g"
    assert_close(casci.kernel(load_orbitals(result).mo_coeff)[0], result.scf.energy)


def test_frozen_orbitals_stay_as_they_are(tmp_path, nitrogen):
    field = split_valence(NITROGEN)
    result = weft_dmrg.load(optimise(tmp_path, field, orbitals={**SIX_IN_SIX, "frozen": 3}))
    assert_close(result.scf.energy, tight_casscf(field, 6, 6, frozen=3).run().e_tot)
    assert result.scf.energy > nitrogen[1].e_tot + 1e-6
    assert_close(load_orbitals(result).mo_coeff[:, :3], field.mo_coeff[:, :3], 1e-12)


@pytest.mark.parametrize("later", [False, True], ids=["in the run", "measured later"])
def test_a_weighted_average_and_its_oscillator_strength(tmp_path, later):
    field = split_valence(LITHIUM_HYDRIDE)
    casscf = tight_casscf(field, 2, 2, conv_tol_grad=1e-7).fix_spin_(ss=0).state_average_([0.7, 0.3]).run()
    active = casscf.mo_coeff[:, 1:3]
    rdm1 = fci.direct_spin1.trans_rdm1(*casscf.ci, 2, 2)
    dipole = np.einsum("xpq,qp->x", active.T @ field.mol.intor("int1e_r") @ active, rdm1)
    strength = 2 / 3 * np.ptp(casscf.e_states) * dipole @ dipole

    job = {"orbitals": {"core": 1, "active": 2}, "states": {"roots": 2, "weights": [7, 3]}}
    # Lithium's orbitals are soft and far-reaching, so the dipole needs a gradient well below the usual one.
    path = optimise(tmp_path, field, **job, scf={"tolerance": 1e-13}, measure=[] if later else ["oscillator_strength"])
    if later:
        measure(path, "oscillator_strength")

    result = weft_dmrg.load(path)
    assert_close(result.scf.energy, casscf.e_tot)
    assert_close([state.energy for state in result.states], casscf.e_states, LINEAR_TOLERANCE)
    assert strength > 0.01
    assert_close(result.transition(0, 1).oscillator_strength, strength, LINEAR_TOLERANCE)


def test_a_molecule_with_a_core_potential_comes_back(tmp_path):
    molecule = gto.M(atom="Na 0 0 0; H 0 1 1.6", basis="lanl2dz", ecp={"Na": "lanl2dz"}, cart=True, verbose=0)
    result = weft_dmrg.load(optimise(tmp_path, scf.RHF(molecule).run(), orbitals={"active": 2}))
    orbitals = load_orbitals(result)
    assert_close(mcscf.CASCI(scf.RHF(orbitals.mol), 2, 2).kernel(orbitals.mo_coeff)[0], result.scf.energy)
