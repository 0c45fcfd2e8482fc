"""Geometries from text or from XYZ files."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from .._load import FileName

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
PLACEHOLDER = re.compile(r"\{(-?)(\w+)\}")


@dataclass(frozen=True)
class Geometries:
    atoms: list[str]
    """One for each point, with a line for each atom."""
    parameter: str | None = None
    values: list[float] | None = None


def read_geometries(geometry: FileName, scan: Mapping[str, Sequence[float]] | None) -> Geometries:
    """`geometry` names a file, or is itself the atoms. Several frames of an XYZ file are a scan too."""
    given = os.fspath(geometry)
    is_file = not isinstance(geometry, str) or os.path.isfile(given) or not re.search(r"\s", given)
    source = given if is_file else "the geometry"
    frames = _frames(Path(given).read_text(encoding="utf-8-sig") if is_file else given.replace(";", "\n"), source)
    if not scan:
        return Geometries([_checked(frame, {}, source) for frame in frames])
    if len(scan) > 1 or len(frames) > 1:
        raise ValueError("A scan changes one parameter of one geometry. For more, give an XYZ file of several frames.")
    [(name, listed)] = scan.items()
    if not any(found[2] == name for _, line in frames[0] for found in PLACEHOLDER.finditer(line)):
        raise ValueError(f"{source}: There is no {{{name}}} for the scan to fill in. Write it in place of a number.")
    values = [float(value) for value in listed]
    if len(set(values)) < max(1, len(values)):
        raise ValueError(f"The scan needs values of {name} that differ.")
    return Geometries([_checked(frames[0], {name: value}, source) for value in values], name, values)


def _frames(text: str, source: str) -> list[list[tuple[int, str]]]:
    """The numbered lines of the atoms. An XYZ frame begins with their count and a comment."""
    lines = list(enumerate(text.rstrip().splitlines(), start=1))
    if not lines or not lines[0][1].strip().isdecimal():
        return [[(number, line) for number, line in lines if line.strip() and not line.lstrip().startswith("#")]]
    frames = []
    while lines:
        (number, count), rest = lines[0], lines[2:]
        if not count.strip().isdecimal() or len(rest) < int(count):
            raise ValueError(f"{source}:{number}: This is not the number of atoms that follow. Check the XYZ file.")
        frames.append([(place, " ".join(line.split()[:4])) for place, line in rest[: int(count)]])
        lines = rest[int(count) :]
    return frames


def _checked(lines: Sequence[tuple[int, str]], values: Mapping[str, float], source: str) -> str:
    """PySCF would evaluate anything that is no number as Python, so nothing else is let through."""

    def filled(found: re.Match[str]) -> str:
        return repr(-values[found[2]] if found[1] else values[found[2]]) if found[2] in values else found[0]

    if not lines:
        raise ValueError(f"{source}: There are no atoms. Give a symbol and x, y, z for each.")
    rows = [(number, PLACEHOLDER.sub(filled, line).replace(",", " ").split()) for number, line in lines]
    is_matrix = len(rows[0][1]) == 1
    for atom, (number, (symbol, *fields)) in enumerate(rows):
        expected = 2 * min(atom, 3) if is_matrix else 3
        if len(fields) != expected or not all(map(NUMBER.fullmatch, fields)) or not re.fullmatch(r"[\w-]+", symbol):
            cure = "Give a symbol and x, y, z, or a Z-matrix. A {name} needs a scan."
            raise ValueError(f"{source}:{number}: This is not a symbol and {expected} numbers. {cure}")
    return "\n".join(" ".join(words) for _, words in rows)
