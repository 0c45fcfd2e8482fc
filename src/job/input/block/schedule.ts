/** Turns Block's keywords for the sweeps into the keys under `dmrg`. A sweep goes one way in both programs. */
import { residualFor } from "../../../algorithms/dmrg/schedule.js";
import { refusalOf } from "../../../runtime/errors.js";
import { LIMITS } from "../limits.js";
import { type Conf, notNegative, type Statement, wholeWithin } from "./conf.js";

export interface JobStage {
  readonly bond_dim: number;
  readonly sweeps: number;
  readonly noise: number;
  readonly residual: number;
  readonly sites: 1 | 2;
}

export interface SweepKeys {
  readonly bond_dim: number;
  readonly tolerance?: number | undefined;
  readonly stop_early?: boolean | undefined;
  readonly schedule?: JobStage[] | undefined;
}

/** The settings from the sweep `first` on. Block's tolerance for the solver is on the squared residual. */
interface Row {
  readonly first: number;
  readonly bondDim: number;
  readonly squaredResidual: number;
  readonly noise: number;
}

const NAMED_TOLERANCES: ReadonlyMap<string, number> = new Map([
  ["loose", 1e-5],
  ["tight", 1e-7],
  ["verytight", 1e-9],
]);
/** Round-off hides smaller changes of the energy, and smaller residuals. */
const [LEAST_TOLERANCE, LEAST_RESIDUAL] = [1e-12, 1e-7];
/** Block's noise is the norm of a random part, and old inputs start with 10. weft's is a weight, and more than this only blurs the state. */
const MOST_NOISE = 1e-2;
const MOST_RESIDUAL = 0.1;
/** Block's defaults. */
const DEFAULTS = { maxiter: 10, startM: 250, lastM: 500, sweepTol: 1e-5 };
/** The sweeps that a stage gets where the file does not say. */
const STAGE_SWEEPS = 4;
/** The bond dimensions that `backward` passes through. */
const LADDER = [50, 100, 250, 500, ...Array.from({ length: 10 }, (_, i) => 1000 * (i + 1))];

export function sweepKeysOf(conf: Conf, roots: number): SweepKeys {
  const given = toleranceOf(conf.get("sweep_tol"));
  const tolerance = given ? Math.max(given, LEAST_TOLERANCE) : undefined;
  if (conf.has("fci")) {
    conf.notes.push("For `fci` the bonds keep all their states, whatever the schedule says.");
    return { bond_dim: LIMITS.bondDim, tolerance };
  }
  const statement = conf.get("schedule");
  if (statement?.values.length && statement.values.join().toLowerCase() !== "default")
    throw statement.misuse("`default`, or nothing and then the rows");
  const isListed = statement?.values.length === 0;
  const isBackward = conf.has("backward") && !isListed;
  if (!isBackward) conf.noteWithoutEffect(conf.get("lastm"), "it belongs to the default schedule of `backward`");
  if (!isListed && !isBackward) return { bond_dim: ownSchedule(conf), tolerance };

  conf.noteWithoutEffect(conf.get("maxm"), "the schedule gives the bond dimensions");
  if (isListed) conf.noteWithoutEffect(conf.get("startm"), "the schedule gives the bond dimensions");
  const rows = isListed ? listedRows(conf, statement) : backwardRows(conf, tolerance ?? DEFAULTS.sweepTol);
  const enough = rows[rows.length - 1].first + STAGE_SWEEPS;
  const most = conf.get("maxiter")?.whole(1, LIMITS.sweeps);
  const asked = isListed ? (most ?? Math.max(DEFAULTS.maxiter, enough)) : Math.max(most ?? 0, enough);
  // It takes a sweep each way to see at which end of the chain several roots lose less.
  const sweeps = Math.max(asked, Math.min(roots, 2));
  const unreached = rows.find(({ first }) => first >= sweeps);
  if (unreached) conf.notes.push(`\`maxiter\` ends the run before the schedule's row for sweep ${unreached.first}.`);
  const schedule = stagesOf(rows, sweeps, firstOneSiteSweep(conf), tolerance ?? DEFAULTS.sweepTol);
  const bondDim = Math.max(...schedule.map((stage) => stage.bond_dim));
  // In block2, a tolerance of 0 asks for all the sweeps.
  return { bond_dim: bondDim, tolerance: tolerance ?? DEFAULTS.sweepTol, stop_early: given !== 0, schedule };
}

function toleranceOf(statement: Statement | undefined): number | undefined {
  if (statement === undefined) return undefined;
  const word = statement.values.join(" ").toLowerCase();
  const tolerance = NAMED_TOLERANCES.get(word) ?? notNegative(word);
  if (tolerance === undefined || tolerance >= 1)
    throw statement.misuse("an energy below 1, or loose, tight or verytight");
  return tolerance;
}

