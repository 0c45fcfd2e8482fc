/** Finds and evolves the isometric network of a job, judges it, and adds it to the result. */
import { sharesOf } from "../../../algorithms/evolution/index.js";
import { evolveNetwork, withOperators } from "../../../algorithms/isometric/evolution.js";
import { findGroundState } from "../../../algorithms/isometric/ground-state.js";
import { meanField, randomProduct } from "../../../algorithms/isometric/mean-field.js";
import { type ContractedEnergy, observe } from "../../../algorithms/isometric/measure.js";
import { paced, type StepLosses } from "../../../algorithms/isometric/tebd.js";
import type { Datasets } from "../../../algorithms/observables/datasets.js";
import { stateFields } from "../../../algorithms/observables/measure.js";
import { withoutVanishingParts } from "../../../algorithms/observables/site-operators.js";
import { during, type Work } from "../../../algorithms/progress.js";
import type { Result, StateSummary, StoredNetwork } from "../../../io/result/types.js";
import { factorsOf, realIfPossible } from "../../../operators/lattice/bond-hamiltonian.js";
import { seededRandom } from "../../../solvers/random.js";
import { IsometricState, type SavedIsometricState } from "../../../states/isometric/state.js";
import type { ProductState } from "../../../states/product.js";
import { releaseContractions } from "../../../tensor/dense-contraction.js";
import { LEAST_STRENGTH, MOST_DRIFT, summarizeEvolution } from "../evolve/run.js";
import { type RunContext, withSummary } from "../step.js";
import type { IsometricRequest } from "./settings.js";

/** A ground state is in doubt if its error is more than this share of the energy scale for each bond. */
const LARGE_ERROR = 0.01;
/** Its energy is, if the contraction makes more than this share of the error. */
const LARGE_CONTRACTION = 0.5;
/** An evolution is, if it has lost more than this weight for each site. Observables are then off in the second decimal. */
const MOST_DISCARDED = 2e-4;

type Evolution = NonNullable<IsometricRequest["evolution"]>;

export async function* addNetworks(request: IsometricRequest, first: Result, context: RunContext): Work<Result> {
  try {
    const result = request.findsGroundState ? yield* addGroundState(request, first, context) : first;
    return request.evolution ? yield* addEvolution(request, request.evolution, result, context) : result;
  } finally {
    releaseContractions();
  }
}

function productNetwork({ hamiltonian }: IsometricRequest, amplitudes: ProductState): SavedIsometricState {
  const complex = hamiltonian.complex || amplitudes.some((own) => own.some(([, imaginary]) => imaginary !== 0));
  return IsometricState.product(hamiltonian.lattice, amplitudes, complex).save();
}

async function* addGroundState(
  request: IsometricRequest,
  result: Result,
  { journal, remarks }: RunContext,
): Work<Result> {
  const { hamiltonian, guess, observables, seed } = request;
  const ground = yield* journal.once("isometric", async function* (inner) {
    if (typeof guess === "object") {
      const saved = IsometricState.restore(guess.network);
      return yield* findGroundState(
        request,
        (hamiltonian.complex ? saved.asComplex() : saved).save(),
        guess.step,
        inner,
      );
    }
    const random = seededRandom(seed);
    const amplitudes =
      guess === "random"
        ? randomProduct(hamiltonian, random)
        : yield* during("finding the mean field", meanField(hamiltonian, random));
    return yield* findGroundState(request, productNetwork(request, amplitudes), undefined, inner);
  });
  const { state, history, errorEstimate, contractionError, converged } = ground;
  const datasets = yield* journal.once("observe", () => {
    const observing = observe(IsometricState.restore(state), observables, ground.boundaryBondDim);
    return during(
      "measuring",
      paced(observing, () => ({ kind: "activity", activity: "measuring" })),
    );
  });
  const doubts = [
    !converged && "The energy was still falling. Run again with this result as `dmrg.guess`.",
    errorEstimate > LARGE_ERROR * hamiltonian.energyScale * hamiltonian.lattice.bonds.length &&
      `The energy may be too high by ${Number(errorEstimate.toPrecision(2))}. Raise \`isometric.bond_dim\`, or use a chain.`,
    contractionError > LARGE_CONTRACTION * errorEstimate &&
      `The saved state's energy is known only within ${contractionError.toExponential(1)}. Raise \`isometric.boundary_bond_dim\`.`,
  ].filter((doubt) => doubt !== false);
  for (const doubt of doubts) remarks.warn(`State 0: ${doubt}`);
  const verdict = {
    sweep_energy: ground.sweepEnergy,
    converged,
    error_estimate: errorEstimate,
    doubts,
    sweeps: history.length,
  };
  return withNetwork(request, result, { ...ground, history, datasets }, verdict);
}

