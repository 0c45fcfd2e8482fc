import type { FileRefusal } from "../../runtime/errors.js";
import { FCIDUMP_LIMITS, quote, sizeInWords } from "./refusals.js";

export interface Namelist {
  /** By upper-case key. */
  entries: Map<string, { values: string[]; line: number }>;
  firstLine: number;
  /** The text from the start of the opening line to the terminator. */
  text: string;
  /** Where the line after the terminator starts, as an offset and as a line number. */
  bodyOffset: number;
  bodyLine: number;
}

const MAX_VALUES = 100 * FCIDUMP_LIMITS.orbitals;
const OPENING = /^[ \t]*[&$][ \t]*(FCI|BCS)\b/im;
const FIVE_NUMBERS = /^[ \t]*(?:[-+.\d][-+.\dEeDd]{0,40}[ \t,]+){4}[-+.\d][-+.\dEeDd]{0,40}[ \t\r]*$/m;
const TOKEN = new RegExp(
  [
    /(?<skip>[\s,;]+|[!#].*)/,
    /(?<end>\/|[&$][ \t]*END\b|[&$](?!\w))/,
    /(?<key>[A-Z]\w*)(?:[ \t]*\([ \t]*(?<from>\d+)(?::\d+)?[ \t]*\))?\s*=/,
    /(?:(?<repeat>\d+)\*)?(?:'(?<single>[^'\n]*)'|"(?<double>[^"\n]*)"|(?<bare>[^\s,;!#/&$=]+))/,
  ]
    .map((part) => part.source)
    .join("|"),
  "iy",
);

const HEADER_CURE = [
  "Start the file with a header such as",
  "  &FCI NORB=2, NELEC=2, MS2=0 &END",
  'and follow it with lines "value i j k l", the value first and the orbitals counted from 1.',
].join("\n");

/** Whether the text opens a namelist of integrals, or starts like integrals that have lost their header. */
export function resemblesFcidump(text: string): boolean {
  return OPENING.test(text) || FIVE_NUMBERS.test(text.trimStart().split("\n", 1)[0]);
}

/** Tokenises the Fortran namelist at the start of `text`. As in Fortran, lines before its opening are skipped. */
export function parseNamelist(refusalAt: FileRefusal, text: string): Namelist {
  const opening = OPENING.exec(text);
  if (!opening) {
    const found =
      text.trim() === "" ? "the file is empty" : `the file starts with ${quote(text.trimStart().split("\n", 1)[0])}`;
    throw refusalAt(`there is no &FCI header: ${found}`, HEADER_CURE, 1);
  }
  const firstLine = 1 + countLineFeeds(text.slice(0, opening.index));
  let line = firstLine;
  const refusal = (cause: string, cure: string) => refusalAt(cause, cure, line);
  if (opening[1].toUpperCase() === "BCS") {
    throw refusal("a &BCS header marks a Hamiltonian that does not conserve electrons", "Give an &FCI file.");
  }
  if (FIVE_NUMBERS.test(text.slice(0, opening.index))) {
    throw refusal("integrals come before the &FCI header", "Move the header to the top of the file.");
  }

  const entries: Namelist["entries"] = new Map();
  let current: { key: string; values: string[]; next: number } | undefined;
  let valueCount = 0;
  for (let offset = opening.index + opening[0].length; offset < text.length; offset = TOKEN.lastIndex) {
    TOKEN.lastIndex = offset;
    const match = TOKEN.exec(text);
    const token = match?.groups;
    if (token?.end) {
      const lineEnd = text.indexOf("\n", offset);
      const bodyOffset = lineEnd < 0 ? text.length : lineEnd + 1;
      // Text after the terminator is a comment, but an integral there must not be lost.
      const sharesLine = FIVE_NUMBERS.test(text.slice(TOKEN.lastIndex, bodyOffset));
      return {
        entries,
        firstLine,
        text: text.slice(opening.index, offset),
        bodyOffset: sharesLine ? TOKEN.lastIndex : bodyOffset,
        bodyLine: sharesLine ? line : line + 1,
      };
    }
    if (token?.key) {
      const key = token.key.toUpperCase();
      const values = entries.get(key)?.values ?? [];
      if (!entries.has(key)) entries.set(key, { values, line });
      current = { key, values, next: Number(token.from ?? 1) - 1 };
      if (current.next < 0 || current.next > values.length) {
        throw refusal(`${key}(${token.from}) leaves a gap in the array`, "List the values in order, from the first.");
      }
    } else if (!token?.skip) {
      if (!token || !current) {
        const cause = `unexpected text in the header: ${quote(text.slice(offset, offset + 80).split("\n", 1)[0])}`;
        throw refusal(cause, "Write each entry as KEY=VALUE, and end the header with &END.");
      }
      const value = token.single ?? token.double ?? token.bare;
      const repeat = Number(token.repeat ?? 1);
      valueCount += repeat;
      if (valueCount > MAX_VALUES) {
        const cause = `the header has more than ${MAX_VALUES} values, or lacks its end`;
        throw refusalAt(cause, "Check its repeat counts, and end it with &END.", firstLine);
      }
      for (let copy = 0; copy < repeat; copy++, current.next++) {
        if ((current.values[current.next] ?? value) !== value) {
          throw refusal(`${current.key} is given twice, with different values`, "Keep one of them.");
        }
        current.values[current.next] = value;
      }
    }
    line += countLineFeeds(match?.[0] ?? "");
  }
  const within = text.length >= FCIDUMP_LIMITS.headerBytes ? ` within ${sizeInWords(FCIDUMP_LIMITS.headerBytes)}` : "";
  const cure = 'Put "&END" or "/" between the header and the integrals. If there are none, the file is cut off.';
  throw refusalAt(`the header has no end${within}`, cure, firstLine);
}

function countLineFeeds(text: string): number {
  return text.split("\n").length - 1;
}
