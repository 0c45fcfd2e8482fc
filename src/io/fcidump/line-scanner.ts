import type { Complex } from "../../kernel/index.js";
import { type FileRefusal, InputError } from "../../runtime/errors.js";
import { parseReal, RealScanner } from "./decimal.js";
import { ComplexFormError, CURES, FCIDUMP_LIMITS, quote } from "./refusals.js";

const [TAB, LINE_FEED, CARRIAGE_RETURN, BLANK, COMMA, ZERO] = Buffer.from("\t\n\r ,0");
const MAX_MAGNITUDE = FCIDUMP_LIMITS.magnitude;
const LINE_CURE = 'Each line after the header must read "value i j k l", with whole numbers as indices.';

/** What takes the lines of a body. */
export interface LineReceiver {
  add(value: number, i: number, j: number, k: number, l: number, line: number): void;
  /** Without it, complex values are refused. `inParentheses` tells "(re,im)" from two columns. */
  addComplex?(value: Complex, indices: readonly number[], inParentheses: boolean, line: number): void;
}

/** Splits the body into lines "value i j k l". Ordinary lines are read from the bytes, with no string made. */
export class LineScanner {
  private readonly real = new RealScanner();
  private readonly indices = new Int32Array(4);
  /** The start of a line whose end is in the next chunk. */
  private unfinished: Buffer = Buffer.alloc(0);
  private atEnd = false;

  /** `indicesMayTouch`: indices reach 100, and so fill the three columns that NECI gives them. */
  constructor(
    private readonly refusalAt: FileRefusal,
    public line: number,
    private readonly indicesMayTouch: boolean,
    private readonly body: LineReceiver,
  ) {}

  push(chunk: Buffer): void {
    const firstEnd = chunk.indexOf(LINE_FEED) + 1;
    const lastEnd = chunk.lastIndexOf(LINE_FEED) + 1;
    if (firstEnd > 0) {
      const first = Buffer.concat([this.unfinished, chunk.subarray(0, firstEnd)]);
      this.scanLines(first, 0, first.length);
      this.scanLines(chunk, firstEnd, lastEnd);
    }
    this.unfinished = firstEnd > 0 ? chunk.subarray(lastEnd) : Buffer.concat([this.unfinished, chunk]);
    this.checkLength(this.unfinished.length);
  }

  /** Reads a last line that has no line feed. */
  finish(): void {
    if (this.unfinished.length === 0) return;
    this.atEnd = true;
    this.push(Buffer.of(LINE_FEED));
  }

  private scanLines(bytes: Buffer, start: number, end: number): void {
    const { real, indices, body } = this;
    for (let at = start; at < end; at++, this.line++) {
      const lineStart = at;
      let byte = bytes[at];
      while (byte === BLANK || byte === TAB || byte === CARRIAGE_RETURN) byte = bytes[++at];
      if (byte === LINE_FEED) continue;
      at = real.scan(bytes, at);
      byte = bytes[at];

      let count = 0;
      for (; count < 4 && (byte === BLANK || byte === TAB || byte === COMMA); count++) {
        do byte = bytes[++at];
        while (byte === BLANK || byte === TAB);
        if ((byte - ZERO) >>> 0 > 9) break;
        let index = 0;
        for (; (byte - ZERO) >>> 0 <= 9 && index < 1e6; byte = bytes[++at]) index = index * 10 + byte - ZERO;
        indices[count] = index;
      }
      while (byte === BLANK || byte === TAB || byte === CARRIAGE_RETURN) byte = bytes[++at];

      if (count === 4 && byte === LINE_FEED && Math.abs(real.value) <= MAX_MAGNITUDE) {
        body.add(real.value, indices[0], indices[1], indices[2], indices[3], this.line);
      } else {
        at = bytes.indexOf(LINE_FEED, at);
        this.checkLength(at - lineStart);
        this.readUnusualLine(bytes.toString("utf8", lineStart, at));
      }
    }
  }

