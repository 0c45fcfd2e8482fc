/**
 * CASPT2 (Andersson, Malmqvist and Roos, J. Chem. Phys. 96, 1218). H0 is the whole Fock operator, projected on the
 * internally contracted functions of `excitations.ts`:
 *
 *   E2 = min 2 ⟨ψ1|H|ψ⟩ + ⟨ψ1|F − E0|ψ1⟩,   E0 = ⟨ψ|F|ψ⟩.
 *
 * Several states make XMS-CASPT2 (Shiozaki, Győrffy, Celani and Werner, J. Chem. Phys. 135, 081106). F is then that of their
 * mean density, and they are first mixed so that it is diagonal among them.
 */
import { compressSum } from "../../algorithms/compress.js";
import { measureDensities } from "../../algorithms/observables/density-matrices.js";
import type { SweepContext } from "../../algorithms/observables/four-body.js";
import { asPart, during, type Work } from "../../algorithms/progress.js";
import { combine, dot, symmetricEigen, timed } from "../../kernel/index.js";
import type { Journal } from "../../runtime/journal.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreState, saveState } from "../../states/saving.js";
import { between, eigenOrbitals, fileOrbitals } from "../basis/basis.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { type Channel, channelsOf } from "../perturbation/channels.js";
import { blockOf, hamiltonianAmplitudes } from "../perturbation/excitations.js";
import { couplingTo, mixedCorrections } from "../perturbation/multistate.js";
import { canonicalOrbitals, type CanonicalOrbitals, dyallOrbitals } from "../perturbation/orbitals.js";
import type { Densities } from "../perturbation/overlaps.js";
import { addContributions, type Correction, type PtProblem } from "../perturbation/types.js";
import { canonicalDensities, type ReferenceDensities, referenceDensities } from "./densities.js";
import { type Eigenfunctions, eigenfunctionsOf } from "./eigenfunctions.js";
import { FirstOrderSpace } from "./first-order.js";
import { FockTerms } from "./fock-terms.js";

export interface Caspt2Context extends SweepContext {
  readonly problem: PtProblem;
  /** The optimised orbitals as columns, if there are any. */
  readonly rotation: Float64Array | undefined;
}

/** The states have one sector and one order. Without `settings.multistate` there is only one. */
export async function* caspt2Corrections(
  context: Caspt2Context,
  given: readonly { readonly state: SavedState; readonly energy: number }[],
  journal: Journal,
): Work<Correction[]> {
  const { problem } = context;
  const { settings } = problem;
  // Rounding can turn degenerate orbitals and states, so a resumed run must have the same ones.
  const prepared = yield* journal.once("orbitals", () =>
    during(
      "measuring the density matrices",
      prepare(
        context,
        given.map(({ state }) => state),
      ),
    ),
  );
  const { states, mixing } = prepared;
  const orbitals = dyallOrbitals(problem, prepared.canonical);
  const [{ active }, [{ electrons }], { length: count }] = [orbitals, states, orbitals.irreps];
  const canonical = {
    rotation: new DenseMatrix(active, active, prepared.rotation),
    energies: orbitals.energies.slice(0, active),
  };
  const source = yield* during("transforming the integrals", hamiltonianAmplitudes(orbitals, electrons));
  const channels = channelsOf(orbitals);
  const fockTerms = new FockTerms(new DenseMatrix(count, count, prepared.canonical.fock), orbitals, electrons);

  async function* correct(state: SavedState, ket: number, inner: Journal): Work<Correction & { couplings: number[] }> {
    const densities = yield* referenceDensities(state, canonical, { ...context, bondDim: settings.bondDim }, inner);
    const diagonalizing = eigenfunctions(channels, densities, canonical.energies, settings.ipea ?? 0);
    const space = new FirstOrderSpace(
      orbitals,
      channels,
      yield* during("removing linear dependence", diagonalizing),
      fockTerms,
    );
    const { classes, intruders, amplitudes } = yield* during(
      "solving for the first-order state",
      space.solve(source, settings),
    );
    for (const name of ["i", "a"] as const) {
      // An error δ in (F − E0)ψ moves a class's energy by up to about ‖δ‖ times its part of ⟨ψ1|ψ1⟩.
      const compressionError = Math.sqrt(densities.lost) * classes[name].norm;
      classes[name] = { ...classes[name], compressionError, bondDim: densities.bondDim };
    }
    const couplings: number[] = [];
    for (const [bra, other] of states.entries()) {
      const measuring = (): Work<Densities> =>
        during("measuring a transition", canonicalDensities(other, state, canonical.rotation, context));
      couplings.push(bra === ket ? 0 : couplingTo(channels, source, amplitudes, yield* measuring()));
    }
    amplitudes.release();
    return { second: Object.values(classes).reduce(addContributions), classes, intruders, couplings };
  }

  const corrections: (Correction & { couplings: number[] })[] = [];
  for (const [index, state] of states.entries()) {
    const work = journal.once(`state ${index}`, (inner) => correct(state, index, inner));
    corrections.push(yield* states.length > 1 ? asPart(`mixture ${index}`, work) : work);
  }
  source.release();
  if (!settings.multistate) return corrections;
  return mixedCorrections(
    given.map(({ energy }) => energy),
    corrections,
    new DenseMatrix(states.length, states.length, mixing),
  );
}

