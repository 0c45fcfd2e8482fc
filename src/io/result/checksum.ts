import { createHash } from "node:crypto";
import { byteChunks } from "../bytes.js";
import type { Values } from "../hdf5/write.js";

/** The attribute of each dataset that holds its checksum. Older files have none. */
export const CHECKSUM = "sha256";

/** Of the numbers' bytes, or of the texts in UTF-8 with a zero byte between them. */
export function checksumOf(values: Values): string {
  const hash = createHash("sha256");
  if (ArrayBuffer.isView(values)) for (const chunk of byteChunks(values)) hash.update(chunk);
  else hash.update(values.join("\0"));
  return hash.digest("hex");
}
