/** Spin–orbit levels as a result has them: in its summary, its datasets and its tables. */
import { type Dataset, type Datasets, list, type Meaning } from "../../algorithms/observables/datasets.js";
import type { Interaction, Levels, Multiplet } from "../../chemistry/spin-orbit/interaction.js";
import { chiT, magnetisation } from "../../chemistry/spin-orbit/magnetism.js";
import { doubletTensor, type SpinHamiltonian } from "../../chemistry/spin-orbit/spin-hamiltonian.js";
import { WAVENUMBERS_PER_HARTREE } from "../../chemistry/units.js";
import { fixed } from "../decimals.js";
import type { SpinOrbitSummary } from "./types.js";

export interface MagneticSettings {
  /** Of the magnetisation, in kelvin. */
  readonly temperatures: readonly number[];
  /** The largest, in tesla. */
  readonly field: number;
}

const COMPLEX = "the real parts, then the imaginary ones";

export const SPIN_ORBIT_DATASETS: Readonly<Record<string, Meaning>> = {
  energies: { formula: "total energy of each level", unit: "hartree" },
  members: { formula: "for each member of each state: the state's index and 2M" },
  vectors: { formula: `[member, level]; ${COMPLEX}` },
  weights: { formula: "[level, state] = sum of |vectors|^2 over the state's members" },
  moments: { formula: `<level|L + g_e S|level> for x, y and z; each has ${COMPLEX}` },
  "susceptibility/temperature": { formula: "of each point", unit: "K" },
  "susceptibility/chi_t": { formula: "chi T of a powder in a weak field", unit: "cm^3 K/mol" },
  "magnetisation/temperature": { formula: "of each curve", unit: "K" },
  "magnetisation/field": { formula: "of each point", unit: "T" },
  "magnetisation/moment": { formula: "[temperature, field], of a powder", unit: "Bohr magneton" },
};

/** In kelvin, evenly spaced in the square root, since χT changes fastest in the cold. */
const CHI_TEMPERATURES = Array.from({ length: 60 }, (_, i) => (1 + ((Math.sqrt(300) - 1) * i) / 59) ** 2);
const FIELD_STEPS = 14;
/** The summary names the states that have at least this weight in a level. */
const LEAST_WEIGHT = 0.01;
const MOST_PRINTED = { levels: 20, states: 4, doublets: 8 };

/** What either method has found. */
export interface FoundLevels {
  readonly levels: Levels;
  /** The method's own fields of each level, and its own datasets. */
  readonly facts: readonly Omit<SpinOrbitSummary["levels"][number], "gap_cm">[];
  readonly datasets: Datasets;
  readonly effective: SpinHamiltonian | undefined;
}

const numbers = (values: readonly number[]): Dataset => list(Float64Array.from(values));
const table = (rows: readonly (readonly number[])[]): Dataset => ({
  data: Float64Array.from(rows.flat()),
  shape: [rows.length, rows[0].length],
});

/** Which states the levels of an interaction are made of. */
export function compositionOf(
  { owners, vectors }: Interaction,
  states: readonly Multiplet[],
): Pick<FoundLevels, "facts" | "datasets"> {
  const { length: size } = owners;
  const weights = owners.map((_, level) => {
    const row = states.map(() => 0);
    owners.forEach((state, member) => (row[state] += vectors.squaredAt(member, level)));
    return row;
  });
  const members = owners.flatMap((state, member) => [
    state,
    states[state].twiceSpin - 2 * (member - owners.indexOf(state)),
  ]);
  return {
    facts: weights.map((row) => ({
      states: row
        .flatMap((weight, state) => (weight >= LEAST_WEIGHT ? { state, weight } : []))
        .sort((a, b) => b.weight - a.weight),
    })),
    datasets: {
      members: { data: Int32Array.from(members), shape: [size, 2] },
      vectors: { data: vectors.data, shape: [2, size, size] },
      weights: table(weights),
    },
  };
}

