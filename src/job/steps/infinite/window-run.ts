/** Disturbs an infinite state, evolves the window, and adds its records, its last state and S(q, ω) to the result. */
import { needsComplex } from "../../../algorithms/evolution/index.js";
import type { TimeRecord } from "../../../algorithms/evolution/types.js";
import { ComplexTable, meansOf } from "../../../algorithms/infinite/correlations.js";
import { takeSteps } from "../../../algorithms/infinite/evolution.js";
import { longestOf, slowestModes } from "../../../algorithms/infinite/lengths.js";
import { dynamicalStructureFactor, Response } from "../../../algorithms/infinite/response.js";
import { entropiesOf } from "../../../algorithms/infinite/stage.js";
import {
  Background,
  type SavedWindow,
  unrestOf,
  WindowEvolution,
  type WindowSettings,
} from "../../../algorithms/infinite/window.js";
import { type Dataset, type Datasets, list } from "../../../algorithms/observables/datasets.js";
import { stateFields } from "../../../algorithms/observables/measure.js";
import { during, type Work } from "../../../algorithms/progress.js";
import type { Result } from "../../../io/result/types.js";
import { type ChargedOperator, chargedOperator } from "../../../operators/lattice/charged.js";
import { Lattice } from "../../../operators/lattice/local-space.js";
import { expandTerms, timesComplex } from "../../../operators/lattice/operator-sum.js";
import { modulo, type UnitCell } from "../../../operators/lattice/periodic.js";
import type { UniformMps } from "../../../states/infinite/uniform.js";
import type { Mps } from "../../../states/mps.js";
import { type AppliedOperator, operatorOf } from "../../input/initial-state.js";
import { doubtsAboutEvolution, LEAST_SAMPLES, LEAST_STRENGTH, MOST_DRIFT, summarizeEvolution } from "../evolve/run.js";
import { type RunContext, withSummary } from "../step.js";
import type { InfiniteEvolutionRequest } from "./requests.js";
import { labelsOfCell, withoutImaginaryNoise, withState } from "./summary.js";

type WindowRequest = InfiniteEvolutionRequest & { readonly window: WindowSettings };

/** In units of the strongest term: a start that H changes faster for each site is no eigenstate. A product must be an exact one. */
const MOST_UNREST = { saved: 1e-3, product: 1e-5 };
/** So much weight at an edge that stays comes back as a wave of a hundredth of the amplitude. */
const MOST_ESCAPED = 1e-4;

