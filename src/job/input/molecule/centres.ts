/** Guesses that a job gives as the electrons and spins of its groups of orbitals. */
import type { Target } from "../../../algorithms/dmrg/types.js";
import { type Centre, determinantOf, isPossible, permutationsOf } from "../../../chemistry/centres.js";
import { type KeyPath, quote } from "../document.js";
import type { JobCentres } from "../keys.js";
import { LIMITS } from "../limits.js";
import type { TargetContext } from "./targets.js";

export interface GuessContext extends TargetContext {
  /** The active orbitals of each group under `orbitals.groups`. */
  readonly groups: ReadonlyMap<string, readonly number[]>;
}

export interface Arrangement {
  readonly label: string;
  readonly occupations: string;
}

/** The given one, and with `permute` all others like it. The remaining orbitals are as nearly closed as can be. */
export function arrangementsOf(
  given: JobCentres,
  permute: boolean,
  target: Target,
  path: KeyPath,
  context: GuessContext,
): Arrangement[] {
  const { integrals, document } = context;
  const centres = checkedCentres(given, path, context);
  const sum = (key: "electrons" | "twiceSpin"): number => centres.reduce((total, centre) => total + centre[key], 0);
  const electrons = target.electrons - sum("electrons");
  const rest = {
    orbitals: [...integrals.irreps.keys()].filter((p) => !centres.some(({ orbitals }) => orbitals.includes(p))),
    electrons,
    twiceSpin: (Math.abs(electrons) % 2) * (sum("twiceSpin") > target.twiceSpin ? -1 : 1),
  };
  if (!isPossible(rest)) {
    const cause = `The centres have ${sum("electrons")} of the ${target.electrons} active electrons, which leaves ${electrons} for ${rest.orbitals.length} other orbitals.`;
    throw document.error(path, cause, "Count only the electrons in each group's orbitals.");
  }
  const arrangements: Arrangement[] = [];
  for (const each of permute ? permutationsOf(centres) : [centres]) {
    if (arrangements.length === LIMITS.starts) {
      throw document.error(
        path,
        `The centres have more than ${LIMITS.starts} arrangements.`,
        "List the ones that matter, without `permute`.",
      );
    }
    const label = Object.keys(given).map((name, i) => `${name} ${each[i].electrons}e ${formatSpin(each[i].twiceSpin)}`);
    const irrep = target.irrep === "lowest" ? undefined : target.irrep;
    arrangements.push({ label: label.join(", "), occupations: determinantOf(integrals, [...each, rest], irrep) });
  }
  return arrangements;
}

function checkedCentres(given: JobCentres, path: KeyPath, { groups, document }: GuessContext): Centre[] {
  const taken = new Set<number>();
  return Object.entries(given).map(([name, { electrons, spin }]) => {
    const refusal = (cause: string, cure: string) =>
      document.error([...path, name], `The centre ${quote(name)} ${cause}`, cure);
    const orbitals = groups.get(name);
    if (orbitals === undefined) throw refusal("is not a group.", "Give its orbitals under `orbitals.groups`.");
    if (orbitals.some((p) => taken.has(p)))
      throw refusal("shares an orbital with another.", "Give each orbital to one centre.");
    for (const p of orbitals) taken.add(p);
    const centre = { orbitals, electrons, twiceSpin: 2 * spin };
    if (isPossible(centre)) return centre;
    const cause = `cannot have ${electrons} electrons with spin ${spin} in its ${orbitals.length} orbitals.`;
    throw refusal(cause, "Its spin is half its unpaired electrons, with a sign.");
  });
}

function formatSpin(twiceSpin: number): string {
  const size = twiceSpin % 2 === 0 ? Math.abs(twiceSpin / 2) : `${Math.abs(twiceSpin)}/2`;
  return `${twiceSpin > 0 ? "+" : twiceSpin < 0 ? "-" : ""}${size}`;
}