async function* addEvolution(
  request: IsometricRequest,
  evolution: Evolution,
  result: Result,
  { journal: whole, remarks }: RunContext,
): Work<Result> {
  const { hamiltonian, observables } = request;
  const { settings, moves } = evolution;
  const [journal, problem] = [
    whole.scope("evolve"),
    { hamiltonian, settings: moves, evolution: settings, observables },
  ];
  const { state: first, ...initial } = yield* journal.once("start", () => initialNetwork(request, evolution, result));
  const { state, records, losses } = yield* journal.once("steps", (inner) => evolveNetwork(problem, first, inner));
  const { summary, datasets } = summarizeEvolution(evolution, initial, records);

  const [before, last] = records.slice(-2);
  const [{ length: sites }, { energy_drift: drift = 0 }] = [hamiltonian.lattice, summary];
  const lost = settings.imaginary
    ? (last.discardedWeight - before.discardedWeight) / (last.step - before.step)
    : summary.discarded_weight;
  const doubts = [
    lost > MOST_DISCARDED * sites &&
      `The evolution has discarded a weight of ${lost.toExponential(1)}. Raise \`isometric.bond_dim\`, or stop sooner.`,
    drift > MOST_DRIFT * hamiltonian.energyScale * sites &&
      `The energy has drifted by ${drift.toExponential(1)}. Raise \`isometric.bond_dim\`, or try another \`evolve.step\`.`,
  ].filter((doubt) => doubt !== false);
  for (const doubt of doubts) remarks.warn(doubt);
  const observed = Object.entries(last.datasets).filter(([name]) => name.startsWith("observed"));
  const network = {
    ...{ ...last, state, history: [], datasets: Object.fromEntries(observed) },
    step: settings.stages[settings.stages.length - 1].step,
    losses: { ...losses, moveError: losses.moveError + (initial.lostWeight ?? 0) },
  };
  const sweeps = sharesOf(settings).length * last.step;
  const verdict = { sweep_energy: last.energy, converged: doubts.length === 0, doubts, sweeps, time: last.time };
  return withSummary(
    { ...withNetwork(request, result, network, verdict), evolution: datasets },
    { evolution: summary },
  );
}

/** The network at time 0. The rest is set where an operator made it from another. */
async function* initialNetwork(
  request: IsometricRequest,
  { start, kick, moves }: Evolution,
  { networks = [], summary }: Result,
): Work<{ state: SavedIsometricState; strength?: number; lostWeight?: number; energy?: number }> {
  const { hamiltonian, seed } = request;
  const { network, energy } =
    start.kind === "network"
      ? start
      : start.kind === "ground"
        ? { network: networks[0].network, energy: summary.states[0].energy }
        : {
            network: productNetwork(
              request,
              start.kind === "product" ? start.state : randomProduct(hamiltonian, seededRandom(seed)),
            ),
            energy: undefined,
          };
  if (!kick) return { state: network };
  // Several terms lie on one site.
  const factors = kick
    .terms()
    .map(factorsOf)
    .reduce(([[site, sum]], [[, matrix]]) => [[site, sum.plus(matrix)]])
    .map(([site, matrix]) => [site, realIfPossible(matrix)] as const);
  const applying = withOperators({ hamiltonian, settings: moves }, network, factors, LEAST_STRENGTH);
  const { state, ...facts } = yield* during("applying the operator", applying);
  if (!state)
    throw kick.refusal("The operator that is applied gives 0 on the start.", "Choose another operator or start.");
  return { state, ...facts, ...(energy !== undefined && { energy }) };
}

interface FoundNetwork extends ContractedEnergy, Pick<StoredNetwork, "history"> {
  readonly state: SavedIsometricState;
  readonly losses: StepLosses;
  readonly step: number;
  readonly datasets: Datasets;
}

function withNetwork(
  { positions }: IsometricRequest,
  result: Result,
  { state, losses, history, ...found }: FoundNetwork,
  verdict: Pick<StateSummary, "sweep_energy" | "converged" | "sweeps">,
): Result {
  const [restored, datasets] = [IsometricState.restore(state), withoutVanishingParts(found.datasets)];
  const summary: StateSummary = {
    ...{ multiplicity: 1, irrep: 1, electrons: 0, sector: "all", root: 0, energy: found.energy },
    ...{ bond_dim: restored.bondDim, discarded_weight: losses.moveError + losses.gateError, ...verdict },
    isometric: {
      move_error: losses.moveError,
      gate_error: losses.gateError,
      contraction_error: found.contractionError,
      boundary_bond_dim: found.boundaryBondDim,
      step: found.step,
    },
    ...stateFields(datasets),
  };
  const networks = [...(result.networks ?? []), { network: restored.save(), positions, history, datasets }];
  return withSummary(
    { ...result, networks },
    { converged: verdict.converged, states: [...result.summary.states, summary] },
  );
}
