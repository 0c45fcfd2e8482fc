import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pyscf import ao2mo, fci, lib

from .._load import FileName
from .._node import Floats
from ._command import Command, CommandLine, find_command
from ._handle import Handle
from ._queries import Queries
from ._sector import Electrons, Sector, find_sector
from ._solution import LOWER_DENSITIES, Solution, is_unrestricted

Roots = tuple[float, Handle] | tuple[Floats, list[Handle]]

ALWAYS_MEASURED = {"rdm1", "spin_density", "s2"}
# Up to here a 2-RDM takes less time than starting the command again for it.
MOST_ORBITALS_FOR_EAGER_RDM2 = 12
LARGEST_ERROR_FOR_RESPONSE = 1e-7


class Solver(Queries, lib.StreamObject):  # type: ignore[misc]
    """An `fcisolver` for PySCF's CASCI and CASSCF. Each argument is also an attribute, which may be set later."""

    def __init__(
        self,
        mol: Any = None,
        *,
        bond_dim: int = 500,
        nroots: int = 1,
        spin: int | None = None,
        wfnsym: int | str | None = None,
        conv_tol: float | None = None,
        order: str | Sequence[int] = "auto",
        dmrg: Mapping[str, Any] | None = None,
        restart: bool = True,
        relax: bool = False,
        command: CommandLine | None = None,
        threads: int | None = None,
        memory: str | None = None,
        scratch: FileName | None = None,
    ) -> None:
        self.mol = mol
        self.stdout = sys.stdout if mol is None else mol.stdout
        self.verbose = lib.logger.NOTE if mol is None else mol.verbose
        self.bond_dim = bond_dim
        self.nroots = nroots
        self.spin = spin
        self.orbsym: ArrayLike | None = None
        self.wfnsym = wfnsym
        self.conv_tol = conv_tol
        self.order = order
        self.dmrg = dict(dmrg or {})
        self.restart = restart
        self.relax = relax
        self.command = command
        self.threads = threads
        self.memory = memory
        self.scratch = scratch
        self.eci: float | Floats | None = None
        self.ci: Handle | list[Handle] | None = None
        self._last: Solution | None = None
        self._converged = False

    @property
    def converged(self) -> bool:
        """Of the last solve. A mix asks its members, since PySCF stores true for it whatever they say."""
        members = getattr(self, "fcisolvers", None)
        return self._converged if members is None else all(np.all(member.converged) for member in members)

    @converged.setter
    def converged(self, value: bool) -> None:
        self._converged = bool(value)

    @property
    def e_tot(self) -> float | Floats | None:
        return self.eci

    @property
    def nstates(self) -> int:
        return self.nroots

    @nstates.setter
    def nstates(self, value: int) -> None:
        self.nroots = value

    def dump_flags(self, verbose: Any = None) -> Self:
        log = lib.logger.new_logger(self, verbose)
        log.info("******** weft DMRG solver ********")
        for name in ("bond_dim", "nroots", "spin", "wfnsym", "conv_tol", "order", "dmrg", "restart", "relax"):
            log.info("%s = %s", name, getattr(self, name))
        return self

    def kernel(
        self, h1: Floats, eri: Floats, norb: int, nelec: Electrons, ci0: Any = None, ecore: float = 0, **options: Any
    ) -> Roots:
        """The energy and a handle, or an array and a list for several roots. It starts from `ci0` or its last state."""
        roots = self._solve((ecore, h1, eri), norb, nelec, ci0, options)
        self.eci, self.ci = roots
        return roots

    def approx_kernel(
        self, h1: Floats, eri: Floats, norb: int, nelec: Electrons, ci0: Any = None, ecore: float = 0, **options: Any
    ) -> Roots:
        """For CASSCF's micro-iterations. Without `relax` it keeps the states, and gives their energies in `h1, eri`."""
        given = list(ci0) if isinstance(ci0, list | tuple) else [ci0]
        if self.relax or not all(isinstance(state, Handle) for state in given):
            # PySCF's tolerance here is for a rough answer, and would leave the RDMs noisier than the step.
            return self._solve((ecore, h1, eri), norb, nelec, ci0, {**options, "tol": None})
        return _roots([ecore + self._energy_from_rdms(h1, eri, each, norb) for each in given], given)

    def make_hdiag(self, h1: Floats, eri: Floats, norb: int, nelec: Electrons, compress: bool = False) -> Floats:
        """PySCF asks for the diagonal before it solves for a response, in which it takes the states to be exact."""
        error = 0 if self._last is None else max(state.error_estimate for state in self._last.result.states)
        if error > LARGEST_ERROR_FOR_RESPONSE:
            warnings.warn(
                f"PySCF takes the states to be exact here, but they lie about {error:.0e} hartree too high, so its "
                "response is approximate. A larger `bond_dim` improves it.",
                stacklevel=2,
            )
        return np.asarray(fci.direct_spin1.FCISolver().set(spin=self.spin).make_hdiag(h1, eri, norb, nelec, compress))

    def command_for(self, log: Any, command: CommandLine | None = None) -> Command:
        """The command with this solver's threads, scratch and memory."""
        scratch = os.fspath(self.scratch or lib.param.TMPDIR)
        settings = ["--threads", str(self.threads or lib.num_threads()), "--scratch", scratch]
        settings += [] if self.memory is None else ["--memory", self.memory]
        settings += [] if log.verbose >= lib.logger.DEBUG else ["--quiet"]
        return Command(find_command(command or self.command), tuple(settings))

    def _energy_from_rdms(self, h1: Floats, eri: Floats, state: Handle, norb: int) -> float:
        if not is_unrestricted(h1):
            two = ao2mo.restore(1, eri, norb)
            return float(np.vdot(h1, state.density("rdm1")) + np.vdot(two, state.density("rdm2")) / 2)
        rdm1s, rdm2s = Queries.make_rdm12s(self, state, norb, state.electrons)
        aa, ab, bb = (np.vdot(ao2mo.restore(1, two, norb), rdm2) for two, rdm2 in zip(eri, rdm2s, strict=True))
        return float(np.vdot(h1, np.array(rdm1s)) + aa / 2 + ab + bb / 2)

    def _option(self, options: Mapping[str, Any], name: str) -> Any:
        return getattr(self, name) if options.get(name) is None else options[name]

    def _sector(
        self, norb: int, nelec: Electrons, ci0: Any, options: Mapping[str, Any]
    ) -> tuple[Sector, tuple[int, int]]:
        """Also the α and β electrons. `spin` or `nelec` sets 2M, and S is |M| unless `fix_spin_` sets it."""
        orbsym, wfnsym = self._option(options, "orbsym"), self._option(options, "wfnsym")
        sector = find_sector(self.mol, norb, nelec, self.spin, orbsym, wfnsym)
        twice_m = -sector.twice_spin if sector.is_flipped else sector.twice_spin
        electrons = ((sector.electrons + twice_m) // 2, (sector.electrons - twice_m) // 2)
        vector = _first(ci0)
        if wfnsym is None and any(sector.irreps) and isinstance(vector, np.ndarray) and not isinstance(vector, Handle):
            wfnsym = fci.direct_spin1_symm.FCISolver(self.mol).guess_wfnsym(norb, electrons, vector, orbsym)
            sector = find_sector(self.mol, norb, nelec, self.spin, orbsym, wfnsym)
        square = getattr(self, "ss_value", None)
        twice_spin = sector.twice_spin if square is None else round(np.sqrt(4 * abs(square) + 1)) - 1
        possible = range(abs(twice_m), min(sector.electrons, 2 * norb - sector.electrons) + 1, 2)
        if square is not None and (
            abs(4 * square - twice_spin * (twice_spin + 2)) > 1e-6 or twice_spin not in possible
        ):
            raise ValueError(f"`fix_spin_` asks for S² = {square}, which no state of {electrons} electrons has here.")
        if twice_spin == sector.twice_spin:
            return sector, electrons
        if self.dmrg.get("symmetry") == "u1":
            raise ValueError("Under `symmetry: u1` the total spin cannot be fixed. Use su2, or set `spin`.")
        return replace(sector, twice_spin=twice_spin), electrons

    def _solve(
        self, integrals: tuple[float, Floats, Floats], norb: int, nelec: Electrons, ci0: Any, options: Mapping[str, Any]
    ) -> Roots:
        log = lib.logger.new_logger(self, options.get("verbose"))
        self._converged = False
        sector, electrons = self._sector(norb, nelec, ci0, options)
        job = self._job(sector, is_unrestricted(integrals[1]), options)
        guess = self._guess(ci0)
        if guess is not None and _can_seed(guess, sector, job):
            job["dmrg"]["guess"] = guess.path
        solution = Solution(self.command_for(log), self.scratch or lib.param.TMPDIR, sector, integrals, job)
        self._last, self._converged = solution, solution.result.summary["converged"]
        log.debug("%s", solution.log)
        for warning in solution.result.summary.get("warnings", ()):
            log.warn("weft: %s", warning)
        if not self._converged:
            log.warn("weft did not converge.")
        states = solution.result.states
        handles = [Handle(solution, root, electrons, self.mol) for root in range(len(states))]
        return _roots([state.energy for state in states], handles)

    def _job(self, sector: Sector, unrestricted: bool, options: Mapping[str, Any]) -> dict[str, Any]:
        roots = self._option(options, "nroots")
        state = {"multiplicity": sector.twice_spin + 1, "irrep": sector.label, "roots": roots}
        weights = getattr(self, "weights", ())
        # A root of no weight still has to be represented, and then all count alike.
        if len(weights) == roots and min(weights) > 0:
            state["weights"] = list(weights)
        # The higher densities cost more than a solve, so they are measured only when they are asked for.
        expected = set() if self._last is None else self._last.requested - LOWER_DENSITIES.keys()
        measure = expected | ({"rdm1"} if unrestricted else ALWAYS_MEASURED)
        if len(sector.irreps) <= MOST_ORBITALS_FOR_EAGER_RDM2:
            measure |= {"rdm2"}
        settings = {"bond_dim": self.bond_dim, "tolerance": options.get("tol") or self.conv_tol}
        if unrestricted:
            settings["symmetry"] = "u1"
        return {
            "orbitals": {"order": self.order if isinstance(self.order, str) else list(self.order)},
            "states": state,
            "dmrg": {**settings, **self.dmrg},
            "measure": sorted(name for name in measure if roots > 1 or not name.startswith("transition")),
        }

    def _guess(self, ci0: Any) -> Solution | None:
        """A CI vector cannot start a sweep, and a rotated handle has its MPS in orbitals that are gone."""
        first = _first(ci0)
        if not self.restart:
            return None
        if isinstance(first, Handle):
            return first.solution if first.rotation is None else None
        return self._last


def _first(ci0: Any) -> Any:
    return ci0[0] if isinstance(ci0, list | tuple) and ci0 else ci0


def _can_seed(guess: Solution, sector: Sector, job: Mapping[str, Any]) -> bool:
    return (
        guess.sector == sector
        and guess.job["orbitals"] == job["orbitals"]
        and guess.job["dmrg"].get("symmetry") == job["dmrg"].get("symmetry")
        and guess.path.exists()
    )


def _roots(energies: Sequence[Any], handles: list[Handle]) -> Roots:
    """PySCF calls NumPy's methods on an energy, so it is not a plain float."""
    return (np.float64(energies[0]), handles[0]) if len(handles) == 1 else (np.array(energies), handles)
