/** Puts the report together from its sections, and holds its style sheet. */
import { basename } from "node:path";
import type { Result, Summary } from "../result/types.js";
import { ALERT_COLOUR, INK, PANEL_WIDTH } from "./chart.js";
import { type Content, Html, html } from "./html.js";
import type { ReportOptions, Section } from "./section.js";
import { convergence, orbitalOptimization } from "./sections/convergence.js";
import { curveSections } from "./sections/curves.js";
import { evolution, observables, spectrum } from "./sections/evolution.js";
import { correctionExtrapolation, extrapolatedMeasurements, extrapolation } from "./sections/extrapolation.js";
import { couplings, gaps } from "./sections/gaps.js";
import {
  correlationLengths,
  dispersions,
  dynamicalStructureFactor,
  infiniteObservables,
  scaling,
  schmidtSpectrum,
} from "./sections/infinite.js";
import { latticeMaps } from "./sections/lattice.js";
import { levelDiagram } from "./sections/levels.js";
import { bondEntropies, mutualInformation, naturalOccupations, orbitalEntropies } from "./sections/orbitals.js";
import { correctionClasses, correctionConvergence, corrections } from "./sections/perturbation.js";
import { type Selection, selectionSections } from "./sections/selection.js";
import {
  alerts,
  determinants,
  dipoles,
  groupCorrelations,
  rankedStarts,
  spinFunctions,
  stateTable,
  transitions,
} from "./sections/tables.js";
import { magnetism, spinOrbitLevels } from "./sections/spin-orbit.js";
import { treeDiagram } from "./sections/tree.js";

const SECTIONS: readonly ((result: Result, options: ReportOptions) => Section | undefined)[] = [
  ...[
    spinOrbitLevels,
    magnetism,
    gaps,
    couplings,
    corrections,
    correctionClasses,
    correctionConvergence,
    correctionExtrapolation,
  ],
  ...[spectrum, evolution, observables],
  ...[levelDiagram, rankedStarts, convergence, orbitalOptimization, extrapolation],
  ...[naturalOccupations, mutualInformation, orbitalEntropies, bondEntropies, treeDiagram],
  ...[dipoles, transitions, groupCorrelations, determinants, spinFunctions, extrapolatedMeasurements],
];
const OF_INFINITE: typeof SECTIONS = [
  ...[dynamicalStructureFactor, dispersions, spectrum, evolution, infiniteObservables],
  ...[correlationLengths, schmidtSpectrum, scaling, convergence],
];
const OF_NETWORKS: typeof SECTIONS = [spectrum, evolution, latticeMaps, observables, convergence];
/** Further panels of a section are folded away. */
const PANELS_SHOWN = 6;
/** The browser then runs no script and fetches nothing, whatever the page holds. */
const POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

/** The whole page, with its plots as inline SVG. `jobText` is the job as the reader should see it. */
export function renderReport(result: Result, jobText: string, options: ReportOptions = {}): string {
  const { summary, orbitals } = result;
  if (summary.scan) return renderScan(summary, jobText);
  // Most of what is absent does not apply to a model, and the levels are drawn in eV.
  const sections = (result.networks ? OF_NETWORKS : summary.model?.infinite ? OF_INFINITE : SECTIONS)
    .filter((section) => !summary.model || section !== levelDiagram)
    .flatMap((section) => section(result, options) ?? [])
    .filter(({ panels }) => !summary.model || panels.length > 0);
  const system = summary.model
    ? `${summary.model.name} model on ${summary.model.infinite ? "an infinite lattice" : `${summary.model.sites} sites`}`
    : `${orbitals.active.length} of ${orbitals.total} orbitals active`;
  const hash = `SHA-256 of the ${summary.model ? "model" : "integrals"}: ${result.integralsHash}`;
  return page(
    basename(summary.output),
    [system, ...factsOf(summary)],
    [alerts(summary), stateTable(summary)],
    sections,
    jobText,
    hash,
  );
}

export function renderScan(summary: Summary, jobText: string): string {
  const facts = [`scan of ${summary.scan?.points.length} points`, ...factsOf(summary)];
  return page(
    basename(summary.output),
    facts,
    alerts(summary),
    [...curveSections(summary), couplings({ summary }) ?? []].flat(),
    jobText,
  );
}

/** `result` is that of the window that the active space was chosen from. */
export function renderSelection(name: string, result: Result, selection: Selection, jobText: string): string {
  const facts = [
    `window of ${selection.orbitals.length} of ${result.orbitals.total} orbitals`,
    ...factsOf(result.summary),
  ];
  const sections = [...selectionSections(result, selection), naturalOccupations(result)];
  return page(name, facts, stateTable(result.summary), sections, jobText);
}

function factsOf({ symmetry, seconds, version }: Summary): string[] {
  return [`${symmetry} symmetry`, `${seconds.toFixed(1)} s`, `weft ${version}`];
}

