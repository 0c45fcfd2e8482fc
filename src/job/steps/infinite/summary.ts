/** What the summary and the result file say of a uniform state. */
import { type CorrelationRequest, observe } from "../../../algorithms/infinite/correlations.js";
import { longestOf, slowestModes, type TransferMode } from "../../../algorithms/infinite/lengths.js";
import { entropiesOf } from "../../../algorithms/infinite/stage.js";
import { DatasetReader, type Datasets, list, scalar } from "../../../algorithms/observables/datasets.js";
import { stateFields } from "../../../algorithms/observables/measure.js";
import { during, fromTimeToTime, type Work } from "../../../algorithms/progress.js";
import type { InfiniteFields } from "../../../io/result/infinite.js";
import type { Result, StateSummary } from "../../../io/result/types.js";
import type { UnitCell } from "../../../operators/lattice/periodic.js";
import { schmidtValues } from "../../../states/infinite/schmidt.js";
import type { UniformMps } from "../../../states/infinite/uniform.js";
import { makeSector, particlesOf, type Sector, twiceSpinOf } from "../../../symmetry/sector.js";
import { symmetryName } from "../../input/model/symmetry.js";
import { Sectors } from "../../input/model/targets.js";
import { withSummary } from "../step.js";

/** The summary has so many of the entanglement spectrum's levels, and the result file all. */
const LEVELS_LISTED = 20;

/** Names the charges of operators and of bonds. */
export function sectorsOf({ model }: UnitCell): Sectors {
  return new Sectors(model.lattice(2 * model.period.length));
}

/** Without the imaginary parts that are rounding error throughout. */
export function withoutImaginaryNoise(datasets: Datasets): Datasets {
  const vanishes = ([name, { data }]: [string, Datasets[string]]): boolean =>
    name.includes("_imaginary/") && (data as Float64Array).every((value) => Math.abs(value) < 1e-10);
  return Object.fromEntries(Object.entries(datasets).filter((entry) => !vanishes(entry)));
}

/** The labels are those of one cell. */
export function labelsOfCell(cell: UnitCell, energy: number) {
  const { filling, length, columns } = cell;
  const [particles, spin] = [particlesOf, twiceSpinOf].map((of) => (of(filling.charge) * length) / filling.sites);
  const labels = sectorsOf(cell).summaryOf(makeSector(particles, spin, 0));
  return { ...labels, root: 0, energy, energy_per_site: energy, sweep_energy: energy, cell: columns };
}

/** The correlation lengths, the entanglement and the observables of a state that is canonical. */
export async function* measureUniform(
  cell: UnitCell,
  state: UniformMps,
  request: CorrelationRequest,
): Work<{ modes: TransferMode[]; fields: Partial<StateSummary>; datasets: Datasets }> {
  const modes = yield* during("finding correlation lengths", slowestModes(cell, state));
  const observing = observe(cell, state, request, longestOf(modes));
  const observed = withoutImaginaryNoise(
    yield* fromTimeToTime(observing, () => ({ kind: "activity", activity: "measuring" })),
  );
  const [sectors, entropies] = [sectorsOf(cell), entropiesOf(state)];
  const nameOf = (sector: Sector): string => sectors.summaryOf(sector).sector ?? "";
  // As on a finite chain, bond n lies after site n, and has the labels of the sites after it.
  const levels = state.centers.flatMap((_, site) =>
    schmidtValues(state.center(site + 1)).map(({ sector, value }) => ({
      bond: site + 1,
      sector: cell.symmetry.conjugate(sector),
      weight: value ** 2,
    })),
  );
  const column = (of: (level: (typeof levels)[number]) => number) => list(Int32Array.from(levels, of));
  const { distances, momenta } = request;
  const grid = request.observables.some(({ sites }) => sites === 2) && { distances, momenta };
  const datasets = {
    bond_entropy: list(Float64Array.of(...entropies.slice(1), entropies[0])),
    "entanglement_spectrum/bond": column(({ bond }) => bond),
    "entanglement_spectrum/electrons": column(({ sector }) => particlesOf(sector)),
    "entanglement_spectrum/twice_spin": column(({ sector }) => twiceSpinOf(sector)),
    "entanglement_spectrum/irrep": column(() => 0),
    "entanglement_spectrum/weight": list(Float64Array.from(levels, ({ weight }) => weight)),
    correlation_length: scalar(longestOf(modes)),
    "correlation_lengths/sector": list(modes.map(({ charge }) => nameOf(charge))),
    "correlation_lengths/length": list(Float64Array.from(modes, ({ length = Infinity }) => length)),
    ...observed,
    ...(grid && { distances: list(Int32Array.from(distances)), momenta: list(Float64Array.from(momenta)) }),
  };
  const fields = {
    correlation_length: longestOf(modes),
    correlation_lengths: modes.map(({ charge, length = null }) => ({ sector: nameOf(charge), length })),
    entanglement_entropy: entropies[0],
    entanglement_spectrum: levels
      .filter(({ bond }) => bond === cell.length)
      .slice(0, LEVELS_LISTED)
      .map(({ sector, weight }) => ({ sector: nameOf(sector), weight })),
    ...stateFields(observed),
    ...(grid && {
      ...grid,
      structure_factor: new DatasetReader(observed).folder("structure_factor") as InfiniteFields["structure_factor"],
    }),
  };
  return { modes, fields, datasets };
}

/** Adds a state on this cell, which a search may have chosen in place of the job's first. */
export function withState(
  result: Result,
  { model, length, sites }: UnitCell,
  summary: StateSummary,
  stored: Result["states"][number],
): Result {
  const described = { name: result.summary.model?.name ?? "custom", sites: length, infinite: { width: model.width } };
  const fields = { symmetry: symmetryName(model.period), model: described, converged: summary.converged };
  const orbitals = { ...result.orbitals, total: length, active: sites.map((_, site) => site + 1) };
  return withSummary(
    { ...result, orbitals, states: [...result.states, stored] },
    { ...fields, states: [...result.summary.states, summary] },
  );
}
