/** The schema of the keys that every job has. A step declares its own section, and ../read.ts joins them all. */
import { QUANTITIES } from "../../algorithms/observables/table.js";
import { MAX_FILE_ORBITALS, MAX_ORBITALS } from "../../integrals/integrals.js";
import { NUMBERINGS } from "../../symmetry/point-group.js";
import { LIMITS } from "./limits.js";
import { model, operatorNames, terms } from "./model/schema.js";
import {
  byName,
  choice,
  either,
  flag,
  fraction,
  halves,
  list,
  listWithRanges,
  numberOrRange,
  oneOrList,
  type Parsed,
  type ParsedKeys,
  positive,
  section,
  text,
  textOrNumber,
  whole,
  word,
} from "./schema-parts.js";
import { asMultiplicity } from "./spellings.js";

const orbital = numberOrRange(MAX_FILE_ORBITALS);
const orbitalList = (min: number, mayDescend = false) =>
  listWithRanges(orbital, min, MAX_FILE_ORBITALS, "orbitals, such as [1, 4-7]", MAX_FILE_ORBITALS, mayDescend);
const choiceError = "a count, a list of orbitals such as [1, 2, 4-7], or counts by irrep such as {A1: 2, B2: 1}";
const countOrList = (min: number) =>
  either(
    [whole(min, MAX_FILE_ORBITALS), orbitalList(min), byName(whole(0, MAX_FILE_ORBITALS), choiceError)],
    choiceError,
  );
export const bondDim = whole(1, LIMITS.bondDim);

export const hamiltonian = section({
  fcidump: text("the path of an FCIDUMP file").describe("The integral file, which may be gzipped."),
  hdf5: text("the path of an HDF5 file of integrals").describe("Instead of fcidump: full or Cholesky integrals."),
  model: model.describe("Instead of integrals: a lattice model."),
  point_group: text("a point group such as d2h").describe(
    "Only needed to name irreps: d2h or a subgroup, dooh or coov for a linear molecule, so3 for an atom.",
  ),
  numbering: word(...NUMBERINGS).describe("Whose numbers ORBSYM holds. Needed only where the file cannot tell."),
  spinors: flag().describe(
    "Whether each index of the FCIDUMP file is one spinor. Needed only where the file cannot tell.",
  ),
  dipole: text("the path of a file of dipole integrals").describe(
    "A text file of the matrices of x, y and z, for oscillator strengths.",
  ),
  spin_orbit: text("the path of a file of spin–orbit integrals").describe(
    "A text file of three antisymmetric matrices X, with H = i Σ X·s, for `spin_orbit`.",
  ),
  angular_momentum: text("the path of a file of angular-momentum integrals").describe(
    "A text file of three antisymmetric matrices Y, with L = iY, for g-tensors.",
  ),
});

const groupsError = `1 to ${LIMITS.groups} short names, each with its orbitals, such as {Fe1: [3, 4], Fe2: [5, 6]}`;
const orbitals = section({
  core: countOrList(0).describe("Doubly occupied orbitals: a count from the start, a list, or counts by irrep."),
  active: countOrList(1).describe("A count after the core, a list, or counts by irrep. Default: all the rest."),
  frozen: countOrList(0).describe("Core orbitals that scf and pt leave alone. Default: 0."),
  order: either(
    [word("auto", "fiedler", "genetic", "mutual_information", "none"), orbitalList(1, true)],
    "one of auto, fiedler, genetic, mutual_information, none, or a list of the active orbitals",
  ).describe("The order of the active orbitals along the chain. Default: auto."),
  localize: either([word("split", "all"), flag()], "split, all or false").describe(
    "Sweep in local orbitals: split mixes the occupied, open and empty ones apart, and all mixes all. Default: false.",
  ),
  symmetry: flag().describe("With false, the orbitals' irreps are not used. Default: true."),
  groups: byName(orbitalList(1), groupsError, /^[^\p{Cc}]{1,64}$/u)
    .refine((groups) => Object.keys(groups).length > 0 && Object.keys(groups).length <= LIMITS.groups, groupsError)
    .describe("Named lists of active orbitals, between which spin and charge correlations are measured."),
});

