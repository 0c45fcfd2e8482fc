"""Runs the command of this checkout."""

import json
import subprocess
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[2]
NOT_CONVERGED = 3

# No bond of these small systems is truncated, so an element's error is about the residual over the gap.
EXACT = {
    "bond_dim": 500,
    "schedule": [{"sweeps": 4, "noise": 1e-4, "residual": 1e-7}, {"sweeps": 4, "residual": 1e-11}],
}


def weft(*arguments, statuses=(0,)):
    command = ["node", REPOSITORY / "bin/weft.js", *arguments]
    process = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300)
    assert process.returncode in statuses, process.stderr
    return process.stdout


def run(folder, fcidump, *, statuses=(0,), hamiltonian=None, **job):
    """Gives the path of the result."""
    path, output = folder / "job.json", folder / "result.h5"
    path.write_text(json.dumps({"hamiltonian": {"fcidump": str(fcidump), **(hamiltonian or {})}, **job}))
    weft("run", path, "--output", output, "--threads", "1", "--quiet", statuses=statuses)
    return output


def measure(path, *quantities):
    weft("measure", path, *quantities, "--threads", "1", "--quiet")
