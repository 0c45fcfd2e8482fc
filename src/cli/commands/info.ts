/** `weft info`: how an integral file was read. */
import { labelsOf } from "../../chemistry/atomic-orbitals.js";
import { fileOrbitals } from "../../chemistry/basis/basis.js";
import { meanFieldLevels } from "../../chemistry/reference.js";
import { occupationsAsText } from "../../integrals/occupations.js";
import type { ComplexFcidump } from "../../io/fcidump/complex.js";
import { type HamiltonianFile, isComplexFile, isRestricted } from "../../io/hamiltonian-file.js";
import { IrrepLabels, PROGRAMS } from "../../job/input/molecule/irrep-labels.js";
import { formatEnergy, formatTable } from "../format.js";
import { out, printable, sentence } from "../terminal.js";
import { headerDeterminant, readIntegrals } from "./integrals.js";

export async function info(path: string): Promise<void> {
  const { file } = await readIntegrals(path);
  if (isComplexFile(file)) return out.line(printable(formatTable(complexRows(path, file), 2).join("\n")));
  const { integrals, electrons, twiceSpin, numbering, otherNumberings, irrepOffset, pointGroup } = file;
  const labels = new IrrepLabels(file);
  const irreps = [...integrals.irreps];
  const orbitalsByIrrep = [...new Set(irreps)].sort().map((irrep) => {
    const orbitals = irreps.flatMap((each, orbital) => (each === irrep ? [orbital + 1] : []));
    return [`  irrep ${labels.describe(irrep)}`, `${orbitals.length}: ${orbitals.join(" ")}`];
  });
  const others = irreps.some((irrep) => irrep > 0) ? otherNumberings : [];
  const assumed = others.length > 0 ? ` (assumed: \`hamiltonian.numbering\` may also be ${others.join(" or ")})` : "";
  const rows = [
    ["file", path],
    ["dialect", file.dialect.join("; ") || "plain"],
    ["integrals", isRestricted(file) ? "restricted" : "unrestricted, so they run only under `symmetry: u1`"],
    ["constant", `${formatEnergy(integrals.constant)} Eh`],
    ["point group", pointGroup ?? "not given"],
    ["irrep labels", `counted from ${irrepOffset}, in ${PROGRAMS[numbering]}'s order${assumed}`],
    ["orbitals", String(irreps.length)],
    ...orbitalsByIrrep,
    ["electrons", String(electrons)],
    ["spin", `MS2=${twiceSpin}, taken as 2S under su2 and as 2Sz under u1`],
    ["target irrep", labels.describe(file.irrep)],
    ...determinantRows(file, labels),
    ...file.notes.map((message) => ["note", sentence(message)]),
    ...file.warnings.map((message) => ["warning", sentence(message)]),
  ];
  out.line(printable(formatTable(rows, 2).join("\n")));
  out.line(printable(`\n${orbitalTable(file, labels).join("\n")}`));
}

function complexRows(path: string, file: ComplexFcidump): string[][] {
  const [{ spinors, irreps, constant }, labels] = [file.integrals, new IrrepLabels(file)];
  const ofOrbitals = [
    ["spin", `MS2=${file.twiceSpin}, taken as 2S under su2 and as 2Sz under u1`],
    ["target irrep", labels.describe(file.irrep)],
  ];
  return [
    ["file", path],
    ["dialect", file.dialect.join("; ")],
    ["constant", `${formatEnergy(constant)} Eh`],
    [spinors ? "spinors" : "orbitals", String(irreps.length)],
    ["electrons", String(file.electrons)],
    ...(spinors ? [] : ofOrbitals),
    ...file.notes.map((message) => ["note", sentence(message)]),
    ...file.warnings.map((message) => ["warning", sentence(message)]),
  ];
}

function orbitalTable(file: HamiltonianFile, labels: IrrepLabels): string[] {
  const { occupations, energies } = meanFieldLevels(file);
  const orbitals = [...file.integrals.irreps.keys()];
  const names = file.atomic && labelsOf(file.atomic, fileOrbitals(orbitals, orbitals.length));
  const rows = orbitals.map((p) => [
    String(p + 1),
    labels.describe(file.integrals.irreps[p]),
    energies[p].toFixed(4),
    String(Number(occupations[p].toFixed(4))),
  ]);
  const lines = formatTable([["orbital", "irrep", "energy (Eh)", "occupation"], ...rows]);
  return names ? lines.map((line, row) => `${line}  ${["made of", ...names][row]}`) : lines;
}

function determinantRows(file: HamiltonianFile, labels: IrrepLabels): string[][] {
  const determinant = headerDeterminant(file);
  if (!determinant) return [["warning", "No state has this NELEC and MS2, so a job must set `multiplicity`."]];
  if (determinant === "unknown") return [];
  const { occupations, energy, irrep } = determinant;
  const rows = [
    ["lowest determinant", occupationsAsText(occupations)],
    ["  energy", `${formatEnergy(energy)} Eh`],
    ["  irrep", labels.describe(irrep)],
  ];
  const mismatch =
    "The lowest determinant has another irrep than the target. For the ground state, set `irrep: lowest`.";
  return irrep === file.irrep ? rows : [...rows, ["warning", mismatch]];
}
