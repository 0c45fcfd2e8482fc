// Lets `npm start`, `npm test` and a global install work in a fresh clone: installs the locked dependencies if any is missing.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
/** @type {{dependencies: Record<string, string>, devDependencies: Record<string, string>}} */
const { dependencies, devDependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const names = Object.keys({ ...dependencies, ...devDependencies });

if (names.some((name) => !existsSync(join(root, "node_modules", name, "package.json")))) {
  // No dependency needs its install script, and the build that follows does the work of ours.
  const command = "npm ci --global=false --location=project --include=dev --ignore-scripts --no-audit --no-fund";
  process.exit(spawnSync(command, { cwd: root, shell: true, stdio: ["ignore", 2, 2] }).status ?? 1);
}