export async function* addWindow(
  request: WindowRequest,
  cell: UnitCell,
  real: UniformMps,
  result: Result,
  context: RunContext,
): Work<Result> {
  const { settings, observables, evolution } = request;
  const { start, kick } = evolution as typeof evolution & { kick: AppliedOperator };
  const [journal, sites] = [
    context.journal.scope("window"),
    cell.length * Math.ceil(request.window.sites / cell.length),
  ];
  const state = needsComplex(settings) || cell.model.sample.complex ? real.asComplex() : real;
  const unrest =
    start.kind === "ground" ? { tangent: 0, variance: 0 } : yield* during("testing the start", unrestOf(cell, state));
  if (
    start.kind !== "ground" &&
    unrest.tangent > MOST_UNREST[start.kind === "product" ? "product" : "saved"] * cell.scale
  )
    throw request.refusal(
      "start",
      "The ends of a window stay as they are, and the start is no eigenstate of this model.",
      "Give ground, or evolve the whole state with no `window`.",
    );
  const operator = operatorOf(kick, cell.model.lattice(sites));
  const discarded =
    start.kind === "ground" ? result.summary.states[0].discarded_weight : unrest.variance / cell.scale ** 2;
  const background = new Background(cell, state, operator.charge, discarded);
  const initial = yield* journal.once("start", () =>
    during("applying the operator", background.disturbed(operator, sites, settings.bondDim)),
  );
  if (!(initial.strength > LEAST_STRENGTH))
    throw kick.refusal("The operator that is applied gives 0 on the start.", "Choose another operator or start.");
  const length = longestOf(yield* during("finding correlation lengths", slowestModes(cell, real)));
  const probes = settings.imaginary ? undefined : probesOf(kick, cell);
  const response = probes && new Response(background, probes.operators, length);
  function* measure(window: Mps): Generator<void, Datasets> {
    if (!response) return {};
    const { parts } = yield* response.overlaps(window);
    return { "response/real": list(parts[0]), "response/imaginary": list(parts[1]) };
  }
  const problem = { background, settings, window: request.window, observables, storage: context.storage, measure };
  const { last, records: own } = yield* journal.once("steps", (inner) =>
    takeSteps<SavedWindow>(settings, inner, (saved) => new WindowEvolution(problem, initial.state, saved)),
  );

  const [first, count] = [-last.added.left, last.state.order.length];
  const layout = { first, count, sites, tail: response?.tail ?? 0 };
  const records = own.map((record) => onLastWindow(record, layout, request, cell, real));
  const { summary: plain, datasets } = summarizeEvolution({ settings }, { ...initial, energy: 0 }, records);
  const dynamics =
    probes &&
    response &&
    dynamicsOf(request, records, response, { ...layout, source: probes.source, strength: initial.strength }, cell);
  const end = records[records.length - 1];
  const { absorb } = request.window;
  const { energy_drift: drift, ...rest } = plain;
  const window = {
    ...{ first_site: first + 1, sites: count, energy: end.energies[0] },
    ...(absorb && { absorbed: 1 - Math.exp(2 * end.logNorm) }),
    ...(dynamics?.peaks && { peaks: dynamics.peaks }),
  };
  // Absorbing takes energy away.
  const summary = { ...rest, ...(drift !== undefined && !absorb && { energy_drift: drift }), window };
  const doubts = doubtsAboutEvolution(summary, records, MOST_DRIFT * cell.scale * sites);
  if (last.escaped > MOST_ESCAPED)
    doubts.push(
      "The disturbance has reached an edge of the window, which reflects it. Let the window `grow` or `absorb`, or stop sooner.",
    );
  doubts.forEach((message) => context.remarks.warn(message));
  const observed = withoutImaginaryNoise(
    Object.fromEntries(Object.entries(end.datasets).filter(([name]) => !name.startsWith("response"))),
  );
  const outcome = {
    bond_dim: end.bondDim,
    discarded_weight: summary.discarded_weight,
    converged: doubts.length === 0,
    doubts,
  };
  const fields = { sweeps: end.step, time: end.time, correlation_length: length, ...stateFields(observed) };
  const described = { ...labelsOfCell(cell, background.energy), ...outcome, ...fields };
  const numbers = { site: list(Int32Array.from({ length: count }, (_, at) => first + at + 1)) };
  const withWindow = withState(result, cell, described, { history: [], mps: last.state, datasets: observed });
  return withSummary(
    { ...withWindow, evolution: { ...datasets, ...numbers, ...dynamics?.datasets } },
    { evolution: summary },
  );
}

/** The last window has `count` sites from `first` on, and the first one had `sites` from 0 on. */
type Layout = Readonly<Record<"first" | "count" | "sites" | "tail", number>>;

/**
 * Gives a record the background's values outside its own window, and correlations within the first window only. What has been
 * absorbed counts as background, so that the rest keeps its size.
 */
