/**
 * The dynamical structure factor of an operator O of one site: S(q, ω) = (1/2π) ∫ dt Σ_j exp(iωt − iq·(r_j − r_0)) C_j(t), where
 * C_j(t) = ⟨O_j† exp(−i(H − E)t) O_0⟩ − ⟨O_j†⟩⟨O_0⟩ is the overlap of the evolved window with the background under O_j.
 */
import { Environments } from "../../environments/environments.js";
import { overlapOf, Transfer, using } from "../../environments/infinite/transfer.js";
import { type Complex, dot, partsOf } from "../../kernel/index.js";
import type { ChargedOperator } from "../../operators/lattice/charged.js";
import { timesComplex } from "../../operators/lattice/operator-sum.js";
import { modulo } from "../../operators/lattice/periodic.js";
import { Segment, windowOf } from "../../states/infinite/segment.js";
import { between } from "../../states/infinite/uniform.js";
import { Mps } from "../../states/mps.js";
import { type SiteTensor, turnedTo } from "../../states/site-tensor.js";
import { VACUUM } from "../../symmetry/sector.js";
import { BlockMatrix } from "../../tensor/block-matrix.js";
import { diagonalMatrix } from "../../tensor/bond-matrices.js";
import { spectrumOf } from "../evolution/spectrum.js";
import { ComplexTable, phaseOf } from "./correlations.js";
import type { Background } from "./window.js";

/** The background's own correlations reach beyond the window, so the sum goes on for so many of their lengths, or at most so many sites. */
const [TAIL_LENGTHS, MOST_TAIL] = [6, 200];
/** Energies at which all intensities are below this share of the largest are left out. */
const FAINT = 1e-3;
/** A line keeps about so many points in its standard deviation. */
const POINTS_PER_WIDTH = 4;

export class Response {
  /** The sites beyond each end of the window that it is measured on. */
  readonly tail: number;
  /** By site of the cell: the background's wavefunction under O, and ⟨O⟩. */
  private readonly probes: (SiteTensor | undefined)[];
  readonly means: Complex[];

  /** `operators` has O on each site of the cell alone, where it has such an operator. The background is complex. */
  constructor(
    private readonly background: Background,
    operators: readonly (ChargedOperator | undefined)[],
    correlationLength: number,
  ) {
    const { cell, state, half } = background;
    this.tail =
      cell.length * Math.ceil(Math.min(MOST_TAIL, TAIL_LENGTHS * correlationLength * cell.model.width) / cell.length);
    this.probes = operators.map((operator, site) => {
      if (operator === undefined) return undefined;
      const ket = windowOf(cell, state, 1, site);
      const chain = new Segment(ket.chain.sites, { left: half.bond(site), right: ket.chain.end("right") });
      const [environments, local] = [
        new Environments([operator.mpo()], Mps.unbuilt(chain), ket, "double"),
        ket.open("left", 1),
      ];
      const superblock = environments.superblockOf(local.window, "bra");
      const matrix = new BlockMatrix(superblock.layout, environments.apply(superblock, local), true);
      void environments.release();
      return between({ side: "left", fused: superblock.rows, matrix }, half.bond(site), state.bond(site + 1));
    });
    this.means = this.probes.map((probe, site) =>
      probe && operators[site]?.charge === VACUUM
        ? overlapOf(state.centerTensor(site).matrix.data, probe.matrix.data, true)
        : [0, 0],
    );
  }

  /** ⟨background|O_j†|window⟩ for each site of the window and of its tails. */
  *overlaps(window: Mps): Generator<void, ComplexTable> {
    const { background, tail } = this;
    const state = background.widened(window, { left: tail, right: tail });
    const { length } = state.chain;
    const carried = (bra: SiteTensor, ket: SiteTensor, operator: Float64Array) =>
      using(new Transfer(bra, ket), (transfer) => transfer.apply(operator));
    const [first, last] = [state.chain.end("left"), state.chain.end("right")].map(
      (end) => diagonalMatrix(end, end, true).data,
    );
    const rights = [last];
    for (let site = length - 1; site > 0; site--) {
      rights.push(
        carried(background.isometry(site, "right"), turnedTo("right", state.tensor(site)), rights[rights.length - 1]),
      );
      yield;
    }
    const table = new ComplexTable([length]);
    for (let [site, left] = [0, first]; site < length; site++) {
      const [ket, probe] = [turnedTo("left", state.tensor(site)), this.probes[site % this.probes.length]];
      const right = rights[length - 1 - site];
      if (probe && right.length > 0) {
        const [[a, b], [c, d]] = [partsOf(carried(probe, ket, left)), partsOf(right)];
        table.add(site, [dot(a, c) - dot(b, d), dot(a, d) + dot(b, c)]);
      }
      left = carried(background.isometry(site, "left"), ket, left);
      yield;
    }
    return table;
  }
}

export interface StructureFactor {
  readonly energies: Float64Array;
  /** By momentum around the chain, momentum along it, and energy. */
  readonly intensities: Float64Array;
  /** The strongest peak of each of those momenta that has one. */
  readonly peaks: readonly {
    readonly momentum: number;
    readonly around: number;
    readonly energy: number;
    readonly weight: number;
  }[];
}

/**
 * `correlations` has a row for each of the times 0, interval, …, and a column for each site from `first` on. O acted on
 * `source`, and left the energy `center`. Momenta are in units of π.
 */
export function dynamicalStructureFactor(
  { parts, shape: [rows, sites] }: Pick<ComplexTable, "parts" | "shape">,
  { first, source, width, interval, center }: Record<"first" | "source" | "width" | "interval" | "center", number>,
  momenta: readonly number[],
): StructureFactor {
  const pairs = Array.from({ length: width }, (_, m) =>
    momenta.map((momentum) => ({ momentum, around: (2 * m) / width })),
  ).flat();
  const spectra = pairs.map(({ momentum, around }) => {
    const phases = Array.from({ length: sites }, (_, at) => {
      const along = Math.floor((first + at) / width) - Math.floor(source / width);
      return phaseOf(-momentum * along - around * modulo(first + at - source, width));
    });
    const series = Array.from({ length: rows }, (_, row) =>
      phases.reduce<Complex>(
        ([x, y], phase, at) => {
          const term = timesComplex(phase, [parts[0][row * sites + at], parts[1][row * sites + at]]);
          return [x + term[0], y + term[1]];
        },
        [0, 0],
      ),
    );
    return spectrumOf(series, interval, center);
  });
  const [{ energies, width: lineWidth }] = spectra;
  const highest = energies.map((_, k) => spectra.reduce((most, { intensities }) => Math.max(most, intensities[k]), 0));
  const least = FAINT * highest.reduce((a, b) => Math.max(a, b));
  const [from, to] = [highest.findIndex((value) => value >= least), highest.findLastIndex((value) => value >= least)];
  const stride = Math.max(1, Math.floor(lineWidth / POINTS_PER_WIDTH / (energies[1] - energies[0])));
  const kept = (values: Float64Array): number[] => [
    ...values.subarray(from, to + 1).filter((_, k) => k % stride === 0),
  ];
  const peaks = spectra.flatMap(({ peaks: own }, i) => {
    const [strongest] = own.toSorted((a, b) => b.weight - a.weight);
    return strongest && strongest.weight > least * lineWidth * Math.sqrt(2 * Math.PI)
      ? [{ ...pairs[i], ...strongest }]
      : [];
  });
  return {
    energies: Float64Array.from(kept(energies)),
    intensities: Float64Array.from(spectra.flatMap(({ intensities }) => kept(intensities))),
    peaks,
  };
}
