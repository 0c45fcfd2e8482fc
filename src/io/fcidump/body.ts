/** The meaning of the lines "value i j k l" that follow the header. */
import { type FileRefusal, InputError } from "../../runtime/errors.js";
import type { Header } from "./header.js";
import type { Conflict, IntegralStore } from "./integral-store.js";
import type { OrbsymLabelling } from "./labels.js";
import { ComplexFormError, CURES, type FileRemarks, integralName, SYMMETRY_NOISE } from "./refusals.js";

/** The blocks of an unrestricted file, in the order that IUHF=1 prescribes. */
const BLOCK_NAMES = ["(aa|aa)", "(bb|bb)", "(aa|bb)", "alpha one-electron", "beta one-electron"];
const MIXED_BLOCK = 2;
const FIRST_ONE_ELECTRON_BLOCK = 3;
const SEPARATED_CURE = `With IUHF=1, close each of the blocks ${BLOCK_NAMES.join(", ")} with a line "0.0 0 0 0 0".`;

/** Gives each line of the body its meaning under the file's layout, and stores it. */
export class Body {
  constant: { value: number; line: number } | undefined;
  orbitalEnergies = 0;
  /** The first line with an index above NORB, in a file that does not say it is unrestricted. */
  firstBetaLine: number | undefined;
  oneElectronLines = 0;
  private readonly linesInBlock = new Float64Array(BLOCK_NAMES.length);
  private separators = 0;
  private largestIndex: number;

  constructor(
    private readonly refusal: FileRefusal,
    private readonly header: Header,
    private readonly map: ReturnType<typeof mapIndices>,
    private readonly labellings: OrbsymLabelling[],
    private readonly store: IntegralStore,
  ) {
    this.largestIndex = header.layout === "interleaved" ? 2 * header.orbitals : header.orbitals;
  }

  add(value: number, i: number, j: number, k: number, l: number, line: number): void {
    if (Math.max(i, j, k, l) > this.largestIndex) this.admitBetaIndices(i, j, k, l, line);
    if (i === 0 || j === 0 || (k === 0) !== (l === 0)) return this.addSpecial(value, i, j, k, l, line);

    const { orbital, spin } = this.map;
    let spinIj = spin[i];
    let spinKl = spin[k];
    if (spinIj !== spin[j] || spinKl !== spin[l]) return this.addSpinFlip(value, i, j, k, l, line);
    if (this.header.layout === "separated") {
      const block = this.separators;
      if (block >= BLOCK_NAMES.length || block >= FIRST_ONE_ELECTRON_BLOCK !== (k === 0)) throw this.misplaced(line);
      spinIj = block === 1 || block === FIRST_ONE_ELECTRON_BLOCK + 1 ? 1 : 0;
      spinKl = block === 0 ? 0 : 1;
    }

    const { labellings, store } = this;
    for (let n = 0; n < labellings.length; n++) labellings[n].check(value, i, j, k, l, line);
    this.linesInBlock[k === 0 ? FIRST_ONE_ELECTRON_BLOCK + spinIj : spinIj === spinKl ? spinIj : MIXED_BLOCK]++;
    if (k === 0) this.oneElectronLines++;
    const conflict =
      k === 0
        ? store.assignOne(spinIj, orbital[i], orbital[j], value)
        : store.assignTwo(spinIj, spinKl, orbital[i], orbital[j], orbital[k], orbital[l], value);
    if (conflict) throw this.conflicting(conflict, `${integralName(i, j, k, l)} = ${value}`, line);
  }

  /** Refuses a body that lacks a part which its layout needs. */
  finish(lastLine: number): void {
    const { linesInBlock: lines, header } = this;
    if (!this.constant && lines.every((count) => count === 0)) {
      throw this.refusal("no integrals follow the header; the file looks cut off", CURES.copyAgain, lastLine);
    }
    if (header.layout === "separated") {
      if (this.separators === 0) throw this.misplaced(header.lines.IUHF);
      const lastOpened = this.separators === BLOCK_NAMES.length - 1 && (lines[this.separators] > 0 || this.constant);
      if (this.separators === BLOCK_NAMES.length || lastOpened) return;
      const cause = `the file ends in its ${BLOCK_NAMES[this.separators]} block, so it looks cut off`;
      throw this.refusal(cause, CURES.copyAgain, lastLine);
    }
    if (this.store.integrals.restricted) return;

    // A model may have no same-spin interaction at all, but what one spin has, the other must have too.
    const counterparts = [1, 0, 0, 4, 3];
    const missing = BLOCK_NAMES.find((_, block) => lines[block] === 0 && lines[counterparts[block]] > 0);
    if (missing === undefined) return;
    if (this.firstBetaLine === undefined) {
      const cause = `UHF=.TRUE., but the file has no ${missing} integrals`;
      const cure = "Remove UHF if the indices are spatial orbitals; else the file is cut off.";
      throw this.refusal(cause, cure, header.lines.UHF);
    }
    const cause = `an index is above NORB=${header.orbitals}; as an unrestricted file, this lacks the ${missing} integrals`;
    throw this.refusal(cause, "Correct NORB or the index. If both are right, the file is cut off.", this.firstBetaLine);
  }

