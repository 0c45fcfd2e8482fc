#!/usr/bin/env bash
# Builds the kernel for 64-bit ARM with Debian's cross compiler, and runs its tests and a job on Debian's Node for ARM,
# under qemu-user. It works on a copy of the built checkout, in the folder that it is given.
set -euo pipefail
cd "$(dirname "$0")/.."
arm=$(realpath "$1")/arm
mkdir -p "$arm"/{state/lists/partial,cache/archives/partial,root,weft}

# apt gets folders of its own, so the machine's packages stay as they are. Debian 13 is the first with Node 20.
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] http://deb.debian.org/debian trixie main" >"$arm/sources"
touch "$arm/status"
apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User=root
  -o "Dir::State=$arm/state" -o "Dir::State::status=$arm/status" -o "Dir::Cache=$arm/cache"
  -o "Dir::Etc::SourceList=$arm/sources" -o Dir::Etc::SourceParts=/dev/null)
"${apt[@]}" update
"${apt[@]}" install --download-only --no-install-recommends nodejs
for package in "$arm"/cache/archives/*.deb; do dpkg -x "$package" "$arm/root"; done
ln -sfn usr/lib "$arm/root/lib"

# Node starts its child processes by process.execPath, and those must be emulated too.
echo "process.execPath = '$arm/node';" >"$arm/emulated.cjs"
cat >"$arm/node" <<END
#!/bin/sh
exec qemu-aarch64 -L "$arm/root" "$arm/root/usr/bin/node" --require "$arm/emulated.cjs" "\$@"
END
chmod +x "$arm/node"

cp -R bin dist integrals scripts src test package.json vitest.config.ts "$arm/weft"
ln -sfn "$PWD/node_modules" "$arm/weft/node_modules"
cd "$arm/weft"
CXX=aarch64-linux-gnu-g++ "$arm/node" scripts/build-native.js

"$arm/node" bin/weft.js doctor | tee "$arm/doctor"
grep -q '^vectors *neon' "$arm/doctor"
"$arm/node" bin/weft.js run integrals/n2-sto3g-2.0A.fcidump --json --quiet --output "$arm/n2.h5" >"$arm/n2.json"
node --input-type=commonjs - "$arm/n2.json" <<'END'
const [{ energy }] = require(process.argv[2]).states;
const [exact] = require("./integrals/reference.json")["n2-sto3g-2.0A"].states[0].energies;
require("node:assert").ok(Math.abs(energy - exact) < 1e-8, `N2 has ${energy} on ARM, and ${exact} in full CI`);
END

# Vitest itself runs on this processor, and only its workers on ARM. The largest matrices would take minutes there.
node --require "$arm/emulated.cjs" node_modules/vitest/vitest.mjs run test/kernel --reporter dot \
  --testNamePattern '^(?!.*size \d{3}).*(neon|native path)'
