import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const DIST = fileURLToPath(new URL("dist/", import.meta.url));
/** These need Chromium, MPI or gigabytes of memory and disk, so they run apart from the rest. */
const APART: Record<string, string> = {
  "browser-tests": "test/browser",
  "mpi-tests": "test/mpi",
  "large-tests": "test/large",
};

export default defineConfig(({ mode }) => ({
  // Tests name the source and get the built modules, which Node loads itself: Vite's loader slows every call between modules.
  resolve: { alias: [{ find: /^(?:\.\.\/)+src\/(.*)/, replacement: `${DIST}$1` }] },
  test: {
    server: { deps: { external: [new RegExp(`^${DIST.replace(/[^\w/]/g, "\\$&")}`)] } },
    include:
      mode in APART
        ? [`${APART[mode]}/*.test.ts`]
        : ["test/**/*.test.ts", ...Object.values(APART).map((folder) => `!${folder}/**`)],
    // The addon has a thread pool and global settings, so each test file gets a process of its own.
    pool: "forks",
    setupFiles: ["test/setup.ts"],
    // By default one processor is left idle, which is half of a small machine.
    maxWorkers: availableParallelism(),
    // An MPI test starts more ranks than a small machine has processors.
    fileParallelism: mode !== "mpi-tests",
    // Only a guard against hangs: a busy machine must not fail a test.
    testTimeout: 300_000,
    hookTimeout: 300_000,
  },
}));
