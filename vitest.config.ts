import { defineConfig } from "vitest/config";

export default defineConfig(({ mode }) => ({
  test: {
    // Those in test/browser/ need Chromium, so they run apart from the rest.
    include: mode === "browser-tests" ? ["test/browser/*.test.ts"] : ["test/**/*.test.ts", "!test/browser/**"],
    // The addon has a thread pool and global settings, so each test file gets a process of its own.
    pool: "forks",
    // Only a guard against hangs: a busy machine must not fail a test.
    testTimeout: 300_000,
    hookTimeout: 300_000,
  },
}));
