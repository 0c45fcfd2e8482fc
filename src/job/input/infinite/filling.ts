/** The charges of an infinite state, and the smallest unit cell that holds them. */
import { localOperator, type LocalOperator } from "../../../operators/lattice/local-operator.js";
import { Lattice } from "../../../operators/lattice/local-space.js";
import { expandTerms, type Term } from "../../../operators/lattice/operator-sum.js";
import type { Filling, PeriodicModel } from "../../../operators/lattice/periodic.js";
import type { SiteKind } from "../../../operators/lattice/site-kinds.js";
import { type Counts, withSite } from "../../../states/network.js";
import { VACUUM } from "../../../symmetry/sector.js";
import { latticeSymmetry, wrapped } from "../../../symmetry/symmetries.js";
import type { KeyPath } from "../document.js";
import type { JobState } from "../keys.js";
import type { LoadedJob } from "../load.js";
import { MODEL } from "../model/geometry.js";
import type { JobModel } from "../model/schema.js";
import { MOST_PERIOD } from "./geometry.js";

/** A density is the simplest fraction that lies this near, so that 0.3333 is a third. */
const NEARNESS = 1e-4;

/** What the job says of one label. */
interface Density {
  readonly path: KeyPath;
  /** In so many sites. */
  total(kinds: readonly SiteKind[]): number;
}

/** The keys that give the fermions, the bosons and Sz. A count is that of the job's cell, and a density that of a site which can hold it. */
export function densitiesOf({ job, document }: LoadedJob, given: JobModel, kinds: readonly SiteKind[]) {
  const state: JobState = [job.states ?? {}].flat()[0];
  const hasFermions = kinds.some(({ fermions }) => fermions.includes(1));
  const perCell = (count: number | undefined, path: KeyPath, instead: string): Density | undefined => {
    if (count === undefined) return undefined;
    if (count === 0 || given.cell !== undefined)
      return { path, total: ({ length }) => (count * length) / kinds.length };
    const cause = `\`${path.at(-1)}\` counts those of a unit cell, and the model has no \`cell\`.`;
    throw document.error(path, cause, `Give the model a \`cell\`, or a \`${instead}\` for each site.`);
  };
  const perSite = (
    density: number | undefined,
    key: string,
    holds: (kind: SiteKind) => boolean,
  ): Density | undefined =>
    density === undefined
      ? undefined
      : { path: [...MODEL, key], total: (sites) => density * sites.filter(holds).length };
  const oneOf = (...all: (Density | undefined)[]): Density | undefined => {
    const [first, second] = all.filter((each) => each !== undefined);
    if (second === undefined) return first;
    throw document.error(second.path, `\`${first.path.join(".")}\` gives this already.`, "Keep one.");
  };
  if ((state.multiplicity ?? 1) !== 1) {
    const cure = "Give the model a `magnetization`, or ask for a gap under `excitations`.";
    throw document.error(
      ["states", 0, "multiplicity"],
      "An infinite state has no total spin but that of a singlet.",
      cure,
    );
  }
  return {
    fermions: oneOf(
      perSite(hasFermions ? given.filling : undefined, "filling", ({ fermions }) => fermions.includes(1)),
      perCell(given.electrons, [...MODEL, "electrons"], "filling"),
      perCell(state.electrons, ["states", 0, "electrons"], "filling"),
    ),
    bosons: oneOf(
      perSite(hasFermions ? undefined : given.filling, "filling", ({ name }) => name === "boson"),
      perCell(state.bosons, ["states", 0, "bosons"], "filling"),
    ),
    spin: oneOf(
      perSite(given.magnetization, "magnetization", () => true),
      perCell(state.sz, ["states", 0, "sz"], "magnetization"),
      perCell(state.multiplicity && 0, ["states", 0, "multiplicity"], "magnetization"),
    ),
  };
}

