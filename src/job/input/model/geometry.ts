/** The sites and bonds of a model, and their order along the chain. */
import { fiedlerOrder } from "../../../integrals/ordering/fiedler.js";
import { couplingWeights } from "../../../operators/lattice/model.js";
import type { Term } from "../../../operators/lattice/operator-sum.js";
import type { JobDocument } from "../document.js";
import { LIMITS } from "../limits.js";
import type { LoadedJob } from "../load.js";
import { type PlanarSites, planarSites } from "./planar.js";
import type { JobModel } from "./schema.js";

export const MODEL = ["hamiltonian", "model"];

/** Sites count from 0. The factor scales the terms on them. */
export interface TermSupport {
  readonly sites: readonly number[];
  readonly factor: number;
  /** The angle that a particle gains in hopping from the first site to the second. */
  readonly phase?: number;
}

export interface Geometry extends Readonly<Record<"sites" | "bonds" | "second", readonly TermSupport[]>> {
  /** Orders of the sites besides their own that may suit a chain. */
  readonly orders: readonly (readonly number[])[];
}

type Shift = readonly [x: number, y: number];

export const range = (length: number): number[] => [...new Array<number>(length).keys()];
const keyOf = (sites: readonly number[]): string => sites.toSorted((a, b) => a - b).join();
export const singleSites = (count: number): TermSupport[] => range(count).map((site) => ({ sites: [site], factor: 1 }));

/** Keeps each pair of different sites once, and drops those that are in `taken`. */
function distinct(pairs: readonly Omit<TermSupport, "factor">[], taken: readonly TermSupport[] = []): TermSupport[] {
  const seen = new Set(taken.map(({ sites }) => keyOf(sites)));
  return pairs
    .filter(({ sites }) => sites[0] !== sites[1] && !seen.has(keyOf(sites)) && seen.add(keyOf(sites)))
    .map((pair) => ({ ...pair, factor: 1 }));
}

export function resolveGeometry(model: JobModel, document: JobDocument): Geometry {
  const { size, periodic, bonds, twist, flux, lattice = "square" } = model;
  const refusal = document.refusalUnder(...MODEL);
  if (size === undefined && bonds === undefined) {
    const cause = "The model has no `size`.";
    throw refusal("size", cause, "Give [L] for a chain or [Lx, Ly] for a rectangle, or a list of `bonds`.");
  }
  if (lattice !== "square") return inPlane(planarSites(model, document.refusalUnder(...MODEL)));
  const [length, width = 1] = [size ?? Math.max(...(bonds ?? []).flatMap((bond) => bond.slice(0, 2)))]
    .flat()
    .map(Number);
  const count = length * width;
  if (!(count >= 2 && count <= LIMITS.sites))
    throw refusal(size ? "size" : "bonds", `The model has ${count} sites.`, `Give 2 to ${LIMITS.sites}.`);
  if (bonds !== undefined) {
    if (periodic !== undefined)
      throw refusal("periodic", "`periodic` belongs to a rectangle, and the bonds are listed.", "Remove it.");
    if (twist !== undefined || flux !== undefined) {
      const cause = "`twist` and `flux` belong to a rectangle, and the bonds are listed.";
      throw refusal(twist === undefined ? "flux" : "twist", cause, "Give the hopping under `terms`, with a `phase`.");
    }
    return listed(bonds, count, document);
  }
  const wraps = [periodic ?? false].flat();
  if (wraps.length > [size].flat().length)
    throw refusal("periodic", "`periodic` has two directions, and `size` one.", "Give true or false.");
  const along = (position: number, extent: number, wrapping: boolean): number =>
    wrapping && extent > 2 ? (position + extent) % extent : position >= 0 && position < extent ? position : NaN;
  const moved = (site: number, [x, y]: Shift): number =>
    width * along(Math.floor(site / width) + x, length, wraps[0]) +
    along((site % width) + y, width, wraps.at(-1) === true);
  const closes = [wraps[0] && length > 2, wraps.at(-1) === true && width > 2];
  const twists = typeof twist === "number" ? closes.map((isClosed) => (isClosed ? twist : 0)) : (twist ?? []);
  if (twist !== undefined && (!closes.includes(true) || twists.some((angle, axis) => angle !== 0 && !closes[axis])))
    throw refusal(
      "twist",
      "A twist needs a periodic direction of three sites or more.",
      "Set `periodic`, or remove it.",
    );
  if (flux !== undefined && (length < 2 || width < 2 || closes[0])) {
    const cause = "`flux` needs a rectangle whose first direction is open.";
    throw refusal(
      "flux",
      cause,
      "Give `size: [Lx, Ly]`, periodic along y at most. The flux through a ring is its `twist`.",
    );
  }
  /** In the Landau gauge, A = (0, flux × x). */
  const phaseOf = (site: number, [dx, dy]: Shift): number => {
    const [x, y, [alongX = 0, alongY = 0]] = [Math.floor(site / width), site % width, twists];
    return (
      alongX * Math.floor((x + dx) / length) + alongY * Math.floor((y + dy) / width) + (flux ?? 0) * (x + dx / 2) * dy
    );
  };
  const pairs = (...shifts: Shift[]) =>
    range(count)
      .flatMap((site) => shifts.map((shift) => ({ sites: [site, moved(site, shift)], phase: phaseOf(site, shift) })))
      .filter(({ sites }) => !Number.isNaN(sites[1]));
  const nearest = distinct(pairs([0, 1], [1, 0]));
  // Second neighbours lie across a diagonal in a rectangle, and two sites apart on a line.
  const second = distinct(length > 1 && width > 1 ? pairs([1, 1], [1, -1]) : pairs([0, 2], [2, 0]), nearest);
  const transposed = range(count).map((place) => (place % length) * width + Math.floor(place / length));
  return { sites: singleSites(count), bonds: nearest, second, orders: [transposed] };
}

