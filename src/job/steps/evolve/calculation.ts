import type { Result, StateSummary } from "../../../io/result/types.js";
import type { AnyProblem } from "../../../algorithms/dmrg/problem.js";
import type { DmrgResult } from "../../../algorithms/dmrg/types.js";
import { excite } from "../../../algorithms/evolution/excite.js";
import { evolve, sharesOf } from "../../../algorithms/evolution/index.js";
import type { Journal } from "../../../runtime/journal.js";
import { Observer, withoutVanishingParts } from "../../../algorithms/observables/site-operators.js";
import { during, type Work } from "../../../algorithms/progress.js";
import type { Chain } from "../../../states/chain.js";
import { productMps } from "../../../states/product.js";
import type { SavedState } from "../../../states/saved-state.js";
import { restoreState, saveRoots } from "../../../states/saving.js";
import { randomChain } from "../../../states/tree/random.js";
import { seededRandom } from "../../../solvers/random.js";
import type { Remarks } from "../../remarks.js";
import { withMeasurements } from "../../summary.js";
import { type EvolutionRequest, operatorOf } from "./resolve.js";
import { type Beginning, describeEvolution, doubtsAbout } from "./summary.js";

export interface EvolutionSetting {
  readonly problem: AnyProblem;
  /** In the orbitals of the states. */
  readonly dipoles: Float64Array | undefined;
  summarize(result: DmrgResult, root: number): StateSummary;
  /** What a random start is drawn from. */
  random?(): { chain: Chain; roots: number };
}

const RANDOM_BOND_DIM = 16;
/** What rounding and the ground state's error leave of a product that vanishes. */
const LEAST_STRENGTH = 1e-14;

/** Evolves the start, and adds its records and its last states to a result. */
export async function* addEvolution(
  result: Result,
  request: EvolutionRequest,
  setting: EvolutionSetting,
  journal: Journal,
  { warn }: Remarks,
): Work<Result> {
  const { settings, observables } = request;
  const beginning = yield* journal.once("start", () => begin(result, request, setting));
  const observer = new Observer(request.latticeIn(beginning.roots[0].order), observables);
  const { roots, records } = yield* journal.once("steps", (inner) =>
    evolve({ problem: setting.problem, settings, observer }, beginning.roots, inner),
  );
  const last = records[records.length - 1];
  const { summary, datasets } = describeEvolution(request, beginning, records);
  const { warnings, converged } = doubtsAbout(request, summary, records, roots[0].order.length);
  warnings.forEach((message) => warn(message));
  const states = roots.map((state, root) => {
    const [energy, { discarded_weight: discardedWeight }] = [last.energies[root], summary];
    const own = setting.summarize(
      { state, energy, sweepEnergy: energy, bondDim: last.bondDim, discardedWeight, converged, history: [] },
      root,
    );
    const doubts = [...(own.doubts ?? []), ...warnings];
    return { ...own, doubts, sweeps: 2 * sharesOf(settings).length * last.step, time: last.time };
  });
  return withMeasurements({
    ...result,
    summary: {
      ...result.summary,
      converged: result.summary.converged && converged,
      states: [...result.summary.states, ...states],
      evolution: summary,
    },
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

async function* begin(result: Result, request: EvolutionRequest, setting: EvolutionSetting): Work<Beginning> {
  const { start, kick, settings } = request;
  const roots = firstRoots(result, request, setting);
  if (!kick) return { roots };
  const [{ order }] = roots;
  const operator = operatorOf(kick, request.latticeIn(order), setting.dipoles);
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

function firstRoots(
  result: Result,
  { start, settings, latticeIn }: EvolutionRequest,
  setting: EvolutionSetting,
): readonly SavedState[] {
  if (start.kind === "saved") return start.states;
  const lattice = latticeIn();
  if (start.kind === "product") return saveRoots(productMps(lattice, start.state), lattice.order);
  const drawn = start.kind === "random" ? setting.random?.() : undefined;
  if (drawn === undefined) return [result.states[0].mps];
  const bondDim = Math.min(settings.bondDim, RANDOM_BOND_DIM + 2 * drawn.roots);
  return saveRoots(
    randomChain(drawn.chain, { bondDim, roots: drawn.roots, random: seededRandom(settings.seed) }),
    lattice.order,
  );
}