  /** Qiskit numbers the beta orbitals NORB + 1 to 2 NORB, with no flag in the header. */
  private admitBetaIndices(i: number, j: number, k: number, l: number, line: number): void {
    const { layout, orbitals } = this.header;
    const index = Math.max(i, j, k, l);
    const flipsSpin = i > orbitals !== j > orbitals || k > orbitals !== l > orbitals;
    if (layout !== "plain" || index > 2 * orbitals || flipsSpin) throw this.aboveNorb(index, line);
    this.store.makeUnrestricted(line);
    this.largestIndex = 2 * orbitals;
    this.firstBetaLine = line;
  }

  private addSpinFlip(value: number, i: number, j: number, k: number, l: number, line: number): void {
    if (Math.abs(value) <= SYMMETRY_NOISE ** 2) return;
    if (this.header.layout === "plain") throw this.aboveNorb(Math.max(i, j, k, l), line);
    const cause = `${integralName(i, j, k, l)} turns an odd (alpha) index into an even (beta) one, as only spinors do`;
    const cure =
      "For spinors, set `hamiltonian.spinors: true`. If the indices are spatial orbitals, remove UHF or write IUHF=1.";
    throw new ComplexFormError(this.refusal(cause, cure, line), false);
  }

  /** Orbital energies, separators and the constant. */
  private addSpecial(value: number, i: number, j: number, k: number, l: number, line: number): void {
    if (j + k + l > 0) {
      throw this.refusal(`the indices ${i} ${j} ${k} ${l} name no integral`, CURES.indices, line);
    }
    if (i > 0) {
      this.orbitalEnergies++;
    } else if (this.header.layout === "separated" && value === 0 && this.separators < BLOCK_NAMES.length) {
      this.separators++;
    } else if (this.constant) {
      const cause = `a second constant line, after the one on line ${this.constant.line}`;
      const cure =
        "If these lines separate spin blocks, the header needs IUHF=1. If two files were joined, split them.";
      throw this.refusal(cause, cure, line);
    } else {
      this.constant = { value, line };
    }
  }

  private aboveNorb(index: number, line: number): InputError {
    const norb = this.header.orbitals * (this.header.layout === "interleaved" ? 2 : 1);
    return this.refusal(`the orbital index ${index} is above NORB=${norb}`, "Correct NORB or the index.", line);
  }

  private misplaced(line: number): InputError {
    if (this.separators === 0) {
      const cause = "IUHF=1 with no separators between spin blocks marks relativistic spinors";
      return new ComplexFormError(this.refusal(cause, `${CURES.plainJob} ${SEPARATED_CURE}`, line), true);
    }
    const place = BLOCK_NAMES[this.separators]
      ? `in the ${BLOCK_NAMES[this.separators]} block`
      : "after the last block";
    return this.refusal(`this integral does not belong ${place} of an IUHF=1 file`, SEPARATED_CURE, line);
  }

  private conflicting(conflict: Conflict, integral: string, line: number): InputError {
    const earlier = this.store.earlierValue;
    if (conflict === "repeat") {
      const cause = `${integral}, but an earlier line gave it as ${earlier}`;
      return this.refusal(cause, "List each integral with one value. Unrestricted spin blocks need IUHF=1.", line);
    }
    const clash = `${integral}, but a permutation of it was ${earlier}`;
    if (conflict === "hermitian")
      return this.refusal(`${clash}, so the Hamiltonian is not Hermitian`, CURES.hermitian, line);
    const cause = `${clash}: the file has only fourfold permutation symmetry, as with Lz, momentum or spinor orbitals`;
    return new ComplexFormError(this.refusal(cause, CURES.plainJob, line), true);
  }
}

/**
 * The spatial orbital and the spin of each index in the file. Index 0 is unused.
 *
 * A site has one irrep, but a spin-orbital file may sort each spin by its own energies. Its beta orbitals are then
 * paired with the alpha orbitals of the same irrep, in order; relabelling one spin's orbitals changes no energy.
 */
export function mapIndices(refusal: FileRefusal, { layout, orbitals, labels, lines }: Header, remarks: FileRemarks) {
  const map = { orbital: new Int32Array(2 * orbitals + 1), spin: new Uint8Array(2 * orbitals + 1) };
  const unpaired = Array.from({ length: orbitals }, (_, p) => p);
  let moved = false;
  for (let p = 0; p < orbitals; p++) {
    const [alpha, beta] = layout === "interleaved" ? [2 * p + 1, 2 * p + 2] : [p + 1, orbitals + p + 1];
    const match =
      layout === "interleaved" && labels ? unpaired.findIndex((q) => labels[2 * q] === labels[beta - 1]) : 0;
    if (match < 0) {
      const cause = "the alpha and beta orbitals do not have the same irreps";
      throw refusal(cause, "Remove ORBSYM to run without symmetry.", lines.ORBSYM);
    }
    map.orbital[alpha] = p;
    map.orbital[beta] = unpaired.splice(match, 1)[0];
    map.spin[beta] = 1;
    moved ||= map.orbital[beta] !== p;
  }
  if (moved) remarks.notes.push("the beta orbitals are reordered to have the irreps of the alpha orbitals");
  return map;
}
