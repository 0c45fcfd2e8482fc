/** The whole vector of a saved isometric network, by plain sums over its bonds. It shares no code with src/. */
import type { Vector } from "./lattice.js";

interface Network {
  readonly places: readonly (readonly number[])[];
  readonly bonds: readonly (readonly number[])[];
  readonly complex: boolean;
  readonly sites: readonly { readonly shape: readonly number[]; readonly data: Float64Array }[];
  readonly surface: Network["sites"];
}

interface Partial {
  /** The state of each leg that is still open. */
  readonly open: Readonly<Record<string, number>>;
  readonly value: readonly [number, number];
}

export function vectorOf({ places, bonds, complex, sites, surface }: Network): Vector {
  const directed = bonds
    .map((bond) => bond.toSorted((a, b) => places[a][0] - places[b][0]))
    .sort(([a, b], [c, d]) => places[a][1] - places[c][1] || places[b][1] - places[d][1]);
  const onSurface = directed.filter(([left]) => places[left][0] === 0);
  const legsOf = (site: number, end: number): string[] => {
    const own = directed.filter((bond) => bond[end] === site);
    return [0, 1].map((i) => (i < own.length ? `${own[i]}${onSurface.includes(own[i]) ? `:${end}` : ""}` : ""));
  };
  const ofSite = (site: number) => {
    const [right, left] = [legsOf(site, 0), legsOf(site, 1)];
    return {
      ...sites[site],
      legs: places[site][0] === 0 ? [...left, `s${site}`, ...right] : [...right, `s${site}`, ...left],
    };
  };
  const order = [...places.keys()].sort((a, b) => places[a][0] - places[b][0] || places[a][1] - places[b][1]);
  const tensors = [
    ...surface.map((tensor, i) => ({
      ...tensor,
      legs: [`v${i}`, `${onSurface[i]}:0`, `${onSurface[i]}:1`, `v${i + 1}`],
    })),
    ...order.map(ofSite),
  ];

  let partials: Partial[] = [{ open: {}, value: [1, 0] }];
  for (const { shape, data, legs } of tensors) {
    const size = complex ? data.length / 2 : data.length;
    const used = [...legs.keys()].filter((leg) => shape[leg] > 1);
    const shared = used.filter((leg) => legs[leg] in partials[0].open);
    const byShared = new Map<string, { states: number[]; at: number }[]>();
    for (let at = 0; at < size; at++) {
      const states = shape.map(
        (dimension, leg) => Math.floor(at / shape.slice(leg + 1).reduce((a, b) => a * b, 1)) % dimension,
      );
      const key = shared.map((leg) => states[leg]).join();
      byShared.set(key, [...(byShared.get(key) ?? []), { states, at }]);
    }
    const next = new Map<string, Partial>();
    for (const { open: before, value } of partials) {
      const rest = Object.fromEntries(Object.entries(before).filter(([name]) => !legs.includes(name)));
      for (const { states, at } of byShared.get(shared.map((leg) => before[legs[leg]]).join())!) {
        const open = { ...rest };
        for (const leg of used) if (!shared.includes(leg)) open[legs[leg]] = states[leg];
        const [key, x, y] = [Object.values(open).join(), data[at], complex ? data[size + at] : 0];
        const [real, imaginary] = next.get(key)?.value ?? [0, 0];
        next.set(key, { open, value: [real + value[0] * x - value[1] * y, imaginary + value[0] * y + value[1] * x] });
      }
    }
    partials = [...next.values()];
  }
  const vector = [new Float64Array(partials.length), new Float64Array(partials.length)] as const;
  for (const { open, value } of partials) {
    const index = sites.reduce((sum, { shape }, site) => sum * shape[2] + open[`s${site}`], 0);
    [vector[0][index], vector[1][index]] = value;
  }
  return vector;
}

/** The bonds of the diagonal square lattice of these cells, from 0. Each odd column lies half a cell lower. */
export function diagonalBonds(length: number, width: number): number[][] {
  return Array.from({ length: (2 * length - 1) * width }, (_, site) => {
    const [column, y] = [Math.floor(site / width), site % width];
    return [y, column % 2 === 0 ? y - 1 : y + 1]
      .filter((row) => row >= 0 && row < width)
      .map((row) => [site, (column + 1) * width + row]);
  }).flat();
}
