/** The work of a method, in the three kinds that a machine does at different speeds. docs/performance.md says how it was fitted. */
export interface Cost {
  /** Of the kernel, raised by what small blocks lose of its peak rate. */
  readonly flops: number;
  /** Small products that the kernel runs, each at a fixed cost. */
  readonly tasks: number;
  /** What the main thread does alone, in seconds on the reference machine. */
  readonly serial: number;
}

/** What some sweeps do, each counted in passes over the whole network. */
export interface Effort {
  /** Those that solve their windows, with so many products in each. */
  readonly solving?: number;
  readonly products?: number;
  /** Those that make environments of H, whether they solve or not. */
  readonly renormalizing?: number;
  /** Those that only move the centre, or carry one operator. */
  readonly moving?: number;
  readonly complex?: boolean;
  /** Whether even the windows that others contain are solved, as under a discarded weight. */
  readonly everyWindow?: boolean;
}

/** The cost of sweeps over one network with one Hamiltonian. */
export type SweepCosts = (bondDim: number, effort: Effort) => Cost;

/** The sizes of one step. */
export interface StepWork {
  /** Of one product. */
  readonly flops: number;
  readonly tasks: number;
  /** The flops of making the next environment, and those of choosing the isometry. */
  readonly renormalizing: number;
  readonly decomposing: number;
  /** The rows of a usual block. */
  readonly block: number;
  /** The MPOs whose sum is H. */
  readonly terms: number;
  /** Whether another window of the sweep contains this one. */
  readonly isContained: boolean;
}

/** In seconds on the reference machine: what goes with a plan however short it is, with a product, and with writing a task. */
export const [PLAN_SECONDS, PRODUCT_SECONDS, PLANNING_SECONDS] = [2.5e-4, 3.5e-4, 1.1e-6];
const PLANS = { moving: 3, renormalizing: 1, solving: 4 };
/** The tasks that are written, over those of one product. */
const PLANNED = { renormalizing: 0.8, solving: 2 };
/** Large blocks reach this share of the peak, and blocks of so many rows half of that. */
const [SHARE_OF_PEAK, HALF_SPEED_BLOCK] = [0.7, 16];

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

/** Of products of large matrices. */
export function dense(flops: number): Cost {
  return { flops: flops / SHARE_OF_PEAK, tasks: 0, serial: 0 };
}

export function costOfStep(step: StepWork, effort: Effort): Cost {
  const { renormalizing = 0, moving = 0, products = 1, complex, everyWindow } = effort;
  const solving = step.isContained && !everyWindow ? 0 : (effort.solving ?? 0);
  // A complex product is four real ones.
  const parts = complex ? 4 : 1;
  const plans =
    PLANS.moving * (moving + renormalizing) +
    step.terms * (PLANS.renormalizing * renormalizing + PLANS.solving * solving);
  const planned = parts * step.tasks * (PLANNED.renormalizing * renormalizing + PLANNED.solving * solving);
  const flops =
    solving * products * step.flops +
    renormalizing * step.renormalizing +
    ((effort.solving ?? 0) + moving / 4) * step.decomposing;
  return {
    flops: (parts * flops * (1 + HALF_SPEED_BLOCK / step.block)) / SHARE_OF_PEAK,
    tasks: planned + parts * solving * products * step.tasks,
    serial: PLAN_SECONDS * plans + PRODUCT_SECONDS * step.terms * solving * products + PLANNING_SECONDS * planned,
  };
}
