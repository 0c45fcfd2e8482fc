/** What a magnetometer measures on a powder: χT, and the magnetisation. */
import { ComplexMatrix } from "./complex-matrix.js";
import { AXES, type Levels } from "./interaction.js";

// CODATA 2022: k_B in hartree/K, μ_B in hartree/T, and N_A μ_B² / k_B in cm³ K/mol.
const BOLTZMANN = 3.1668115634564e-6;
const BOHR_MAGNETON = 2.1271910785e-6;
const CURIE = 0.37514809592;
/** The directions of the field, spread evenly over half a sphere. They average an Ising ion to 0.2%. */
const DIRECTIONS = 200;
/** In hartree, about 2000 cm⁻¹: a laboratory's field mixes in higher levels only to second order. */
const ZEEMAN_WINDOW = 0.01;

function populations(energies: readonly number[], kelvin: number): number[] {
  const factors = energies.map((energy) => Math.exp((energies[0] - energy) / (BOLTZMANN * kelvin)));
  const sum = factors.reduce((total, factor) => total + factor);
  return factors.map((factor) => factor / sum);
}

/** Σ |M_ij|² (p_i − p_j) / (E_j − E_i) over the pairs that `counts`, as a mean over the axes: χ in μ_B² per hartree (Van Vleck). */
function susceptibility(
  { energies, moments }: Levels,
  kelvin: number,
  counts: (upper: number) => boolean = () => true,
): number {
  const [held, thermal] = [populations(energies, kelvin), BOLTZMANN * kelvin];
  let sum = 0;
  for (let upper = 0; upper < energies.length; upper++) {
    for (let lower = 0; lower <= upper && counts(upper); lower++) {
      const x = (energies[upper] - energies[lower]) / thermal;
      const response = (held[lower] / thermal) * (x > 0 ? -Math.expm1(-x) / x : 1);
      const strength = AXES.reduce<number>((total, axis) => total + moments[axis].squaredAt(lower, upper), 0);
      sum += (lower === upper ? 1 : 2) * strength * response;
    }
  }
  return sum / 3;
}

/** In cm³ K/mol, in a weak field. */
export function chiT(levels: Levels, kelvin: number): number {
  return CURIE * BOLTZMANN * kelvin * susceptibility(levels, kelvin);
}

/** In μ_B, with a row for each temperature and a column for each field in tesla. The Zeeman term is diagonalised. */
export function* magnetisation(
  levels: Levels,
  temperatures: readonly number[],
  fields: readonly number[],
): Generator<void, number[][]> {
  const { energies } = levels;
  const reach = ZEEMAN_WINDOW + 20 * BOLTZMANN * Math.max(...temperatures);
  const low = [...energies.keys()].filter((level) => energies[level] - energies[0] < reach);
  const table = temperatures.map((kelvin) => {
    const beyond = susceptibility(levels, kelvin, (upper) => upper >= low.length);
    return fields.map((tesla) => beyond * BOHR_MAGNETON * tesla);
  });
  const unperturbed = ComplexMatrix.diagonal(low.map((level) => energies[level] - energies[0]));
  const moments = levels.moments.map((moment) => moment.pick(low));
  for (let i = 0; i < DIRECTIONS; i++) {
    const [z, angle] = [(i + 0.5) / DIRECTIONS, i * Math.PI * (3 - Math.sqrt(5))];
    const radius = Math.sqrt(1 - z ** 2);
    const along = ComplexMatrix.sum(moments, [radius * Math.cos(angle), radius * Math.sin(angle), z]);
    for (const [column, tesla] of fields.entries()) {
      const { values, vectors } = ComplexMatrix.sum([unperturbed, along], [1, BOHR_MAGNETON * tesla]).eigensystem();
      const { real } = along.among(vectors);
      temperatures.forEach((kelvin, row) => {
        table[row][column] -=
          populations(values, kelvin).reduce((sum, p, k) => sum + p * real.at(k, k), 0) / DIRECTIONS;
      });
    }
    yield;
  }
  return table;
}
