/** Where the segments of a parallel sweep meet, and who sweeps them. */

/** A shorter segment would spend its sweep on old bases alone. */
const FEWEST_STEPS = 2;

export function mostSegments(sites: number): number {
  return Math.max(1, Math.floor((sites - 1) / FEWEST_STEPS));
}

/** Neighbouring ranks, which often share a node, form as many communicators as there are segments, or else one each. */
export function communicatorsFor(segments: number, ranks: number): number[][] {
  const count = Math.min(segments, ranks);
  const firstOf = (communicator: number): number => Math.floor((communicator * ranks) / count);
  return Array.from({ length: count }, (_, communicator) =>
    Array.from(
      { length: firstOf(communicator + 1) - firstOf(communicator) },
      (_, member) => firstOf(communicator) + member,
    ),
  );
}

/**
 * The sites that bound the segments, from 0 to the last. `costs[i]` is that of the step between sites i and i + 1, and
 * each segment's cost comes near to its part of the `powers`.
 */
export function placeConnections(costs: readonly number[], powers: readonly number[]): number[] {
  const sum = (list: readonly number[]): number => list.reduce((total, value) => total + value, 0);
  const bounds = [0];
  powers.slice(0, -1).forEach((power, segment) => {
    const from = bounds[segment];
    const wanted = (sum(costs.slice(from)) * power) / sum(powers.slice(segment));
    const latest = costs.length - FEWEST_STEPS * (powers.length - 1 - segment);
    let to = from + FEWEST_STEPS;
    while (to < latest && sum(costs.slice(from, to)) + costs[to] / 2 < wanted) to++;
    bounds.push(to);
  });
  return [...bounds, costs.length];
}
