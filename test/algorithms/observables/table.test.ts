import { expect, test } from "vitest";
import { measureState, summaryFields } from "../../../src/algorithms/observables/measure.js";
import { OBSERVABLES, QUANTITIES, withIncluded } from "../../../src/algorithms/observables/table.js";
import { randomIntegrals } from "../../oracle/random-integrals.js";
import { measuring, subject } from "./support.js";

test("the released observables keep their order, by which checkpoints know their measurements", () => {
  const released =
    "rdm1 rdm2 spin_density s2 correlations entropy mutual_information entanglement_spectrum determinants csfs " +
    "variance fragment_energy overlap transition_rdm1 transition_rdm2 oscillator_strength transition_spin_density";
  expect(QUANTITIES.slice(0, 17).join(" ")).toBe(released);
});

const ofStates = QUANTITIES.filter((quantity) => OBSERVABLES[quantity].of === "state");
const siteIrreps = [0, 0, 0, 0];
const { saved } = subject({ symmetry: "su2", electrons: 4, twiceSpin: 2, irrep: 0, siteIrreps }, [2, 0, 3, 1], 1);
const dipoles = { active: Float64Array.from({ length: 48 }, (_, i) => i % 5), core: [0, 0, 1], nuclear: [1, 0, 0] };
const system = {
  dipoles,
  integrals: randomIntegrals({ irreps: siteIrreps, seed: 2 }),
  groups: new Map([["a", [0, 1]]]),
};

async function measured(quantities: typeof ofStates) {
  const work = measureState(saved, measuring(4, quantities, system));
  for (let step = await work.next(); ; step = await work.next()) if (step.done) return step.value;
}

let all: ReturnType<typeof measured> | undefined;

test.each(ofStates)("%s declares all that it uses and gives", async (quantity) => {
  const { fields = [] } = OBSERVABLES[quantity];
  const [alone, together] = [await measured([quantity]), await (all ??= measured(ofStates))];
  const declared = withIncluded([quantity]).flatMap((each) => Object.keys(OBSERVABLES[each].datasets));
  // The densities by spin are for unrestricted orbitals, and imaginary parts for complex states.
  expect(Object.keys(alone).sort()).toEqual(declared.filter((name) => !/^rdm\ds$|_imaginary$/.test(name)).sort());
  expect(Object.keys(summaryFields("state", alone))).toEqual(expect.arrayContaining([...fields]));
  // An intermediate that is missing from `uses` would be computed only when another observable asks for it.
  for (const [name, { data }] of Object.entries(alone)) {
    const close = Array.from<number | string>(together[name].data).map((value): unknown =>
      typeof value === "number" ? expect.closeTo(value, 11) : value,
    );
    expect(Array.from<number | string>(data), name).toEqual(close);
  }
});
