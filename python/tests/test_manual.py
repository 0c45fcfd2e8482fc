"""Runs the Python blocks of the manual, and its shell blocks that are marked `python`. See docs/development.md."""

import os
import re
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from pyscf import ao2mo, fci, gto, mcscf, mrpt, scf
from pyscf.tools import fcidump

import weft_dmrg
from weft_dmrg.pyscf import load_orbitals

from .command import REPOSITORY, weft
from .spin_orbit_oracle import exact_levels

FENCED = re.compile(r"^```([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").rglob("*.md"))]
TUTORIAL = REPOSITORY / "docs/tutorial.md"
SPIN_ORBIT = REPOSITORY / "docs/how-to/spin-orbit.md"


def blocks_of(page):
    """Each block's language with its marks, and its text."""
    return [(words.split(), text) for words, text in FENCED.findall(page.read_text(encoding="utf-8"))]


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """A working directory with the integrals and inputs of a clone, and all commands on the path."""
    for name in ("integrals", "inputs"):
        (tmp_path / name).symlink_to(REPOSITORY / name)
    command = tmp_path / "weft"
    command.write_text(f'#!/bin/sh\nexec node "{REPOSITORY}/bin/weft.js" "$@"\n')
    command.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{Path(sys.executable).parent}", prepend=os.pathsep)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def is_shown(printed, shown):
    """Whole outputs must be the same to the letter. In an excerpt, numbers may differ by a thousandth."""
    if "...\n" not in shown:
        return printed == shown

    def agree(word, expected):
        try:
            return float(word) == pytest.approx(float(expected), rel=1e-3, abs=2e-3)
        except ValueError:
            return word == expected

    def words_of(line):
        # Fits are checked against full CI below, within their own error bars.
        return line.split(" J = ")[0].split()

    lines = (words_of(line) for line in printed.splitlines())
    wanted = [words_of(line) for line in shown.splitlines() if line != "..."]
    return all(any(len(line) == len(each) and all(map(agree, line, each)) for line in lines) for each in wanted)


