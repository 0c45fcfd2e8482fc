/** The states of several result files side by side. */
import { InputError } from "../../runtime/errors.js";
import { type CouplingModel, fitCouplings } from "./couplings.js";
import { gapsOf } from "./gaps.js";
import { scanRefusal } from "./points.js";
import { readHamiltonianKey, readSummary } from "./read.js";
import type { CouplingsSummary, GapSummary, StateSummary, Summary } from "./types.js";

export interface Comparison {
  /** Those of each file in turn. */
  readonly states: readonly (StateSummary & Pick<Summary, "output">)[];
  readonly gaps: readonly GapSummary[];
  readonly couplings?: CouplingsSummary;
}

/** With a `convention`, the states are also fitted as the spin ladder of two centres. */
export async function compareResults(
  paths: readonly string[],
  convention: CouplingModel["convention"] | undefined,
): Promise<{ comparison: Comparison; isModel: boolean; isOneHamiltonian: boolean }> {
  const files = [];
  for (const path of paths)
    files.push({ path, summary: await readSummary(path), hamiltonian: await readHamiltonianKey(path) });
  const isModel = files[0].summary.model !== undefined;
  for (const { path: file, summary } of files) {
    if (summary.scan) throw scanRefusal(file, summary.scan.points.length);
    if ((summary.model !== undefined) !== isModel)
      throw new InputError({
        file,
        cause: "A model's energies do not compare with a molecule's.",
        cure: "Leave one kind out.",
      });
    if (!summary.model?.infinite !== !files[0].summary.model?.infinite)
      throw new InputError({
        file,
        cause: "The energy for each site of an infinite model does not compare with a total energy.",
        cure: "Leave one kind out.",
      });
    if (convention && !["su2", "projected"].includes(summary.symmetry))
      throw new InputError({
        file,
        cause: "Couplings are fitted to states of known total spin.",
        cure: "Run it with `dmrg.symmetry: su2`.",
      });
  }
  const all = files.flatMap(({ summary, hamiltonian }) =>
    summary.states
      .filter(({ time }) => time === undefined)
      .map((state) => ({ state: { output: summary.output, ...state }, hamiltonian })),
  );
  const compared = all.map(({ state, hamiltonian }) => ({ ...state, hamiltonian }));
  const isLadder = new Set(compared.map(({ electrons }) => electrons)).size === 1;
  const couplings = convention && isLadder ? fitCouplings(compared, { convention }, isModel) : undefined;
  if (convention && !couplings)
    throw new InputError({
      cause: "The states are no spin ladder.",
      cure: "Give states of two spins or more, all with the same electrons.",
    });
  const comparison = {
    states: all.map(({ state }) => state),
    gaps: gapsOf(compared, isModel),
    ...(couplings && { couplings }),
  };
  return { comparison, isModel, isOneHamiltonian: new Set(files.map(({ hamiltonian }) => hamiltonian)).size === 1 };
}
