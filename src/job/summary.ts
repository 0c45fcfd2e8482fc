import type { Datasets } from "../algorithms/observables/quantities.js";
import type { Result, StateSummary, TransitionSummary } from "../io/result/types.js";

/** The summary lists so many determinants and spin functions, and the result file more. */
const LISTED = 10;

/** Copies the small measurements into the summary. */
export function withMeasurements(result: Result): Result {
  const states = result.summary.states.map((state, i) => ({ ...state, ...stateFields(result.states[i].datasets) }));
  const transitions = result.transitions.map(({ bra, ket, datasets }): TransitionSummary => {
    const { number, numbers } = readers(datasets);
    const measured = { dipole: numbers("dipole"), oscillator_strength: number("oscillator_strength") };
    return { bra, ket, overlap: number("overlap") ?? 0, ...present(measured) };
  });
  return { ...result, summary: { ...result.summary, states, ...(transitions.length > 0 && { transitions }) } };
}

export function stateFields(datasets: Datasets): Partial<StateSummary> {
  const { number, numbers, texts } = readers(datasets);
  const all = (name: string): number[] => numbers(name) ?? [];
  const names = texts("groups/names");
  const row = (name: string, i: number, length: number): number[] => all(name).slice(i * length, (i + 1) * length);
  const active = numbers("suggested_active");
  const observed = (folder: string): StateSummary["observed"] => {
    const entries = Object.entries(datasets).flatMap(([path, { shape }]) =>
      path.startsWith(folder)
        ? [
            [
              path.slice(folder.length),
              shape.length === 1
                ? all(path)
                : Array.from({ length: shape[0] }, (_, i) =>
                    Array.from(datasets[path].data.slice(i * shape[1], (i + 1) * shape[1]) as Float64Array),
                  ),
            ] as const,
          ]
        : [],
    );
    return entries.length > 0 ? Object.fromEntries(entries) : undefined;
  };
  return present({
    observed: observed("observed/"),
    observed_imaginary: observed("observed_imaginary/"),
    variance: number("variance"),
    variance_error: number("variance_error"),
    two_site_variance: number("two_site_variance"),
    s2: number("s2"),
    fragment_energy: numbers("fragment_energy"),
    natural_occupations: numbers("natural_occupations"),
    orbital_entropy: numbers("orbital_entropy"),
    suggested_space: active && { core: all("suggested_core"), active },
    suggested_order: numbers("suggested_order"),
    groups: names?.map((name, i) => ({
      name,
      electrons: all("groups/electrons")[i],
      sz: all("groups/sz")[i],
      spin_correlation: row("groups/spin_correlation", i, names.length),
      charge_correlation: row("groups/charge_correlation", i, names.length),
    })),
    determinants: texts("determinants/occupations")
      ?.slice(0, LISTED)
      .map((occupations, i) => ({ occupations, coefficient: all("determinants/coefficients")[i] })),
    csfs: texts("csfs/steps")
      ?.slice(0, LISTED)
      .map((steps, i) => ({ steps, coefficient: all("csfs/coefficients")[i] })),
  });
}

function readers(datasets: Datasets) {
  const dataOf = (name: string) => (name in datasets ? datasets[name].data : undefined);
  const numbers = (name: string): number[] | undefined => {
    const data = dataOf(name);
    return data && Array.from(data as ArrayLike<number>);
  };
  return {
    numbers,
    number: (name: string) => numbers(name)?.[0],
    texts: (name: string) => dataOf(name) as readonly string[] | undefined,
  };
}

function present<Fields extends object>(fields: Fields): { [Key in keyof Fields]?: Exclude<Fields[Key], undefined> } {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as object;
}
