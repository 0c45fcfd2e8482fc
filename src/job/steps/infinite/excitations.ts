/** Gaps and dispersions above an infinite ground state. */
import { cellOf, type InfiniteProblem } from "../../../algorithms/infinite/ground.js";
import { chargesOf } from "../../../algorithms/infinite/lengths.js";
import type { Levels } from "../../../algorithms/infinite/quasiparticles.js";
import { fromTimeToTime } from "../../../algorithms/progress.js";
import { estimateQuasiparticles } from "../../../estimate/infinite.js";
import type { Dispersion } from "../../../io/result/infinite.js";
import type { UnitCell } from "../../../operators/lattice/periodic.js";
import { seededRandom } from "../../../solvers/random.js";
import { restoreUniform } from "../../../states/infinite/saving.js";
import { particlesOf, type Sector, twiceSpinOf, VACUUM } from "../../../symmetry/sector.js";
import { wrapped } from "../../../symmetry/symmetries.js";
import type { Refusal } from "../../input/document.js";
import { needsDmrg } from "../../input/initial-state.js";
import { needsInfinite } from "../../input/resolved.js";
import { type Step, withSummary } from "../step.js";
import { excitationKeys, type JobExcitation, momentaOf, periodicOf } from "./keys.js";
import { sectorsOf } from "./summary.js";

const DEFAULT_MOMENTA = 9;
/** In units of the strongest term: a level that lies further below the ground state is more than the error of a gapless one. */
const UNSTABLE = 0.05;

export interface ExcitationRequest {
  readonly problem: InfiniteProblem;
  readonly entries: readonly {
    readonly charges: readonly Sector[];
    readonly momenta: number | readonly number[];
    readonly roots: number;
  }[];
}

export const excitations: Step<"excitations", ExcitationRequest, typeof excitationKeys> = {
  name: "excitations",
  keys: excitationKeys,

  resolve({ job, document, system }) {
    if (!job.excitations) return undefined;
    const periodic = periodicOf(system);
    if (!periodic) throw needsInfinite(document, ["excitations"]);
    if ((periodic.evolution?.start.kind ?? "ground") !== "ground") throw needsDmrg(document, ["excitations"]);
    const given = job.excitations === true ? [{}] : [job.excitations].flat();
    const filled = given.map((entry: JobExcitation) => ({ momenta: DEFAULT_MOMENTA, roots: 1, ...entry }));
    const entries = filled.map((entry, index) => {
      const refusal = document.refusalUnder("excitations", ...(Array.isArray(job.excitations) ? [index] : []));
      return {
        charges: chargesFor(entry, periodic.problem.cell, refusal),
        momenta: entry.momenta ?? DEFAULT_MOMENTA,
        roots: entry.roots ?? 1,
      };
    });
    return { settings: { problem: periodic.problem, entries }, described: { excitations: filled } };
  },

  estimate: ({ problem, entries }) =>
    entries.flatMap(({ charges, momenta, roots }) =>
      charges.map((charge) =>
        estimateQuasiparticles(problem, charge, typeof momenta === "number" ? momenta : momenta.length, roots),
      ),
    ),

  async *run({ problem, entries }, before, { journal, remarks }) {
    const { Dispersions } = await import("../../../algorithms/infinite/quasiparticles.js");
    const [{ mps }] = before.result.states;
    const [cell, state, found] = [cellOf(problem, mps), restoreUniform(mps), new Array<Dispersion>()];
    for (const { charges, momenta: given, roots } of entries) {
      const momenta = momentaOf(given, 1 / cell.columns, cell.model.sample.complex);
      // A magnetic state has lost the label of spin.
      for (const charge of new Set(
        charges.map((each) => wrapped(cell.symmetry, particlesOf(each), twiceSpinOf(each))),
      )) {
        const [sector, dispersions] = [
          sectorsOf(cell).summaryOf(charge).sector ?? "",
          new Dispersions(cell, state, charge),
        ];
        const levels: Levels[] = [];
        try {
          for (const [done, momentum] of momenta.entries()) {
            const progress = {
              kind: "pieces",
              part: `excitations with ${sector}`,
              done,
              pieces: momenta.length,
            } as const;
            const work = () =>
              fromTimeToTime(
                dispersions.levels(momentum, roots, seededRandom(problem.settings.seed, done)),
                () => progress,
              );
            levels.push(yield* journal.once(`quasiparticles ${charge} ${momentum} ${roots}`, work));
            yield { ...progress, done: done + 1 };
          }
        } finally {
          dispersions.release();
        }
        const energies = levels.map((each) => each.energies);
        if (energies[0].length === 0) {
          remarks.warn(`No local change of the ground state has ${sector}, so there is no such quasiparticle.`);
          continue;
        }
        const lowest = energies.map(([first]) => first);
        const [gap, converged] = [Math.min(...lowest), levels.every((each) => each.converged)];
        found.push({ sector, gap, gap_momentum: momenta[lowest.indexOf(gap)], momenta, energies, converged });
        if (!converged)
          remarks.warn(`Some levels with ${sector} have not converged, and are upper bounds. Ask for fewer \`roots\`.`);
        if (charge === VACUUM && gap < -UNSTABLE * cell.scale)
          remarks.warn(
            `A level with the ground state's charges lies ${(-gap).toPrecision(2)} below it, so it is not the lowest. Try a larger \`cell\`.`,
          );
      }
    }
    return {
      ...before,
      result: withSummary(before.result, { excitations: found, converged: found.every(({ converged }) => converged) }),
    };
  },
};

/** Those that the keys name, or with none those of the operators of one site, up to one particle and the spin 1. */
function chargesFor(entry: JobExcitation, cell: UnitCell, refusal: Refusal): Sector[] {
  const keys = (["multiplicity", "sz", "electrons", "bosons", "charge"] as const).filter(
    (key) => entry[key] !== undefined,
  );
  const usual = chargesOf(cell, { particles: 1, twiceSpin: cell.model.period.label === "spin" ? 2 : 1 });
  if (keys.length === 0) return usual;
  const [{ symmetry }, sectors] = [cell, sectorsOf(cell)];
  const known = Object.keys(sectors.valuesOf(VACUUM)).filter(
    (key) => key !== "multiplicity" || symmetry.name === "su2",
  );
  const foreign = keys.find((key) => !known.includes(key));
  const cure = known.length > 0 ? `They have ${known.join(", ")}.` : "It has no symmetry, so leave it out.";
  if (foreign) throw refusal(foreign, `The excitations of this model have no \`${foreign}\`.`, cure);
  const { multiplicity, sz, electrons = 0, bosons, charge } = entry;
  const isElectron = electrons % 2 !== 0 && cell.model.period.label === "spin";
  const ofCharge = chargesOf(cell, { particles: 0, twiceSpin: Infinity }).find(
    (each) => sectors.valuesOf(each).charge === charge,
  );
  if (charge !== undefined && ofCharge === undefined)
    throw refusal("charge", `No excitation has \`charge: ${charge}\`.`, "Give a smaller one.");
  const spin =
    charge !== undefined && ofCharge !== undefined
      ? twiceSpinOf(ofCharge)
      : multiplicity !== undefined
        ? multiplicity - 1
        : sz !== undefined
          ? 2 * sz
          : (bosons ?? Number(isElectron));
  return [wrapped(symmetry, electrons, spin)];
}
