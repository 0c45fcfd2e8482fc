/** The steps of a job. A new method is one module in this folder, and one entry in the list. */
import type { Shape } from "../input/schema-parts.js";
import { couplings } from "./couplings.js";
import { dmrg } from "./dmrg/index.js";
import { evolve } from "./evolve/index.js";
import { gaps } from "./gaps.js";
import { excitations } from "./infinite/excitations.js";
import { infiniteEvolution } from "./infinite/evolution.js";
import { infiniteGround } from "./infinite/ground.js";
import { isometric } from "./isometric/index.js";
import { localize } from "./localize.js";
import { measure } from "./measure/index.js";
import { pt } from "./pt/index.js";
import { rotation, scf } from "./scf.js";
import { spinOrbit } from "./spin-orbit/index.js";
import { starts } from "./starts.js";
import type { Step } from "./step.js";

const INFINITE = [infiniteGround, excitations, infiniteEvolution] as const;
/** The steps are resolved, estimated and run in this order. */
const LIST = [
  starts,
  localize,
  scf,
  rotation,
  dmrg,
  pt,
  measure,
  gaps,
  couplings,
  spinOrbit,
  evolve,
  ...INFINITE,
  isometric,
] as const;

type Listed = (typeof LIST)[number];
type AnyStep = Step<Listed["name"], unknown, Shape>;
type Intersection<Union> = (Union extends unknown ? (each: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;

export const STEPS: readonly AnyStep[] = LIST;

/** The schema of all the steps' keys. */
export const STEP_KEYS = Object.assign({}, ...STEPS.map(({ keys }) => keys)) as Intersection<
  NonNullable<Listed["keys"]>
>;

/** The settings of each step by its name. They are undefined where a job does not ask for it. */
export type StepSettings = { readonly [Each in Listed as Each["name"]]: Parameters<Each["run"]>[0] | undefined };

/** The steps that a job asks for, each with its settings. */
export function stepsOf(job: StepSettings): [step: AnyStep, settings: unknown][] {
  return STEPS.filter(({ name }) => job[name] !== undefined).map((step) => [step, job[step.name]]);
}

/** Those of them that find the states, and not those that work on the states afterwards. */
export function findingStepsOf(job: StepSettings): [step: AnyStep, settings: unknown][] {
  return stepsOf(job).filter(([step]) => STEPS.indexOf(step) <= STEPS.indexOf(dmrg));
}