function page(
  name: string,
  facts: readonly string[],
  top: Content,
  sections: readonly Section[],
  jobText: string,
  footnote?: string,
): string {
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta http-equiv="Content-Security-Policy" content="${POLICY}" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <link rel="icon" href="data:," />
        <title>${name} · weft</title>
        ${new Html(`<style>${STYLE}</style>`)}
      </head>
      <body>
        <header>
          <h1>${name}</h1>
          <p class="note">${facts.join(" · ")}</p>
          ${top}
        </header>
        <main>
          ${sections.filter(({ panels }) => panels.length > 0).map(filledSection)}
          ${sections.filter(({ panels, absent }) => panels.length === 0 && absent).map(absentSection)}
          <section class="full">
            <h2>Job</h2>
            <pre>${jobText}</pre>
            ${footnote && html`<p class="note">${footnote}</p>`}
          </section>
        </main>
      </body>
    </html>`.markup;
}

function filledSection({ title, note, panels }: Section): Html {
  const folded = panels.slice(PANELS_SHOWN);
  const more = html`<details>
    <summary>${folded.length} more</summary>
    <div class="panels">${folded}</div>
  </details>`;
  return html`<section class="${["single", "double"][panels.length - 1] ?? "full"}">
    <h2>${title}</h2>
    ${note && html`<p class="note">${note}</p>`}
    <div class="panels">${panels.slice(0, PANELS_SHOWN)}</div>
    ${folded.length > 0 && more}
  </section>`;
}

function absentSection({ title, absent }: Section): Html {
  return html`<section class="absent">
    <h2>${title}</h2>
    <p>${absent}</p>
  </section>`;
}

/** Between panels, in pixels. */
const GAP = 24;

const STYLE = `
body { max-width: ${3 * PANEL_WIDTH + 2 * GAP}px; margin: 0 auto; padding: 20px ${GAP}px 40px; color: ${INK};
  background: white; font: 14px/1.4 system-ui, sans-serif; overflow-wrap: anywhere; }
h1 { margin: 0; font-size: 24px; }
h2 { margin: 0; font-size: 16px; }
p { margin: 2px 0 6px; }
code, samp, pre { font: 12px/1.4 ui-monospace, monospace; }
code, pre { background: #f1f4f7; border-radius: 4px; padding: 2px 5px; }
pre { padding: 12px; white-space: pre-wrap; }
summary { margin: 8px 0; color: #2f55b8; cursor: pointer; }
.note { color: #5a6673; font-size: 12px; }
.alert { margin: 8px 0; padding: 8px 12px; border-left: 4px solid #d99100; background: #fff6e0; }
.failure { border-color: ${ALERT_COLOUR}; }
.failure, .marked { background: #fdeceb; color: ${ALERT_COLOUR}; }

main, .panels { display: flex; flex-wrap: wrap; gap: 12px ${GAP}px; }
main { margin-top: 16px; }
section { flex-grow: 1; max-width: 100%; padding-top: 10px; border-top: 1px solid #d9dee4; }
section.single { flex-basis: ${PANEL_WIDTH}px; }
section.single > .note { max-width: ${PANEL_WIDTH}px; }
section.double { flex-basis: ${2 * PANEL_WIDTH + GAP}px; }
section.full, section.absent, section:has(.wide) { flex-basis: 100%; }
section.absent h2, section.absent p { display: inline; margin-right: 8px; font-size: 14px; }
section.absent p { color: #5a6673; }
figure { width: ${PANEL_WIDTH}px; max-width: 100%; margin: 0; break-inside: avoid; }
figure.wide { width: 100%; }
figure:has(.unscaled) { width: auto; }
figcaption { margin-top: 4px; font-size: 13px; font-weight: 600; }

.scroll { overflow: auto; }
figure .scroll:has(table) { max-height: 420px; margin-bottom: 8px; }
table { width: 100%; border-collapse: collapse; font-size: 12.5px; font-variant-numeric: tabular-nums; }
th, td { padding: 3px 5px; border-bottom: 1px solid #e8ecf0; text-align: right; white-space: nowrap; }
th { position: sticky; top: 0; background: white; color: #5a6673; font-weight: 600; vertical-align: bottom;
  white-space: normal; overflow-wrap: normal; }
th:first-child, td:first-child { text-align: left; }
samp, .name { white-space: normal; }

.plot { display: block; max-width: 100%; height: auto; font-size: 11px; }
.plot text { white-space: pre; }
.unscaled .plot { max-width: none; }
.legend { display: flex; flex-wrap: wrap; gap: 0 12px; padding-top: 4px; margin-left: 8px; font-size: 11px; }
.legend i { display: inline-block; width: 9px; height: 9px; margin-right: 4px; border-radius: 50%; }
.colour-bar { display: flex; margin: 4px 16px 8px 48px; font-size: 10px; }
.colour-bar span { flex: 1; min-width: 0; border-top: 9px solid; text-align: center; white-space: nowrap; }
.colour-bar b { position: relative; left: 50%; font-weight: normal; }
* { print-color-adjust: exact; }
`;
