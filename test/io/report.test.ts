import { parseHTML } from "linkedom";
import { expect, test } from "vitest";
import { list } from "../../src/algorithms/observables/datasets.js";
import { renderReport } from "../../src/io/report/page.js";
import type { PtSummary, Result } from "../../src/io/result/types.js";
import { HOSTILE, measuredResult, withCorrections } from "./report-samples.js";
import { sampleResult } from "./samples.js";

const SMALL = { orbitals: 4, states: 3, sweeps: 5, groups: 2 };

function finder(result: Result, job = "") {
  const { document } = parseHTML(renderReport(result, job));
  const all = (selector: string) => [...document.querySelectorAll(selector)];
  return {
    texts: (selector: string) => all(selector).map((element) => element.textContent),
    values: (selector: string, name: string) => all(selector).map((element) => element.getAttribute(name) ?? ""),
  };
}

test("the table gives gaps in both units, and marks what has not converged", () => {
  const { texts } = finder(measuredResult(SMALL));
  expect(texts("header .marked td").slice(5, 8)).toEqual(["-0.9900000000", "0.2721", "2194.7"]);
  expect(texts(".failure")).toEqual(["Not converged: state 2"]);
  expect(finder(sampleResult(-1)).texts(".failure, .marked")).toEqual([]);
});

test("orbitals that have not converged are marked, and their history is drawn", () => {
  const result = sampleResult(-1);
  const summary = { ...result.summary, scf: { energy: -1, iterations: 1, converged: false, gradient: 0.01 } };
  const scf = { "history/energy": list(Float64Array.of(-0.9, -1)), "history/gradient": list(Float64Array.of(1, 0.01)) };
  const { texts } = finder({ ...result, summary, scf });
  expect(texts(".failure")).toEqual(["Not converged: the orbitals"]);
  expect(texts("svg title").join()).toMatch(/Orbital gradient, solve 2: 1\.0e-2/);
});

test("what was not measured is named with its command, quoted for a shell", () => {
  const quantities = ["rdm1", "mutual_information", "entropy", "entanglement_spectrum", "correlations", "determinants"];
  expect(finder(sampleResult(-1, "/data/it's.h5")).texts(".absent code")).toEqual([
    "--set dmrg.extrapolate=true",
    ...[...quantities, "csfs"].map((quantity) => `weft measure 'it'\\''s.h5' ${quantity}`),
  ]);
  expect(finder(measuredResult(SMALL)).texts(".absent")).toEqual([]);
});

test("no command is offered that unrestricted orbitals would refuse", () => {
  const { summary, orbitals, ...rest } = sampleResult(-1);
  const { texts } = finder({
    ...rest,
    summary: { ...summary, symmetry: "u1" },
    orbitals: { ...orbitals, restricted: false },
  });
  expect(texts(".absent code").join()).toContain("entropy");
  expect(texts(".absent code").join()).not.toMatch(/rdm1|correlations|csfs/);
});

test("users' text stays text", () => {
  const result = withCorrections(measuredResult(SMALL));
  const states = result.summary.states.map((state) => ({ ...state, irrep_name: HOSTILE }));
  const { texts } = finder({ ...result, summary: { ...result.summary, states, output: "<img src=x>.h5" } }, HOSTILE);
  expect(texts("img, script")).toEqual([]);
  expect(texts("h1")).toEqual(["<img src=x>.h5"]);
  for (const selector of [".name", "pre", ".alert", "svg text"]) expect(texts(selector).join()).toContain(HOSTILE);
});

test("degenerate levels stand side by side", () => {
  const { values } = finder(measuredResult(SMALL));
  const [y, from, to] = ["y1", "x1", "x2"].map((name) =>
    values('[aria-label="Level diagram"] [aria-label="rule"] line', name).map(Number),
  );
  expect(y[1]).toBe(y[0]);
  expect(y[2]).toBeLessThan(y[0]);
  expect(from[1]).toBeGreaterThan(to[0]);
});

