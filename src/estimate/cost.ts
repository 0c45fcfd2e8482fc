/**
 * The terms in which every estimate is made. An estimate walks through a job with typical bonds and the real MPOs, but
 * with no numbers in them. Its constants were fitted to runs on one reference machine, a Xeon at 2 GHz.
 *
 * - chain.ts and tree.ts give the memory of sweeps over a network, and the cost of one sweep.
 * - runs.ts counts the sweeps of a DMRG run, and dmrg.ts puts both together for a molecule or a model.
 * - scf.ts, perturbation.ts, evolution.ts and observables.ts build on that for the other phases of a job.
 * - memory.ts, result-size.ts and `estimateSeconds` add up a job. docs/method/estimates.md says how well they do.
 */
import { availableParallelism } from "node:os";
import { measurePeak, measureScalarSpeed, setThreads, threadCount } from "../kernel/index.js";

/** Bytes on one rank, beyond what the process has anyway. */
export interface Footprint {
  /** The peak of memory with nothing on disk. */
  readonly inMemory: number;
  /** The peak of memory with all on disk that can be. */
  readonly minimum: number;
  readonly scratch: number;
}

/** What one phase of a job takes. A phase is a part whose arrays are in memory together. */
export interface Resources extends Footprint {
  /** The peak of memory with one sub-Hamiltonian in it at a time, where there are several. */
  readonly byTurns?: number;
  /** Where its work comes in independent pieces: the arrays of one piece, which `inMemory` counts once. */
  readonly piece?: number;
  /** The elements of its longest wavefunction, and of its longest environment. */
  readonly longest?: { readonly array: number; readonly buffer: number };
  /** The bytes of its results, which stay through the later phases. */
  readonly kept: number;
  /** It is worked out only when it is asked for, since a run does not need it. */
  cost(): Cost;
}

/** Work, in the three kinds that a machine does at different speeds. */
export interface Cost {
  /** The kernel's arithmetic, raised by what small blocks lose of its peak rate. */
  readonly flops: number;
  /** Small products that the kernel runs, each at a fixed cost. */
  readonly tasks: number;
  /** What the main thread does alone, in seconds on the reference machine. */
  readonly serial: number;
}

/** Numbers of sweeps over the whole network, by what they do. */
export interface SweepsByKind {
  /** Sweeps that solve their windows, and the products with H in each window. */
  readonly solving?: number;
  readonly products?: number;
  /** Sweeps that make environments of H, whether they solve or not. */
  readonly renormalizing?: number;
  /** Sweeps that only move the centre, or carry one operator. */
  readonly moving?: number;
  readonly complex?: boolean;
  /** Whether even the windows that others contain are solved, as under a discarded weight. */
  readonly everyWindow?: boolean;
}

/** The cost of sweeps over one network with one Hamiltonian. */
export type SweepCosts = (bondDim: number, counts: SweepsByKind) => Cost;

/** What sweeps over one network take. */
export interface SweepResources extends Omit<Resources, "cost"> {
  /** The bytes of one state, and of one operator on its largest bond. */
  readonly state: number;
  readonly operator: number;
  /** On a chain: the bytes of the operators that one product Hψ reads. */
  readonly operands?: number;
  readonly sweeps: SweepCosts;
}

/** The work of one step of a sweep. */
export interface StepWork {
  /** The flops and tasks of one product with H. */
  readonly flops: number;
  readonly tasks: number;
  /** The flops of making the next environment, and those of choosing the isometry. */
  readonly renormalizing: number;
  readonly decomposing: number;
  /** The rows of a usual block. */
  readonly block: number;
  /** The number of MPOs whose sum is H. */
  readonly terms: number;
  /** Whether another window of the sweep contains this one. */
  readonly isContained: boolean;
}

/** In seconds on the reference machine: what goes with a plan however short it is, with a product, and with writing a task. */
const [PLAN_SECONDS, PRODUCT_SECONDS, PLANNING_SECONDS] = [2.5e-4, 3.5e-4, 1.1e-6];
/** The plans of one step. */
const PLANS = { moving: 3, renormalizing: 1, solving: 4 };
/** The tasks that are written, as a multiple of those of one product. */
const PLANNED = { renormalizing: 0.8, solving: 2 };
/** Large blocks reach this share of the peak, and blocks of so many rows half of that. */
const [SHARE_OF_PEAK, HALF_SPEED_BLOCK] = [0.7, 16];
/** The seconds on the reference machine for one small product, and for compiling a run's code and writing its files. */
const [TASK_SECONDS, FIXED_SECONDS] = [5e-8, 0.6];
/** With a second processor, this share of the serial work is left: plans run while they are written, and V8 compiles and collects aside. */
const SERIAL_WITH_THREADS = 0.75;

