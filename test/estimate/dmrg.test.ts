import { expect, test } from "vitest";
import type { DmrgSettings } from "../../src/algorithms/dmrg/types.js";
import { findStart } from "../../src/algorithms/start/index.js";
import { serial, type SweepCosts, total } from "../../src/estimate/cost.js";
import { estimateMolecule } from "../../src/estimate/dmrg.js";
import { costOfRoots } from "../../src/estimate/runs.js";
import { Journal } from "../../src/runtime/journal.js";
import { makeSector } from "../../src/symmetry/sector.js";
import { sample, settingsWith } from "../algorithms/support.js";

test.each<[string, Partial<DmrgSettings>, boolean]>([
  ["h8-sto6g-3bohr", {}, true],
  ["h8-sto6g-3bohr", { order: "fiedler" }, true],
  ["h8-sto6g-3bohr", { order: "mutual_information" }, false],
  ["h8-sto6g-3bohr", { bondDim: 20 }, false],
  ["h8-sto6g-3bohr", { discardedWeight: 1e-9 }, false],
  ["lih-h4-distant", { order: "none" }, false],
])("the estimate and the start agree on whether %s with %j needs a search", async (name, changes, isSkipped) => {
  const [{ integrals, target }, settings] = [await sample(name), settingsWith(changes)];
  expect(estimateMolecule(integrals, target, settings).sizes.skipsSearch(settings)).toBe(isSkipped);
  const sector = makeSector(target.electrons, target.twiceSpin, target.irrep);
  const start = findStart({ integrals, settings, storage: undefined }, sector, 1, Journal.from());
  // After it has announced itself, only a search pauses again.
  await start.next();
  expect((await start.next()).done).toBe(isSkipped);
  await (start as AsyncGenerator).return(undefined);
});

// Runs of this molecule discard 6e-4 at bond dimension 10, and drift. At 40 they discard 6e-8, and do not.
test.each([
  [10, true],
  [40, false],
])("a tree at bond dimension %d has drift sweeps counted: %s", async (bondDim, drifts) => {
  const { integrals, target } = await sample("h10-tree");
  const settings = settingsWith({ bondDim, tree: { shape: "balanced", weights: "exchange" } });
  const { sizes } = estimateMolecule(integrals, target, settings);
  const sweeps: SweepCosts = (_, { solving = 0 }) => serial(solving);
  const counted = { ...sizes, sweeps, trialSweeps: () => total() };
  const [own, without] = [counted, { ...counted, driftingBondDim: 0 }].map(
    (each) => costOfRoots(each, settings).serial,
  );
  expect(Math.sign(own - without)).toBe(drifts ? 1 : 0);
});
