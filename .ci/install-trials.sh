#!/usr/bin/env bash
# Installs the committed package as users do, outside the checkout, and runs a job on the kernel that each way should give.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# runs_on KERNEL COMMAND
runs_on() {
  PATH=$search "$2" run "$checkout/inputs/water-ionisation.yaml" >summary 2>log || { cat log; exit 1; }
  cat summary
  grep -q -- ' -76\.024725' summary
  grep "^$1 kernel" log || { cat log; exit 1; }
  cp "$checkout/integrals/h2-sto3g.fcidump" FCIDUMP
  printf '%s\n' 'orbitals FCIDUMP' 'maxM 10' twopdm >dmrg.conf
  PATH=$search "$2-block" dmrg.conf >dmrg.out 2>&1 || { cat dmrg.out; exit 1; }
  grep 'DMRG Energy = -1\.1372838' dmrg.out
  test -s node0/dmrg.e
  test -s node0/spatial_twopdm.0.0.txt
}

# trial NAME KERNEL [arguments of npm install]
trial() {
  local name=$1 kernel=$2
  shift 2
  mkdir "$name"
  (
    cd "$name"
    echo '{"private": true, "type": "module"}' >package.json
    PATH=$search npm install --no-audit --no-fund --loglevel=error "$@"
    runs_on "$kernel" node_modules/.bin/weft
  )
  echo "ok: $name runs on the $kernel kernel"
}

git clone --quiet "$checkout" clone
(cd clone && npm ci --ignore-scripts --no-audit --no-fund --loglevel=error && npm pack --silent --pack-destination ..)
tarball=$(echo "$work"/weft-dmrg-*.tgz)

search=$PATH
trial tarball native "$tarball"
trial git-url native "git+file://$checkout"
trial skipped-scripts native --ignore-scripts "$tarball"

kernel=tarball/node_modules/weft-dmrg/build/weft.node
if [ -f "$(c++ -print-file-name=libstdc++.a)" ]; then
  test "$(ldd "$kernel" | grep -c 'libstdc++')" = 0
  echo "ok: the kernel needs no libstdc++ where it runs"
fi

# The kernel now asks for a version of the C library that no system has, as one from a newer system would.
LC_ALL=C sed -i 's/GLIBC_2\./GLIBC_9./g' "$kernel"
(
  cd tarball
  runs_on portable node_modules/.bin/weft
  node_modules/.bin/weft doctor >advice
  grep '^kernel  *native' advice || { cat advice; exit 1; }
)
echo "ok: doctor rebuilds a kernel that does not load"

mkdir bare-path
for tool in node npm sh; do ln -s "$(command -v $tool)" bare-path/; done
search=$work/bare-path
(unset CXX && trial no-compiler portable "$tarball")
test "$(grep -c '^warning: ' no-compiler/log)" = 1

# With no compiler this is quick. Only git gets the whole PATH, for the tools that it calls.
printf '#!/bin/sh\nPATH="%s" exec git "$@"\n' "$PATH" >bare-path/git
chmod +x bare-path/git
mkdir global
(
  cd global
  unset CXX
  PATH=$search npm install --global --prefix "$PWD" --no-audit --no-fund --loglevel=error "git+file://$checkout"
  runs_on portable bin/weft
)
echo "ok: a global install from a git URL runs"

cd tarball
cat >api.mts <<'SOURCE'
import { readResult, runJob, type Summary } from "weft-dmrg";
const summary: Summary = await runJob({ hamiltonian: { fcidump: "h2.fcidump" }, dmrg: { symmetry: "u1" } });
const { states } = await readResult(summary.output);
if (states[0].mps.symmetry !== "u1") throw new Error("the result does not hold the state");
SOURCE
cp "$checkout/integrals/h2-sto3g.fcidump" h2.fcidump
../clone/node_modules/.bin/tsc --strict --module nodenext --target es2023 --skipLibCheck api.mts
node api.mjs
echo "ok: the typed API compiles and runs"
