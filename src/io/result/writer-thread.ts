// Answers one `WriteRequest` with the reason why it failed, or with undefined.
import { parentPort } from "node:worker_threads";
import { replaceFile } from "../atomic.js";
import { plainReason } from "../storage-error.js";
import { hdf5Reason, loadHdf5 } from "./hdf5.js";
import { writeContents } from "./write.js";
import type { WriteRequest } from "./writer.js";

const { File } = await loadHdf5();

parentPort?.once("message", ({ target, result }: WriteRequest) => {
  const write = (draft: string) => {
    const file = new File(draft, "w");
    try {
      writeContents(file, result);
    } finally {
      file.close();
    }
  };
  try {
    replaceFile(target, write, { durable: true, keepPrevious: true });
    parentPort?.postMessage(undefined);
  } catch (error) {
    parentPort?.postMessage(plainReason(hdf5Reason(error)));
  }
});
