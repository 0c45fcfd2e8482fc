/** The sites and terms that the name of a model stands for. */
import {
  bosonSite,
  clockSite,
  electronSite,
  fermionSite,
  type SiteKind,
  spinSite,
} from "../../../operators/lattice/site-kinds.js";
import type { JobDocument } from "../document.js";
import { type Geometry, MODEL, range } from "./geometry.js";
import type { JobModel, JobTerm } from "./schema.js";

type Parameter = "t" | "t2" | "u" | "v" | "j" | "j2" | "delta" | "g" | "h";
type ParameterValues = Readonly<Record<Parameter, number>> & { readonly dm?: number };

interface Preset {
  readonly site: SiteKind["name"];
  readonly keys: readonly (Parameter | "dm" | "twist" | "flux")[];
  terms(values: ParameterValues): JobTerm[];
}

const DEFAULTS: ParameterValues = { t: 1, t2: 0, u: 0, v: 0, j: 1, j2: 0, delta: 1, g: 1, h: 0 };
const SITE_KEYS = {
  spin: ["spin"],
  electron: ["electrons"],
  fermion: ["electrons"],
  boson: ["cutoff"],
  clock: ["states"],
} as const;

const between = (ops: string, nearest: number, second: number, hc = false): JobTerm[] => [
  { ops, on: "bonds", value: nearest, hc },
  { ops, on: "second", value: second, hc },
];
const fermions = ({ t, t2, v }: ParameterValues): JobTerm[] => [
  ...between("c+.c", -t, -t2, true),
  { ops: "n n", value: v },
];
const spins = ({ j, j2, delta, h, dm = 0 }: ParameterValues): JobTerm[] => [
  ...between("S+ S-", j / 2, j2 / 2, true),
  // Sx Sy − Sy Sx = (i/2) S+ S- + h.c.
  { ops: "S+ S-", on: "bonds", value: dm / 2, phase: Math.PI / 2, hc: true },
  ...between("Sz Sz", delta * j, delta * j2),
  { ops: "Sz", value: -h },
];

const PRESETS: Readonly<Record<NonNullable<JobModel["name"]>, Preset>> = {
  hubbard: {
    site: "electron",
    keys: ["t", "t2", "u", "v", "h", "twist", "flux"],
    terms: (values) => [...fermions(values), { ops: "D", value: values.u }, { ops: "Sz", value: -values.h }],
  },
  spinless: { site: "fermion", keys: ["t", "t2", "v", "twist", "flux"], terms: fermions },
  heisenberg: { site: "spin", keys: ["j", "j2", "h", "dm", "twist", "flux"], terms: spins },
  xxz: { site: "spin", keys: ["j", "j2", "delta", "h", "dm", "twist", "flux"], terms: spins },
  ising: {
    site: "clock",
    keys: ["j", "j2", "g", "h"],
    terms: ({ j, j2, g, h }) => [...between("Z Z", -j, -j2), { ops: "X", value: -g }, { ops: "Z", value: -h }],
  },
  clock: {
    site: "clock",
    keys: ["j", "j2", "g"],
    terms: ({ j, j2, g }) => [...between("Z Z+", -j, -j2, true), { ops: "X", value: -g, hc: true }],
  },
  custom: { site: "spin", keys: [], terms: () => [] },
};

/** Gives the model's keys with their defaults, the kind of each site, and the terms that its name stands for. */
export function resolvePreset(given: JobModel, geometry: Geometry, document: JobDocument) {
  const sites = geometry.sites.length;
  const { name = "custom", spin = 0.5, states = name === "ising" ? 2 : 3, cutoff } = given;
  const refusal = document.refusalUnder(...MODEL);
  const preset = PRESETS[name];
  const pattern = [(name === "custom" ? given.site : undefined) ?? preset.site].flat();
  const ofSites = name === "ising" ? [] : pattern.flatMap((kind) => SITE_KEYS[kind]);
  const keys: string[] = [...new Set([...(name === "custom" ? ["site"] : []), ...ofSites, ...preset.keys])];
  const allowed = [
    ...keys,
    "name",
    "size",
    "lattice",
    "periodic",
    "bonds",
    "terms",
    "cell",
    "filling",
    "magnetization",
  ];
  const foreign = Object.keys(given).find((key) => !allowed.includes(key));
  if (foreign !== undefined)
    throw refusal(foreign, `This ${name} model has no \`${foreign}\`.`, `Its parameters are ${keys.join(", ")}.`);
  if (pattern.includes("boson") && cutoff === undefined) {
    throw refusal("cutoff", "Bosons need a `cutoff`.", "Give the most that a site may hold.");
  }
  if (pattern.length > sites) {
    const cause = `\`site\` has ${pattern.length} kinds for ${sites} sites.`;
    throw refusal("site", cause, "Give one for each, or fewer to be repeated.");
  }
  const makers = {
    spin: () => spinSite(2 * spin),
    electron: electronSite,
    fermion: fermionSite,
    boson: () => bosonSite(cutoff ?? 0),
    clock: () => clockSite(states),
  };
  const made: Partial<Record<SiteKind["name"], SiteKind>> = {};
  const kinds = range(sites)
    .map((site) => pattern[site % pattern.length])
    .map((kind) => (made[kind] ??= makers[kind]()));
  const defaults = Object.fromEntries(
    Object.entries({ ...DEFAULTS, spin, states, site: preset.site }).filter(([key]) => keys.includes(key)),
  );
  // The given keys come first in the resolved job, and their values win.
  const model = { name, ...given, ...defaults, ...given };
  const terms = preset.terms({ ...DEFAULTS, ...model } as ParameterValues).filter(({ value }) => value !== 0);
  const hasPhases = given.twist !== undefined || given.flux !== undefined;
  return { model, kinds, terms: hasPhases ? terms.map((term) => withPeierlsPhases(term, geometry)) : terms };
}

/** The terms that come with their adjoints are hops, from a pair's second site to its first. */
function withPeierlsPhases(term: JobTerm, geometry: Geometry): JobTerm {
  if (!term.hc) return term;
  const places = geometry[term.on === "second" ? "second" : "bonds"];
  return { ...term, phase: places.map(({ phase = 0 }) => Number(term.phase ?? 0) - phase) };
}
