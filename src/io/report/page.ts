/** Puts the report together from its sections. */
import { basename } from "node:path";
import type { Result } from "../result/types.js";
import { Html, html } from "./html.js";
import type { Section } from "./section.js";
import { convergence, orbitalOptimization } from "./sections/convergence.js";
import { evolution, observables, spectrum } from "./sections/evolution.js";
import { correctionExtrapolation, extrapolation } from "./sections/extrapolation.js";
import { levelDiagram } from "./sections/levels.js";
import { bondEntropies, mutualInformation, naturalOccupations, orbitalEntropies } from "./sections/orbitals.js";
import { correctionClasses, correctionConvergence, corrections } from "./sections/perturbation.js";
import {
  alerts,
  determinants,
  groupCorrelations,
  rankedStarts,
  spinFunctions,
  stateTable,
  transitions,
} from "./sections/tables.js";
import { treeDiagram } from "./sections/tree.js";
import { STYLE } from "./style.js";

const SECTIONS = [
  ...[corrections, correctionClasses, correctionConvergence, correctionExtrapolation],
  ...[spectrum, evolution, observables],
  ...[levelDiagram, rankedStarts, convergence, orbitalOptimization, extrapolation],
  ...[naturalOccupations, mutualInformation, orbitalEntropies, bondEntropies, treeDiagram],
  ...[transitions, groupCorrelations, determinants, spinFunctions],
];
/** Further panels of a section are folded away. */
const PANELS_SHOWN = 6;
/** The browser then runs no script and fetches nothing, whatever the page holds. */
const POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

/** The whole page, with its plots as inline SVG. `jobText` is the job as the reader should see it. */
export function renderReport(result: Result, jobText: string): string {
  const { summary, orbitals } = result;
  const name = basename(summary.output);
  // Most of what is absent does not apply to a model, and the levels are drawn in eV.
  const sections = SECTIONS.filter((section) => !summary.model || section !== levelDiagram)
    .map((section) => section(result))
    .filter(({ panels }) => !summary.model || panels.length > 0);
  const facts = [
    summary.model
      ? `${summary.model.name} model on ${summary.model.sites} sites`
      : `${orbitals.active.length} of ${orbitals.total} orbitals active`,
    `${summary.symmetry} symmetry`,
    `${summary.seconds.toFixed(1)} s`,
    `weft ${summary.version}`,
  ];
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
          ${alerts(summary)} ${stateTable(summary)}
        </header>
        <main>
          ${sections.filter(({ panels }) => panels.length > 0).map(filledSection)}
          ${sections.filter(({ panels, absent }) => panels.length === 0 && absent).map(absentSection)}
          <section class="full">
            <h2>Job</h2>
            <pre>${jobText}</pre>
            <p class="note">SHA-256 of the ${summary.model ? "model" : "integrals"}: ${result.integralsHash}</p>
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
