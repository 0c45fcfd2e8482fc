/**
 * The library layer: Hamiltonians, states, DMRG and expectation values, with no job file and no result file. Each call
 * becomes a job in memory for the engine that `runJob` uses. This file holds the public names, and loads the engine only
 * when one of them is called. docs/library.md is their manual.
 */
import type { Datasets } from "../algorithms/observables/datasets.js";
import type { Quantity } from "../algorithms/observables/table.js";
import type { Result, StateSummary } from "../io/result/types.js";
import type { Job } from "../job/read.js";
import { buildAddonOnFirstUse } from "../runtime/installation.js";
import { StopRequest } from "../runtime/stop.js";
import { type CalculationOptions, inputError, requireKeys, requireOptions } from "./arguments.js";
import type { DmrgJob, HamiltonianData, IntegralArrays, IrrepKeys } from "./hamiltonian.js";
import type { OperatorArrays } from "./measure.js";
import { type StateData, stateDataOf } from "./state.js";

export type { CalculationOptions, DmrgJob, IntegralArrays, OperatorArrays };

// What the public objects hold is kept here, where no caller can come to rely on it.
const hamiltonians = new WeakMap<object, HamiltonianData>();
const states = new WeakMap<object, StateData>();

/** The integrals of a molecule, or a lattice model. It never changes, and serves any number of calculations. */
export class Hamiltonian {
  declare private readonly brand: never;

  private constructor(data: HamiltonianData) {
    hamiltonians.set(this, data);
  }

  /** Reads an FCIDUMP or HDF5 file of integrals. */
  static fromFile(path: string, naming: IrrepKeys = {}): Promise<Hamiltonian> {
    return inTurn({}, async () => new Hamiltonian(await (await import("./hamiltonian.js")).fromFile(path, naming)));
  }

  /** Copies and checks restricted integrals. */
  static fromArrays(arrays: IntegralArrays): Promise<Hamiltonian> {
    return inTurn({}, async () => new Hamiltonian(await (await import("./hamiltonian.js")).fromArrays(arrays)));
  }

  /** Takes what a job has under `hamiltonian.model`. */
  static fromModel(model: NonNullable<Job["hamiltonian"]["model"]>): Promise<Hamiltonian> {
    return inTurn({}, async () => new Hamiltonian(await (await import("./hamiltonian.js")).fromModel(model)));
  }
}

let newState: (data: StateData) => State;

/** A matrix product state or a tree. It never changes, and the garbage collector frees it. */
export class State {
  declare private readonly brand: never;
  /** ⟨H⟩ for the Hamiltonian that the state was found for, with the constant. */
  readonly energy: number;
  /** The state's entry in the summary of a job: its labels, bond dimension, error estimate and doubts. */
  readonly summary: StateSummary;

  static {
    newState = (data) => new State(data);
  }

  private constructor(data: StateData) {
    states.set(this, data);
    this.summary = structuredClone(data.summary);
    this.energy = data.summary.energy;
  }

  /** One of the states that `readResult` gave, by its place in `result.summary.states`. */
  static fromResult(result: Result, index = 0): State {
    const count = (result as Partial<Result> | undefined)?.states?.length;
    if (count === undefined || !result.summary)
      throw inputError("This is no result.", "Give `await readResult(path)`.");
    if (result.points) throw inputError("The result is a scan.", "Give one of its `points`.");
    if (result.networks)
      throw inputError("The result holds an isometric network.", "Read its `summary` and `networks`.");
    if (Number.isInteger(index) && index >= 0 && index < count) return new State(stateDataOf(result, index));
    throw inputError(`The result has no state ${index}.`, `Give an index from 0 to ${count - 1}.`);
  }

  /**
   * Measures what a job can list under `measure`, and gives the arrays that its result file would hold. With `bra`,
   * the quantities are those of the transition ⟨bra| … |this⟩.
   */
  async measure(
    quantities: readonly Quantity[],
    options: CalculationOptions & { readonly bra?: State; readonly groups?: Record<string, number[]> } = {},
  ): Promise<Datasets> {
    requireOptions(options, "bra", "groups");
    const { bra, ...rest } = options;
    const [ket, other] = [stateData(this, "This"), bra === undefined ? undefined : stateData(bra, "`bra`")];
    return inTurn(rest, async () => (await import("./measure.js")).measure(other, ket, quantities, rest));
  }

  /** ⟨this|O|this⟩, or ⟨bra|O|this⟩, for a Hamiltonian or for a one- and two-body operator on the active orbitals. */
  async expectation(
    operator: Hamiltonian | OperatorArrays,
    options: CalculationOptions & { readonly bra?: State } = {},
  ): Promise<number> {
    requireOptions(options, "bra");
    const { bra = this, ...rest } = options;
    const [left, right, hamiltonian] = [stateData(bra, "`bra`"), stateData(this, "This"), hamiltonians.get(operator)];
    return inTurn(rest, async () => {
      const { elementOfArrays, elementOfHamiltonian } = await import("./measure.js");
      return hamiltonian
        ? elementOfHamiltonian(left, right, hamiltonian, rest)
        : elementOfArrays(left, right, operator as OperatorArrays, rest);
    });
  }

  /** ⟨other|this⟩ */
  async overlap(other: State, options: CalculationOptions = {}): Promise<number> {
    requireOptions(options);
    stateData(other, "The other state");
    return this.expectation({ constant: 1 }, { ...options, bra: other });
  }
}

/**
 * Finds the lowest states, in the order of `job.states` and then by root. `guess` holds states of earlier calculations to
 * start from. It rejects with `InputError`, `StorageError` or `JobStopped`.
 */
export async function runDmrg(
  hamiltonian: Hamiltonian,
  job: DmrgJob = {},
  options: CalculationOptions & { readonly guess?: readonly State[] } = {},
): Promise<State[]> {
  const data = hamiltonians.get(hamiltonian);
  if (data === undefined)
    throw inputError("This is no Hamiltonian.", "Await `Hamiltonian.fromFile`, `fromArrays` or `fromModel`.");
  requireKeys(job, "job", ["orbitals", "states", "dmrg", "tree", "observe"]);
  requireOptions(options, "guess");
  const { guess = [], ...rest } = options;
  const guesses = [guess].flat().map((state) => stateData(state, "`guess`"));
  const result = await inTurn(rest, async () =>
    (await import("./hamiltonian.js")).findStates(data, job, guesses, rest),
  );
  return result.states.map((_, index) => newState(stateDataOf(result, index, data.file)));
}

function stateData(state: State, name: string): StateData {
  const data = states.get(state);
  if (data) return data;
  throw inputError(`${name} is no state.`, "Give one of the states of `await runDmrg(…)`, or `State.fromResult(…)`.");
}

let lastCall: Promise<unknown> = Promise.resolve();

/** The kernel has one pool of threads and one memory budget, so calls that overlap take turns. */
function inTurn<Value>({ signal, onEvent }: CalculationOptions, work: () => Promise<Value>): Promise<Value> {
  const before = lastCall;
  const call = (async () => {
    buildAddonOnFirstUse((message) => onEvent?.({ kind: "note", message }));
    await new StopRequest(signal).interrupt(before);
    return work();
  })();
  // Only the end is kept, so that the result can be collected.
  lastCall = Promise.allSettled([before, call]).then(() => undefined);
  return call;
}
