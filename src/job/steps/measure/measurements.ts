/** Measures the states of a result and the transitions between them, as pieces of the journal. */
import { createHash } from "node:crypto";
import type { DmrgResult } from "../../../algorithms/dmrg/types.js";
import type { Datasets } from "../../../algorithms/observables/datasets.js";
import { extrapolateDatasets } from "../../../algorithms/observables/extrapolated.js";
import {
  measureState,
  measureTransition,
  type Measuring,
  stateFields,
  summaryFields,
} from "../../../algorithms/observables/measure.js";
import { connectedPairs } from "../../../algorithms/observables/measured-transition.js";
import { OBSERVED_MEANINGS } from "../../../algorithms/observables/site-operators.js";
import {
  OBSERVABLES,
  observablesOf,
  QUANTITIES,
  type TransitionFields,
  withIncluded,
} from "../../../algorithms/observables/table.js";
import { asPart, type Work } from "../../../algorithms/progress.js";
import type { Integrals } from "../../../integrals/integrals.js";
import { scfOf } from "../../../io/result/orbitals.js";
import type { Result, StoredTransition } from "../../../io/result/types.js";
import type { Journal } from "../../../runtime/journal.js";
import type { Remarks } from "../../input/document.js";
import { dipolesIn, type MeasureRequest } from "../../input/measure-request.js";
import { mixedStates, mixingOf } from "../mixed-states.js";

/** `integrals` has the Hamiltonian that each state's measurements refer to. */
export type Measurements = MeasureRequest &
  Pick<Measuring, "mpo" | "storage" | "communicator"> & { readonly integrals: readonly (Integrals | undefined)[] };

/** A state that has lost more in going back to the input's orbitals has coefficients that are off in the second decimal. */
const LARGE_ROTATION_LOSS = 1e-4;

/** All but the complex states that an evolution has left, which come last. */
export function measurableStates({ states, summary }: Result): Result["states"] {
  return states.filter(({ mps }, index) => !mps.complex || summary.states[index].time === undefined);
}

/** Adds measurements to a result. Those that it has are kept, unless they are measured again. */
export async function* addMeasurements(result: Result, wanted: Measurements, journal: Journal): Work<Result> {
  const measuringOf = (index: number): Measuring => ({
    ...wanted,
    integrals: wanted.integrals[index],
    dipoles: dipolesIn(wanted, result.orbitals, scfOf(result, index)),
  });
  const measuring = measuringOf(0);
  const { quantities, groups, dipoles, observing } = measuring;
  // A run may be resumed with other measurements, and then only its states are of use.
  const request = createHash("sha256")
    .update(JSON.stringify([quantities, [...groups], ...(observing?.observables ?? []), ...mixingOf(result)]))
    .update(dipoles?.active ?? "")
    .digest("hex");
  const states = [...result.states];
  const measurable = measurableStates(result);
  for (const [index, state] of quantities.length > 0 || observing ? measurable.entries() : []) {
    const work = journal.once(`measure ${request} ${index}`, () => measureState(state.mps, measuringOf(index)));
    states[index] = { ...state, datasets: { ...state.datasets, ...(yield* asPart(`state ${index}`, work)) } };
  }

  let { transitions } = result;
  const ofTransitions = observablesOf("transition", quantities);
  if (ofTransitions.length > 0) {
    const eigenstates = yield* mixedStates(result);
    const measured: StoredTransition[] = [];
    for (const [bra, ket] of connectedPairs(
      measurable.map(({ mps }) => mps),
      ofTransitions,
    )) {
      const work = journal.once(`measure ${request} ${bra}-${ket}`, () =>
        measureTransition(eigenstates[bra], eigenstates[ket], measuring),
      );
      const earlier = transitions.find((other) => other.bra === bra && other.ket === ket)?.datasets;
      measured.push({ bra, ket, datasets: { ...earlier, ...(yield* asPart(`states ${bra} and ${ket}`, work)) } });
    }
    const kept = transitions.filter((each) => !measured.some(({ bra, ket }) => bra === each.bra && ket === each.ket));
    transitions = [...kept, ...measured].sort((a, b) => a.bra - b.bra || a.ket - b.ket);
  }
  return withMeasurements({ ...result, states, transitions });
}

export function warnOfRotationLoss({ summary }: Result, { warn }: Remarks): void {
  for (const [index, { rotation_loss: lost = 0 }] of summary.states.entries()) {
    if (lost <= LARGE_ROTATION_LOSS) continue;
    warn(
      `State ${index} lost a weight of ${lost.toExponential(1)} in going back to the input's orbitals, so its mutual information and leading terms are rough. Write the integrals in local orbitals to measure them there.`,
    );
  }
}

/** Measures each state at the points of its extrapolation too, and extrapolates. `roots` are in the order of the states. */
export async function* addExtrapolations(
  result: Result,
  roots: readonly DmrgResult[],
  wanted: Measurements,
  journal: Journal,
): Work<Result> {
  // A mixing is known only for the final states.
  const quantities = withIncluded(wanted.quantities).filter(
    (quantity) =>
      OBSERVABLES[quantity].smooth && (OBSERVABLES[quantity].of === "state" || mixingOf(result).length === 0),
  );
  const names = [
    ...Object.keys(OBSERVED_MEANINGS),
    ...QUANTITIES.flatMap((quantity) => OBSERVABLES[quantity].smooth ?? []),
  ];
  const pointsOf = roots.map(({ extrapolation }) => extrapolation?.points ?? []);
  const measured: { weights: number[]; at: Result }[] = [];
  for (let step = 0; pointsOf.some((points) => step < points.length); step++) {
    const points = pointsOf.map((own) => own[Math.min(step, own.length - 1)]);
    const states = result.states.map((own, i) => ({ ...own, mps: { ...own.mps, ...points[i].state } }));
    const summaries = result.summary.states.map((own, i) => ({ ...own, energy: points[i].energy }));
    const truncated = { ...result, states, summary: { ...result.summary, states: summaries } };
    const work = addMeasurements(truncated, { ...wanted, quantities }, journal.scope(`reverse ${step}`));
    const at = yield* asPart(`bond dimension ${points[0].bondDim}`, work);
    measured.push({ weights: points.map(({ discardedWeight }) => discardedWeight), at });
  }
  /** A transition's error comes from both of its states. */
  const extrapolated = (indices: readonly number[], datasetsOf: (at: Result) => Datasets): Datasets => {
    const points = measured
      .slice(0, Math.max(...indices.map((index) => pointsOf[index].length)))
      .map(({ weights, at }) => ({
        discardedWeight: indices.reduce((sum, index) => sum + weights[index], 0),
        datasets: datasetsOf(at),
      }));
    return { ...datasetsOf(result), ...extrapolateDatasets(points, names) };
  };
  return withMeasurements({
    ...result,
    states: result.states.map((own, i) => ({ ...own, datasets: extrapolated([i], (at) => at.states[i].datasets) })),
    transitions: result.transitions.map((own, i) => ({
      ...own,
      datasets: extrapolated([own.bra, own.ket], (at) => at.transitions[i].datasets),
    })),
  });
}

/** Copies the small measurements into the summary. */
export function withMeasurements(result: Result): Result {
  const states = result.summary.states.map((state, i) => ({ ...state, ...stateFields(result.states[i].datasets) }));
  const transitions = result.transitions.map(({ bra, ket, datasets }) => ({
    bra,
    ket,
    ...(summaryFields("transition", datasets) as TransitionFields),
  }));
  return { ...result, summary: { ...result.summary, states, ...(transitions.length > 0 && { transitions }) } };
}
