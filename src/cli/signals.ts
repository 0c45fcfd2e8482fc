/** What batch systems send before they kill, and what a user or a lost terminal sends. */
const STOP_SIGNALS = ["SIGTERM", "SIGINT", "SIGUSR1", "SIGUSR2", "SIGHUP", "SIGXCPU"] as const;

/** From now on these signals ask the run to stop. */
export function listenForStop(): AbortSignal {
  const controller = new AbortController();
  for (const name of STOP_SIGNALS) process.on(name, () => controller.abort(name));
  return controller.signal;
}
