/** Measures the states of a result and the transitions between them, as pieces of the journal. */
import { createHash } from "node:crypto";
import {
  measureState,
  measureTransition,
  type Measuring,
  stateFields,
  summaryFields,
} from "../../../algorithms/observables/measure.js";
import { connectedPairs } from "../../../algorithms/observables/measured-transition.js";
import { observablesOf, type TransitionFields } from "../../../algorithms/observables/table.js";
import { asPart, type Work } from "../../../algorithms/progress.js";
import type { Result, StoredTransition } from "../../../io/result/types.js";
import type { Journal } from "../../../runtime/journal.js";
import { activeDipoles, type MeasureRequest } from "../../input/measure-request.js";

/** Adds measurements to a result. Those that it has are kept, unless they are measured again. */
export async function* addMeasurements(
  result: Result,
  wanted: MeasureRequest & Pick<Measuring, "integrals" | "mpo" | "storage" | "communicator">,
  journal: Journal,
): Work<Result> {
  const measuring = { ...wanted, dipoles: wanted.fileDipoles && activeDipoles(wanted.fileDipoles, result) };
  const { quantities, groups, dipoles, observing } = measuring;
  // A run may be resumed with other measurements, and then only its states are of use.
  const request = createHash("sha256")
    .update(JSON.stringify([quantities, [...groups], ...(observing?.observables ?? [])]))
    .update(dipoles ?? "")
    .digest("hex");
  const states = [...result.states];
  // Complex states come last.
  const real = result.states.filter(({ mps }) => !mps.complex);
  for (const [index, state] of quantities.length > 0 || observing ? real.entries() : []) {
    const work = journal.once(`measure ${request} ${index}`, () => measureState(state.mps, measuring));
    states[index] = { ...state, datasets: { ...state.datasets, ...(yield* asPart(`state ${index}`, work)) } };
  }

  let { transitions } = result;
  const ofTransitions = observablesOf("transition", quantities);
  if (ofTransitions.length > 0) {
    const eigenstate = (index: number) => ({ state: states[index].mps, energy: result.summary.states[index].energy });
    const measured: StoredTransition[] = [];
    for (const [bra, ket] of connectedPairs(
      real.map(({ mps }) => mps),
      ofTransitions.some(({ changesSpin }) => changesSpin),
    )) {
      const work = journal.once(`measure ${request} ${bra}-${ket}`, () =>
        measureTransition(eigenstate(bra), eigenstate(ket), measuring),
      );
      const earlier = transitions.find((other) => other.bra === bra && other.ket === ket)?.datasets;
      measured.push({ bra, ket, datasets: { ...earlier, ...(yield* asPart(`states ${bra} and ${ket}`, work)) } });
    }
    const kept = transitions.filter((each) => !measured.some(({ bra, ket }) => bra === each.bra && ket === each.ket));
    transitions = [...kept, ...measured].sort((a, b) => a.bra - b.bra || a.ket - b.ket);
  }
  return withMeasurements({ ...result, states, transitions });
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
