#!/usr/bin/env bash
# Installs the committed package as users do, outside the checkout, and runs a job on the kernel that each way should give.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# trial NAME KERNEL [arguments of npm install]
trial() {
  local name=$1 kernel=$2
  shift 2
  mkdir "$name"
  (
    cd "$name"
    echo '{"private": true, "type": "module"}' >package.json
    PATH=$search npm install --no-audit --no-fund --loglevel=error "$@"
    PATH=$search node_modules/.bin/weft run "$checkout/inputs/water-ionisation.yaml" >summary 2>log || { cat log; exit 1; }
    cat summary
    grep -q -- ' -76\.024725' summary
    grep "^$kernel kernel" log || { cat log; exit 1; }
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

mkdir bare-path
for tool in node npm sh; do ln -s "$(command -v $tool)" bare-path/; done
search=$work/bare-path
(unset CXX && trial no-compiler portable "$tarball")
test "$(grep -c '^warning: ' no-compiler/log)" = 1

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
