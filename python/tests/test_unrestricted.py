from itertools import product

import h5py
import numpy as np
import pytest
from pyscf import ao2mo, fci, gto, scf

import weft_dmrg

from .command import EXACT, run
from .oracle import BENT_WATER, assert_close, eigenpairs, relative_sign

ORBITALS, ELECTRONS = 7, (5, 4)


def write_unrestricted(path, one, two, constant):
    """In the IUHF=1 layout, whose blocks are αα, ββ, αβ, α and β."""
    lines = [f"&FCI NORB={ORBITALS},NELEC={sum(ELECTRONS)},MS2=1,ORBSYM={'1,' * ORBITALS}ISYM=1,IUHF=1 &END"]
    pairs = [(p, q) for p in range(ORBITALS) for q in range(p + 1)]
    for block, mixed in ((two[0], False), (two[2], False), (two[1], True)):
        indices = [pq + rs for pq, rs in product(pairs, pairs) if mixed or pq >= rs]
        lines += [f"{block[index]:.17e} {' '.join(str(p + 1) for p in index)}" for index in indices]
        lines.append("0.0 0 0 0 0")
    for block in one:
        lines += [f"{block[p, q]:.17e} {p + 1} {q + 1} 0 0" for p, q in pairs]
        lines.append("0.0 0 0 0 0")
    path.write_text("\n".join([*lines, f"{constant:.17e} 0 0 0 0\n"]))


@pytest.fixture(scope="module")
def cation(tmp_path_factory):
    """weft's result for two roots of H2O+ in UHF orbitals, and their full-CI energies and vectors."""
    molecule = gto.M(atom=list(BENT_WATER), basis="sto-3g", charge=1, spin=1, verbose=0)
    field = scf.UHF(molecule).run()
    alpha, beta = field.mo_coeff
    one = [orbitals.T @ field.get_hcore() @ orbitals for orbitals in (alpha, beta)]
    two = [
        ao2mo.general(molecule, (left, left, right, right), compact=False).reshape((ORBITALS,) * 4)
        for left, right in ((alpha, alpha), (alpha, beta), (beta, beta))
    ]
    shape = [fci.cistring.num_strings(ORBITALS, electrons) for electrons in ELECTRONS]
    pairs = eigenpairs(*fci.direct_uhf.pspace(one, two, ORBITALS, ELECTRONS, np=shape[0] * shape[1]), shape)
    states = [(energy + molecule.energy_nuc(), vector) for energy, vector in (next(pairs), next(pairs))]

    folder = tmp_path_factory.mktemp("unrestricted")
    write_unrestricted(folder / "FCIDUMP", one, two, molecule.energy_nuc())
    path = run(
        folder,
        folder / "FCIDUMP",
        orbitals={"order": [4, 7, 1, 5, 3, 6, 2]},
        states={"roots": 2},
        dmrg={**EXACT, "symmetry": "u1"},
        measure=["rdm2", "transition_rdm2"],
    )
    return path, states


def test_density_matrices_by_spin_match_full_ci(cation):
    path, states = cation
    with h5py.File(path) as result:
        assert result.attrs["restricted"] == 0
        for index, (energy, vector) in enumerate(states):
            rdm1s, rdm2s = fci.direct_uhf.make_rdm12s(vector, ORBITALS, ELECTRONS)
            state = result[f"states/{index}"]
            assert_close(state["energy"][()], energy, 1e-10)
            assert_close(state["rdm1s"][:], np.array(rdm1s))
            assert_close(state["rdm2s"][:], np.array(rdm2s))


def test_transition_density_matrices_by_spin_match_full_ci(cation):
    path, ((_, bra), (_, ket)) = cation
    rdm1s, (aa, ab, _, bb) = fci.direct_spin1.trans_rdm12s(bra, ket, ORBITALS, ELECTRONS)
    with h5py.File(path) as result:
        transition = result["transitions/0-1"]
        sign = relative_sign(transition["rdm1s"][:], np.array(rdm1s))
        assert_close(sign * transition["rdm1s"][:], np.array(rdm1s))
        assert_close(sign * transition["rdm2s"][:], np.array([aa, ab, bb]))


def test_the_package_points_to_the_matrices_by_spin(cation):
    state = weft_dmrg.load(cation[0]).states[0]
    assert_close(np.einsum("kpp->k", state.rdm1s), ELECTRONS)
    with pytest.raises(weft_dmrg.NotMeasuredError, match=r"With unrestricted orbitals it is rdm2s\.$"):
        _ = state.rdm2
    with pytest.raises(weft_dmrg.NotMeasuredError, match="cannot be measured with unrestricted"):
        _ = state.spin_density
    with pytest.raises(weft_dmrg.NotMeasuredError, match="symmetry: su2"):
        _ = state.csfs
