/** Spin–orbit coupling among the job's states, and what EPR and magnetometry see of it. */
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { connectedPairs } from "../../../algorithms/observables/measured-transition.js";
import { asPart, during } from "../../../algorithms/progress.js";
import { interact, type PairElements } from "../../../chemistry/spin-orbit/interaction.js";
import { pairElements, type SpinOrbitIntegrals } from "../../../chemistry/spin-orbit/pair-elements.js";
import { spinHamiltonian } from "../../../chemistry/spin-orbit/spin-hamiltonian.js";
import { times } from "../../../estimate/cost.js";
import { onTopOf } from "../../../estimate/memory.js";
import { readAntisymmetric } from "../../../io/dipoles.js";
import { isRestricted } from "../../../io/hamiltonian-file.js";
import { compositionOf, describeLevels, type MagneticSettings } from "../../../io/result/spin-orbit.js";
import { LIMITS } from "../../input/limits.js";
import { activeDipoles } from "../../input/measure-request.js";
import { rootsOf } from "../../input/resolved.js";
import { either, flag, list, positive, section, whole, word } from "../../input/schema-parts.js";
import { requireChain } from "../../input/tree.js";
import { mixedStates, mixingOf } from "../mixed-states.js";
import { estimateMeasuringEntry } from "../measure/index.js";
import { asMolecule, requireMolecule, type Step, withSummary } from "../step.js";
import { estimateVariational, variationalLevels, variationalRoots } from "./variational.js";

const schema = section({
  method: word("interaction", "variational").describe(
    "interaction couples all members of the job's states, and variational solves the whole Hamiltonian. Default: interaction.",
  ),
  roots: whole(1, LIMITS.roots).describe(
    "With variational: how many levels. Default: as many as the states have members.",
  ),
  temperatures: list(positive(), 1, 20, "temperatures").describe(
    "In kelvin, for the magnetisation. Default: [2, 5, 10].",
  ),
  field: positive().describe("In tesla: the magnetisation is given up to this field. Default: 7."),
});

const keys = {
  spin_orbit: either([schema, flag()], "{} or its settings, or false").describe("Present: add spin–orbit coupling."),
};

/** The integrals are over all the file's orbitals. */
export interface SpinOrbitRequest extends SpinOrbitIntegrals, MagneticSettings {
  /** Of the variational method. Undefined for state interaction. */
  readonly roots: number | undefined;
}

/** Complex matrices over the members that are held at once: H, its vectors, the moments, and their products. */
const MATRICES = 12;

