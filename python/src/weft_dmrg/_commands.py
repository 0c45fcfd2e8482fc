"""The commands `weft-prepare` and `weft-molden`. They load PySCF only once their arguments are read."""

import argparse
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from ._errors import NotMeasuredError, ResultFileError

BAD_INPUT = 2


def prepare_command(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="weft-prepare", description="Runs a mean field in PySCF, and writes its integrals and a job for weft."
    )
    add = parser.add_argument
    add("geometry", help='an XYZ file, or the atoms as text, such as "N 0 0 0; N 0 0 1.1"')
    add("-o", "--output", metavar="JOB", help="the job file (default: the geometry's name with .yaml, or job.yaml)")
    add("--basis", required=True, help="such as cc-pvdz")
    add("--charge", type=int, default=0)
    add("--multiplicity", type=int, help="of the mean field (default: the lowest)")
    add("--unit", choices=["angstrom", "bohr"], default="angstrom")
    add("--symmetry", metavar="GROUP", help="a point group such as c2v, or c1 for none (default: the molecule's)")
    add("--ecp", help="effective core potentials, such as def2-svp")
    add("--density-fit", action="store_true", help="fit the two-electron integrals, for large basis sets")
    add("--avas", nargs="+", default=[], metavar="LABEL", help='atomic orbitals for the active space, such as "Fe 3d"')
    add("--threshold", type=float, default=0.2, help="the least weight on those that makes an orbital active")
    add("--localize", action="store_true", help="put the active orbitals on the atoms, with a group for each")
    add("--scan", type=_scan, metavar="NAME=VALUES", help="for {NAME} in the geometry: 1,1.5,2 or FROM:TO:POINTS")
    add("--set", type=_assignment, action="append", default=[], metavar="KEY.PATH=VALUE", help="a key of the job")
    given = parser.parse_args(arguments)

    def run() -> Path:
        from .pyscf._prepare import Yaml, prepare

        stem = "job" if len(given.geometry.split()) > 1 else Path(given.geometry).stem
        same = (
            "basis",
            "charge",
            "multiplicity",
            "unit",
            "ecp",
            "density_fit",
            "avas",
            "threshold",
            "localize",
            "scan",
        )
        return prepare(
            given.geometry,
            given.output or f"{stem}.yaml",
            symmetry=True if given.symmetry is None else given.symmetry.lower() != "c1" and given.symmetry,
            keys={path: Yaml(text) for path, text in given.set},
            log=lambda line: print(line, file=sys.stderr),
            **{name: getattr(given, name) for name in same},
        )

    return _report(run)


def molden_command(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="weft-molden", description="Writes the natural or optimised orbitals of a result as a Molden file."
    )
    add = parser.add_argument
    add("result", help="a result file of weft")
    add("-o", "--output", metavar="FILE", help="default: the result's name, with .molden")
    add("--state", type=int, help="this state's natural orbitals, counted from 0 (default: those of the average)")
    add("--point", type=int, help="of a scan, counted from 0")
    add("--integrals", metavar="FILE", help="the job's HDF5 integrals, if they have moved")
    add("--orbitals", metavar="FILE", help="for a job on an FCIDUMP file: a Molden file of that file's orbitals")
    given = parser.parse_args(arguments)

    def run() -> Path:
        from .pyscf import write_molden

        target = Path(given.output or f"{Path(given.result).stem}.molden")
        options = {name: getattr(given, name) for name in ("state", "point", "integrals", "orbitals")}
        if target.exists() and not b"[molden format]".startswith(target.read_bytes()[:15].lower()):
            raise FileExistsError(f"{target} exists, and is no Molden file. Name another with --output.")
        if given.orbitals and target.exists() and target.samefile(given.orbitals):
            raise FileExistsError(f"{target} holds the input's orbitals. Name another file with --output.")
        write_molden(given.result, target, **options)
        return target

    return _report(run)


def _scan(text: str) -> dict[str, list[float]]:
    name, _, values = text.partition("=")
    try:
        if ":" not in values:
            return {name: [float(value) for value in values.split(",")]}
        first, last, points = values.split(":")
        return {name: np.linspace(float(first), float(last), int(points)).round(10).tolist()}
    except ValueError:
        raise argparse.ArgumentTypeError("give a name and its values, as in r=1,1.5,2 or r=1:2:11") from None


def _assignment(text: str) -> tuple[str, str]:
    path, sign, value = text.partition("=")
    if not sign or "\n" in value or not all(name and not name.isdecimal() for name in path.split(".")):
        raise argparse.ArgumentTypeError("write it like dmrg.bond_dim=1000, and give a list as a whole")
    return path.strip(), value


def _report(run: Callable[[], Path]) -> int:
    """Prints the path of what was written, or else why nothing was."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
        try:
            print(run())
        except ModuleNotFoundError as error:
            print(f'error: {error}. Install it with `pip install "weft-dmrg[pyscf]"`.', file=sys.stderr)
            return 1
        except (ValueError, OSError, IndexError, RuntimeError, NotMeasuredError, ResultFileError) as error:
            print(f"error: {error}", file=sys.stderr)
            return BAD_INPUT
    return 0
