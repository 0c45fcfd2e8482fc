"""Finds and runs the weft command."""

import os
import shlex
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass

from .._load import FileName

CommandLine = FileName | Sequence[FileName]
NOT_CONVERGED = 3
LAUNCHER_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")


class CommandError(RuntimeError):
    """The weft command is missing, or has failed. The message has what it said."""


def find_command(given: CommandLine | None) -> tuple[str, ...]:
    """Text that does not name a program is split into words, as `node /opt/weft/bin/weft.js` is."""
    line = given or os.environ.get("WEFT_COMMAND", "").strip() or "weft"
    if isinstance(line, str):
        words = [line] if shutil.which(line) else shlex.split(line)
    else:
        words = [os.fspath(word) for word in ([line] if isinstance(line, os.PathLike) else line)]
    program = shutil.which(words[0]) if words else None
    if program is None:
        raise CommandError(
            f"Cannot find the command `{shlex.join(words)}`. Put weft on PATH, set WEFT_COMMAND, or give `command`."
        )
    return os.path.abspath(program), *words[1:]


@dataclass(frozen=True)
class Command:
    words: tuple[str, ...]
    options: tuple[str, ...]
    """Those that `run` and `measure` share."""

    def __call__(self, *arguments: str, stdin: str = "") -> str:
        """Gives the log. Not converging is no error, since the result says so."""
        line = [*self.words, *arguments, *self.options]
        # A Python that a launcher started passes the launcher's variables on, but its child is not one of the ranks.
        is_launched = any(name in os.environ for name in LAUNCHER_VARIABLES)
        runs_launcher = os.path.basename(self.words[0]).startswith(("mpirun", "mpiexec", "srun"))
        env = {"WEFT_MPI": "none", **os.environ} if is_launched and not runs_launcher else None
        try:
            process = subprocess.run(
                line, input=stdin, env=env, capture_output=True, encoding="utf-8", errors="replace"
            )
        except OSError as error:
            raise CommandError(f"Cannot start `{shlex.join(self.words)}`: {error}") from error
        status = process.returncode
        if status not in (0, NOT_CONVERGED):
            ending = f"was ended by signal {-status}" if status < 0 else f"failed with status {status}"
            raise CommandError(f"`weft {arguments[0]}` {ending}.\n{process.stderr.strip()}")
        return process.stderr
