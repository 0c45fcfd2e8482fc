/** The streaming pass over a file, which the readers of real and of complex integrals share. */
import { type FileRefusal, refusalOf } from "../../runtime/errors.js";
import { takeHead, textChunks } from "./byte-source.js";
import { type Header, interpretHeader } from "./header.js";
import { type LineReceiver, LineScanner } from "./line-scanner.js";
import { parseNamelist } from "./namelist.js";
import { FCIDUMP_LIMITS, type FileRemarks, plausibleFileBytes, sizeInWords } from "./refusals.js";

/** A file whose header has been read. */
export interface OpenFile {
  readonly refusal: FileRefusal;
  readonly remarks: FileRemarks;
  readonly header: Header;
  readonly headerText: string;
  /** Hands over the lines after the header, and gives the number of the last. */
  readonly scan: (body: LineReceiver) => Promise<number>;
}

/** The file is closed when `read` has ended. */
export async function withOpenFile<Read>(path: string, read: (file: OpenFile) => Promise<Read>): Promise<Read> {
  const remarks: FileRemarks = { dialect: [], notes: [], warnings: [] };
  const [refusal, chunks] = [refusalOf(path), textChunks(path, remarks.dialect)];
  try {
    const head = await takeHead(chunks, FCIDUMP_LIMITS.headerBytes);
    const namelist = parseNamelist(refusal, head.toString("latin1", 0, FCIDUMP_LIMITS.headerBytes));
    const header = interpretHeader(refusal, namelist, remarks);
    const { orbitals } = header;
    const scan = async (body: LineReceiver): Promise<number> => {
      const scanner = new LineScanner(refusal, namelist.bodyLine, 2 * orbitals >= 100, body);
      scanner.push(head.subarray(namelist.bodyOffset));
      let bytes = head.length;
      for await (const chunk of chunks) {
        if ((bytes += chunk.length) > plausibleFileBytes(orbitals)) {
          const cause = `the text is over ${sizeInWords(plausibleFileBytes(orbitals))}, too long for ${orbitals} orbitals`;
          throw refusal(cause, "Check NORB, and that the file is not damaged.", scanner.line);
        }
        scanner.push(chunk);
      }
      scanner.finish();
      return scanner.line - 1;
    };
    return await read({ refusal, remarks, header, headerText: namelist.text, scan });
  } finally {
    await chunks.return();
  }
}
