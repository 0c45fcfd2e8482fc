/** `weft select`: runs a job's states cheaply in a large window, and makes a job in the orbitals that any of them needs. */
import { DatasetReader } from "../algorithms/observables/datasets.js";
import { chooseWindow, selectFor, WEAK_ENTROPY } from "../chemistry/active-space.js";
import { meanFieldLevels } from "../chemistry/reference.js";
import { countStates } from "../integrals/sectors.js";
import { basisOf, isRestricted } from "../io/hamiltonian-file.js";
import type { Selection } from "../io/report/sections/selection.js";
import type { Result } from "../io/result/types.js";
import { orbitalIrreps } from "../states/saving.js";
import { RunMonitor } from "./events.js";
import { resolveOrbitals } from "./input/molecule/orbitals.js";
import { labelsFor } from "./input/molecule/irrep-labels.js";
import { readIntegrals } from "./input/molecule/resolve.js";
import { type Job, type LoadedWithScan } from "./read.js";
import { resolveJob } from "./resolve.js";
import { runLoaded, type RunOptions } from "./run.js";

export interface SelectOptions extends Omit<RunOptions, "resume" | "output" | "set"> {
  readonly window?: number | undefined;
  /** As a share of a state's largest entropy. */
  readonly threshold?: number | undefined;
}

const DEFAULT_WINDOW = 30;
/** Entropies come out in the right order long before the energy converges. */
const DEFAULT_BOND_DIM = 100;
const TOLERANCE = 1e-3;

