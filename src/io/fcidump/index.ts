/** Reads FCIDUMP files in one streaming pass. docs/reference/fcidump.md lists the dialects and the refusals. */
import { totalmem } from "node:os";
import type { Integrals } from "../../integrals/integrals.js";
import { type FileRefusal, InputError } from "../../runtime/errors.js";
import type { Numbering } from "../../symmetry/point-group.js";
import { Body, mapIndices } from "./body.js";
import { takeHead, textChunks } from "./byte-source.js";
import { type Header, requireRealOrbitals } from "./header.js";
import { refuseHiddenForms } from "./hidden-forms.js";
import { asRestricted, IntegralStore } from "./integral-store.js";
import {
  candidateLabellings,
  chooseLabelling,
  dropForbidden,
  type IrrepOffset,
  openMolcasWarning,
  stateIrrep,
} from "./labels.js";
import { resemblesFcidump } from "./namelist.js";
import { type OpenFile, withOpenFile } from "./open-file.js";
import type { FileRemarks } from "./refusals.js";

export interface Fcidump extends FileRemarks {
  integrals: Integrals;
  electrons: number;
  /** MS2 as written. It may not suit `electrons`, since the job can give the spin instead. */
  twiceSpin: number;
  /** From ISYM, counted from 0. */
  irrep: number;
  /** A label in the file, minus this, is the irrep. */
  irrepOffset: IrrepOffset;
  /** PNTGRP as written. */
  pointGroup: string | undefined;
  /** As given, or else assumed. */
  numbering: Numbering;
  /** Where it is assumed: the others that the labels and the integrals also fit. */
  otherNumberings: Numbering[];
  /** A reason to think that ISYM does not mean `irrep`. */
  irrepWarning?: string | undefined;
}

export interface ReadOptions {
  /** The memory allowed for the integrals; by default all that the machine has. */
  maxBytes?: number;
  /** Whose numbers ORBSYM holds. */
  numbering?: Numbering | undefined;
}

/** Judges by content. Damaged gzip data and headerless integrals count, so that the reader gets to explain them. */
export async function looksLikeFcidump(path: string): Promise<boolean> {
  const dialect: string[] = [];
  const chunks = textChunks(path, dialect);
  try {
    return resemblesFcidump((await takeHead(chunks, 1 << 16)).toString("latin1"));
  } catch (error) {
    if (error instanceof InputError) return dialect.length > 0;
    throw error;
  } finally {
    await chunks.return();
  }
}

export function readFcidump(path: string, options: ReadOptions = {}): Promise<Fcidump> {
  return withOpenFile(path, (file) => readReal(file, options));
}

async function readReal({ refusal, remarks, header, headerText, scan }: OpenFile, options: ReadOptions) {
  const { maxBytes = totalmem(), numbering: given } = options;
  requireRealOrbitals(refusal, header);
  const { orbitals, layout } = header;
  const labellings = candidateLabellings(refusal, header);
  const map = mapIndices(refusal, header, remarks);
  const store = new IntegralStore(refusal, orbitals, layout === "plain", maxBytes, header.lines.NORB);
  const body = new Body(refusal, header, map, labellings, store);
  body.finish(await scan(body));
  refuseHiddenForms(refusal, header, store);

  let { integrals } = store;
  describeBody(header, body, store, remarks);
  const { chosen, ...naming } = chooseLabelling(refusal, header, labellings, given, remarks);
  for (let p = 0; p < orbitals; p++) integrals.irreps[p] = chosen.irreps[layout === "interleaved" ? 2 * p + 1 : p + 1];
  if (chosen.forbidden > 0) dropForbidden(integrals);
  integrals.constant = constantOf(refusal, header, body);
  warnIfCutOff(header, body, integrals, remarks);
  if (!integrals.restricted) {
    integrals = asRestricted(integrals) ?? integrals;
    if (integrals.restricted) remarks.notes.push("both spins have the same integrals, so they are held as restricted");
  }
  const irrepWarning = openMolcasWarning(header, headerText, body.orbitalEnergies);
  if (irrepWarning) remarks.warnings.push(irrepWarning);

  return {
    integrals,
    electrons: header.electrons,
    twiceSpin: header.twiceSpin,
    irrep: stateIrrep(refusal, header, chosen.offset, remarks),
    irrepOffset: chosen.offset,
    pointGroup: header.pointGroup,
    ...naming,
    irrepWarning,
    ...remarks,
  };
}

function describeBody(header: Header, body: Body, store: IntegralStore, { dialect, notes }: FileRemarks): void {
  const layouts = {
    plain: body.firstBetaLine ? "unrestricted, beta orbitals numbered after NORB" : "restricted",
    separated: "unrestricted, in spin blocks (IUHF=1)",
    interleaved: "unrestricted, in alternating spin orbitals (UHF=.TRUE.)",
  };
  dialect.push(layouts[header.layout]);
  dialect.push(store.copies > 0 ? `${store.copies} lines repeat an equivalent integral` : "each integral listed once");
  if (body.orbitalEnergies > 0) dialect.push(`${body.orbitalEnergies} orbital energies, not used`);
  if (store.largestCopyDifference > 1e-9) {
    notes.push(
      `copies of an integral differ by up to ${store.largestCopyDifference.toExponential(1)}; the first is used`,
    );
  }
  if (header.general) notes.push("IGENERAL is set, but the integrals are symmetric; they are read as spatial orbitals");
}

export function constantOf(refusal: FileRefusal, header: Header, { constant }: Pick<Body, "constant">): number {
  if (header.constant && constant?.value && Math.abs(header.constant - constant.value) > 1e-9) {
    const cause = `the constant is ${constant.value} here, but CORE=${header.constant} in the header`;
    throw refusal(cause, "Keep one of them.", constant.line);
  }
  return constant?.value || header.constant || 0;
}

/** Writers end with h and the constant. Lattice models often have no constant, but no exchange integrals either. */
function warnIfCutOff(header: Header, body: Body, integrals: Integrals, { notes, warnings }: FileRemarks): void {
  const hasConstant = body.constant !== undefined || header.constant !== undefined;
  const hasExchange = integrals.irreps.some((_, p) => p > 0 && integrals.two(0, 0, p, p - 1, p, p - 1) !== 0);
  if (body.oneElectronLines === 0 && (hasExchange || !hasConstant)) {
    warnings.push(`the file looks cut off: it has no one-electron integrals${hasConstant ? "" : " and no constant"}`);
  } else if (!hasConstant && hasExchange) {
    warnings.push('the file may be cut off: it has no constant line "value 0 0 0 0", so the constant is taken as 0');
  } else if (!hasConstant) {
    notes.push("the file has no constant line, so the constant is 0");
  }
}