test.each(["weight", "weight of ψ₁"])("the line fitted to the %s starts at the extrapolated energy", (axis) => {
  const { values } = finder(withCorrections(measuredResult({ ...SMALL, states: 1 })));
  const plot = `[aria-label="Energy against discarded ${axis}"]`;
  const [x, y] = ["cx", "cy"].map((name) => Number(values(`${plot} circle`, name)[0]));
  const [path] = values(`${plot} [aria-label="line"] path`, "d");
  const [startX, startY, , endY] = path.slice(1).split(/[,L]/).map(Number);
  expect(Math.hypot(startX - x, startY - y)).toBeLessThan(0.01);
  expect(endY).toBeLessThan(startY);
});

test("a sweep with no energy has no point, and the lowest has one", () => {
  const { texts } = finder(measuredResult({ ...SMALL, states: 1 }));
  const titles = texts('[aria-label^="Energy above"] circle title');
  expect(titles.map((title) => title?.split("sweep ")[1])).toEqual(["1: 9.9e-1", "3: 8.2e-2", "4: 1.9e-2", "5: 0"]);
});

test("corrections have their own gaps, and one that has not converged is marked", () => {
  const { texts } = finder(withCorrections(measuredResult({ ...SMALL, states: 2 })));
  const cells = texts("section:first-child .marked td");
  expect(Object.fromEntries(texts("section:first-child th").map((heading, i) => [heading, cells[i]]))).toEqual({
    State: "0 ¹Γ1",
    "Second order (Eh)": "-0.1000000000",
    "Third order (Eh)": "0.0020000000",
    "Energy (Eh)": "-1.0980000000",
    "Gap (eV)": "2.7211",
    "Gap (cm⁻¹)": "21947.5",
    "Second order, extrapolated (Eh)": "-0.10100000 ± 2.0e-4",
    "⟨ψ₁|ψ₁⟩": "0.040000",
    "Least denominator (Eh)": "1.500",
    "Bond dim": "80",
    "Compression error (Eh)": "1.0e-5",
    Converged: "no",
  });
  expect(texts(".marked")).toHaveLength(2);
  expect(texts(".failure")).toEqual(["Not converged: state 1", "Not converged: the correction of state 0"]);
});

test("the classes have their shares, and the sweeps of the second order are drawn", () => {
  const { texts } = finder(withCorrections(sampleResult(-1)));
  expect(texts("section:nth-child(2) td")).toEqual([
    ...["ijab", "-0.07500000", "75.0 %", "0.030000"],
    ...["ia", "-0.02500000", "25.0 %", "0.010000"],
    ...["a", "0.00000000", "0.0 %", "0.000000"],
  ]);
  const sweeps = (plot: string) => texts(`[aria-label^="${plot}"] circle title`).map((t) => t?.split("sweep ")[1]);
  expect(sweeps("Second order above")).toEqual(["1: 1.0e-2", "2: 1.0e-4", "3: 0"]);
  expect(sweeps("Discarded weight of ψ₁")).toEqual(["1: 1.0e-3", "2: 2.0e-5", "3: 1.0e-5"]);
});

test("a correction of zero with no sweeps has only its tables, and no correction has none", () => {
  const result = sampleResult(-1);
  const zero = { e2: 0, norm: 0, compression_error: 0 };
  const rest = { energy: -1, integration_error: 0, bond_dim: 0, converged: true, classes: { ijab: zero } };
  const pt: PtSummary = { method: "t-nevpt2", h0: "dyall", ...zero, ...rest };
  const { texts } = finder({
    ...result,
    summary: { ...result.summary, states: [{ ...result.summary.states[0], pt }] },
  });
  expect(texts("h2")).toEqual(["Perturbation theory", "Second order by class", ...finder(result).texts("h2")]);
  expect(texts("th")).toContain("Integration error (Eh)");
  expect(texts("section:nth-child(2) td")).toEqual(["ijab", "0.00000000", "0.000000"]);
});

test.each([
  { orbitals: 1, states: 1, sweeps: 1, groups: 1 },
  { orbitals: 100, states: 50, sweeps: 30, groups: 6 },
])("$orbitals orbitals and $states states give a finite page of modest size", (size) => {
  const page = renderReport(withCorrections(measuredResult(size)), "");
  expect(page.match(/NaN|Infinity|undefined/)?.[0]).toBeUndefined();
  expect(page.match(/aria-label="Mutual information"/g)).toHaveLength(size.states);
  expect(page.length).toBeLessThan(8e6);
});