  /** Comments, odd separators and touching indices; anything else is refused. */
  private readUnusualLine(wholeLine: string): void {
    // Ctrl-Z ends DOS text files, and U+2212 is the minus sign of text pasted from a document.
    const text = wholeLine.split(/[!#]/, 1)[0].replaceAll("\x1a", "").replaceAll("\u2212", "-").trimEnd();
    let fields = text.split(/[\s,]+/).filter(Boolean);
    if (fields.length === 0 || this.readComplexLine(text)) return;
    if (fields.length < 5 && this.indicesMayTouch && /^( {2}\d| [1-9]\d|[1-9]\d\d){4}$/.test(text.slice(-12))) {
      fields = [text.slice(0, -12).trim(), ...[-12, -9, -6, -3].map((from) => text.slice(from).slice(0, 3).trim())];
    }
    const value = parseReal(fields[0]);
    const wellFormed = fields.length === 5 && fields.slice(1).every(isIndex);
    if (!wellFormed || !(Math.abs(value) <= MAX_MAGNITUDE)) throw this.diagnosis(text, fields, wellFormed);
    const [i, j, k, l] = fields.slice(1).map(Number);
    this.body.add(value, i, j, k, l, this.line);
  }

  /** Says whether the line was "(re,im) i j k l" or "re im i j k l", and has been taken. */
  private readComplexLine(text: string): boolean {
    if (this.body.addComplex === undefined) return false;
    const bare = text.replace(/^\s*\(([^()]*,[^()]*)\)/, "$1 ");
    const fields = bare.split(/[\s,]+/).filter(Boolean);
    const hasDecimalComma = bare === text && /^\s*-?\d+,\d/.test(text);
    if (fields.length !== 6 || hasDecimalComma || !fields.slice(2).every(isIndex)) return false;
    const value: Complex = [parseReal(fields[0]), parseReal(fields[1])];
    if (!value.every((part) => Math.abs(part) <= MAX_MAGNITUDE)) return false;
    this.body.addComplex(value, fields.slice(2).map(Number), bare !== text, this.line);
    return true;
  }

  private diagnosis(text: string, fields: string[], wellFormed: boolean): InputError {
    const found = quote(text);
    const isReal = (field: string) => !Number.isNaN(parseReal(field));
    if (/[&$]\s*FCI/i.test(text)) {
      const cause = "a second header starts here, as if two files were joined";
      return this.refusal(cause, "Keep one Hamiltonian in a file.");
    }
    if (/^\s*-?\d+,\d+(E[-+]?\d+)?[\s;]/i.test(text)) {
      return this.refusal(`the value has a decimal comma: ${found}`, "Write numbers with a decimal point.");
    }
    const twoColumns = fields.length === 6 && isReal(fields[0]) && isReal(fields[1]) && !isIndex(fields[1]);
    if (!this.body.addComplex && (twoColumns || /^\s*\(.*,.*\)/.test(text))) {
      return new ComplexFormError(this.refusal(`the integrals are complex: ${found}`, CURES.plainJob), true);
    }
    if (wellFormed && (isReal(fields[0]) || /^[-+]?(nan|inf|\*)/i.test(fields[0]))) {
      const cause = `the value is not a finite number below ${MAX_MAGNITUDE.toExponential()}: ${found}`;
      return this.refusal(cause, "The program that wrote the file has failed; check its output.");
    }
    if (fields.length === 5 && fields.slice(0, 4).every(isIndex) && isReal(fields[4])) {
      return this.refusal(`the value comes after the indices: ${found}`, LINE_CURE);
    }
    if (this.atEnd && fields.length < 5) {
      return this.refusal(`the file is cut off in the middle of a line: ${found}`, CURES.copyAgain);
    }
    return this.refusal(`expected a value and four indices, but found ${found}`, LINE_CURE);
  }

  private checkLength(bytes: number): void {
    if (bytes <= FCIDUMP_LIMITS.lineBytes) return;
    throw this.refusal(`the line is longer than the limit of ${FCIDUMP_LIMITS.lineBytes} bytes`, LINE_CURE);
  }

  private refusal(cause: string, cure: string): InputError {
    return this.refusalAt(cause, cure, this.line);
  }
}

function isIndex(field: string): boolean {
  return /^\+?\d{1,9}$/.test(field);
}
