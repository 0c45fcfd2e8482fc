import { ALERT_COLOUR, INK, PANEL_WIDTH } from "./chart.js";

const GAP = 24;

export const STYLE = `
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
