export interface Remark {
  readonly kind: "note" | "warning";
  readonly message: string;
}

export interface Remarks {
  readonly note: (message: string) => void;
  readonly warn: (message: string) => void;
}

/** Passes remarks on as events, each warning once, and keeps the warnings for the summary. */
export function collectRemarks(emit: (remark: Remark) => void): Remarks & { readonly warnings: ReadonlySet<string> } {
  const warnings = new Set<string>();
  return {
    warnings,
    note: (message) => emit({ kind: "note", message }),
    warn: (message) => {
      if (!warnings.has(message)) emit({ kind: "warning", message });
      warnings.add(message);
    },
  };
}