/** `lowest` is the index of the lowest state. Without `magnetic`, the moments lack L, and all that depends on them is left out. */
export function* describeLevels(
  { levels, facts, effective, ...own }: FoundLevels,
  lowest: number,
  hasKramersPairs: boolean,
  magnetic: MagneticSettings | undefined,
): Generator<void, { summary: Omit<SpinOrbitSummary, "method" | "diagonal">; datasets: Datasets }> {
  const { energies, moments } = levels;
  const { length: size } = energies;
  const doublets = energies.flatMap((_, first) => {
    const tensor = magnetic && hasKramersPairs && first % 2 === 0 && doubletTensor(levels, first);
    return tensor ? { levels: [first, first + 1], g: tensor.values, axes: tensor.axes } : [];
  });
  const { d, e, axes } = effective?.splitting ?? {};
  const summary = {
    energies,
    levels: facts.map((each, level) => ({
      gap_cm: (energies[level] - energies[0]) * WAVENUMBERS_PER_HARTREE,
      ...each,
    })),
    ...(doublets.at(0)?.levels[0] === 0 && { g: doublets[0].g }),
    ...(doublets.length > 0 && { doublets }),
    ...(d !== undefined &&
      e !== undefined &&
      axes && { d, e, d_cm: d * WAVENUMBERS_PER_HARTREE, e_cm: e * WAVENUMBERS_PER_HARTREE, d_axes: axes }),
    ...(effective && {
      multiplet: {
        state: lowest,
        ...(effective.weight !== undefined && { weight: effective.weight }),
        ...(magnetic && { g: effective.g.values, axes: effective.g.axes }),
      },
    }),
  };
  const datasets = { energies: numbers(energies), ...own.datasets };
  if (magnetic === undefined) return { summary, datasets };
  const fields = Array.from({ length: FIELD_STEPS + 1 }, (_, step) => (magnetic.field * step) / FIELD_STEPS);
  const allMoments = new Float64Array(6 * size ** 2);
  moments.forEach(({ data }, axis) => allMoments.set(data, axis * data.length));
  const curves = {
    moments: { data: allMoments, shape: [3, 2, size, size] },
    "susceptibility/temperature": numbers(CHI_TEMPERATURES),
    "susceptibility/chi_t": numbers(CHI_TEMPERATURES.map((kelvin) => chiT(levels, kelvin))),
    "magnetisation/temperature": numbers(magnetic.temperatures),
    "magnetisation/field": numbers(fields),
    "magnetisation/moment": table(yield* magnetisation(levels, magnetic.temperatures, fields)),
  };
  return { summary: { ...summary, chi_t: chiT(levels, 300) }, datasets: { ...datasets, ...curves } };
}

/** Each with a title, and its headings first. Only the lowest levels are listed. */
export function spinOrbitTables(summary: SpinOrbitSummary): { title: string; table: string[][] }[] {
  const { energies, levels, doublets = [], multiplet, d_cm: d, e_cm: e, d_axes: axes, diagonal } = summary;
  const axisOf = (axis: readonly number[]): string => `(${axis.map((part) => fixed(part, 3)).join(", ")})`;
  const isVariational = summary.method === "variational";
  const listed = levels.slice(0, MOST_PRINTED.levels).map(({ gap_cm, states, ...own }, level) => {
    const parts = states
      .slice(0, MOST_PRINTED.states)
      .map(({ state, weight }) => `${state}: ${fixed(100 * weight, 1)}%`);
    const verdict = [String(own.bond_dim), own.converged ? "yes" : "no", own.error_estimate?.toExponential(1) ?? "-"];
    return [
      String(level),
      fixed(energies[level], 10),
      fixed(gap_cm, 2),
      ...(isVariational ? verdict : [parts.join(", ")]),
    ];
  });
  const further = isVariational ? ["bond dim", "converged", "error (Eh)"] : ["made of the states"];
  const count = levels.length > listed.length ? `, the lowest ${listed.length} of ${levels.length}` : "";
  const tensors = [
    ...(multiplet?.g && multiplet.axes && d !== undefined
      ? [{ name: `state ${multiplet.state}`, g: multiplet.g, axes: multiplet.axes }]
      : []),
    ...doublets
      .slice(0, MOST_PRINTED.doublets)
      .map((each) => ({ name: `levels ${each.levels.join(" and ")}`, ...each })),
  ].map(({ name, g, axes: own }) => [name, ...g.map((value) => fixed(value, 5)), axisOf(own[2])]);
  return [
    {
      title: `Spin–orbit levels${diagonal === "pt" ? " from the corrected energies" : ""}${count}`,
      table: [["level", "energy (Eh)", "gap (cm⁻¹)", ...further], ...listed],
    },
    ...(multiplet && d !== undefined && e !== undefined && axes
      ? [
          {
            title: `Zero-field splitting of state ${multiplet.state}, with H = D Sz² + E (Sx² − Sy²)`,
            table: [
              ["D (cm⁻¹)", "E (cm⁻¹)", "E/D", "z axis", "weight"],
              [
                fixed(d, 4),
                fixed(e, 4),
                d === 0 ? "-" : fixed(e / d, 3),
                axisOf(axes[2]),
                multiplet.weight?.toFixed(3) ?? "-",
              ],
            ],
          },
        ]
      : []),
    ...(tensors.length > 0
      ? [{ title: "g-tensors", table: [["of", "g1", "g2", "g3", "axis of g3"], ...tensors] }]
      : []),
  ];
}