function* eigenfunctions(
  channels: readonly Channel[],
  { own, exact, compressed }: ReferenceDensities,
  energies: readonly number[],
  ipea: number,
): Generator<void, Eigenfunctions[]> {
  const all: Eigenfunctions[] = [];
  for (const channel of channels) {
    // The classes i and a take all ranks from the compressed product, since its errors cancel among them.
    const withFock = channel.name.length === 1 ? compressed : exact;
    all.push(timed("decompose", () => eigenfunctionsOf(channel, { energies, densities: own, withFock, ipea })));
    yield;
  }
  return all;
}

/** The canonical orbitals of the states' mean density, and the mixtures of the states, as rows, that make its F diagonal. */
async function* prepare({ problem, rotation, storage, communicator }: Caspt2Context, states: readonly SavedState[]) {
  const [[{ order }], { length: count }, chains] = [states, states, states.map(restoreState)];
  const request = { order: [...order.keys()], electrons: 1, bySpin: false } as const;
  const densities = chains.map((): Float64Array[] => []);
  for (const [i, bra] of chains.entries())
    for (const ket of chains.slice(0, i + 1))
      densities[i].push((yield* measureDensities(bra, ket, request, storage, communicator)).one);
  const mean = new Float64Array(order.length ** 2);
  combine(
    mean,
    densities.map((row, i) => row[i]),
    states.map(() => 1 / count),
    0,
  );
  const bySites = canonicalOrbitals(problem, rotation, order, mean);
  const counts = dyallOrbitals(problem, bySites);
  const fock = blockOf(new DenseMatrix(counts.irreps.length, counts.irreps.length, bySites.fock), counts, "tu").data;

  const { data } = DenseMatrix.from(count, count, (i, j) => dot(fock, densities[Math.max(i, j)][Math.min(i, j)]));
  const mixing = count > 1 ? symmetricEigen([{ size: count, data }])[0].vectors.slice() : Float64Array.of(1);
  const mixed = count > 1 ? [] : [...states];
  for (let row = mixed.length; row < count; row++) {
    const factors = [...mixing.subarray(row * count, (row + 1) * count)];
    mixed.push(
      saveState((yield* compressSum(chains, factors, { bondDim: problem.settings.bondDim, allowed: 0 })).state, order),
    );
  }
  return { states: mixed, mixing, ...withCanonicalActive(bySites, fock, order.length) };
}

/** Turns the active orbitals so that `fock`, the Fock matrix among them, is diagonal too. `rotation` has them as rows, by sites. */
function withCanonicalActive(given: CanonicalOrbitals, fock: Float64Array, active: number) {
  const { length: count } = given.irreps;
  const own = eigenOrbitals(fileOrbitals([...Array(active).keys()], active), given.irreps.slice(0, active), fock);
  const turn = DenseMatrix.from(count, count, (p, q) =>
    p < active && q < active ? own.rows.at(p, q) : Number(p === q),
  );
  const turned = (matrix: Float64Array): Float64Array => between(turn, new DenseMatrix(count, count, matrix)).data;
  const canonical: CanonicalOrbitals = {
    coefficients: turn.times(new DenseMatrix(count, given.coefficients.length / count, given.coefficients)).data,
    irreps: [...own.irreps, ...given.irreps.slice(active)],
    energies: [...own.values, ...given.energies.slice(active)],
    fock: turned(given.fock),
    coreMatrix: turned(given.coreMatrix),
    coreEnergy: given.coreEnergy,
  };
  return { canonical, rotation: own.rows.data };
}
