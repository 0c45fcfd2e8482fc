/** Reads FCIDUMP files of complex orbitals or spinors. docs/reference/fcidump.md says how each kind is recognised. */
import { totalmem } from "node:os";
import type { ComplexIntegrals } from "../../integrals/complex-integrals.js";
import { InputError } from "../../runtime/errors.js";
import { ComplexBody } from "./complex-body.js";
import { ComplexStore } from "./complex-store.js";
import type { Momenta } from "./header.js";
import { constantOf, type Fcidump, type ReadOptions } from "./index.js";
import { candidateLabellings, chooseLabelling, type OrbsymLabelling, stateIrrep } from "./labels.js";
import { type OpenFile, withOpenFile } from "./open-file.js";
import { type ComplexFormError, CURES, sizeInWords, SYMMETRY_NOISE } from "./refusals.js";

export interface ComplexFcidump extends Omit<Fcidump, "integrals"> {
  readonly integrals: ComplexIntegrals;
  readonly hash: string;
  readonly momenta?: Momenta | undefined;
}

export interface ComplexReadOptions extends ReadOptions {
  /** Whether each index is one spinor, where the job says so. */
  readonly spinors?: boolean | undefined;
}

const SAY_WHICH =
  "Set `hamiltonian.spinors` to true if each index is one spinor, or to false if it is an orbital with two spins.";

/** `found` is what has kept the reader of real integrals from the file. */
export function readComplexFcidump(
  path: string,
  found: ComplexFormError,
  options: ComplexReadOptions = {},
): Promise<ComplexFcidump> {
  return withOpenFile(path, (file) => readComplex(file, found, options));
}

/** A file of real integrals, taken as one of spinors. */
export function asSpinors(path: string, file: Fcidump): ComplexFcidump {
  const { integrals: real } = file;
  if (!real.restricted) {
    const cause = "`hamiltonian.spinors` is set, but the file has unrestricted orbitals, each with two spins";
    throw new InputError({ file: path, cause, cure: "Remove it, and set `dmrg.symmetry: u1`." });
  }
  const integrals: ComplexIntegrals = {
    spinors: true,
    irreps: new Uint8Array(real.orbitals),
    constant: real.constant,
    complex: false,
    one: (part, p, q) => (part === 0 ? real.one(0, p, q) : 0),
    two: (part, p, q, r, s) => (part === 0 ? real.two(0, 0, p, q, r, s) : 0),
  };
  const hash = new ComplexStore(0).hash(`spinors ${real.hash()}`);
  return { ...file, integrals, hash, irrep: 0, irrepOffset: 1, pointGroup: undefined, notes: [] };
}

async function readComplex(file: OpenFile, found: ComplexFormError, options: ComplexReadOptions) {
  const { refusal, remarks, header } = file;
  const store = storeFor(file, options.maxBytes ?? totalmem());
  const labellings = labellingsOf(file);
  const body = new ComplexBody(refusal, store, labellings);
  const lastLine = await file.scan(body);
  if (body.oneElectronLines + body.twoElectronLines === 0)
    throw refusal("no integrals follow the header; the file looks cut off", CURES.copyAgain, lastLine);
  const spinors = holdsSpinors(file, body, options.spinors);
  if ((!found.certain || header.general) && !store.listsAllCopies()) {
    const cause = header.general
      ? "IGENERAL says that unlisted copies are zero, and some are unlisted, so the Hamiltonian has two readings"
      : `${found.cause}; but some copies are unlisted, so the file could also have eightfold symmetry`;
    const cure =
      "List (ij|kl), (kl|ij), (ji|lk) and (lk|ji) for every integral. Real orbitals need each once, with i >= j and k >= l.";
    throw refusal(cause, cure, found.line);
  }
  if (header.layout === "separated") completeKramersPairs(file, store);

  if (spinors) remarks.notes = remarks.notes.filter((note) => !note.includes("MS2"));
  const { complex } = store;
  remarks.dialect.push(
    `${spinors ? "spinors" : "complex orbitals"}, with ${complex ? "complex" : "real"} integrals of fourfold symmetry`,
  );
  if (body.oneElectronLines === 0) remarks.warnings.push("the file looks cut off: it has no one-electron integrals");
  else if (!body.constant && header.constant === undefined)
    remarks.notes.push("the file has no constant line, so the constant is 0");
  const { irreps, ...symmetry } = symmetryOf(file, spinors ? [] : labellings, store.orbitals, spinors, options);
  const constant = constantOf(refusal, header, body);
  const integrals: ComplexIntegrals = {
    spinors,
    irreps,
    constant,
    complex,
    one: (part, p, q) => (irreps[p] === irreps[q] ? store.one(part, p, q) : 0),
    two: (part, p, q, r, s) => (irreps[p] ^ irreps[q] ^ irreps[r] ^ irreps[s] ? 0 : store.two(part, p, q, r, s)),
  };
  const hash = store.hash([spinors, constant, ...irreps].join());
  const { electrons, twiceSpin, momenta } = header;
  return { integrals, hash, electrons, twiceSpin, momenta: spinors ? undefined : momenta, ...symmetry, ...remarks };
}