/** Neighbours are 1 apart, and second neighbours √2 or √3. The other order goes by rows. */
function inPlane({ positions }: PlanarSites): Geometry {
  const sites = range(positions.length);
  const within = (least: number, most: number): TermSupport[] =>
    sites.flatMap((a) =>
      sites.slice(a + 1).flatMap((b) => {
        const distance = Math.hypot(positions[a][0] - positions[b][0], positions[a][1] - positions[b][1]);
        return distance > least && distance < most ? [{ sites: [a, b], factor: 1 }] : [];
      }),
    );
  const byRows = sites.toSorted((a, b) => positions[a][1] - positions[b][1]);
  return { sites: singleSites(sites.length), bonds: within(0, 1.1), second: within(1.1, 1.9), orders: [byRows] };
}

/** Second neighbours are two bonds apart. */
function listed(list: readonly (readonly number[])[], count: number, document: JobDocument): Geometry {
  const neighbors = range(count).map((): number[] => []);
  const bonds = list.map(([first, second, factor = 1], index): TermSupport => {
    const refusal = (cause: string, cure: string) =>
      document.error([...MODEL, "bonds", index], `The bond [${first}, ${second}] ${cause}`, cure);
    const [a, b] = [first - 1, second - 1];
    if (!(a in neighbors && b in neighbors) || a === b)
      throw refusal("does not join two sites.", `Give two different numbers from 1 to ${count}.`);
    if (neighbors[a].includes(b)) throw refusal("is there twice.", "List it once, with a third number as its factor.");
    neighbors[a].push(b);
    neighbors[b].push(a);
    return { sites: [a, b], factor };
  });
  const around = neighbors.flatMap((each) =>
    each.flatMap((a) => each.filter((b) => a < b).map((b) => ({ sites: [a, b] }))),
  );
  return { sites: singleSites(count), bonds, second: distinct(around, bonds), orders: [] };
}

/** The input's site at each place of the chain. `auto` takes the order in which the fewest couplings cross the worst bond. */
export function resolveOrder(
  { job, document }: LoadedJob,
  { sites: { length }, orders }: Geometry,
  terms: readonly Term[],
): readonly number[] {
  const { order = "auto" } = job.orbitals ?? {};
  const [own, weights] = [range(length), couplingWeights(terms, length)];
  const refusal = (cause: string) =>
    document.error(["orbitals", "order"], cause, `Give auto, fiedler, none, or each site from 1 to ${length} once.`);
  if (typeof order !== "string") {
    if (keyOf(order) !== keyOf(own.map((site) => site + 1))) throw refusal("The order does not list each site once.");
    return order.map((site) => site - 1);
  }
  if (order === "none" || job.tree) return own;
  if (order === "fiedler") return fiedlerOrder(weights);
  if (order !== "auto") throw refusal(`The order ${order} is for orbitals.`);
  const width = (list: readonly number[]): number => {
    // A coupling opens at its first place and closes at its second, so the running sum counts those across a bond.
    const changes = new Int32Array(length);
    for (const [from, a] of list.entries()) {
      for (let to = from + 1; to < length; to++) {
        const isCoupled = Number(weights[a * length + list[to]] > 0);
        changes[from] += isCoupled;
        changes[to] -= isCoupled;
      }
    }
    let open = 0;
    return Math.max(...changes.map((change) => (open += change)));
  };
  const candidates = [own, ...(orders.length > 0 ? orders : [fiedlerOrder(weights)])];
  const widths = candidates.map(width);
  return candidates[widths.indexOf(Math.min(...widths))];
}
