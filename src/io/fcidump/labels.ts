/** Finds what the irrep labels ORBSYM and ISYM mean, since programs number them in different ways. */
import type { Integrals } from "../../integrals/integrals.js";
import type { FileRefusal } from "../../runtime/errors.js";
import { type Numbering, NUMBERINGS } from "../../symmetry/point-group.js";
import type { Header } from "./header.js";
import { CURES, type FileRemarks, integralName, SYMMETRY_NOISE } from "./refusals.js";

export type IrrepOffset = 0 | 1;

const offsetOf = (numbering: Numbering): IrrepOffset => (numbering === "pyscf" ? 0 : 1);

/** PySCF gives the irreps of linear molecules ids such as 10 and 11, whose last digit is the id in D2h or C2v. */
export function irrepOfLabel(label: number, offset: IrrepOffset): number | undefined {
  const irrep = offset === 0 ? label % 10 : label - 1;
  return Number.isInteger(irrep) && label >= 0 && irrep >= 0 && irrep < 8 ? irrep : undefined;
}

/** One interpretation of ORBSYM, with the integrals that contradict it. */
export class OrbsymLabelling {
  /** By the index in the file. Index 0 is totally symmetric, so one product rule serves every kind of line. */
  readonly irreps: Uint8Array;
  forbidden = 0;
  worst = { size: 0, name: "", line: 0 };

  constructor(
    readonly offset: IrrepOffset,
    irreps: number[],
  ) {
    // The second copy serves beta orbitals that are numbered after the alpha ones.
    this.irreps = Uint8Array.from([0, ...irreps, ...irreps]);
  }

  check(value: number, i: number, j: number, k: number, l: number, line: number): void {
    const { irreps } = this;
    if ((irreps[i] ^ irreps[j] ^ irreps[k] ^ irreps[l]) === 0 || value === 0) return;
    this.forbidden++;
    if (Math.abs(value) > this.worst.size) this.worst = { size: Math.abs(value), name: integralName(i, j, k, l), line };
  }
}

/** The interpretations that the labels allow, the likelier first. */
export function candidateLabellings(refusal: FileRefusal, header: Header): OrbsymLabelling[] {
  const labels = header.labels ?? new Array<number>(2 * header.orbitals).fill(1);
  const offsets: IrrepOffset[] = labels.every((label) => label === 1) ? [1] : [1, 0];
  const candidates = offsets.flatMap((offset) => {
    const irreps = labels.map((label) => irrepOfLabel(label, offset));
    return irreps.every((irrep) => irrep !== undefined) ? [new OrbsymLabelling(offset, irreps)] : [];
  });
  if (candidates.length > 0) return candidates;
  const label = labels.find((candidate) => irrepOfLabel(candidate, 0) === undefined);
  const cause = `ORBSYM fits neither 1 to 8 nor PySCF's ids (it has ${label}); it may number Lz orbitals or k-points`;
  throw refusal(cause, CURES.realOrbitals, header.lines.ORBSYM);
}

/** The interpretation in the job's numbering, or else the first that the integrals obey; the numbering; and the others that fit. */
export function chooseLabelling(
  refusal: FileRefusal,
  header: Header,
  candidates: OrbsymLabelling[],
  given: Numbering | undefined,
  remarks: FileRemarks,
): { chosen: OrbsymLabelling; numbering: Numbering; otherNumberings: Numbering[] } {
  const fitting = candidates.filter(({ worst }) => worst.size <= SYMMETRY_NOISE);
  if (fitting.length === 0) {
    const { worst, forbidden } = candidates.reduce((a, b) => (b.forbidden < a.forbidden ? b : a));
    const cause =
      `the integral ${worst.name} has size ${worst.size.toExponential(2)}, but ORBSYM says that it is zero` +
      (forbidden > 1 ? `; it is the worst of ${forbidden} that break the symmetry` : "");
    const cure =
      "Correct ORBSYM, write the file again from symmetric orbitals, or remove ORBSYM to run without symmetry.";
    throw refusal(cause, cure, worst.line);
  }

  const { labels } = header;
  // Every program writes all 1 where it has no labels.
  const hasLabels = labels?.some((label) => label !== 1) ?? false;
  const numberings = NUMBERINGS.filter((each) => !hasLabels || fitting.some(({ offset }) => offset === offsetOf(each)));
  const chosen = given && hasLabels ? fitting.find(({ offset }) => offset === offsetOf(given)) : fitting[0];
  if (chosen === undefined) {
    const [{ offset }] = fitting;
    const cause = `\`hamiltonian.numbering\` is ${given}, which counts from ${1 - offset}, but ORBSYM and the integrals fit only labels that count from ${offset}`;
    throw refusal(cause, `Set it to ${numberings.join(" or ")}.`, header.lines.ORBSYM);
  }
  const unlabelled = `no point-group labels (ORBSYM is ${labels ? `all ${labels[0]}` : "absent"})`;
  remarks.dialect.push(new Set(labels).size > 1 ? `ORBSYM counts from ${chosen.offset}` : unlabelled);
  if (labels?.some((label) => label > 8))
    remarks.notes.push("linear-molecule labels in ORBSYM are folded to D2h or C2v");
  if (fitting.length > 1 && !given && !labels?.includes(1)) {
    remarks.notes.push(
      "ORBSYM is taken to count from 1, though the integrals also fit labels that count from 0; " +
        "if they are PySCF's, set `hamiltonian.numbering: pyscf`",
    );
  }
  if (chosen.forbidden > 0) {
    const { size, line } = chosen.worst;
    const largest = `the largest is ${size.toExponential(1)}, on line ${line}`;
    remarks.notes.push(`dropped ${chosen.forbidden} integrals that ORBSYM forbids, as round-off; ${largest}`);
  }
  if (given === "psi4" && resemblesPsi4(header))
    remarks.notes.push("psi4 is the order of Cotton's tables, but Psi4's own `fcidump` function now writes Molpro's");
  const numbering = given ?? assumedNumbering(header, chosen.offset);
  return { chosen, numbering, otherNumberings: given ? [] : numberings.filter((other) => other !== numbering) };
}

