import { readFileSync } from "node:fs";
import { inPackage } from "./package-path.js";

const manifest = JSON.parse(readFileSync(inPackage("package.json"), "utf8")) as {
  version: string;
};

export const PROGRAM_VERSION = manifest.version;
