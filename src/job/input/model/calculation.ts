import type { Result } from "../../../io/result/types.js";
import type { DmrgResult } from "../../../algorithms/dmrg/types.js";
import type { Journal } from "../../../runtime/journal.js";
import { findModelEntries } from "../../../algorithms/model/index.js";
import { unitFor } from "../../../algorithms/model/units.js";
import type { Work } from "../../../algorithms/progress.js";
import { Chain } from "../../../states/chain.js";
import type { Storage } from "../../../environments/environment-store.js";
import { makeSector } from "../../../symmetry/sector.js";
import { withVerdicts } from "../../doubts.js";
import { addEvolution } from "../../steps/evolve/calculation.js";
import { addMeasurements } from "../../measurements.js";
import type { Remarks } from "../../remarks.js";
import { resultOf, sweepFields } from "../../summary.js";
import type { ResolvedModel } from "./resolve.js";

export async function* calculateModel(
  resolved: ResolvedModel & { readonly output: string },
  storage: Storage,
  journal: Journal,
  remarks: Remarks,
): Work<Result> {
  const { model, name, sectors, calculations, evolution } = resolved;
  const summarize = (result: DmrgResult, root: number) => ({
    ...sectors.summaryOf(makeSector(result.state.electrons, result.state.twiceSpin, 0)),
    ...sweepFields(result, root),
  });
  const entries =
    (evolution?.start.kind ?? "ground") === "ground"
      ? yield* findModelEntries(model, calculations, storage, journal)
      : [];
  const found = resultOf(
    resolved,
    entries,
    withVerdicts(entries, calculations, summarize, remarks, unitFor(model.energyScale)),
    { model: { name, sites: model.lattice.length } },
  );
  const result = yield* addMeasurements(found, { ...resolved.measure, integrals: undefined, storage }, journal);
  if (!evolution) return result;
  const [{ target, settings }] = calculations;
  const { symmetry, sites } = model.lattice;
  const random = () => ({
    chain: new Chain(symmetry, sites, target.sectors[target.likeliest]),
    roots: target.weights.length,
  });
  const setting = { problem: { model, settings, storage }, summarize, random, dipoles: undefined };
  return yield* addEvolution(result, evolution, setting, journal.scope("evolve"), remarks);
}