const signedSpin = halves("a multiple of 0.5, with its sign, such as -2.5");
const spinError = `2S+1 as a whole number from 1 to ${LIMITS.label + 1}, or a name such as triplet`;
const state = section({
  multiplicity: whole(1, LIMITS.label + 1, spinError, asMultiplicity).describe(
    "2S+1. Under u1 it sets 2Sz+1. Default: from the file's MS2.",
  ),
  irrep: either([whole(0, 99), text("a name")], "a number as in ORBSYM, a name such as B1g, or lowest").describe(
    "Numbered as the file's ORBSYM is, or a name, or \"lowest\". Default: the file's ISYM.",
  ),
  electrons: whole(0, 2 * MAX_FILE_ORBITALS).describe("In all, core included. Default: the file's NELEC."),
  momentum: oneOrList(whole(-99, 99), 3, "a whole number").describe(
    "Lz, or the total crystal momentum in steps of the mesh, where the file has one. Default: the lowest states of any.",
  ),
  sz: signedSpin.describe("Of a model under u1, in place of the multiplicity."),
  bosons: whole(0, LIMITS.label).describe("Of a model that conserves them. Default: one for each site."),
  charge: whole(0, LIMITS.label).describe(
    "Of a model with Z_n symmetry, from 0 to n - 1. Default: the lowest state's.",
  ),
  roots: whole(1, LIMITS.roots).describe("How many of the lowest states to find. Default: 1."),
  weights: list(positive(), 1, LIMITS.roots, "weights").describe(
    "Of the roots in the average, in any scale. Default: equal.",
  ),
});

export const stage = section({
  bond_dim: bondDim.describe("Default: dmrg.bond_dim."),
  sweeps: whole(1, LIMITS.sweeps).describe("One sweep goes one way. Default: 4."),
  noise: fraction("from 0").describe("The weight of the perturbation in the density matrix. Default: 0."),
  residual: fraction("above 0").describe("The norm at which the local solver stops. Default: 1e-4."),
  sites: choice([1, 2], "1 or 2").describe("How many sites are optimised at a time. Default: 2."),
  precision: word("single", "double").describe("Default: double."),
});

const electronsOfCentre = whole(0, 2 * MAX_ORBITALS).describe("In the group's orbitals.");
const spinOfCentre = signedSpin.describe("Sz: half its unpaired electrons, with a sign.");
const centre = section({}, { electrons: electronsOfCentre, spin: spinOfCentre });
const startError = 'occupations such as "22ab00", or centres such as {Fe1: {electrons: 5, spin: 2.5}}';
const centres = byName(centre, startError);
const guessError = `auto, random, the path of a result file, ${startError}`;

const permute = flag().describe("Also hand the centres' electrons and spins round. Default: false.");
const starts = section(
  { permute, bond_dim: bondDim.describe("That at which each start is optimised. Default: 20.") },
  { guesses: list(either([text(startError), centres], startError), 1, LIMITS.starts, "guesses") },
);

const dmrg = section({
  symmetry: word("su2", "u1", "projected", "zn", "none").describe(
    "su2 conserves S, u1 only Sz; projected optimises the part of a u1 state that has spin S; zn and none are for models. Default: su2, or all that a model has.",
  ),
  points: whole(1, MAX_ORBITALS).describe("Of the spin projector's quadrature. Default: as many as make it exact."),
  bond_dim: bondDim.describe(
    "The largest bond dimension. Under su2 it counts multiplets. Default: 500, or 100 on a tree.",
  ),
  discarded_weight: fraction("from 0").describe("Above 0, bonds keep only what this needs. Default: 0."),
  tolerance: fraction("above 0").describe("On the energy. The default loosens with the truncation error."),
  mpo: word("complementary", "sum").describe("One MPO, or a sum of sub-Hamiltonians. Default: complementary."),
  split: word("index", "pairs").describe("Whether a sum sorts terms by one orbital or by two. Default: index."),
  groups: whole(1, LIMITS.subHamiltonians).describe(
    "The number of sub-Hamiltonians in a sum. Default: one for each rank, or 4 in one process.",
  ),
  segments: whole(1, MAX_ORBITALS).describe("The parts of a sweep that ranks make side by side. Default: 1."),
  scratch_precision: word("double", "single").describe(
    "With single, operators go to scratch in half the bytes while the truncation error hides that. Default: double.",
  ),
  factorisation: word("eigen", "polar").describe(
    "With polar, sweeps truncate and orthogonalise by matrix products alone. Default: eigen.",
  ),
  excited: word("average", "project", "riemannian").describe(
    "Whether roots share their bonds, are found one by one, or are optimised as one subspace. Default: average.",
  ),
  refine: flag().describe("After the average, optimise each root by itself. Default: false."),
  extrapolate: either([flag(), word("all")], "true, false or all").describe(
    "Extrapolate the energy to no discarded weight, or with all also what is measured. Default: false.",
  ),
  rotate: either([whole(1, LIMITS.iterations), flag()], "true, false, or the most rotations to make").describe(
    "Rotate the active orbitals between sweeps, to lower the energy at this bond dimension. Default: false.",
  ),
  guess: either([text(guessError), centres], guessError).describe(`Give ${guessError}. Default: auto.`),
  starts: starts.describe("Several guesses, which are optimised and ranked. The lowest goes on."),
  seed: whole(0, 2 ** 32 - 1).describe("Of the random numbers. Default: 1."),
  schedule: list(stage, 1, LIMITS.stages, "stages").describe(
    "Stages of sweeps. Default: chosen and adapted by the program.",
  ),
  stop_early: flag().describe("End the last stage of a schedule as soon as it has converged. Default: false."),
});