export const spinOrbit: Step<"spinOrbit", SpinOrbitRequest, typeof keys> = {
  name: "spinOrbit",
  keys,

  resolve(input) {
    const { job, document, remarks } = input;
    if (!(job.spin_orbit ?? job.hamiltonian.spin_orbit)) {
      if (job.spin_orbit === false || job.hamiltonian.angular_momentum === undefined) return undefined;
      const cause = "Angular-momentum integrals are used only with spin–orbit coupling.";
      throw document.error(["hamiltonian", "angular_momentum"], cause, "Add `hamiltonian.spin_orbit`, or remove them.");
    }
    const path = job.spin_orbit ? ["spin_orbit"] : ["hamiltonian", "spin_orbit"];
    const refusal = (cause: string, cure: string) => document.error(path, cause, cure);
    const { molecule, file } = requireMolecule(input, path);
    requireChain(input, path, "Spin–orbit coupling");
    if (!isRestricted(file) || molecule.symmetry === "u1")
      throw refusal(
        "Spin–orbit coupling starts from states of known total spin.",
        "Use restricted orbitals and `dmrg.symmetry: su2`.",
      );
    if (job["scf"] && (job["scf"] as { state_specific?: boolean }).state_specific)
      throw refusal("Spin–orbit coupling needs states in the same orbitals.", "Remove `scf.state_specific`.");
    const states = rootsOf(molecule.calculations);
    if (new Set(states.map(({ electrons }) => electrons)).size > 1)
      throw refusal("The states have different numbers of electrons.", "Give each charge a job of its own.");
    const labels = molecule.calculations.map(({ target }) => [target.twiceSpin, target.irrep].join());
    if (new Set(labels).size < labels.length)
      throw refusal(
        "Two entries have the same spin and irrep, and may find the same state.",
        "Make them one entry, with more `roots`.",
      );
    const members = states.reduce((sum, { twiceSpin }) => sum + twiceSpin + 1, 0);
    if (members > LIMITS.spinOrbitLevels)
      throw refusal(
        `The states have ${members} members, and at most ${LIMITS.spinOrbitLevels} are coupled.`,
        "Ask for fewer roots.",
      );

    const [coupling, angularMomentum] = (["spin_orbit", "angular_momentum"] as const).map((key) => {
      const name = job.hamiltonian[key];
      if (name === undefined) return file.antisymmetric?.[key];
      if (existsSync(name)) return readAntisymmetric(name, molecule.orbitals.total);
      throw document.error(
        ["hamiltonian", key],
        `The file ${name} does not exist.`,
        "Check the path, which is relative to the job file.",
      );
    });
    if (coupling === undefined)
      throw refusal(
        "There are no spin–orbit integrals.",
        "Name their file in `hamiltonian.spin_orbit`, or write HDF5 integrals with `spin_orbit=True`.",
      );
    if (angularMomentum === undefined)
      remarks.note("Without `hamiltonian.angular_momentum` there are no g-tensors, and no magnetic curves.");
    const given = typeof job.spin_orbit === "object" ? job.spin_orbit : {};
    const { method = "interaction", temperatures = [2, 5, 10], field = 7 } = given;
    if (method === "interaction" && given.roots !== undefined)
      throw document.error(
        ["spin_orbit", "roots"],
        "`roots` belongs to the variational method.",
        "Ask for them under `states`, or set `method: variational`.",
      );
    if (method === "interaction" && states.length === 1)
      remarks.warn("One state has no spin–orbit coupling with itself. Add the excited states that it couples to.");
    const roots = method === "variational" ? variationalRoots(given.roots ?? members, molecule, input) : undefined;
    const { spin_orbit, angular_momentum } = job.hamiltonian;
    return {
      settings: { spinOrbit: coupling, angularMomentum, temperatures, field, roots },
      described: {
        hamiltonian: { spin_orbit, angular_momentum },
        spin_orbit: { method, roots, temperatures, field },
      },
    };
  },

  estimate(request, { system, entries }) {
    const { calculations, measure } = asMolecule(system);
    const states = rootsOf(calculations);
    const members = states.reduce((sum, { twiceSpin }) => sum + twiceSpin + 1, 0);
    const pairs = connectedPairs(states, [{ changes: "spin" }]).length;
    const phases = entries.map((entry, i) => {
      // Two roots make one transition, and a member with Sz has about twice the states of its multiplet on a bond.
      const two = {
        ...entry,
        state: 4 * entry.state,
        operator: 4 * entry.operator,
        sizes: { ...entry.sizes, roots: 2 },
      };
      const one = estimateMeasuringEntry(
        { ...measure, quantities: ["transition_rdm1"], observing: undefined },
        two,
        calculations[i].settings,
      );
      return {
        ...onTopOf(16 * MATRICES * members ** 2, one),
        cost: () => times((4 * pairs) / entries.length, one.cost()),
      };
    });
    return request.roots === undefined
      ? phases
      : [...phases, estimateVariational(request, request.roots, asMolecule(system))];
  },

  async *run(request, before, context) {
    const { storage, communicator, journal, remarks } = context;
    const { result } = before;
    const [spinOrbit, angularMomentum] = [request.spinOrbit, request.angularMomentum].map(
      (matrices) => matrices && activeDipoles({ matrices }, result.orbitals, result.scf),
    );
    const integrals = { spinOrbit: spinOrbit as Float64Array, angularMomentum };
    const system = {
      ...asMolecule(before.system).measure,
      integrals: undefined,
      dipoles: undefined,
      storage,
      communicator,
    };
    // A run may be resumed with other integrals here, and then only its states are of use.
    const hash = createHash("sha256")
      .update(integrals.spinOrbit)
      .update(angularMomentum ?? "")
      .update(Float64Array.from(mixingOf(result)))
      .digest("hex");
    const isCorrected = request.roots === undefined && result.summary.states[0].pt !== undefined;
    const states = isCorrected
      ? (yield* mixedStates(result)).map(({ state }) => state)
      : result.states.map(({ mps }) => mps);
    const pairs: PairElements[] = [];
    for (const [bra, ket] of connectedPairs(states, [{ changes: "spin" }])) {
      const work = journal.once(`spin-orbit ${hash} ${bra}-${ket}`, () =>
        pairElements(states[bra], states[ket], integrals, system),
      );
      pairs.push({ bra, ket, ...(yield* asPart(`states ${bra} and ${ket}`, work)) });
    }
    const multiplets = result.summary.states.map(({ energy, pt }, i) => ({
      energy: pt && isCorrected ? pt.energy : energy,
      twiceSpin: states[i].twiceSpin,
    }));
    const interaction = interact(multiplets, pairs);
    const lowest = multiplets.reduce((best, { energy }, index) => (energy < multiplets[best].energy ? index : best), 0);
    const { twiceSpin } = multiplets[lowest];
    const found =
      request.roots === undefined
        ? {
            levels: interaction,
            effective: spinHamiltonian(interaction, lowest),
            ...compositionOf(interaction, multiplets),
          }
        : yield* variationalLevels(request, request.roots, before, interaction, twiceSpin, {
            ...context,
            journal: journal.scope(`spinors ${hash} ${request.roots}`),
          });
    if (found.effective === undefined && twiceSpin > 1)
      remarks.note(`The lowest levels do not resolve the multiplet of state ${lowest}, so there are no D and E.`);
    const described = describeLevels(found, lowest, twiceSpin % 2 === 1, angularMomentum && request);
    const { summary, datasets } = yield* during("averaging over the field's directions", described);
    const method = request.roots === undefined ? "interaction" : "variational";
    const spin_orbit = { method, diagonal: isCorrected ? "pt" : "dmrg", ...summary } as const;
    const converged = summary.levels.every((level) => level.converged ?? true);
    return { ...before, result: { ...withSummary(result, { spin_orbit, converged }), spinOrbit: datasets } };
  },
};
