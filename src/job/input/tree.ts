/** The shape of a tree network, from a job's `tree`. */
import type { Edges } from "../../integrals/ordering/trees.js";
import type { TreeSettings } from "../../algorithms/dmrg/types.js";
import { parentsOf } from "../../tensor/topology.js";
import type { JobDocument, KeyPath } from "./document.js";
import type { LoadedJob } from "./load.js";
import type { InputJob } from "./keys.js";

const SHAPE = ["tree", "shape"];
/** A fork costs M⁴, and reaches with few states what takes a chain many. */
export const DEFAULT_TREE_BOND_DIM = 100;

/** Undefined if the state is a chain. `active` holds the file's orbitals, counted from 0. */
export function resolveTree(loaded: LoadedJob, active: readonly number[]): TreeSettings | undefined {
  const { job, document } = loaded;
  if (!job.tree) return undefined;
  refuseChainKeys(loaded);
  const { shape = "auto", weights } = job.tree === true ? {} : job.tree;
  if (typeof shape === "string") return { shape, weights: weights ?? "exchange" };
  if (weights !== undefined) {
    const cause = "`tree.weights` shapes a tree, and this one is given by its edges.";
    throw document.error(["tree", "weights"], cause, "Remove one of the two.");
  }
  return { shape: parentsOf(active.length, checkedEdges(shape, active, document)), weights: "exchange" };
}

export function describeTree({ tree }: InputJob, { shape, weights }: TreeSettings): InputJob["tree"] {
  return typeof shape === "string" ? { shape, weights } : tree;
}

/** Refuses a tree. `what` begins a sentence about the key at `path`. */
export function requireChain({ job, document }: LoadedJob, path: KeyPath, what: string): void {
  if (!job.tree) return;
  const cure = `Remove \`${path.join(".")}\` or \`tree\`.`;
  throw document.error(path, `${what} needs a chain, and the job asks for a tree.`, cure);
}

function refuseChainKeys(loaded: LoadedJob): void {
  const { dmrg = {}, orbitals } = loaded.job;
  const given: [KeyPath, string, boolean][] = [
    [["dmrg", "symmetry"], "Spin projection", dmrg.symmetry === "projected"],
    [["dmrg", "mpo"], "A sum of MPOs", dmrg.mpo === "sum"],
    [["dmrg", "segments"], "A sweep in segments", (dmrg.segments ?? 1) > 1],
    [["dmrg", "factorisation"], "The polar factorisation", dmrg.factorisation === "polar"],
    [["dmrg", "excited"], "Finding roots one by one", dmrg.excited === "project"],
    [["dmrg", "excited"], "Riemannian optimisation", dmrg.excited === "riemannian"],
    [["dmrg", "refine"], "Refining each root", dmrg.refine === true],
    [["dmrg", "extrapolate"], "Extrapolation", Boolean(dmrg.extrapolate)],
    [["orbitals", "order"], "An order of the orbitals", (orbitals?.order ?? "auto") !== "auto"],
  ];
  for (const [path, what, isGiven] of given) if (isGiven) requireChain(loaded, path, what);
}

/** Refuses a list that is no spanning tree, and gives its edges between active orbitals counted from 0. */
function checkedEdges(list: readonly (readonly number[])[], active: readonly number[], document: JobDocument): Edges {
  const neighbors = active.map((): number[] => []);
  const numbered = (orbitals: readonly number[], between: string): string =>
    orbitals.map((i) => active[i] + 1).join(between);
  /** The way to each orbital that can be reached from this one. */
  const waysFrom = (start: number): Map<number, number[]> => {
    const ways = new Map([[start, [start]]]);
    for (const [orbital, way] of ways)
      for (const next of neighbors[orbital]) if (!ways.has(next)) ways.set(next, [...way, next]);
    return ways;
  };
  const edges = list.map((numbers, index) => {
    const refusal = (cause: string, cure: string) =>
      document.error([...SHAPE, index], `The edge [${numbers.join(", ")}] ${cause}`, cure);
    const [a, b] = numbers.map((number) => {
      if (active.includes(number - 1)) return active.indexOf(number - 1);
      const cause = `has orbital ${number}, which is not active.`;
      throw refusal(cause, "Join active orbitals, numbered from 1 as in the integral file.");
    });
    if (a === b) throw refusal(`repeats orbital ${numbers[0]}.`, "Join two different orbitals.");
    const way = waysFrom(a).get(b);
    if (way?.length === 2)
      throw refusal(`repeats an earlier edge between the orbitals ${numbered(way, " and ")}.`, "List it once.");
    if (way) {
      const cause = `closes the cycle ${numbered([...way, a], "–")}.`;
      throw refusal(cause, "A tree has no cycle: remove one of those edges.");
    }
    neighbors[a].push(b);
    neighbors[b].push(a);
    return [a, b] as const;
  });
  const main = neighbors
    .map((_, orbital) => waysFrom(orbital))
    .reduce((most, part) => (part.size > most.size ? part : most));
  const apart = [...active.keys()].filter((orbital) => !main.has(orbital));
  if (apart.length === 0) return edges;
  const cause = `The tree has a gap: no edges lead from orbital ${numbered([...main.keys()].slice(0, 1), "")} to ${numbered(apart, ", ")}.`;
  const cure = `Join all ${active.length} active orbitals, which takes ${active.length - 1} edges.`;
  throw document.error(SHAPE, cause, cure);
}
