/** Divides a file's orbitals into frozen, core, active and virtual ones. */
import type { DmrgSettings } from "../../../algorithms/dmrg/types.js";
import type { OrbitalRoles } from "../../../chemistry/scf/types.js";
import { MAX_ORBITALS } from "../../../integrals/integrals.js";
import { quote, type Refusal } from "../document.js";
import type { InputJob } from "../keys.js";
import type { LoadedJob } from "../load.js";
import { asNumber } from "../spellings.js";
import type { IrrepLabels } from "./irrep-labels.js";

export interface OrbitalSpaces {
  /** The file's orbitals, counted from 0 and ascending. The frozen ones are among the core. */
  readonly frozen: readonly number[];
  readonly core: readonly number[];
  readonly active: readonly number[];
  readonly virtual: readonly number[];
  readonly order: DmrgSettings["order"];
}

type Choice = number | readonly number[] | Readonly<Record<string, number>>;

/** Divides the file's orbitals, which have these irreps, as the job says. */
export function resolveOrbitals({ job, document }: LoadedJob, irreps: Uint8Array, labels: IrrepLabels): OrbitalSpaces {
  const refusal = document.refusalUnder("orbitals");
  const [all, total] = [[...irreps.keys()], irreps.length];
  const { listed, chosen } = choicesAmong(irreps, labels, refusal);
  const { core: givenCore = 0, active: givenActive, frozen: givenFrozen = 0, order = "auto" } = job.orbitals ?? {};
  const core = chosen("core", givenCore, all);
  const rest = all.filter((orbital) => !core.includes(orbital));
  if (rest.length === 0) {
    const cause = `A core of ${typeof givenCore === "number" ? givenCore : core.length} leaves none of the file's ${total} orbitals active.`;
    throw refusal("core", cause, "Make the core smaller.");
  }
  if (typeof givenActive === "number" && givenActive > rest.length) {
    const cause = `${core.length} core and ${givenActive} active orbitals make ${core.length + givenActive}, but the file has ${total}.`;
    const cure = "Lower the counts. If the file holds only the active space, leave `core` and `active` out.";
    throw refusal("active", cause, cure);
  }
  const active = chosen("active", givenActive ?? rest.length, rest);
  if (active.length === 0 || active.length > MAX_ORBITALS) {
    const cause = `${active.length} orbitals are active.`;
    throw refusal("active", cause, `Choose 1 to ${MAX_ORBITALS} under \`orbitals.active\`.`);
  }
  const shared = active.find((orbital) => core.includes(orbital));
  if (shared !== undefined) {
    throw refusal("active", `Orbital ${shared + 1} is both core and active.`, "Keep it in one.");
  }
  const frozen = chosen("frozen", givenFrozen, core);
  const stray = frozen.find((orbital) => !core.includes(orbital));
  if (stray !== undefined || (typeof givenFrozen === "number" && givenFrozen > core.length)) {
    const cause =
      stray === undefined
        ? `${givenFrozen as number} orbitals are to be frozen, but the core has ${core.length}.`
        : `Orbital ${stray + 1} is frozen, but not in the core.`;
    throw refusal("frozen", cause, "`core` includes the frozen orbitals.");
  }
  const spaces = { frozen, core, active, virtual: rest.filter((orbital) => !active.includes(orbital)) };
  if (typeof order === "string") return { ...spaces, order };

  const sites = listed("order", order).map((orbital) => active.indexOf(orbital));
  if (sites.length !== active.length || sites.includes(-1)) {
    const cure = `List each of ${active.map((orbital) => orbital + 1).join(", ")} once, numbered as in the integral file.`;
    throw refusal("order", "`orbitals.order` is not an arrangement of the active orbitals.", cure);
  }
  return { ...spaces, order: sites };
}

/** The key by which the states are in other active orbitals than the results are, if there is one. */
export function rotatingKey(job: InputJob & { scf?: unknown }): string | undefined {
  return job.dmrg?.rotate ? "dmrg.rotate" : job.orbitals?.localize && !job.scf ? "orbitals.localize" : undefined;
}

/** The orbitals, counted from 0, of a key that `describeOrbitals` has written. A count starts at the file's first. */
export function listedOrbitals(described: unknown): number[] {
  if (Array.isArray(described)) return described.map((number: number) => number - 1);
  return [...new Array<number>(Number(described ?? 0)).keys()];
}

export function rolesOf({ frozen, core, active, virtual }: OrbitalSpaces): OrbitalRoles {
  return { frozen, core: core.filter((orbital) => !frozen.includes(orbital)), active, virtual };
}

export function describeOrbitals({ frozen, core, active, order }: OrbitalSpaces): NonNullable<InputJob["orbitals"]> {
  const countOrList = (orbitals: readonly number[], first: number) =>
    orbitals.every((orbital, i) => orbital === first + i) ? orbitals.length : orbitals.map((orbital) => orbital + 1);
  return {
    core: countOrList(core, 0),
    // A count of active orbitals starts after a core that is itself a count.
    active: countOrList(active, core.every((orbital, i) => orbital === i) ? core.length : NaN),
    frozen: frozen.length > 0 ? countOrList(frozen, 0) : undefined,
    order: typeof order === "string" ? order : order.map((index) => active[index] + 1),
  };
}

/** Turns a job's choices among orbitals with these irreps into lists that count from 0. `key` names a choice in messages. */
function choicesAmong(irreps: Uint8Array, labels: IrrepLabels, refusal: Refusal) {
  const listed = (key: string, list: readonly number[]): number[] =>
    list.map((orbital, index) => {
      if (orbital > irreps.length) {
        const cause = `There is no orbital ${orbital}: the file has ${irreps.length}.`;
        throw refusal([key, index], cause, "Count orbitals from 1, in the integral file's order.");
      }
      if (list.indexOf(orbital) === index) return orbital - 1;
      throw refusal([key, index], `Orbital ${orbital} is twice in \`orbitals.${key}\`.`, "List it once.");
    });

  const byIrrep = (key: string, counts: Readonly<Record<string, number>>, free: readonly number[]): number[] => {
    const seen = new Set<number>();
    return Object.entries(counts).flatMap(([name, count]) => {
      const path = [key, name];
      const irrep = labels.find(asNumber(name) as number | string);
      if (irrep === undefined || seen.has(irrep)) {
        const known = [...new Set(irreps)].sort().map((each) => labels.describe(each));
        const cure = `Give each once, from ${known.join(", ")}.${labels.group ? "" : " Names need `hamiltonian.point_group`."}${labels.advice}`;
        throw refusal(path, `The irrep ${quote(name)} is ${irrep === undefined ? "not known" : "there twice"}.`, cure);
      }
      seen.add(irrep);
      const available = free.filter((orbital) => irreps[orbital] === irrep);
      if (count <= available.length) return available.slice(0, count);
      const inFile = irreps.filter((each) => each === irrep).length;
      const cause = `${count} ${key} orbitals of irrep ${labels.describe(irrep)} are asked for, but the file has ${inFile}, of which ${available.length} can be.`;
      throw refusal(path, cause, `Lower the count.${labels.advice}`);
    });
  };

  /** Counts take the first of the orbitals that are `free`. */
  const chosen = (key: string, choice: Choice, free: readonly number[]): number[] => {
    if (typeof choice === "number") return free.slice(0, choice);
    const list = Array.isArray(choice) ? listed(key, choice) : byIrrep(key, choice as Record<string, number>, free);
    return list.sort((a, b) => a - b);
  };
  return { listed, chosen };
}
