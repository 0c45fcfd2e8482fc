import { plainReason, refusalOf } from "../runtime/errors.js";
import { resemblesFcidump } from "./fcidump/namelist.js";

/** Reads at most `maxBytes`, so that an endless stream or a huge file is refused at once. */
export async function readJobText(stream: AsyncIterable<Uint8Array>, file: string, maxBytes: number): Promise<string> {
  const refusal = refusalOf(file);
  const chunks: Uint8Array[] = [];
  let size = 0;
  try {
    for await (const chunk of stream) {
      chunks.push(chunk);
      if ((size += chunk.length) > maxBytes) break;
    }
  } catch (error) {
    throw refusal(`Cannot read the job: ${plainReason(error)}.`, "Check the path.");
  }
  const bytes = Buffer.concat(chunks);
  if (resemblesFcidump(bytes.toString("latin1", 0, 2 ** 16))) {
    const cure = "Save them to a file, which may be gzipped, and name that.";
    throw refusal("These are integrals, and only a job can come through a pipe.", cure);
  }
  if (size > maxBytes) {
    const cause = `This is no FCIDUMP file, since it has no header, and too large for a job, at over ${maxBytes / 1024} KiB.`;
    throw refusal(cause, "Name a job file, or an integral file that starts with &FCI NORB=...");
  }
  return decodeJobText(bytes, file);
}

/** Undoes what editors, Windows and copying from a web page do to a text. */
export function decodeJobText(bytes: Uint8Array, file: string): string {
  const text = new TextDecoder(encodingOf(bytes))
    .decode(bytes)
    .replace(/\r\n?/g, "\n")
    .replace(/[\u200b\ufeff]/g, "")
    // eslint-disable-next-line no-control-regex -- DOS ends a text with Ctrl-Z.
    .replace(/\x1a\s*$/, "")
    .replace(/(?<=^|[\n:,-])[ \u00a0]+/g, (spaces) => " ".repeat(spaces.length));
  for (const [index, line] of text.split("\n").entries()) {
    // A comment may be in any code page, but a path in an unknown one would be a guess.
    // eslint-disable-next-line no-control-regex -- Control characters mark a binary file.
    if (/[\ufffd\x00-\x08\x0e-\x1f]/.test(line.replace(/(^|\s)#.*/s, ""))) {
      const cure = "Name a job or an FCIDUMP file. Save a job as UTF-8 or UTF-16.";
      throw refusalOf(file)("This is not text in a known encoding.", cure, index + 1);
    }
  }
  return text;
}

/** Without a byte-order mark, UTF-16 shows in the zero byte of the first character. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be";
  return "utf-8";
}
