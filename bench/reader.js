// Times the FCIDUMP reader. After `npm run build`: node bench/reader.js [ORBITALS | FILE]
// Given a number, it writes a dense file in Molpro's format to the temporary folder: 80 orbitals make 215 MB, 140 make 2 GB.
import { appendFileSync, mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Integrals } from "#dist/integrals/integrals.js";
import { readFcidump } from "#dist/io/fcidump/index.js";

/** @param {string} path @param {number} orbitals @returns {void} */
function writeDenseFile(path, orbitals) {
  /** @param {number} index @returns {string} */
  const column = (index) => String(index).padStart(4);
  const values = Array.from({ length: 9973 }, (_, n) =>
    (Math.sin(n + 1) * 10 ** -(n % 9)).toExponential(16).padStart(24),
  );
  /** @type {string[]} */
  const pairs = [];
  for (let p = 1; p <= orbitals; p++) for (let q = 1; q <= p; q++) pairs.push(column(p) + column(q));

  let written = 0;
  /** @param {string} first @param {string[]} seconds @returns {string} */
  const lines = (first, seconds) =>
    seconds.map((second) => `${values[written++ % values.length]}${first}${second}\n`).join("");
  appendFileSync(path, ` &FCI NORB=${orbitals},NELEC=2,MS2=0,\n /\n`);
  pairs.forEach((pair, n) => appendFileSync(path, lines(pair, pairs.slice(0, n + 1))));
  const zeros = column(0) + column(0);
  appendFileSync(path, [...pairs, zeros].map((pair) => lines(pair, [zeros])).join(""));
}

/** @param {string} path @returns {Promise<void>} */
async function report(path) {
  const megabytes = statSync(path).size / 1e6;
  const [start, startUsage] = [performance.now(), process.cpuUsage()];
  const { integrals } = await readFcidump(path);
  const seconds = (performance.now() - start) / 1e3;
  const { user, system } = process.cpuUsage(startUsage);
  console.log(`${megabytes.toFixed(0)} MB in ${seconds.toFixed(2)} s: ${(megabytes / seconds).toFixed(0)} MB/s`);
  console.log(`processor time ${((user + system) / 1e6).toFixed(2)} s`);
  console.log(`integrals ${(Integrals.bytes(integrals.orbitals, integrals.restricted) / 1e6).toFixed(0)} MB`);
  console.log(`peak resident memory ${((process.resourceUsage().maxRSS * 1024) / 1e6).toFixed(0)} MB`);
}

const argument = process.argv[2] ?? "80";
if (/^\d+$/.test(argument)) {
  const folder = mkdtempSync(join(tmpdir(), "weft-reader-"));
  try {
    writeDenseFile(join(folder, "dense.fcidump"), Number(argument));
    await report(join(folder, "dense.fcidump"));
  } finally {
    rmSync(folder, { recursive: true });
  }
} else {
  await report(argument);
}
