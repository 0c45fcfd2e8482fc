import type { Progress, Snapshot } from "./types.js";

/** Yields `convert` of each value and passes the result on. Stopping it stops the source, which then cleans up. */
export async function* mapped<From, To, Result>(
  source: AsyncGenerator<From, Result>,
  convert: (value: From) => To,
): AsyncGenerator<To, Result> {
  try {
    for (;;) {
      const next = await source.next();
      if (next.done) return next.value;
      yield convert(next.value);
    }
  } finally {
    await (source as AsyncGenerator<From, unknown>).return(undefined);
  }
}

/** Reports each pause of some work as the same activity. */
export function during<Result>(
  activity: string,
  work: AsyncGenerator<unknown, Result>,
  snapshot?: () => Snapshot,
): AsyncGenerator<Progress, Result> {
  return mapped(work, () => ({ kind: "setup", activity, snapshot }));
}
