/** Local active orbitals, in which a long molecule needs a far smaller bond dimension. */
import { during } from "../../algorithms/progress.js";
import { meanFieldLevels } from "../../chemistry/reference.js";
import { dense, serial, total } from "../../estimate/cost.js";
import { NO_RESOURCES, onTopOf } from "../../estimate/memory.js";
import { Integrals } from "../../integrals/integrals.js";
import { localize as localOrbitals, VECTORS_PER_ORBITAL } from "../../integrals/localization.js";
import { rotatedIntegrals } from "../../integrals/rotation.js";
import { IRREP_COUNT } from "../../integrals/sectors.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { firstSetKey } from "../input/document.js";
import { LIMITS } from "../input/limits.js";
import type { MoleculeSources } from "../input/resolved.js";
import { asMolecule, requireMolecule, type Step } from "./step.js";

const PATH = ["orbitals", "localize"];
/** The seconds on the reference machine for each element of the Cholesky factor and each orbital, over all rounds. */
const SECONDS_PER_ELEMENT = 4e-8;
/** Arrays with four indices that the transformation holds at once. */
const COPIES = 3;

export interface Localization {
  /** Orbitals are mixed if they have the same number here. */
  readonly parts: readonly number[];
  /** The orbitals of a guess, which are localised further. */
  readonly start: Float64Array | undefined;
}

export const localize: Step<"localization", Localization> = {
  name: "localization",

  resolve(input) {
    const { job, document, remarks } = input;
    const given = job.orbitals?.localize;
    if (!given) return undefined;
    const sources = requireMolecule(input, PATH);
    const { integrals, calculations } = sources.molecule;
    const refusal = (cause: string, cure: string) => document.error(PATH, `\`orbitals.localize\` ${cause}`, cure);
    if (!integrals.restricted) throw refusal("needs restricted orbitals.", "Remove it, or use RHF or ROHF orbitals.");
    if (integrals.orbitals > LIMITS.rdm2Orbitals)
      throw refusal(`takes ${LIMITS.rdm2Orbitals} active orbitals at most.`, "Localise them before writing the file.");
    const { guess } = calculations[0].settings;
    const byOrbital = firstSetKey({
      "dmrg.guess": guess.kind === "occupations",
      "dmrg.starts": job.dmrg?.starts,
      "tree.shape": typeof job.tree === "object" && Array.isArray(job.tree.shape),
    });
    if (byOrbital) {
      const cause = `mixes the orbitals that \`${byOrbital.join(".")}\` names.`;
      throw refusal(cause, "Remove one of the two, or write the integrals in local orbitals.");
    }
    const start = guess.kind === "states" ? guess.states[0].rotation : undefined;
    const isOptimized = Boolean(job["scf"] && sources.guess?.summary.scf);
    if (guess.kind === "states" && start === undefined && !isOptimized)
      throw refusal("cannot start from a state in the input's orbitals.", "Remove it, or `dmrg.guess`.");
    if (new Set(integrals.irreps).size > 1) {
      remarks.note(
        "Each local orbital keeps an irrep, so it spreads over all equivalent atoms. `orbitals.symmetry: false` lifts that.",
      );
    }
    const kind = given === "all" ? "all" : "split";
    const occupations = kind === "split" ? activeOccupations(sources) : [];
    const parts = Array.from(integrals.irreps, (irrep, p) => irrep + IRREP_COUNT * Math.round(occupations[p] ?? 0));
    return { settings: { parts, start }, described: { orbitals: { localize: kind } } };
  },

  estimate({ parts: { length: size } }) {
    const cost = () => total(dense(8 * size ** 5), serial((SECONDS_PER_ELEMENT * VECTORS_PER_ORBITAL * size ** 4) / 2));
    return [{ ...onTopOf(8 * COPIES * size ** 4, NO_RESOURCES), kept: Integrals.bytes(size, true), cost }];
  },

  async *run({ parts, start }, before, { journal }) {
    const { integrals } = asMolecule(before.system);
    const { orbitals: size } = integrals;
    const rotation = yield* journal.once("local orbitals", async function* () {
      const turn = yield* during("localising the orbitals", localOrbitals(rotatedIntegrals(integrals, start), parts));
      return start ? new DenseMatrix(size, size, start).times(new DenseMatrix(size, size, turn)).data : turn;
    });
    return { ...before, rotated: { rotation, integrals: rotatedIntegrals(integrals, rotation) } };
  },
};

/** Those of the mean field that the orbitals come from, whatever states the job wants. */
function activeOccupations({ file, spaces, molecule }: MoleculeSources): readonly number[] {
  const { integrals, coreElectrons } = molecule;
  const electrons = Math.max(0, Math.min(2 * integrals.orbitals, file.electrons - coreElectrons));
  const occupations = file.occupations && spaces.active.map((orbital) => file.occupations?.[orbital] ?? 0);
  return meanFieldLevels({ integrals, electrons, twiceSpin: file.twiceSpin, occupations }).occupations;
}
