import { vi } from "vitest";
import { main } from "../../src/cli/main.js";

/** Runs the command in this process, whose code is already compiled. It suits a test that is not about the process. */
export async function weftInProcess(folder: string, args: readonly string[], program = main) {
  const outcome = { status: NaN, stdout: "", stderr: "" };
  const events: NodeJS.EventEmitter = process;
  const listeners = new Set(events.eventNames().flatMap((name) => events.listeners(name)));
  const before = process.cwd();
  const spies = [
    vi.spyOn(process, "exit").mockImplementation((status) => (outcome.status = Number(status)) as never),
    ...(["stdout", "stderr"] as const).map((name) =>
      vi.spyOn(process[name], "write").mockImplementation((text, done?: unknown) => {
        outcome[name] += String(text);
        if (typeof done === "function") done();
        return true;
      }),
    ),
  ];
  vi.stubEnv("OMP_NUM_THREADS", "1");
  process.chdir(folder);
  try {
    await program(args);
  } finally {
    process.chdir(before);
    for (const spy of spies) spy.mockRestore();
    for (const name of events.eventNames())
      for (const listener of events.listeners(name))
        if (!listeners.has(listener)) events.off(name, listener as () => void);
  }
  return outcome;
}
