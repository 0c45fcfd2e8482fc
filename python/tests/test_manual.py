"""Runs the Python blocks of the manual, and its shell blocks that are marked `python`. See docs/development.md."""

import os
import re
import subprocess

import pytest
from pyscf import ao2mo, mcscf
from pyscf.tools import fcidump

from .command import REPOSITORY

FENCED = re.compile(r"^```([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").rglob("*.md"))]
TUTORIAL = REPOSITORY / "docs/tutorial.md"


def blocks_of(page):
    """Each block's language with its marks, and its text."""
    return [(words.split(), text) for words, text in FENCED.findall(page.read_text(encoding="utf-8"))]


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """A working directory with the integrals of a clone, and `weft` on the path."""
    (tmp_path / "integrals").symlink_to(REPOSITORY / "integrals")
    command = tmp_path / "weft"
    command.write_text(f'#!/bin/sh\nexec node "{REPOSITORY}/bin/weft.js" "$@"\n')
    command.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run_page(page, folder, capsys):
    """The manual's examples round what they print, so their output must be the same to the letter."""
    names, printed = {}, None
    for words, text in blocks_of(page):
        if "output" in words and printed is not None and printed != text:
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
    [page for page in PAGES if page != TUTORIAL and any("python" in words for words, _ in blocks_of(page))],
    ids=lambda page: str(page.relative_to(REPOSITORY)),
)
def test_a_page_shows_what_its_examples_print(page, clone, capsys):
    run_page(page, clone, capsys)


def test_the_tutorial_writes_the_integrals_that_ship_and_ends_at_the_exact_energies(clone, capsys):
    mean_field = run_page(TUTORIAL, clone, capsys)["mean_field"]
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
