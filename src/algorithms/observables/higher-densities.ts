/** The datasets of a state's densities of three and four electrons, in the input's orbitals. */
import { fockMatrix } from "../../integrals/mean-field.js";
import { DenseMatrix, transformedIndices } from "../../tensor/dense-matrix.js";
import { during, type Work } from "../progress.js";
import { cube, type Datasets, inSlices, scalar } from "./datasets.js";
import { contractedFourRdm, fourRdm } from "./four-body.js";
import type { MeasuredState } from "./measured-state.js";
import { toInputOrbitals } from "./three-body.js";

/** F|ψ⟩ gets twice the state's bond dimension, and at least this, which costs little and makes a small state exact. */
const LEAST_BOND_DIM = 500;

export async function* threeRdmDatasets(subject: MeasuredState): Work<Datasets> {
  const [own, { rotation }] = [yield* subject.threeRdm(), subject.saved];
  const density = rotation ? { ...own, slabs: own.slabs.map((slab) => slab.slice()) } : own;
  yield* during("rotating back to the input's orbitals", toInputOrbitals(density, rotation));
  return { rdm3: inSlices(density) };
}

export async function* fockDatasets(subject: MeasuredState): Work<Datasets> {
  const { saved, size, system } = subject;
  const { integrals } = system;
  if (integrals === undefined) return {};
  const { one } = yield* subject.densities();
  const fock = fockMatrix(integrals, one, (p, q) => integrals.one(0, p, q)).data;
  const inOwn = (matrix: Float64Array): Float64Array =>
    saved.rotation ? transformedIndices(matrix, new DenseMatrix(size, size, saved.rotation).transposed) : matrix;
  const densities = { one: inOwn(one), three: yield* subject.threeRdm() };
  const bondDim = Math.max(2 * subject.state.bondDim, LEAST_BOND_DIM);
  const { density, lost } = yield* during(
    "contracting the 4-RDM",
    contractedFourRdm(saved, densities, inOwn(fock), bondDim, system),
  );
  yield* during("rotating back to the input's orbitals", toInputOrbitals(density, saved.rotation));
  return { fock: cube(fock, size, 2), rdm4_fock: inSlices(density), rdm4_fock_loss: scalar(lost) };
}

export async function* fourRdmDatasets(subject: MeasuredState): Work<Datasets> {
  const three = yield* subject.threeRdm();
  return { rdm4: inSlices(yield* during("measuring the 4-RDM", fourRdm(subject.saved, three, subject.system))) };
}
