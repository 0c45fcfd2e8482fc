"""The solver, on the command of this checkout."""

from weft_dmrg.pyscf import Solver

from .command import REPOSITORY

COMMAND = ("node", REPOSITORY / "bin/weft.js")


def solver(field, **settings):
    return Solver(field.mol, **{"command": COMMAND, "threads": 1, "conv_tol": 1e-12, **settings})


def with_weft(method, **settings):
    method.fcisolver = solver(method._scf, **settings)
    return method