function onLastWindow(
  record: TimeRecord,
  { first, count, sites, tail }: Layout,
  request: WindowRequest,
  cell: UnitCell,
  state: UniformMps,
): TimeRecord {
  const { first_site: own, ...measured } = record.datasets;
  const [start, norm] = [Number(own.data[0]), request.window.absorb ? Math.exp(record.logNorm) : 1];
  const padded = (
    { data }: Dataset,
    length: number,
    value: (site: number, inside: number | undefined) => number,
  ): Dataset =>
    list(
      Float64Array.from({ length }, (_, at) =>
        value(modulo(first + at, cell.length), (data as Float64Array)[first + at - start]),
      ),
    );
  const datasets = Object.entries(measured).map(([name, dataset]): [string, Dataset] => {
    if (name.startsWith("response")) return [name, padded(dataset, count + 2 * tail, (_, inside = 0) => norm * inside)];
    if (name === "bond_entropy") {
      const entropies = entropiesOf(state);
      // Beyond the window's left end, an operator's multiplet still adds to the entropy.
      return [name, padded(dataset, count - 1, (site, inside) => inside ?? entropies[(site + 1) % cell.length])];
    }
    if (dataset.shape.length === 2) {
      const at = (index: number): number =>
        (Math.floor(index / sites) - start) * dataset.shape[1] + (index % sites) - start;
      return [
        name,
        {
          data: Float64Array.from({ length: sites ** 2 }, (_, index) => Number(dataset.data[at(index)])),
          shape: [sites, sites],
        },
      ];
    }
    const observable = request.observables.find((each) => name.endsWith(`/${each.name}`)) ?? request.observables[0];
    const means = meansOf(cell, state, observable).parts[Number(name.startsWith("observed_imaginary/"))];
    return [
      name,
      padded(dataset, count, (site, inside = means[site]) => means[site] + norm ** 2 * (inside - means[site])),
    ];
  });
  return { ...record, overlap: timesComplex(record.overlap, [norm, 0]), datasets: Object.fromEntries(datasets) };
}

/** The response with the operator's strength and less its constant part, and its Fourier transform where there are enough records. */
function dynamicsOf(
  { settings: { every, stages }, correlations: { momenta } }: WindowRequest,
  records: readonly TimeRecord[],
  { means }: Response,
  { first, count, tail, source, strength }: Layout & Record<"source" | "strength", number>,
  { model: { width }, length }: UnitCell,
) {
  const [from, columns] = [first - tail, count + 2 * tail];
  const table = new ComplexTable([records.length, columns]);
  records.forEach(({ datasets }, row) => {
    const [real, imaginary] = ["real", "imaginary"].map((part) => datasets[`response/${part}`].data as Float64Array);
    for (let at = 0; at < columns; at++) {
      // Sites that a record has not reached have no overlap, and no constant part either.
      if (real[at] === 0 && imaginary[at] === 0) continue;
      const [x, y] = means[modulo(from + at, length)];
      const constant = timesComplex([x, -y], means[source % length]);
      table.add(row * columns + at, [
        Math.sqrt(strength) * real[at] - constant[0],
        Math.sqrt(strength) * imaginary[at] - constant[1],
      ]);
    }
  });
  const datasets: Datasets = {
    "response/site": list(Int32Array.from({ length: columns }, (_, at) => from + at + 1)),
    "response/real": { data: table.parts[0], shape: table.shape },
    "response/imaginary": { data: table.parts[1], shape: table.shape },
  };
  const samples = records.filter(({ step }) => step % every === 0 && step <= stages[0].steps).length;
  if (samples < LEAST_SAMPLES) return { datasets };
  const grid = { first: from, source, width, interval: every * stages[0].step, center: records[0].energies[0] };
  const { energies, intensities, peaks } = dynamicalStructureFactor(
    { parts: table.parts, shape: [samples, columns] },
    grid,
    momenta,
  );
  const transformed: Datasets = {
    "structure_factor/momentum": list(Float64Array.from(momenta)),
    "structure_factor/energy": list(energies),
    "structure_factor/intensity": { data: intensities, shape: [width, momenta.length, energies.length] },
  };
  return { datasets: { ...datasets, ...transformed }, peaks };
}

/** If the operator lies on one site: that site, and the operator on each site of the cell that is of its kind. */
function probesOf(
  kick: AppliedOperator,
  { model, length }: UnitCell,
): { source: number; operators: (ChargedOperator | undefined)[] } | undefined {
  const terms = kick.terms();
  const [source, other] = new Set(terms.flatMap(({ operators }) => operators.map(([site]) => site)));
  if (other !== undefined) return undefined;
  const { spaces, symmetry, label } = model.period;
  const { kind } = spaces[source % spaces.length];
  const lattice = new Lattice([kind], symmetry, label, [0]);
  const alone = terms.map((term) => ({
    ...term,
    operators: term.operators.map(([, operator]) => [0, operator] as const),
  }));
  const operator = chargedOperator(lattice, expandTerms(alone, lattice));
  return {
    source,
    operators: Array.from({ length }, (_, site) => (spaces[site % spaces.length].kind === kind ? operator : undefined)),
  };
}