/** Half filling, one boson on a site and no Sz, unless the job says otherwise. With a `cell`, the model's period must do. */
export function resolveFilling(
  { document }: LoadedJob,
  model: PeriodicModel,
  densities: ReturnType<typeof densitiesOf>,
  hasCell: boolean,
): Filling {
  const { symmetry: own, label, spaces } = model.period;
  const [symmetry, period] = [latticeSymmetry("u1", own.moduli ?? [0, 0]), spaces.map(({ kind }) => kind)];
  const [ofParticles, ofLabel] = symmetry.moduli ?? [0, 0];
  const isConserved = {
    fermions: ofParticles === 0 && period.some(({ fermions }) => fermions.includes(1)),
    bosons: ofLabel === 0 && label === "bosons",
    spin: ofLabel === 0 && label === "spin",
  };
  for (const [name, density] of Object.entries(densities)) {
    if (density && !isConserved[name as keyof typeof densities])
      throw document.error(
        density.path,
        `\`${density.path.at(-1)}\` fixes what the model or \`dmrg.symmetry\` does not conserve.`,
        "Remove it.",
      );
  }
  const { sites } = new Lattice(period, symmetry, label, [...period.keys()]);
  let counts: Counts = new Map([[VACUUM, 1]]);
  for (let kinds = period; kinds.length <= MOST_PERIOD; kinds = [...kinds, ...period]) {
    counts = sites.reduce((before, site) => withSite(symmetry, before, site, () => true), counts);
    const half = kinds.reduce((sum, { fermions }) => sum + Math.max(...fermions) / 2, 0);
    const bosons = densities.bosons?.total(kinds) ?? kinds.filter(({ name }) => name === "boson").length;
    const totals = [
      isConserved.fermions ? (densities.fermions?.total(kinds) ?? half) : 0,
      isConserved.bosons ? bosons : 2 * (densities.spin?.total(kinds) ?? 0),
    ];
    if (totals.some((total) => Math.abs(total - Math.round(total)) > NEARNESS * kinds.length || Math.abs(total) > 2000))
      continue;
    const charge = wrapped(symmetry, Math.round(totals[0]), Math.round(totals[1]));
    if (!counts.has(charge)) continue;
    if (!hasCell || kinds === period) return { sites: kinds.length, charge };
    const [given, least] = [period.length, kinds.length].map((count) => count / model.width);
    const cause = `A cell of ${given} cannot hold the state's particles and spin in whole numbers.`;
    throw document.error([...MODEL, "cell"], cause, `Give ${least}, or leave it out.`);
  }
  const { path = MODEL } = densities.spin ?? densities.fermions ?? densities.bosons ?? {};
  const cause = `No cell of up to ${MOST_PERIOD} sites has this filling and magnetization.`;
  throw document.error(path, cause, "Give simple fractions that the sites can hold, such as 0.25 or 0.3333.");
}

/**
 * Whether H is the same with all spins turned over, by a rotation or by time reversal. The energy is then even in the
 * magnetization, and as it is convex, it is least at 0.
 */
export function isEvenInSpin({ sample: { lattice, terms } }: PeriodicModel): boolean {
  const turned = (site: number, operator: LocalOperator, conjugation: number): LocalOperator => {
    const [{ kind, size }, { name, real, imaginary, isOdd }] = [lattice.spaces[site], operator];
    const images: [state: number, sign: number][] = [];
    for (const members of kind.multiplets)
      members.forEach((state, k) => (images[state] = [members[members.length - 1 - k], (-1) ** k]));
    const element = (bra: number, ket: number): [number, number] => {
      const [at, sign] = [images[bra][0] * size + images[ket][0], images[bra][1] * images[ket][1]];
      return [sign * real[at], conjugation * sign * imaginary[at]];
    };
    return localOperator(`${name} turned ${conjugation}`, size, element, isOdd);
  };
  return [1, -1].some((conjugation) => {
    const images = terms.map(({ value, phase = 0, operators }): Term => ({
      value: -value,
      phase: conjugation * phase,
      operators: operators.map(([site, operator]) => [site, turned(site, operator, conjugation)]),
    }));
    return expandTerms([...terms, ...images], lattice).length === 0;
  });
}
