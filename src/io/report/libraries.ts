// The build inlines both libraries here, with only what these names need. Import them from no other file.
export { dot, frame, line, plot, rectY, ruleY, text } from "@observablehq/plot";
export type { PlotOptions, RenderFunction } from "@observablehq/plot";
export { parseHTML } from "linkedom";