function storeFor({ refusal, header }: OpenFile, maxBytes: number): ComplexStore {
  const count = header.orbitals * (header.layout === "interleaved" ? 2 : 1);
  const bytes = ComplexStore.bytes(count);
  const tooLarge = (reason: string): InputError => {
    const cause = `reading the complex integrals of ${count} orbitals needs ${sizeInWords(bytes)} of memory, but ${reason}`;
    return refusal(cause, "Allow more memory, or write only the active space's integrals.", header.lines.NORB);
  };
  if (bytes > maxBytes) throw tooLarge(`only ${sizeInWords(maxBytes)} is allowed`);
  try {
    return new ComplexStore(count);
  } catch (error) {
    throw error instanceof RangeError ? tooLarge("the system does not grant it") : error;
  }
}

/** None where ORBSYM numbers k-points or angular momenta, and not the irreps of D2h. */
function labellingsOf({ refusal, header }: OpenFile): OrbsymLabelling[] {
  const { momentum, labels = [] } = header;
  const isForeign = momentum === "NPROP" || labels.some((label) => label < 0 || label > 8);
  return isForeign ? [] : candidateLabellings(refusal, header);
}

/** Refuses a file that could hold either spinors or orbitals, unless the job says which. */
function holdsSpinors({ refusal, header }: OpenFile, body: ComplexBody, given: boolean | undefined): boolean {
  const { layout, relativistic, general, momentum, electrons, orbitals, lines } = header;
  const flag = relativistic ? "TREL" : layout === "separated" ? "IUHF" : layout === "interleaved" ? "UHF" : undefined;
  if (flag === undefined) {
    const mayBeSpinors = electrons <= orbitals && (body.hasTwoColumns || (general && !momentum));
    if (given !== undefined || !mayBeSpinors) return given ?? false;
    const sign = body.hasTwoColumns ? "complex integrals in two columns" : "IGENERAL and these integrals";
    throw refusal(
      `${sign} could belong to spinors or to spatial orbitals, and the header does not say which`,
      SAY_WHICH,
    );
  }
  // DIRAC writes IUHF=1 and no MS2.
  const isCertain = relativistic || (flag === "IUHF" && !("MS2" in lines));
  if (given ?? isCertain) return true;
  const cause = isCertain
    ? `${flag} marks spinors, but \`hamiltonian.spinors\` is false`
    : `${flag} marks spin orbitals, but the integrals are complex, flip spins or lack their separators, as those of spinors do`;
  throw refusal(cause, "Set `hamiltonian.spinors: true`, which gives the lowest states of any spin.", lines[flag]);
}

/** DIRAC may list only one of each set that time reversal relates. The repulsion of two partners, (11|22), is then missing. */
function completeKramersPairs({ refusal, remarks }: OpenFile, store: ComplexStore): void {
  if (store.orbitals % 2 === 1 || store.two(0, 0, 0, 0, 0) === 0 || store.two(0, 0, 0, 1, 1) !== 0) return;
  if (!store.completeKramersPairs()) {
    const cause =
      "the spinors' (1 1|2 2) is missing, and the other integrals do not fit Kramers pairs that are neighbours";
    throw refusal(cause, "List the integrals between all spinors, not only those that time reversal leaves distinct.");
  }
  remarks.notes.push(
    "the file lacks (1 1|2 2), so time reversal gives the integrals between Kramers partners, which are taken to be neighbours",
  );
}

/** The irreps of ORBSYM, if the integrals obey them. */
function symmetryOf(
  file: OpenFile,
  labellings: OrbsymLabelling[],
  count: number,
  spinors: boolean,
  options: ReadOptions,
) {
  const { refusal, remarks, header } = file;
  const { momentum, labels, stateLabel = 0 } = header;
  const hasLabels = new Set(labels).size > 1;
  const isUsable = labellings.some(({ worst }) => worst.size <= SYMMETRY_NOISE);
  if (!isUsable) {
    const unused = "ORBSYM and ISYM are not read as irreps, so the states are the lowest of any irrep";
    if (hasLabels && (momentum !== "NPROP" || stateLabel > 1))
      (stateLabel > 1 && !spinors ? remarks.warnings : remarks.notes).push(unused);
    const plain = { irrepOffset: 1, numbering: "molpro", pointGroup: undefined } as const;
    return { ...plain, irreps: new Uint8Array(count), irrep: 0, otherNumberings: [] };
  }
  const { chosen, ...naming } = chooseLabelling(refusal, header, labellings, options.numbering, remarks);
  const irrep = stateIrrep(refusal, header, chosen.offset, remarks);
  return {
    ...naming,
    irreps: chosen.irreps.slice(1, count + 1),
    irrep,
    irrepOffset: chosen.offset,
    pointGroup: header.pointGroup,
  };
}
