/** Makes the first state of an evolution, evolves it, and adds its records and its last states to the result. */
import { evolve, excite, sharesOf } from "../../../algorithms/evolution/index.js";
import { Observer, withoutVanishingParts } from "../../../algorithms/observables/site-operators.js";
import { during, type Work } from "../../../algorithms/progress.js";
import type { Result } from "../../../io/result/types.js";
import { seededRandom } from "../../../solvers/random.js";
import { productMps } from "../../../states/product.js";
import type { SavedState } from "../../../states/saved-state.js";
import { restoreState, saveRoots } from "../../../states/saving.js";
import { randomChain } from "../../../states/tree/random.js";
import { operatorOf } from "../../input/initial-state.js";
import { chainsOf } from "../../input/resolved.js";
import { summarizeState } from "../dmrg/summary.js";
import { activeDipoles, withMeasurements } from "../measure/measurements.js";
import { type PartialResult, type RunContext, withSummary } from "../step.js";
import type { EvolutionRequest } from "./resolve.js";
import { doubtsAboutEvolution, type InitialRoots, summarizeEvolution } from "./summary.js";

const RANDOM_BOND_DIM = 16;
/** What rounding and the ground state's error leave of a product that vanishes. */
const LEAST_STRENGTH = 1e-14;

export async function* addEvolution(
  request: EvolutionRequest,
  before: PartialResult,
  context: RunContext,
): Work<Result> {
  const { system, result } = before;
  const { settings, observables } = request;
  const journal = context.journal.scope("evolve");
  const hamiltonian = "model" in system ? { model: system.model } : { integrals: system.integrals };
  const problem = { ...hamiltonian, settings: system.calculations[0].settings, storage: context.storage };
  const initial = yield* journal.once("start", () => initialRoots(request, before));
  const observer = new Observer(request.latticeIn(initial.roots[0].order), observables);
  const { roots, records } = yield* journal.once("steps", (inner) =>
    evolve({ problem, settings, observer }, initial.roots, inner),
  );
  const last = records[records.length - 1];
  const { summary, datasets } = summarizeEvolution(request, initial, records);
  const warnings = doubtsAboutEvolution(request, summary, records, roots[0].order.length);
  const converged = warnings.length === 0;
  warnings.forEach((message) => context.remarks.warn(message));
  const doubts = [...("model" in system ? [] : system.entries[0].doubts), ...warnings];
  const states = roots.map((state, root) => {
    const [energy, { discarded_weight: discardedWeight }] = [last.energies[root], summary];
    const own = summarizeState(
      system,
      { state, energy, sweepEnergy: energy, bondDim: last.bondDim, discardedWeight, converged, history: [] },
      root,
    );
    return { ...own, doubts, sweeps: 2 * sharesOf(settings).length * last.step, time: last.time };
  });
  return withMeasurements({
    ...withSummary(result, { converged, states: [...result.summary.states, ...states], evolution: summary }),
    states: [
      ...result.states,
      ...roots.map((mps, root) => ({
        history: [],
        mps,
        datasets: root === 0 ? withoutVanishingParts(last.datasets) : {},
      })),
    ],
    evolution: datasets,
  });
}

async function* initialRoots(request: EvolutionRequest, before: PartialResult): Work<InitialRoots> {
  const { system, result } = before;
  const { start, kick, settings } = request;
  const roots = startingRoots(request, before);
  if (!kick) return { roots };
  const [{ order }] = roots;
  const { fileDipoles } = system.measure;
  const operator = operatorOf(kick, request.latticeIn(order), fileDipoles && activeDipoles(fileDipoles, result));
  const excited = yield* during(
    "applying the operator",
    excite(operator, kick.lessMean, restoreState(roots[0]), settings.bondDim),
  );
  if (!excited || !(excited.strength > LEAST_STRENGTH))
    throw kick.refusal("The operator that is applied gives 0 on the start.", "Choose another operator or start.");
  const energy =
    start.kind === "saved" ? start.energy : start.kind === "ground" ? result.summary.states[0].energy : undefined;
  return {
    roots: saveRoots(excited.state, order),
    strength: excited.strength,
    lostWeight: excited.lostWeight,
    ...(energy !== undefined && { energy }),
  };
}

function startingRoots(
  { start, settings, roots, latticeIn }: EvolutionRequest,
  { system, result }: PartialResult,
): readonly SavedState[] {
  if (start.kind === "saved") return start.states;
  if (start.kind === "ground") return [result.states[0].mps];
  const lattice = latticeIn();
  if (start.kind === "product") return saveRoots(productMps(lattice, start.state), lattice.order);
  const bondDim = Math.min(settings.bondDim, RANDOM_BOND_DIM + 2 * roots);
  return saveRoots(
    randomChain(chainsOf(system)[0], { bondDim, roots, random: seededRandom(settings.seed) }),
    lattice.order,
  );
}
