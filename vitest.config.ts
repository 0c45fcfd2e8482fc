import { availableParallelism } from "node:os";
import { basename } from "node:path";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import { BaseSequencer, type TestSpecification } from "vitest/node";

const DIST = fileURLToPath(new URL("dist/", import.meta.url));
/** These need Chromium, OpenCL, MPI, minutes or gigabytes of memory and disk, so they run apart from the rest. */
const APART: Record<string, string> = {
  "browser-tests": "test/browser",
  "device-tests": "test/device",
  "mpi-tests": "test/mpi",
  "large-tests": "test/large",
  "long-tests": "test/long",
};
/** These replace the kernel or measure the process's memory, so each gets a process of its own. */
const ISOLATED = ["test/kernel/*.test.ts", "test/**/budget.test.ts"];
/** The files that take longest. They start first, so that no worker is left alone with one at the end. */
const SLOW = /^(run|models|exact|cluster|interruption|roots|jobs|evolution|doubts|tree|examples)\.test\.ts$/;

class SlowFilesFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ project, moduleId }: TestSpecification) =>
      project.config.isolate ? 0 : SLOW.test(basename(moduleId)) ? 1 : 2;
    return (await super.sort(files)).toSorted((a, b) => rank(a) - rank(b));
  }
}

const project = (name: string, include: string[], exclude: string[], isolate: boolean) =>
  ({ extends: true, test: { name, include, exclude, isolate } }) as const;

export default defineConfig(({ mode }) => ({
  // Tests name the source and get the built modules, which Node loads itself: Vite's loader slows every call between modules.
  resolve: { alias: [{ find: /^(?:\.\.\/)+src\/(.*)/, replacement: `${DIST}$1` }] },
  test: {
    server: { deps: { external: [new RegExp(`^${DIST.replace(/[^\w/]/g, "\\$&")}`)] } },
    ...(mode in APART
      ? { include: [`${APART[mode]}/*.test.ts`] }
      : {
          projects: [
            project("isolated", ISOLATED, [], true),
            // A new process takes seconds to load and compile the engine, so a worker keeps its own from file to file.
            project(
              "shared",
              ["test/**/*.test.ts"],
              [...ISOLATED, ...Object.values(APART).map((at) => `${at}/**`)],
              false,
            ),
          ],
        }),
    // The addon has one thread pool and one set of settings for a process, so workers cannot be threads.
    pool: "forks",
    setupFiles: ["test/setup.ts"],
    restoreMocks: true,
    unstubEnvs: true,
    sequence: { sequencer: SlowFilesFirst },
    // By default one processor is left idle, which is half of a small machine.
    maxWorkers: availableParallelism(),
    // An MPI test starts more ranks than a small machine has processors.
    fileParallelism: mode !== "mpi-tests",
    // Only a guard against hangs: a busy machine must not fail a test.
    testTimeout: 300_000,
    hookTimeout: 300_000,
  },
}));
