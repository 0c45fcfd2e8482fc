import type { DmrgSettings } from "../methods/dmrg/types.js";
import type { JobDocument, KeyPath } from "./document.js";
import type { Job } from "./schema.js";

export interface OrbitalSpaces {
  /** The file's orbitals, counted from 0 and ascending. */
  readonly core: readonly number[];
  readonly active: readonly number[];
  readonly order: DmrgSettings["order"];
}

/** Divides the file's `total` orbitals as the job says. */
export function resolveOrbitals({ orbitals = {} }: Job, total: number, document: JobDocument): OrbitalSpaces {
  const listed = (key: string, list: readonly number[]) => checkedList(list, total, ["orbitals", key], document);
  const ascending = (list: readonly number[]) => list.toSorted((a, b) => a - b);
  const all = Array.from({ length: total }, (_, orbital) => orbital);

  const { core: givenCore = 0, active: givenActive, order = "auto" } = orbitals;
  const core = typeof givenCore === "number" ? all.slice(0, givenCore) : ascending(listed("core", givenCore));
  const rest = all.filter((orbital) => !core.includes(orbital));
  if (rest.length === 0) {
    const cause = `A core of ${Array.isArray(givenCore) ? core.length : givenCore} leaves none of the file's ${total} orbitals active.`;
    throw document.error(["orbitals", "core"], cause, "Make the core smaller.");
  }
  if (typeof givenActive === "number" && givenActive > rest.length) {
    throw document.error(
      ["orbitals", "active"],
      `${core.length} core and ${givenActive} active orbitals make ${core.length + givenActive}, but the file has ${total}.`,
      "Lower the counts. If the file holds only the active space, leave `core` and `active` out.",
    );
  }
  const active = Array.isArray(givenActive) ? ascending(listed("active", givenActive)) : rest.slice(0, givenActive);
  const shared = active.find((orbital) => core.includes(orbital));
  if (shared !== undefined) {
    throw document.error(["orbitals", "active"], `Orbital ${shared + 1} is both core and active.`, "Keep it in one.");
  }
  if (typeof order === "string") return { core, active, order };

  const sites = listed("order", order).map((orbital) => active.indexOf(orbital));
  if (sites.length !== active.length || sites.includes(-1)) {
    throw document.error(
      ["orbitals", "order"],
      "`orbitals.order` is not an arrangement of the active orbitals.",
      `List each of ${active.map((orbital) => orbital + 1).join(", ")} once, numbered as in the integral file.`,
    );
  }
  return { core, active, order: sites };
}

/** The list counted from 0. */
function checkedList(list: readonly number[], total: number, path: KeyPath, document: JobDocument): number[] {
  return list.map((orbital, index) => {
    if (orbital > total) {
      const cause = `There is no orbital ${orbital}: the file has ${total}.`;
      throw document.error([...path, index], cause, "Count orbitals from 1, in the integral file's order.");
    }
    if (list.indexOf(orbital) < index) {
      throw document.error([...path, index], `Orbital ${orbital} is twice in \`${path.join(".")}\`.`, "List it once.");
    }
    return orbital - 1;
  });
}
