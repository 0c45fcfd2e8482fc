import { existsSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium, type Browser } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { renderReport } from "../../src/io/report/page.js";
import { folderWith, integralFile, weft } from "../cli/support.js";
import { HOSTILE, measuredResult, withCorrections } from "../io/report-samples.js";

let browser: Browser;

beforeAll(async () => {
  const name = process.env.CHROMIUM ?? "chromium";
  const folders = (process.env.PATH ?? "").split(delimiter);
  const executablePath = folders.map((folder) => resolve(folder, name)).find((path) => existsSync(path));
  if (!executablePath) throw new Error(`Cannot find ${name}. Install Chromium, or set CHROMIUM to its path.`);
  browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
});
afterAll(() => browser?.close());

/** Opens a page with everything unfolded, and checks what must hold for any report. */
async function expectSoundPage(file: string, plots: number): Promise<void> {
  const page = await browser.newPage({ viewport: { width: 1200, height: 800 }, offline: true });
  onTestFinished(() => page.close());
  const requests: string[] = [];
  const messages: string[] = [];
  page.on("request", (request) => requests.push(request.url()));
  page.on("console", (message) => messages.push(message.text()));
  page.on("pageerror", (error) => messages.push(error.message));
  const { href } = pathToFileURL(file);
  await page.goto(href);
  for (const fold of await page.locator("summary").all()) await fold.click();

  const sizes = await page.locator("svg").evaluateAll((all: SVGSVGElement[]) =>
    all.flatMap((svg) => {
      const boxes = [svg.getBoundingClientRect(), svg.getBBox()];
      return Math.min(...boxes.flatMap(({ width, height }) => [width, height]));
    }),
  );
  expect(sizes).toHaveLength(plots);
  expect(Math.min(...sizes)).toBeGreaterThan(100);
  expect(await page.locator(".name").first().innerText()).toBe(HOSTILE);
  expect(await page.locator("img, script").count()).toBe(0);
  for (const width of [1200, 400]) {
    await page.setViewportSize({ width, height: 800 });
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(width);
  }
  expect({ requests, messages }).toEqual({ requests: [href], messages: [] });
}

test.each([
  {
    name: "a run",
    // The levels, two of convergence, and six for each state.
    plots: 3 + 2 * 6,
    job: {
      hamiltonian: { fcidump: integralFile("h8-sto6g-3bohr") },
      orbitals: { groups: { [HOSTILE]: [1, 2, 3, 4], right: [5, 6, 7, 8] } },
      states: [{ multiplicity: 1, roots: 2 }],
      dmrg: { bond_dim: 24, extrapolate: true },
      measure: ["rdm1", "mutual_information", "entanglement_spectrum", "determinants", "csfs", "overlap"],
    },
  },
  {
    name: "mps-pt",
    // Three of the second order, the levels, and two of convergence.
    plots: 3 + 1 + 2,
    job: {
      hamiltonian: { fcidump: integralFile("h2o-631g") },
      orbitals: { core: 3, active: 4, groups: { [HOSTILE]: [4, 5], right: [6, 7] } },
      pt: { method: "mps-pt", order: 3, bond_dim: 30, extrapolate: true },
    },
  },
  {
    name: "a tree",
    // The levels, two of convergence, the tree, and the orbitals' entropies.
    plots: 1 + 2 + 1 + 1,
    job: {
      hamiltonian: { fcidump: integralFile("h8-sto6g-3bohr") },
      orbitals: { groups: { [HOSTILE]: [1, 2, 3, 4], right: [5, 6, 7, 8] } },
      tree: { shape: "balanced" },
      measure: ["entropy"],
    },
  },
  {
    name: "an evolution",
    // The spectrum, six in time, the occupations of both states, the levels, two of convergence, and the last entropies.
    plots: 1 + 6 + 2 + 1 + 2 + 1,
    job: {
      hamiltonian: { fcidump: integralFile("h2o-631g") },
      orbitals: { core: 3, active: 4, groups: { [HOSTILE]: [4, 5], right: [6, 7] } },
      evolve: { ionise: 5, time: 10, step: 0.5 },
      observe: ["n"],
    },
  },
])("the report of $name is drawn offline", async ({ job, plots }) => {
  const folder = folderWith({ "job.json": JSON.stringify(job) });
  expect(await weft(folder, ["run", "job.json"])).toMatchObject({ status: 0 });
  expect(await weft(folder, ["report", "job.h5"])).toMatchObject({ status: 0 });
  await expectSoundPage(join(folder, "job.html"), plots);
});

test.each([
  { orbitals: 1, states: 1, sweeps: 1, groups: 1, plots: 11 },
  { orbitals: 100, states: 50, sweeps: 30, groups: 6, plots: 1 + 5 * 4 + 50 * 9 },
])("$orbitals orbitals and $states states are drawn offline", async ({ plots, ...size }) => {
  const folder = folderWith({ "page.html": renderReport(withCorrections(measuredResult(size)), HOSTILE) });
  await expectSoundPage(join(folder, "page.html"), plots);
});
