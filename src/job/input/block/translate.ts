/** Turns a dmrg.conf into an ordinary job. Its paths are relative to the working directory, as Block's are. */
import { existsSync, readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { MAX_ORBITALS } from "../../../integrals/integrals.js";
import { type InputError, plainReason, refusalOf } from "../../../runtime/errors.js";
import { parsePointGroup, POINT_GROUPS } from "../../../symmetry/point-group.js";
import { JobDocument, type KeyPath, quote } from "../document.js";
import type { InputJob, JobState } from "../keys.js";
import { LIMITS } from "../limits.js";
import { parseYaml } from "../yaml.js";
import { type Conf, notNegative, type Statement, statementsOf, wholeWithin } from "./conf.js";
import { type DensityRequests, densityRequestsOf, quantitiesOf } from "./densities.js";
import type { Keyword } from "./keywords.js";
import { type SweepKeys, sweepKeysOf } from "./schedule.js";

export type TranslatedJob = InputJob & {
  hamiltonian: { fcidump: string };
  states: JobState & { roots: number };
  dmrg: SweepKeys;
};

/** A dmrg.conf as a job, and what it asks for beyond one. */
export interface BlockInput {
  readonly conf: Conf;
  readonly job: TranslatedJob;
  readonly densities: DensityRequests;
  /** Whether the sweeps start from the state of the run before, and whether they go on where a stopped run was. */
  readonly restarts: boolean;
  readonly resumes: boolean;
  readonly prefix: string;
  readonly threads: number | undefined;
  /** In bytes. */
  readonly memory: number | undefined;
}

/** A root of no weight would have no room in the bonds, so it gets this share of the largest weight. */
const LEAST_WEIGHT = 1e-3;
const BYTES: Readonly<Record<string, number>> = { k: 1e3, m: 1e6, g: 1e9 };

export function translateConf(conf: Conf): BlockInput {
  const isSpecific = conf.has("statespecific");
  const roots = conf.get("nroots")?.whole(1, LIMITS.roots) ?? 1;
  const spin = conf.get("spin")?.whole(0, MAX_ORBITALS);
  const electrons = conf.get("nelec")?.whole(0, 2 * MAX_ORBITALS);
  const densities = densityRequestsOf(conf, roots);
  const [order, measure] = [orderOf(conf), quantitiesOf(densities.wanted)];
  if (isSpecific) conf.noteWithoutEffect(conf.get("weights"), "`statespecific` gives each root bonds of its own");
  const job: TranslatedJob = {
    hamiltonian: { fcidump: integralsOf(conf), point_group: groupOf(conf.get("sym")), numbering: "molpro" },
    orbitals: order && { order },
    states: {
      electrons,
      multiplicity: spin === undefined ? undefined : spin + 1,
      irrep: irrepOf(conf.get("irrep")),
      roots,
      weights: isSpecific ? undefined : weightsOf(conf, roots),
    },
    dmrg: {
      symmetry: conf.has("nonspinadapted") ? "u1" : undefined,
      excited: isSpecific ? "project" : undefined,
      guess: determinantOf(conf, roots, spin),
      extrapolate: conf.has("extrapolation") || undefined,
      ...sweepKeysOf(conf, roots),
    },
    measure: measure.length > 0 ? measure : undefined,
  };
  return {
    conf,
    job,
    densities,
    restarts: isSpecific || conf.has("fullrestart") || conf.has("backward"),
    resumes: conf.has("restart"),
    prefix: resolve(conf.get("prefix")?.path ?? "."),
    threads: conf.get("num_thrds")?.whole(1, LIMITS.threads),
    memory: memoryOf(conf.get("memory")),
  };
}

function integralsOf(conf: Conf): string {
  const statement = conf.get("orbitals");
  if (statement === undefined)
    throw refusalOf(conf.file)("The integrals are not named.", "Add a line such as `orbitals FCIDUMP`.");
  if (statement.values.length === 1 || existsSync(statement.path)) return statement.path;
  throw statement.misuse("the path of one FCIDUMP file");
}

function groupOf(statement: Statement | undefined): string | undefined {
  if (statement === undefined) return undefined;
  const name = statement.values.join(" ");
  const group = POINT_GROUPS.find((each) => each === name.toLowerCase());
  if (group !== undefined) return group;
  const byName = parsePointGroup(name)
    ? " A job for `weft run` can then ask for Σ, Π or Δ: see docs/reference/irreps.md."
    : "";
  throw statement.refusal(
    `\`${statement.name}\` cannot be honoured with the group ${quote(name)}.`,
    `Write the integrals in real orbitals, in one of ${POINT_GROUPS.join(", ")}.${byName}`,
  );
}

function irrepOf(statement: Statement | undefined): number | undefined {
  if (statement?.values.length !== 2) return statement?.whole(1, 8);
  const cure = "For a transition, give `weft run` a job with both under `states`, and `measure: [transition_rdm2]`.";
  throw statement.refusal(`\`${statement.name}\` cannot be honoured with two irreps.`, cure);
}

function weightsOf(conf: Conf, roots: number): number[] | undefined {
  const statement = conf.get("weights");
  if (statement === undefined) return undefined;
  const weights = statement.values.flatMap((value) => notNegative(value) ?? []);
  const largest = Math.max(...weights);
  if (weights.length !== roots || statement.values.length !== roots || largest === 0)
    throw statement.misuse(`as many as \`nroots\`, which is ${roots}, with none below 0 and one above`);
  if (weights.includes(0)) conf.notes.push(`A weight of 0 is taken as ${LEAST_WEIGHT} of the largest.`);
  return weights.map((weight) => weight || LEAST_WEIGHT * largest);
}

function orderOf(conf: Conf): "fiedler" | "genetic" | "none" | number[] | undefined {
  const keyword = conf.lastOf("fiedler", "gaopt", "noreorder", "reorder");
  const statement = keyword && conf.get(keyword);
  if (keyword === undefined || statement === undefined) return undefined;
  if (keyword === "reorder") return listedOrder(statement);
  if (keyword !== "gaopt") return conf.has(keyword) && keyword === "fiedler" ? "fiedler" : "none";
  if (!["", "default"].includes(statement.values.join().toLowerCase()))
    conf.notes.push(`The file after \`${statement.name}\` is not read, since weft's genetic search has no settings.`);
  return "genetic";
}

function listedOrder(statement: Statement): number[] {
  const { path } = statement;
  let text: string;
  try {
    if (statSync(path).size > LIMITS.jobBytes) throw new Error("it is too large");
    text = readFileSync(path, "utf8");
  } catch (error) {
    const cure = "Check the path, which is relative to the working directory.";
    throw statement.refusal(`Cannot read the order from ${path}: ${plainReason(error)}.`, cure);
  }
  const order = statementsOf(path, text).flatMap((line) =>
    [line.name, ...line.values].map((word) => {
      const orbital = wholeWithin(word, 1, MAX_ORBITALS);
      if (orbital === undefined) throw line.refusal(`${quote(word)} is no orbital.`, ORDER_CURE);
      return orbital;
    }),
  );
  if (order.length === 0) throw statement.refusal(`${path} lists no orbitals.`, ORDER_CURE);
  return order;
}

/** `hf_occ` has 0, 1 or 2 for each orbital. Of the unpaired electrons, the first are α, as many as the spin takes. */
function determinantOf(conf: Conf, roots: number, twiceSpin: number | undefined): string | undefined {
  const statement = conf.get("hf_occ");
  if (statement === undefined) return undefined;
  const { values } = statement;
  const isRule = ["integral", "canonical"].includes(values.join().toLowerCase());
  if (!isRule && (values.length === 0 || values.some((value) => !["0", "1", "2"].includes(value))))
    throw statement.misuse("integral, canonical, or one of 0, 1, 2 for each orbital");
  if (isRule || roots > 1) {
    conf.noteWithoutEffect(statement, `weft searches for its own start${isRule ? "" : " for several roots"}`);
    return undefined;
  }
  const unpaired = values.filter((value) => value === "1").length;
  let alphas = (unpaired + (twiceSpin ?? unpaired)) / 2;
  return values.map((value) => (value !== "1" ? value : alphas-- > 0 ? "a" : "b")).join("");
}

function memoryOf(statement: Statement | undefined): number | undefined {
  if (statement === undefined) return undefined;
  const [, number = "", unit] = /^(.*?)([kmg])b?$/.exec(statement.values.join("").toLowerCase()) ?? [];
  const amount = notNegative(number);
  if (amount === undefined) throw statement.misuse("a number and one of k, m, g, as in `memory 4 g`");
  // dmrgscf rounds down to whole gigabytes, so 0 is no wish.
  return amount * BYTES[unit] || undefined;
}

const ORDER_CURE = "List each orbital once in the file of `reorder`, counted from 1.";

/** For each key of the job that can be refused once the integrals are read: its keyword, and the cure in Block's words. */
const ORIGINS: Readonly<Record<string, readonly [Keyword, string]>> = {
  "hamiltonian.point_group": ["sym", "Give as `sym` the group in which the file was written."],
  "orbitals.order": ["reorder", ORDER_CURE],
  "states.electrons": ["nelec", "Give as `nelec` the electrons in the file's orbitals."],
  "states.multiplicity": ["spin", "Give as `spin` the number of unpaired electrons, 2S, for the electrons of `nelec`."],
  "states.irrep": ["irrep", "Give another `irrep`, in Molpro's numbers, as ORBSYM has them."],
  "states.roots": ["nroots", "Give a smaller `nroots`."],
  "dmrg.symmetry": ["orbitals", "Add `nonspinadapted`, or use restricted orbitals."],
  "dmrg.schedule": ["schedule", `Give at most ${LIMITS.stages} rows.`],
};

/** A job whose refusals point at the lines of the dmrg.conf that it came from. */
export class ConfDocument extends JobDocument {
  constructor(
    private readonly conf: Conf,
    job: InputJob,
  ) {
    super(conf.file, process.cwd());
    this.value = parseYaml(JSON.stringify(job), conf.file, () => {});
  }

  override error(path: KeyPath, cause: string, cure: string): InputError {
    const key = path.filter((each) => typeof each === "string").join(".");
    if (!Object.hasOwn(ORIGINS, key)) return super.error(path, cause, cure);
    const [keyword, own] = ORIGINS[key];
    return refusalOf(this.name)(cause, own, this.conf.get(keyword)?.line);
  }
}
