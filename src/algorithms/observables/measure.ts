/** Runs the entries of the table of observables on a state or a transition, and collects what they say of their results. */
import type { Lattice } from "../../operators/lattice/local-space.js";
import { inOrbitals } from "../../states/orbital-rotation.js";
import { physicalState } from "../../states/recouple.js";
import type { SavedState } from "../../states/saved-state.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { during, type Work } from "../progress.js";
import { DatasetReader, type Datasets, type Meaning, scalar } from "./datasets.js";
import { EXTRAPOLATED_MEANINGS, extrapolatedField } from "./extrapolated.js";
import { MeasuredState, type MeasuredSystem } from "./measured-state.js";
import {
  connects,
  inOrderOf,
  MeasuredTransition,
  MEASURING_TRANSITION,
  roomToRearrange,
} from "./measured-transition.js";
import { OBSERVED_MEANINGS, Observer, type SiteObservable, withoutVanishingParts } from "./site-operators.js";
import {
  type MeasuredFields,
  type Observable,
  OBSERVABLES,
  observablesOf,
  type Quantity,
  withIncluded,
} from "./table.js";

export interface Measuring extends MeasuredSystem {
  readonly quantities: readonly Quantity[];
  /** The operators of the job's `observe`, and the sites that they act on, in a state's order. */
  readonly observing?:
    { readonly observables: readonly SiteObservable[]; latticeOf(state: SavedState): Lattice } | undefined;
}

export const intermediatesOf = (entries: readonly Observable[]) => entries.flatMap(({ uses = [] }) => uses);

/** An entry's `measure` either sweeps, or has its datasets at once. */
async function* completed(measured: Work<Datasets> | Datasets): Work<Datasets> {
  return Symbol.asyncIterator in measured ? yield* measured as Work<Datasets> : measured;
}

/** Arrays over orbitals are in the input's order. The state is not changed. */
export async function* measureState(stored: SavedState, measuring: Measuring): Work<Datasets> {
  const all = observablesOf("state", withIncluded(measuring.quantities));
  const apart = stored.rotation ? all.filter(({ needs }) => needs?.includes("own orbitals")) : [];
  const datasets = {};
  async function* measureAll(state: SavedState, entries: typeof all): Work<MeasuredState> {
    const measured = new MeasuredState(state, measuring, intermediatesOf(entries));
    for (const [index, entry] of entries.entries()) {
      Object.assign(datasets, yield* completed(entry.measure(measured)));
      measured.keepFor(intermediatesOf(entries.slice(index + 1)));
    }
    return measured;
  }
  const subject = yield* measureAll(
    stored,
    all.filter((entry) => !apart.includes(entry)),
  );
  if (stored.rotation && apart.length > 0) {
    const { order } = stored;
    const back = new DenseMatrix(order.length, order.length, stored.rotation).transposed;
    const rotating = inOrbitals(subject.saved, back, order, roomToRearrange(subject.state.bondDim));
    const { state, lost } = yield* during("rotating back to the input's orbitals", rotating);
    yield* measureAll(state, apart);
    Object.assign(datasets, { rotation_loss: scalar(lost) });
  }
  const { observing, storage } = measuring;
  if (observing === undefined) return datasets;
  const observer = new Observer(observing.latticeOf(subject.saved), observing.observables);
  const observed = yield* during("measuring the observables", observer.measure(subject.state, storage));
  return { ...datasets, ...withoutVanishingParts(observed) };
}

interface Eigenstate {
  readonly state: SavedState;
  readonly energy: number;
}

/** Only the overlap and the observables that connect the two states are measured. */
export async function* measureTransition(bra: Eigenstate, ket: Eigenstate, measuring: Measuring): Work<Datasets> {
  const entries = observablesOf("transition", withIncluded(["overlap", ...measuring.quantities]));
  const left = yield* during(MEASURING_TRANSITION, inOrderOf(physicalState(bra.state), ket.state.order));
  const right = { ...ket.state, ...physicalState(ket.state) };
  const subject = new MeasuredTransition(left, right, ket.energy - bra.energy, measuring, intermediatesOf(entries));
  const datasets = {};
  for (const entry of entries) {
    if (connects(entry, bra.state, ket.state) || entry === OBSERVABLES.overlap)
      Object.assign(datasets, yield* completed(entry.measure(subject)));
  }
  return datasets;
}

/** What the result file says about the measured datasets of a state, or of a transition. */
export function meaningsOf(of: Observable["of"]): Readonly<Record<string, Meaning>> {
  const all = observablesOf(of).flatMap(({ datasets }) => Object.entries(datasets));
  const meanings = all.map(([name, each]) => [name, typeof each === "string" ? { formula: each } : each] as const);
  const rotation_loss = { formula: "weight lost in taking the state back to the input's orbitals" };
  return {
    ...(of === "state" && { ...OBSERVED_MEANINGS, rotation_loss }),
    ...EXTRAPOLATED_MEANINGS,
    ...Object.fromEntries(meanings),
  };
}

/** The small measurements among the datasets of a state, or of a transition, as fields of its summary. */
export function summaryFields(of: Observable["of"], datasets: Datasets): object {
  const read = new DatasetReader(datasets);
  const fields = observablesOf(of).flatMap((entry) => [
    ...(entry.fields ?? []).map((name) => [name, read.value(name)] as const),
    ...Object.entries<unknown>(entry.summary?.(read) ?? {}),
  ]);
  const observed = Object.keys(OBSERVED_MEANINGS).map((name) => [name, read.folder(name)] as const);
  const others = Object.entries({
    rotation_loss: read.value("rotation_loss"),
    extrapolated_measurements: extrapolatedField(datasets),
  });
  return Object.fromEntries([...observed, ...fields, ...others].filter(([, value]) => value !== undefined));
}

export const stateFields = (datasets: Datasets): MeasuredFields => summaryFields("state", datasets);
