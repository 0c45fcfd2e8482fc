/** The sites and bonds of one period of an infinite model, and of the stretches that other keys refer to. */
import type { JobDocument } from "../document.js";
import { LIMITS } from "../limits.js";
import { type Geometry, MODEL, range, resolveGeometry, singleSites, type TermSupport } from "../model/geometry.js";
import type { JobModel } from "../model/schema.js";

/** In sites. */
export const MOST_PERIOD = 120;
/** A term lies within so many sites. Its MPO is built on a stretch of four times as many. */
export const MOST_RANGE = 100;

export interface PeriodicGeometry {
  readonly width: number;
  /** The sites after which H repeats. */
  readonly period: number;
  /** The places that start in the first period. */
  readonly geometry: Geometry;
  /** All places within so many sites. */
  stretch(sites: number): Geometry;
}

export function resolvePeriodicGeometry(given: JobModel, document: JobDocument): PeriodicGeometry {
  const refusal = document.refusalUnder(...MODEL);
  const [first, width = 1] = [given.size].flat();
  if (first !== "infinite" || typeof width !== "number")
    throw refusal(
      "size",
      "Only the first direction can be infinite.",
      "Give infinite, or [infinite, 4] for a cylinder.",
    );
  const { bonds, twist, flux = 0, lattice = "square" } = given;
  if (lattice !== "square") {
    const cure = "Give `size: infinite`, a `cell`, and the `bonds` of that cell.";
    throw refusal("lattice", `An infinite model has no ${lattice} lattice.`, cure);
  }
  if (bonds && width > 1)
    throw refusal("bonds", "Listed bonds join the sites of a chain.", "Give `size: infinite`, and a `cell`.");
  const kinds = [given.site].flat().length;
  const fits = (columns: number): boolean =>
    (columns * width) % kinds === 0 && Math.abs(Math.sin((flux * columns) / 2)) < 1e-9;
  const least = range(Math.floor(MOST_PERIOD / width) + 1).find((columns) => columns > 0 && fits(columns));
  const columns = given.cell ?? least;
  if (columns === undefined || columns * width > MOST_PERIOD) {
    const cure = flux ? "Give a `flux` that is a simple fraction of 2π, to ten digits." : "Give a smaller one.";
    throw refusal(
      given.cell ? "cell" : flux ? "flux" : "size",
      `The unit cell would have more than ${MOST_PERIOD} sites.`,
      cure,
    );
  }
  if (!fits(columns)) {
    const cure = least
      ? `Give a multiple of ${least}.`
      : "Give a `flux` that is a simple fraction of 2π, to ten digits.";
    throw refusal(
      "cell",
      `The ${flux ? "flux does" : "kinds of site do"} not repeat after a cell of ${columns}.`,
      cure,
    );
  }
  const period = columns * width;
  if (Array.isArray(twist) && twist[0] !== 0)
    throw refusal(
      "twist",
      "An infinite direction has no boundary to twist.",
      "Give one angle, for the way around the cylinder.",
    );

  // A finite lattice of a few periods has all places, and its middle period is clear of the ends.
  const reach = Math.max(2 * width, ...(bonds ?? []).flatMap(([a, b]) => [2 * a, 2 * b]));
  if (reach > 2 * MOST_RANGE)
    throw refusal("bonds", `A bond reaches beyond site ${MOST_RANGE}.`, "Give shorter bonds.");
  const before = Math.ceil(reach / period);
  const copies = 2 * before + 1;
  const finite: JobModel = bonds
    ? {
        ...given,
        size: Math.min(LIMITS.sites, copies * period + reach),
        bonds: range(copies).flatMap((copy) =>
          bonds.map(([a, b, ...rest]) => [a + copy * period, b + copy * period, ...rest]),
        ),
      }
    : { ...given, size: [copies * columns, width], periodic: [false, [given.periodic ?? true].flat().at(-1) === true] };
  const whole = resolveGeometry(finite, document);
  const moved = (places: readonly TermSupport[], by: number): TermSupport[] =>
    places.map((place) => ({ ...place, sites: place.sites.map((site) => site + by) }));
  const own = (places: readonly TermSupport[]): TermSupport[] =>
    moved(places, -before * period).filter(({ sites }) => Math.floor(Math.min(...sites) / period) === 0);
  const geometry = { sites: singleSites(period), bonds: own(whole.bonds), second: own(whole.second), orders: [] };
  const within = (places: readonly TermSupport[], count: number): TermSupport[] =>
    range(Math.ceil(count / period))
      .flatMap((copy) => moved(places, copy * period))
      .filter(({ sites }) => Math.max(...sites) < count);
  const stretch = (count: number): Geometry => ({
    sites: singleSites(count),
    bonds: within(geometry.bonds, count),
    second: within(geometry.second, count),
    orders: [],
  });
  return { width, period, geometry, stretch };
}