def run_page(page, folder, capsys):
    names, printed = {}, None
    for words, text in blocks_of(page):
        if "output" in words and printed is not None and not is_shown(printed, text):
            assert os.environ.get("UPDATE_MANUAL"), f"{page.name} shows\n{text}but the example prints\n{printed}"
            fence = f"```{' '.join(words)}\n"
            old = page.read_text(encoding="utf-8")
            page.write_text(old.replace(f"{fence}{text}```", f"{fence}{printed}```", 1), encoding="utf-8")
        printed = None
        for name in [word.removeprefix("file=") for word in words if word.startswith("file=")]:
            (folder / name).write_text(text, encoding="utf-8")
        if words[:1] == ["python"]:
            capsys.readouterr()
            exec(text, names)
            printed = capsys.readouterr().out
        elif "python" in words:
            printed = subprocess.run(["bash", "-ec", text], stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout
    return names


@pytest.mark.parametrize(
    "page",
    [
        page
        for page in PAGES
        if page not in (TUTORIAL, SPIN_ORBIT) and any("python" in words for words, _ in blocks_of(page))
    ],
    ids=lambda page: str(page.relative_to(REPOSITORY)),
)
def test_a_page_shows_what_its_examples_print(page, clone, capsys):
    run_page(page, clone, capsys)


def test_the_cobalt_complex_agrees_with_an_exact_diagonalisation_of_its_d_shell(clone, capsys):
    run_page(SPIN_ORBIT, clone, capsys)
    result, orbitals = weft_dmrg.load("cocl4.h5"), load_orbitals("cocl4.h5")
    with h5py.File("cocl4-integrals.h5") as file:
        active = np.linalg.solve(file["pyscf/mo_coeff"][()], orbitals.mo_coeff[:, 45:50])
        x, y = (active.T @ file[name][()] @ active for name in ("spin_orbit", "angular_momentum"))
    casci = mcscf.CASCI(scf.ROHF(orbitals.mol), 5, 7)
    one, constant = casci.get_h1eff(orbitals.mo_coeff)
    energies, moments = exact_levels(one, ao2mo.restore(1, casci.get_h2eff(orbitals.mo_coeff), 5), x, y, 7)
    assert result.spin_orbit.energies == pytest.approx(constant + energies, abs=1e-7)
    summary, lowest = result.summary["spin_orbit"], moments[:, :2, :2]
    assert summary["d"] == pytest.approx((energies[0] - energies[2]) / 2, abs=1e-9)
    squares = np.linalg.eigvalsh(2 * np.einsum("kij,lji->kl", lowest, lowest).real)
    assert summary["g"] == pytest.approx(np.sqrt(squares), abs=1e-4)

    # A powder of an axial molecule, in 7 T at 2 K, by Gauss's quadrature over the polar angle.
    moment = 0
    for cosine, weight in zip(*np.polynomial.legendre.leggauss(40), strict=True):
        along = cosine * moments[2] + np.sqrt(1 - cosine**2) * moments[0]
        values, vectors = np.linalg.eigh(np.diag(energies) + 7 * 2.12719108e-6 * along)
        held = np.exp((values[0] - values) / (2 * 3.16681156e-6))
        moment -= weight / 2 * np.average(np.diag(vectors.conj().T @ along @ vectors).real, weights=held)
    assert result.spin_orbit.magnetisation.loc[7, 2] == pytest.approx(moment, rel=3e-3)


def test_the_tutorial_gives_the_numbers_of_pyscf(clone, capsys):
    check_gap(run_page(TUTORIAL, clone, capsys)["mean_field"])
    check_curve(weft_dmrg.load("curve.h5"))
    check_coupling(weft_dmrg.load("fe2ocl6.h5"))
    check_excitations(weft_dmrg.load("chosen.h5"))


def check_gap(mean_field):
    written, shipped = (
        fcidump.read(str(path), verbose=False) for path in ("n2.fcidump", "integrals/n2-sto3g-2.0A.fcidump")
    )
    for key in ("NORB", "NELEC", "MS2", "ORBSYM", "ISYM"):
        assert written[key] == shipped[key]
    # The sign of each orbital is arbitrary.
    assert abs(written["H1"]) == pytest.approx(abs(shipped["H1"]), abs=1e-5)
    assert abs(ao2mo.restore(8, written["H2"], 10)) == pytest.approx(abs(ao2mo.restore(8, shipped["H2"], 10)), abs=1e-5)

    for electrons, irrep in [((5, 5), "Ag"), ((6, 4), "B1u")]:
        full_ci = mcscf.CASCI(mean_field, 8, electrons)
        full_ci.fcisolver.wfnsym, full_ci.fcisolver.conv_tol = irrep, 1e-12
        assert f"{full_ci.kernel()[0]:.6f}" in TUTORIAL.read_text(encoding="utf-8")


def check_curve(result):
    energies = np.array([point.states[0].pt.energy for point in result.points])
    # Beyond the inflection, the curve and its slope and curvature all approach their limits from one side.
    assert [set(np.sign(np.diff(energies[3:], order))) for order in (1, 2)] == [{1}, {-1}]
    for index in (1, 5):
        molecule = gto.M(atom=f"N 0 0 0; N 0 0 {1 + index / 5}", basis="cc-pvdz", symmetry="D2h", verbose=0)
        field = scf.RHF(molecule).set(irrep_nelec={"Ag": 6, "B1u": 4, "B2u": 2, "B3u": 2}).run()
        casscf = mcscf.CASSCF(field, 6, 6).fix_spin_(ss=0).run(conv_tol=1e-10)
        assert energies[index] == pytest.approx(casscf.e_tot + mrpt.NEVPT(casscf).kernel(), abs=2e-6)


def check_coupling(result):
    Path("active.fcidump").write_text(weft("export", "fe2ocl6.h5"))
    given = fcidump.read("active.fcidump", verbose=False)
    exact = [
        fci.direct_spin1.kernel(
            given["H1"], given["H2"], 13, (8 + spin, 8 - spin), ecore=given["ECORE"], max_cycle=500
        )[0]
        for spin in (3, 4, 5)
    ]
    for state, energy in zip(result.states[3:], exact, strict=True):
        assert state.extrapolated_energy == pytest.approx(energy, abs=state.extrapolated_error + 1e-8)
    (coupling,) = result.summary["couplings"]["fits"][2]["couplings"]
    # The top two levels lie 10 J apart, but for the small biquadratic term.
    assert coupling["value"] == pytest.approx((exact[1] - exact[2]) * 219474.63 / 10, abs=0.6)
    assert (coupling["value"], coupling["error"]) == pytest.approx((-47.1, 0.1), abs=0.15)


def check_excitations(result):
    field = scf.RHF(gto.M(atom="inputs/hexatriene.xyz", basis="6-31g", symmetry=True, verbose=0)).run()
    solvers = [fci.direct_spin1_symm.FCI(field.mol) for _ in range(3)]
    for solver, (irrep, spin, roots) in zip(solvers, [("Ag", 0, 2), ("Bu", 0, 2), ("Bu", 2, 1)], strict=True):
        fci.addons.fix_spin_(solver.set(wfnsym=irrep, spin=spin, nroots=roots), shift=1, ss=spin)
    casscf = mcscf.state_average_mix(mcscf.CASSCF(field, 6, 6), solvers, [0.2] * 5)
    casscf.kernel(casscf.sort_mo_by_irrep({"Au": 3, "Bg": 3}))
    assert [state.energy for state in result.states] == pytest.approx(casscf.e_states, abs=2e-5)