export function dropForbidden(integrals: Integrals): void {
  const { irreps, orbitals } = integrals;
  for (let p = 0; p < orbitals; p++) {
    for (let q = 0; q < p; q++) if (irreps[p] !== irreps[q]) for (const spin of [0, 1]) integrals.setOne(spin, p, q, 0);
  }
  integrals.forEachTwo((p, q, r, s, _value, spinPq, spinRs) => {
    if ((irreps[p] ^ irreps[q] ^ irreps[r] ^ irreps[s]) !== 0) integrals.setTwo(spinPq, spinRs, p, q, r, s, 0);
  });
}

const UNSET_ISYM = { 0: "ISYM is 0", 1: "PySCF writes ISYM=1 for every state" };

/** The irrep that ISYM names. */
export function stateIrrep(refusal: FileRefusal, header: Header, offset: IrrepOffset, remarks: FileRemarks): number {
  const { stateLabel, labels, twiceSpin } = header;
  const isUnset = stateLabel === undefined || stateLabel === 0 || stateLabel === 1;
  if (isUnset && stateLabel !== offset && labels) {
    const reason = stateLabel === undefined ? "the header has no ISYM" : UNSET_ISYM[stateLabel];
    remarks.notes.push(`${reason}, so the header's state is taken as totally symmetric`);
  }
  if (isUnset && twiceSpin !== 0 && new Set(labels).size > 1) {
    remarks.notes.push(
      "ISYM may be only a default, and an open shell often has another irrep; irrep: lowest tries all",
    );
  }
  const irrep = isUnset ? 0 : irrepOfLabel(stateLabel, offset);
  if (irrep !== undefined) return irrep;
  const cause = `ISYM=${stateLabel} is no irrep of D2h or its subgroups`;
  throw refusal(cause, `Set ISYM to a label from ${offset} to ${offset + 7}.`, header.lines.ISYM);
}

// The rest guesses from a header's layout what its numbers cannot say. That affects names and warnings, never energies.

/** Q-Chem and GAMESS (UHF on the line of ISYM) and Psi4's old plugin (UHF, but no ISYM) write PySCF's ids plus one. */
function assumedNumbering({ lines }: Header, offset: IrrepOffset): Numbering {
  const cottonPlusOne =
    "UHF" in lines && (!("ISYM" in lines) || (lines.ISYM === lines.UHF && lines.ISYM !== lines.NORB));
  return offset === 0 ? "pyscf" : cottonPlusOne ? "psi4" : "molpro";
}

/** Psi4 gives each key a line of its own, UHF among them. */
function resemblesPsi4({ lines }: Header): boolean {
  return "UHF" in lines && "ISYM" in lines && new Set(Object.values(lines)).size === Object.keys(lines).length;
}

/** OpenMolcas indents &FCI by two blanks, puts no comma after ISYM, and lists orbital energies. */
export function openMolcasWarning({ stateLabel }: Header, text: string, orbitalEnergies: number): string | undefined {
  const resembles = orbitalEnergies > 0 && text.startsWith("  &FCI NORB=") && /ISYM=\s*\d+\s*$/.test(text);
  if (!stateLabel || !resembles) return undefined;
  const doubt = `ISYM=${stateLabel} may mean irrep ${stateLabel + 1}`;
  return `the file looks like OpenMolcas's, whose ISYM counts from 0: ${doubt}. Set the state's irrep in the job to be sure`;
}
