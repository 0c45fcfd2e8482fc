import type { Integrals } from "../../chemistry/integrals.js";
import { fiedlerOrder, fiedlerWithinIrreps, geneticOrder } from "../../chemistry/ordering/index.js";
import type { DmrgSettings } from "./types.js";

export function fileOrder(integrals: Integrals): number[] {
  return Array.from({ length: integrals.orbitals }, (_, orbital) => orbital);
}

/**
 * The distinct orders that the settings leave open. For `auto` the file's own comes first, and so wins a tie.
 * Mutual information is measured in Fiedler's.
 */
export function candidateOrders(integrals: Integrals, { order, seed }: DmrgSettings): (readonly number[])[] {
  if (typeof order !== "string") return [order];
  const own = fileOrder(integrals);
  if (order === "none") return [own];
  const fiedler = fiedlerOrder(integrals);
  if (order === "fiedler" || order === "mutual_information") return [fiedler];
  const withinIrreps = fiedlerWithinIrreps(integrals);
  const genetic = geneticOrder(integrals, [own, fiedler, withinIrreps], seed);
  if (order === "genetic") return [genetic];
  const orders = [own, fiedler, withinIrreps, genetic];
  const key = (list: number[]): string => (list[0] < list[list.length - 1] ? list : list.toReversed()).join();
  return orders.filter((list, i) => orders.findIndex((other) => key(other) === key(list)) === i);
}