/** `schedule default` leaves the sweeps to the program. Gives the bond dimension. */
function ownSchedule(conf: Conf): number {
  for (const keyword of ["startm", "maxiter", "onedot", "twodot_to_onedot"] as const)
    conf.noteWithoutEffect(conf.get(keyword), "weft's default schedule makes two-site sweeps until they converge");
  const bondDim = conf.get("maxm")?.whole(1, LIMITS.bondDim);
  if (bondDim !== undefined) return bondDim;
  const cure = "Give it as `maxM`, or list the rows of a `schedule`.";
  throw refusalOf(conf.file)("The largest bond dimension is missing.", cure, conf.get("schedule")?.line);
}

function listedRows(conf: Conf, schedule: Statement): Row[] {
  if (conf.rows.length === 0)
    throw schedule.refusal("The schedule has no rows.", "Add some, or write `schedule default`.");
  let previous = -1;
  return conf.rows.map((row, index) => {
    const [sweep, ...values] = [row.name, ...row.values];
    if (values.length > 3 && values.slice(0, -2).every((value) => wholeWithin(value, 1, Infinity)))
      throw row.refusal("A bond dimension for each site cannot be honoured.", "Give one for the whole chain.");
    const [first, bondDim] = [
      wholeWithin(sweep, previous + 1, LIMITS.sweeps),
      wholeWithin(values[0], 1, LIMITS.bondDim),
    ];
    const [squaredResidual, noise] = values.length === 3 ? values.slice(1).map(notNegative) : [];
    if (first === undefined || bondDim === undefined || squaredResidual === undefined || noise === undefined) {
      const cure = `Give its first sweep, from ${previous + 1} up, a bond dimension from 1 to ${LIMITS.bondDim}, the solver's tolerance and the noise, as in \`${previous + 1} 500 1e-6 1e-4\`.`;
      throw row.refusal("This is no row of a schedule.", cure);
    }
    if (noise > MOST_NOISE) conf.notes.push(`The noise in line ${row.line} is taken as ${MOST_NOISE}.`);
    previous = first;
    return { first: index === 0 ? 0 : first, bondDim, squaredResidual, noise: Math.min(noise, MOST_NOISE) };
  });
}

/** A converged state is swept at ever smaller bond dimensions, for an extrapolation. */
function backwardRows(conf: Conf, tolerance: number): Row[] {
  const start = conf.get("startm")?.whole(1, LIMITS.bondDim) ?? conf.get("maxm")?.whole(1, LIMITS.bondDim);
  const [largest, last] = [start ?? DEFAULTS.startM, conf.get("lastm")?.whole(1, LIMITS.bondDim) ?? DEFAULTS.lastM];
  if (last > largest) {
    const cause = `\`backward\` goes down from \`startM\`, which is ${largest}, to \`lastM\`, which is ${last}.`;
    throw refusalOf(conf.file)(cause, "Give a `startM` above `lastM`.", conf.get("backward")?.line);
  }
  const bondDims = new Set([largest, ...LADDER.filter((each) => each < largest && each > last).reverse(), last]);
  return [...bondDims].map((bondDim, i) => ({
    first: STAGE_SWEEPS * i,
    bondDim,
    squaredResidual: tolerance / 10,
    noise: 0,
  }));
}

function firstOneSiteSweep(conf: Conf): number {
  const chosen = conf.lastOf("onedot", "twodot", "twodot_to_onedot", "backward");
  if (chosen === "twodot_to_onedot") return conf.get(chosen)?.whole(0, LIMITS.sweeps) ?? 0;
  return chosen === "onedot" ? 0 : Infinity;
}

/** The last row is solved at least as tightly as it takes to show a gain of `tolerance`. */
function stagesOf(rows: readonly Row[], sweeps: number, firstOneSite: number, tolerance: number): JobStage[] {
  const firsts = [...new Set([...rows.map(({ first }) => first), firstOneSite])]
    .filter((first) => first < sweeps)
    .sort((a, b) => a - b);
  return firsts.map((first, index) => {
    const [row] = rows.filter((each) => each.first <= first).slice(-1);
    const loosest = row === rows.at(-1) ? residualFor(tolerance) : MOST_RESIDUAL;
    const residual = Math.max(LEAST_RESIDUAL, Math.min(Math.sqrt(row.squaredResidual), loosest));
    return {
      bond_dim: row.bondDim,
      sweeps: (firsts[index + 1] ?? sweeps) - first,
      noise: row.noise,
      residual: Number(residual.toPrecision(2)),
      sites: first < firstOneSite ? 2 : 1,
    };
  });
}