/** The footprint of phases that run one after another. */
export function largestOf(...all: readonly Footprint[]): Footprint {
  const most = (key: keyof Footprint): number => Math.max(...all.map((each) => each[key]));
  return { inMemory: most("inMemory"), minimum: most("minimum"), scratch: most("scratch") };
}

export function total(...parts: readonly Cost[]): Cost {
  const sum = (key: keyof Cost): number => parts.reduce((all, part) => all + part[key], 0);
  return { flops: sum("flops"), tasks: sum("tasks"), serial: sum("serial") };
}

export function times(factor: number, { flops, tasks, serial }: Cost): Cost {
  return { flops: factor * flops, tasks: factor * tasks, serial: factor * serial };
}

export function serial(seconds: number): Cost {
  return { flops: 0, tasks: 0, serial: seconds };
}

/** The cost of products of large matrices. */
export function dense(flops: number): Cost {
  return { flops: flops / SHARE_OF_PEAK, tasks: 0, serial: 0 };
}

/** Prices sweeps by their steps, which are worked out once for each bond dimension. Each stands for `repeats` steps. */
export function sweepCosts(stepsAt: (bondDim: number) => readonly StepWork[], repeats = 1): SweepCosts {
  const known = new Map<number, readonly StepWork[]>();
  return (asked, counts) => {
    const bondDim = Math.ceil(asked);
    const steps = known.get(bondDim) ?? stepsAt(bondDim);
    known.set(bondDim, steps);
    return total(...steps.map((step) => times(repeats, costOfStep(step, counts))));
  };
}

function costOfStep(step: StepWork, counts: SweepsByKind): Cost {
  const { renormalizing = 0, moving = 0, products = 1, complex, everyWindow } = counts;
  const solving = step.isContained && !everyWindow ? 0 : (counts.solving ?? 0);
  // A complex product is four real ones.
  const parts = complex ? 4 : 1;
  const plans =
    PLANS.moving * (moving + renormalizing) +
    step.terms * (PLANS.renormalizing * renormalizing + PLANS.solving * solving);
  const planned = parts * step.tasks * (PLANNED.renormalizing * renormalizing + PLANNED.solving * solving);
  const flops =
    solving * products * step.flops +
    renormalizing * step.renormalizing +
    ((counts.solving ?? 0) + moving / 4) * step.decomposing;
  return {
    flops: (parts * flops * (1 + HALF_SPEED_BLOCK / step.block)) / SHARE_OF_PEAK,
    tasks: planned + parts * solving * products * step.tasks,
    serial: PLAN_SECONDS * plans + PRODUCT_SECONDS * step.terms * solving * products + PLANNING_SECONDS * planned,
  };
}

/** In GFLOP/s. With more threads than processors, the job is being sized for a larger machine of the same kind. */
function peakOfThreads(): number {
  const [threads, processors] = [threadCount(), Math.min(threadCount(), availableParallelism())];
  setThreads(processors);
  const peak = measurePeak("double");
  setThreads(threads);
  return (peak * threads) / processors;
}

/** The time of a calculation on this machine as it is now. `workers` threads share the phases that come in pieces. */
export function estimateSeconds(phases: readonly Resources[], workers: number): number {
  // A core that shares its units with another changes its speed from moment to moment, so it is measured twice.
  const firstSpeed = measureScalarSpeed();
  const shared = (cost: Cost): Cost => ({ ...cost, serial: cost.serial / workers });
  const { flops, tasks, serial } = total(...phases.map((phase) => (phase.piece ? shared(phase.cost()) : phase.cost())));
  const alone = (FIXED_SECONDS + serial) * (threadCount() > 1 ? SERIAL_WITH_THREADS : 1);
  const scalar = alone + (TASK_SECONDS * tasks) / threadCount();
  const peak = 1e9 * peakOfThreads();
  return (scalar / firstSpeed + scalar / measureScalarSpeed()) / 2 + flops / peak;
}
