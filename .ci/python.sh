#!/usr/bin/env bash
# Installs the Python package into WORKDIR/venv, and runs its tests and its notebook. weft must be built.
set -euo pipefail
work=$(cd "${1:?usage: .ci/python.sh WORKDIR}" && pwd)
tools=$work/venv/bin

# Caches go to the work folder. The systems are so small that more threads would only slow PySCF down.
export PYTHONPYCACHEPREFIX=$work/pycache OMP_NUM_THREADS=1
export IPYTHONDIR=$work/ipython JUPYTER_DATA_DIR=$work/jupyter MPLCONFIGDIR=$work/matplotlib

"$tools/pip" install --quiet --disable-pip-version-check ./python
"$tools/pytest" --quiet -p no:cacheprovider --basetemp "$work/pytest" python/tests
"$tools/jupyter-execute" --timeout 300 python/example.ipynb
