"""Takes a geometry to a job: the mean field, the active space, the integral files and the job file."""

import json
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from pyscf import gto

from .._load import FileName
from ._active_space import atomic_valence_spaces
from ._geometry import read_geometries
from ._integrals import write_integrals
from ._mean_field import solve_mean_field, spin_populations
from ._symmetry import ABELIAN_SUBGROUPS

FIRST_LINE = "# Written by weft-prepare, which replaces this file while this line is here."

LEAST_CENTRE_SPIN = 0.5
"""An atom that holds most of an unpaired electron is a magnetic centre."""


class Yaml(str):
    """A value of a job that is YAML already."""


def prepare(
    geometry: FileName,
    job: FileName,
    *,
    basis: Any,
    charge: int = 0,
    multiplicity: int | None = None,
    unit: str = "angstrom",
    symmetry: bool | str = True,
    ecp: Any = None,
    density_fit: bool = False,
    avas: str | Sequence[str] = (),
    threshold: float = 0.2,
    localize: bool = False,
    scan: Mapping[str, Sequence[float]] | None = None,
    keys: Mapping[str, Any] | None = None,
    log: Callable[[str], object] = lambda _: None,
) -> Path:
    """Writes the job file, and beside it the integrals of RHF or ROHF. Gives the job's path.

    `geometry` is an XYZ file, or the atoms as text, in Cartesian coordinates or as a Z-matrix. With
    `scan={"r": values}`, each value takes the place of `{r}` in it. `multiplicity` is that of the mean field, by
    default the lowest.

    `avas` names atomic orbitals, such as "Fe 3d", that give the active space. With `localize`, the active orbitals lie
    on the atoms, and the job has a group for each. `keys` are further keys of the job, such as `{"pt": {}}`.
    """
    target, labels = Path(job), [avas] if isinstance(avas, str) else list(avas)
    _check_target(target)
    if localize and not labels:
        raise ValueError("Only an active space can be localised. Name its atomic orbitals for AVAS.")
    points = read_geometries(geometry, scan)
    is_scan = points.parameter is not None or len(points.atoms) > 1
    values = points.values or list(range(len(points.atoms)))
    names = [f"{target.stem}-integrals{f'-{value!r}' if is_scan else ''}.h5" for value in values]
    settings = {"basis": basis, "charge": charge, "unit": unit, "ecp": ecp or {}, "verbose": 0}
    spin = None if multiplicity is None else multiplicity - 1
    molecules = _molecules(points.atoms, False if localize else symmetry, {**settings, "spin": spin})

    has_spin_orbit = any(path.split(".")[0] == "spin_orbit" for path in keys or ())
    mean_fields: list[Any] = []
    for molecule in molecules:
        mean_fields.append(solve_mean_field(molecule, density_fit, mean_fields[-1] if mean_fields else None))
    spaces = atomic_valence_spaces(mean_fields, labels, threshold, localize) if labels else []
    for point, (mean_field, name) in enumerate(zip(mean_fields, names, strict=True)):
        orbitals = spaces[point].mo_coeff if spaces else None
        write_integrals(mean_field, target.with_name(name), mo_coeff=orbitals, spin_orbit=has_spin_orbit)
        log(f"{name}: {mean_field.mol.nao} orbitals, mean field {mean_field.e_tot:.6f} Eh")
    spins = {atom: spin for atom, spin in spin_populations(mean_fields[0]).items() if spin >= LEAST_CENTRE_SPIN}
    if spins:
        log(f"unpaired electrons: {', '.join(f'{atom} {spin:.1f}' for atom, spin in spins.items())}")
    if spaces:
        log(f"active space: {molecules[0].nelectron - 2 * spaces[0].core} electrons in {spaces[0].active} orbitals")

    made: dict[str, Any] = (
        {"scan": {"files": names, "parameter": points.parameter or "frame", "values": values}}
        if is_scan
        else {"hamiltonian": {"hdf5": names[0]}}
    )
    if spaces:
        groups = {"groups": spaces[0].groups} if localize else {}
        made["orbitals"] = {"core": spaces[0].core, "active": spaces[0].active, **groups}
    for path, value in (keys or {}).items():
        _merge(made, path.split("."), value)
    if localize:
        _name_centres(made, [atom for atom in spins if atom in spaces[0].groups])
    target.write_text("\n".join([FIRST_LINE, *_yaml_lines(made), ""]), encoding="utf-8")
    return target


def _check_target(target: Path) -> None:
    if not target.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {target.parent} for the job.")
    if target.exists() and target.stat().st_size > 0 and not target.read_bytes().startswith(FIRST_LINE.encode()):
        raise FileExistsError(f"{target} exists, and weft-prepare did not write it. Give another name, or remove it.")


def _molecules(geometries: Sequence[str], symmetry: bool | str, settings: Mapping[str, Any]) -> list[Any]:
    """All in one point group, which a scan needs. Linear molecules and atoms get their abelian subgroup."""

    def built(group: bool | str) -> list[Any]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return [gto.M(atom=atoms, symmetry=group, **settings) for atoms in geometries]
        except (RuntimeError, KeyError, IndexError, AssertionError) as error:
            cure = "Check the elements, the basis, the charge, the multiplicity and the symmetry."
            raise ValueError(f"PySCF cannot build the molecule: {' '.join(str(error).split())}. {cure}") from error

    molecules = built(symmetry)
    groups = {molecule.groupname for molecule in molecules}
    if len(groups) > 1:
        warnings.warn(f"The points have the groups {', '.join(sorted(groups))}, so no symmetry is used.", stacklevel=3)
        return built(False)
    return built(ABELIAN_SUBGROUPS[molecules[0].groupname]) if groups <= set(ABELIAN_SUBGROUPS) else molecules


def _name_centres(job: dict[str, Any], centres: list[str]) -> None:
    """Every atom with an active orbital has a group, and couplings are wanted between the magnetic ones alone."""
    couplings = job.get("couplings")
    if couplings is True or couplings in ("{}", "true"):
        couplings = job["couplings"] = {}
    if isinstance(couplings, dict) and len(centres) > 1 and not {"centres", "pairs"} & set(couplings):
        couplings["centres"] = centres


def _merge(job: dict[str, Any], path: Sequence[str], value: Any) -> None:
    key, *rest = path
    if rest:
        if not isinstance(job.setdefault(key, {}), dict):
            raise ValueError(f"`{key}` is already set as a whole, so no key can be set inside it.")
        _merge(job[key], rest, value)
    elif isinstance(value, Mapping) and isinstance(job.get(key), dict):
        job[key].update(value)
    elif isinstance(job.get(key), dict) and job[key]:
        raise ValueError(f"`{key}` already has keys. Set them one by one, as in {key}.{next(iter(job[key]))}=VALUE.")
    else:
        job[key] = dict(value) if isinstance(value, Mapping) else value


def _yaml_lines(mapping: Mapping[str, Any], indent: str = "") -> list[str]:
    """JSON is YAML too, so that is how values are written."""
    lines = []
    for key, value in mapping.items():
        name = key if re.fullmatch(r"\w+", key) else json.dumps(key)
        if isinstance(value, Mapping) and value:
            lines += [f"{indent}{name}:", *_yaml_lines(value, f"{indent}  ")]
        else:
            text = value if isinstance(value, Yaml) else json.dumps(value, default=lambda array: array.tolist())
            lines.append(f"{indent}{name}: {text}")
    return lines
