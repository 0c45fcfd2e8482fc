// Answers one `WriteRequest` with the reason why it failed, or with undefined.
import { appendFileSync } from "node:fs";
import { devNull } from "node:os";
import { parentPort, workerData } from "node:worker_threads";
import { replaceFile } from "../atomic.js";
import { plainReason } from "../storage-error.js";
import { hdf5Reason, loadHdf5 } from "./hdf5.js";
import { rehearseContents, writeContents } from "./write.js";
import type { WriteRequest, WriterStart } from "./writer.js";

const PROBE_BYTES = 2 ** 20;

const { File } = await loadHdf5();

if ((workerData as WriterStart).isEarly) {
  try {
    const file = new File(devNull, "w");
    rehearseContents(file);
    file.close();
  } catch {
    // Where the null device will not do as a file, the real write only takes longer.
  }
}

parentPort?.once("message", ({ target, result }: WriteRequest) => {
  const write = (draft: string) => {
    try {
      const file = new File(draft, "w");
      try {
        writeContents(file, result);
      } finally {
        file.close();
      }
    } catch (error) {
      // HDF5 may not say why it failed. If the disk takes no more, this plain write fails too, and does say.
      appendFileSync(draft, new Uint8Array(PROBE_BYTES));
      throw error;
    }
  };
  try {
    replaceFile(target, write, { durable: true, keepPrevious: true });
    parentPort?.postMessage(undefined);
  } catch (error) {
    parentPort?.postMessage(plainReason(hdf5Reason(error)));
  }
});