/** `result` is that of the window. A scan is judged by its first point. */
export async function selectActiveSpace(
  loaded: LoadedWithScan,
  options: SelectOptions,
): Promise<{ job: Job; selection: Selection; result: Result }> {
  const { job, document } = loaded;
  const monitor = new RunMonitor(options);
  if (job.hamiltonian.model)
    throw document.error(["hamiltonian", "model"], "A model has no orbitals to choose from.", "Run it as it is.");
  const file = await readIntegrals(loaded, options.memory);
  if (!isRestricted(file))
    throw document.error(
      ["hamiltonian"],
      "The orbitals are unrestricted, and `select` needs restricted ones.",
      "Use RHF or ROHF orbitals.",
    );
  const labels = labelsFor(loaded, file);
  const levels = meanFieldLevels(file);
  const [{ length: total }, given] = [file.integrals.irreps, job.orbitals ?? {}];
  // Without `active`, one orbital stands in for it, since all the rest may be more than a job can take.
  const stated = resolveOrbitals(
    {
      ...loaded,
      job: { ...job, orbitals: { core: given.core ?? given.frozen, frozen: given.frozen, active: given.active ?? 1 } },
    },
    file.integrals.irreps,
    labels,
  );
  const { core, window } =
    given.active !== undefined && options.window === undefined
      ? { core: stated.core, window: stated.active }
      : chooseWindow(
          basisOf(file),
          levels,
          options.window ?? DEFAULT_WINDOW,
          given.active === undefined ? stated.core : stated.frozen,
        );
  const numbered = (orbitals: readonly number[]): number[] => orbitals.map((p) => p + 1).sort((a, b) => a - b);

  const trial: Job = {
    hamiltonian: { ...job.hamiltonian, dipole: undefined, spin_orbit: undefined, angular_momentum: undefined },
    orbitals: { core: numbered(core), active: numbered(window), symmetry: given.symmetry },
    states: job.states,
    dmrg: { bond_dim: options.bondDim ?? DEFAULT_BOND_DIM, tolerance: TOLERANCE, seed: job.dmrg?.seed },
    measure: ["rdm1", "entropy"],
  };
  const inMemory = { integrals: file };
  const result = await runLoaded(
    { ...loaded, job: trial, dipole: undefined, scan: undefined, inMemory },
    { ...options, onEvent: withoutDoubts(options) },
  );
  const measured = result.states.map(({ datasets }) => {
    const read = new DatasetReader(datasets);
    const [entropies = [], naturalOccupations = [], naturalOrbitals = []] = [
      "orbital_entropy",
      "natural_occupations",
      "natural_orbitals",
    ].map((name) => read.numbers(name));
    return { entropies, naturalOccupations, naturalOrbitals, occupations: read.rows("rdm1").map((row, p) => row[p]) };
  });
  const byState = measured.map((each) => selectFor(each, options.threshold));
  const chosen = new Set(byState.flatMap(({ orbitals }) => orbitals));
  const isFull = (p: number): boolean => measured[0].occupations[p] > 1;
  const spaceOf = () => ({
    core: numbered([...core, ...window.filter((_, p) => !chosen.has(p) && isFull(p))]),
    active: numbered(window.filter((_, p) => chosen.has(p))),
  });

  // A state that is nearly one determinant may need orbitals that its entropies do not show, for its irrep or its root to exist.
  const irreps = orbitalIrreps(result.states[0].mps);
  const holdsAll = (): boolean =>
    result.states.every(({ mps }, index) => {
      const electrons = mps.electrons - 2 * (spaceOf().core.length - core.length);
      return (
        countStates(
          irreps.filter((_, p) => chosen.has(p)),
          electrons,
          mps.twiceSpin,
          mps.irrep,
          true,
        ) > result.summary.states[index].root
      );
    });
  const mostEntropy = (p: number): number => Math.max(...measured.map(({ entropies }) => entropies[p]));
  for (const p of [...window.keys()].sort((a, b) => mostEntropy(b) - mostEntropy(a)))
    if (chosen.size === 0 || !holdsAll()) chosen.add(p);

  const { guess: _guess, starts: _starts, ...dmrg } = job.dmrg ?? {};
  const orbitals = {
    ...given,
    ...spaceOf(),
    frozen: stated.frozen.length > 0 ? numbered(stated.frozen) : undefined,
    order: typeof given.order === "string" ? given.order : undefined,
  };
  const groups = Object.entries(given.groups ?? {})
    .map(([name, members]) => [name, members.filter((number) => orbitals.active.includes(number))] as const)
    .filter(([, { length }]) => length > 0);
  const proposed = {
    ...job,
    orbitals: { ...orbitals, groups: groups.length > 0 ? Object.fromEntries(groups) : undefined },
    dmrg: job.dmrg && dmrg,
  };
  if (chosen.size === window.length && window.length < total - core.length)
    monitor.warn("Every orbital of the window is needed, so others may be too. Raise --window.");
  if (measured.every(({ entropies }) => Math.max(...entropies) < WEAK_ENTROPY))
    monitor.warn(
      "No orbital is strongly entangled, so a single-reference method may do, and the choice matters little.",
    );
  // What is printed must run.
  await resolveJob({ ...loaded, job: proposed, inMemory }, { note: () => {}, warn: () => {} });
  const selection = {
    electrons: result.summary.states[0].electrons - 2 * orbitals.core.length,
    thresholds: byState.map(({ threshold }) => threshold),
    orbitals: window.map((orbital, p) => ({
      number: orbital + 1,
      irrep: labels.describe(file.integrals.irreps[orbital]),
      label: result.summary.orbital_labels?.[p],
      energy: levels.energies[orbital],
      role: chosen.has(p) ? ("active" as const) : isFull(p) ? ("core" as const) : ("virtual" as const),
      entropy: measured.map(({ entropies }) => entropies[p]),
      occupation: measured.map(({ occupations }) => occupations[p]),
    })),
  };
  return { job: proposed, selection, result };
}

/** The window's states are rough on purpose, so what is said against their energies is no news. */
function withoutDoubts({ onEvent }: SelectOptions): RunOptions["onEvent"] {
  return (event) => {
    if (event.kind !== "warning" || !event.message.startsWith("State ")) onEvent?.(event);
  };
}
