import type * as H5 from "h5wasm/node";

export type Hdf5 = typeof H5;

let loading: Promise<Hdf5> | undefined;

/** The library takes longer to load than a small job takes to run, so only code that needs it asks for it. */
export function loadHdf5(): Promise<Hdf5> {
  loading ??= import("h5wasm/node").then(async (library) => {
    // By default it prints its errors and carries on.
    (await library.ready).activate_throwing_error_handler();
    return library;
  });
  return loading;
}

/** The cause in one line, from the stack of calls that HDF5 reports. */
export function hdf5Reason(error: unknown): Error {
  const text = error instanceof Error ? error.message : String(error);
  const system = /error message = '([^']+)'/.exec(text)?.[1];
  const innermost = [...text.matchAll(/^\s*#\d+: .*?\(\): (.*)$/gm)].at(-1)?.[1];
  if (system === undefined && innermost === undefined && error instanceof Error && text) return error;
  return new Error(system?.toLowerCase() ?? innermost ?? (text || "HDF5 gives no reason"));
}
