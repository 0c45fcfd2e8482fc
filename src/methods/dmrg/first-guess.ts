import type { Integrals } from "../../chemistry/integrals.js";
import { occupationsFromText } from "../../chemistry/occupations.js";
import { selectedCi } from "../../chemistry/selected-ci/index.js";
import { timed } from "../../kernel/index.js";
import type { Expansion } from "../../network/guess.js";
import type { Guess } from "./types.js";

export interface StateLabels {
  readonly electrons: number;
  readonly twiceSpin: number;
  readonly irrep: number;
}

/** In hartree. A root this far above the wanted ones is no rival, and would only take up its basis. */
const HOPELESS_GAP = 1;

interface Size {
  readonly determinants: number;
  /** The roots that must be there, and those with their rivals. */
  readonly wanted: number;
  readonly roots: number;
  readonly spinAdapted: boolean;
}

export const FEWEST_DETERMINANTS = 50;
const DETERMINANTS = 2000;
/** So many further roots are carried along until it is clear that none, of another hidden symmetry, is lower. */
export const RIVALS = 2;
export const RANDOM_WEIGHT = 1e-4;
export const GUESSING = "making the first guess";

/** For a sector with so many states. */
export function expansionSize(states: number, wanted: number, spinAdapted: boolean): Size {
  const determinants = Math.max(FEWEST_DETERMINANTS * wanted, Math.min(DETERMINANTS, Math.ceil(states / 50)));
  return { determinants, wanted, roots: Math.min(wanted + RIVALS, states), spinAdapted };
}

type Recipe = Exclude<Guess, { kind: "states" }>;

/** The determinants that a run starts from, in the file's orbital order. A root that has none will start at random. */
export function firstExpansion(integrals: Integrals, target: StateLabels, guess: Recipe, size: Size): Expansion {
  const expansion = knownRoots(integrals, target, guess, size);
  const missing = Math.max(0, size.wanted - expansion.coefficients.length);
  const empty = Array.from({ length: missing }, () => new Float64Array(expansion.count));
  return { ...expansion, coefficients: [...expansion.coefficients, ...empty] };
}

function knownRoots(integrals: Integrals, target: StateLabels, guess: Recipe, size: Size): Expansion {
  switch (guess.kind) {
    case "auto": {
      const { energies, count, occupations, coefficients } = timed("guess", () =>
        selectedCi(integrals, { ...target, ...size }),
      );
      return {
        count,
        occupations,
        coefficients: coefficients.filter((_, root) => !(energies[root] > energies[size.wanted - 1] + HOPELESS_GAP)),
      };
    }
    case "occupations":
      return { count: 1, occupations: occupationsFromText(guess.occupations), coefficients: [Float64Array.of(1)] };
    case "random":
      return { count: 0, occupations: new Uint8Array(0), coefficients: [] };
  }
}

/** The same states with the orbitals in another order. Only singly occupied ones anticommute. */
export function reordered({ count, occupations, coefficients }: Expansion, order: readonly number[]): Expansion {
  const moved = new Uint8Array(occupations.length);
  const signs = new Int8Array(count).fill(1);
  for (let determinant = 0; determinant < count; determinant++) {
    const start = determinant * order.length;
    const open: number[] = [];
    order.forEach((orbital, site) => {
      const occupation = (moved[start + site] = occupations[start + orbital]);
      if (occupation !== 1 && occupation !== 2) return;
      for (const earlier of open) if (earlier > orbital) signs[determinant] *= -1;
      open.push(orbital);
    });
  }
  return {
    count,
    occupations: moved,
    coefficients: coefficients.map((list) => list.map((value, i) => value * signs[i])),
  };
}
