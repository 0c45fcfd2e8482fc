/** `weft init`: a commented job to start from, or the job of a dmrg.conf. */
import { isComplexFile, isRestricted } from "../../io/hamiltonian-file.js";
import { isConf, readConf } from "../../job/input/block/conf.js";
import { jobOfConf } from "../../job/block/plan.js";
import { IrrepLabels } from "../../job/input/molecule/irrep-labels.js";
import { DEFAULT_BOND_DIM } from "../../job/input/settings.js";
import { formatYaml } from "../../job/input/yaml.js";
import { note, out, warn } from "../terminal.js";
import { headerDeterminant, readIntegrals } from "./integrals.js";

const COMMENT_COLUMN = 26;

export async function init(path: string): Promise<void> {
  if (await isConf(path)) return printConfAsJob(path);
  const { file, format } = await readIntegrals(path);
  for (const warning of file.warnings) warn(warning);
  if (isComplexFile(file)) {
    const hamiltonian = { fcidump: path, spinors: file.integrals.spinors };
    const job = {
      hamiltonian,
      states: [{ electrons: file.electrons, roots: 1 }],
      dmrg: { bond_dim: DEFAULT_BOND_DIM },
    };
    out.line("# Run this job with `weft run JOB.yaml`. Its paths are relative to this file.");
    return out.line(formatYaml(job).trimEnd());
  }
  const { integrals, electrons } = file;
  const labels = new IrrepLabels(file);
  const group = labels.continuousGroup ?? labels.group;
  const determinant = headerDeterminant(file);
  if (!determinant) warn("No state has this file's NELEC and MS2. Check the job's `multiplicity`.");
  const multiplicity = (determinant ? Math.abs(file.twiceSpin) : electrons % 2) + 1;
  // Some programs write ISYM=1 whatever the state is.
  const irrep = determinant === "unknown" || determinant?.irrep === file.irrep ? labels.label(file.irrep) : "lowest";

  const lines = [
    ["# Run this job with `weft run JOB.yaml`. All but the Hamiltonian is optional."],
    ["hamiltonian:"],
    [`  ${format}: ${JSON.stringify(path)}`, "relative to this file"],
    [
      group ? `  point_group: ${group}` : "  # point_group: d2h",
      "only needed to name irreps; dooh or coov for Σ, Π, Δ",
    ],
    [`  # numbering: ${labels.numbering}`, "whose numbers the file's irreps are: molpro, pyscf or psi4"],
    [""],
    ["orbitals:", `the file has ${integrals.irreps.length}, counted from 1`],
    ["  core: 0", "doubly occupied: a count from the start, or a list such as [1, 3-5]"],
    [`  # active: ${integrals.irreps.length}`, "a count after the core, or a list; default: all the rest"],
    ["  order: auto", "auto, fiedler, genetic, mutual_information, none, or a list"],
    [""],
    ["states:", "one entry for each spin and irrep"],
    [`  - multiplicity: ${multiplicity}`, "2S+1; under u1, 2Sz+1"],
    [`    irrep: ${irrep}`, "numbered as the file's ORBSYM is, or a name, or lowest"],
    [`    electrons: ${electrons}`, "in all, core included"],
    ["    roots: 1", "how many of the lowest states"],
    [""],
    ["dmrg:"],
    isRestricted(file)
      ? ["  symmetry: su2", "su2, u1 or projected"]
      : ["  symmetry: u1", "unrestricted integrals need u1"],
    [`  bond_dim: ${DEFAULT_BOND_DIM}`, "the largest; under su2 it counts multiplets"],
    ["  discarded_weight: 0", "above 0, bonds keep only what this needs"],
    ["  # tolerance: 1e-8", "on the energy; the default loosens with the truncation error"],
    ["  guess: auto", 'random, occupations such as "22ab00", or an earlier result file'],
    ["  extrapolate: false", "true: also estimate the exact energy, with an error bar"],
    ["  seed: 1"],
    ["  # schedule:", "default: chosen and adapted by the program"],
    ["  #   - {bond_dim: 250, sweeps: 4, noise: 1e-4, residual: 3e-3}"],
    ["  #   - {sweeps: 8}"],
    [""],
    ["# scf: {}", "optimise the orbitals; the file must hold core or virtual ones"],
    ["# tree: {shape: auto}", "a tree in place of the chain, for branched molecules"],
    ["# pt: {method: sc-nevpt2}", "dynamic correlation; or t-nevpt2, or mps-pt"],
    ["# measure: [rdm1, entropy]", "`weft measure --help` lists all; they can be added later too"],
    ["# output: result.h5", "default: the job's name, in the working directory"],
  ];
  out.line(lines.map(([code, comment]) => (comment ? `${code.padEnd(COMMENT_COLUMN)} # ${comment}` : code)).join("\n"));
}

async function printConfAsJob(path: string): Promise<void> {
  const job = await jobOfConf(await readConf(path), note);
  out.line("# Run this job with `weft run JOB.yaml`. Its paths are relative to this file.");
  out.line(formatYaml(job).trimEnd());
}