const shapeError = "one of auto, balanced, spanning, or a list of edges such as [[1, 2], [2, 3], [2, 4]]";
const edge = list(whole(1, MAX_FILE_ORBITALS), 2, 2, "orbitals");
const tree = section({
  shape: either([word("auto", "balanced", "spanning"), list(edge, 0, MAX_ORBITALS ** 2, "edges")], shapeError).describe(
    "Edges join active orbitals. Default: auto, which tries the other two.",
  ),
  weights: word("exchange", "mutual_information").describe(
    "What says which orbitals should be close. Default: exchange.",
  ),
});

const initialError = "ground, random, the path of a result file, or a product state such as [up, down]";

/** The keys of `evolve` that give its first state. They are input, since they decide which symmetry a model keeps. */
export const initialStateKeys = {
  start: either(
    [text(initialError), list(textOrNumber("a site's state"), 1, LIMITS.sites, "states")],
    initialError,
  ).describe(`Give ${initialError}. Default: ground.`),
  apply: terms.describe("An operator to apply to the start."),
  ionise: either(
    [orbital, listWithRanges(orbital, 1, LIMITS.sites, "orbitals", MAX_FILE_ORBITALS)],
    "an orbital, or a list of them such as [1, 4-7]",
  ).describe("Remove an electron from this orbital, or from the sum of these."),
  dipole: word("x", "y", "z").describe("Apply the dipole operator less its mean: the response to a weak kick."),
  window: section({
    sites: whole(4, LIMITS.sites).describe("At the start, numbered from 1. Default: 40."),
    grow: flag().describe("Add sites as the disturbance spreads. Default: true, unless it is absorbed."),
    absorb: flag().describe("Damp what reaches the edges. Default: false."),
    threshold: fraction("above 0").describe(
      "The weight near an edge at which the disturbance has reached it. Default: 1e-8.",
    ),
  }).describe("Of an infinite model. Present: the operator disturbs a window of the start, and only that evolves."),
};

const quantity = word(...QUANTITIES);

/** What is computed, and on which network. These keys stand between `hamiltonian` and those of the steps. */
export const systemKeys = {
  orbitals,
  states: either(
    [list(state, 1, LIMITS.states, "states"), state],
    "a list of states, or one `key: value` mapping",
  ).describe("Default: one state, from the file's header."),
  dmrg,
  tree: either([tree, flag()], "{} or its settings, such as {shape: balanced}, or false").describe(
    "Present: the state is a tree, and not a chain.",
  ),
};

/** What is reported. These keys stand after those of the steps. */
export const outputKeys = {
  observe: oneOrList(operatorNames, 100, "operators such as Sz or Sz Sz").describe(
    "Operators to measure on each site, or on each two.",
  ),
  measure: either(
    [list(quantity, 0, 100, "quantities"), quantity],
    `a list of any of ${QUANTITIES.join(", ")}`,
  ).describe("What to measure on the states."),
  output: text("the path of the result file").describe(
    "The result file. Default: the job's name, in the working directory.",
  ),
};

/** A job as the input stage sees it. Orbitals count from 1. */
export type InputJob = ParsedKeys<typeof systemKeys & typeof outputKeys> & {
  hamiltonian: Parsed<typeof hamiltonian>;
  evolve?: JobInitialState | undefined;
};
export type JobInitialState = ParsedKeys<typeof initialStateKeys>;
export type JobState = Parsed<typeof state>;
export type JobCentres = Parsed<typeof centres>;
export type JobStarts = Parsed<typeof starts>;
