/** An isometric network as the datasets of a result. */
import { type Dataset, type Datasets, DatasetReader, type Meaning } from "../../algorithms/observables/datasets.js";
import { type InputError, refusalOf } from "../../runtime/errors.js";
import type { SavedTensor } from "../../states/isometric/state.js";
import type { StoredNetwork } from "./types.js";

const PARTS = "first the real part, and in a complex state the imaginary one";

export const NETWORK_DATASETS: Readonly<Record<string, Meaning>> = {
  "isometric/positions": { formula: "x and y of each site; neighbours are 1 apart" },
  "isometric/places": { formula: "the column of each site, from 0, and its height from the top" },
  "isometric/bonds": { formula: "the two sites of each bond, from 0" },
  "isometric/tensors/sites": {
    formula: `[part, two bonds away from the surface, the site's state, two bonds towards it]; ${PARTS}`,
  },
  "isometric/tensors/surface": {
    formula: `[part, up, left, right, down] on each bond after the first column, from the top; ${PARTS}`,
  },
};

export function networkDatasets({ network, positions }: StoredNetwork): Datasets {
  const pairs = (rows: readonly (readonly number[])[], type: typeof Int32Array | typeof Float64Array): Dataset => ({
    data: new type(rows.flat()),
    shape: [rows.length, 2],
  });
  const tensors = (["sites", "surface"] as const).flatMap((name) =>
    network[name].map(
      ({ data, shape }, index) =>
        [`isometric/tensors/${name}/${index}`, { data, shape: [network.complex ? 2 : 1, ...shape] }] as const,
    ),
  );
  return {
    "isometric/positions": pairs(positions, Float64Array),
    "isometric/places": pairs(network.places, Int32Array),
    "isometric/bonds": pairs(network.bonds, Int32Array),
    ...Object.fromEntries(tensors),
  };
}

/** From the datasets below `isometric`. */
export function networkFrom(datasets: Datasets): Pick<StoredNetwork, "network" | "positions"> {
  const reader = new DatasetReader(datasets);
  const [places, bonds] = [
    reader.rows("places").map(([column, height]) => [column, height] as const),
    reader.rows("bonds"),
  ];
  const tensors = (name: string, length: number): SavedTensor[] =>
    Array.from({ length }, (_, index) => {
      const path = `tensors/${name}/${index}`;
      if (!(path in datasets)) throw new Error(`isometric/${path} is missing`);
      return { data: datasets[path].data as Float64Array, shape: datasets[path].shape.slice(1) };
    });
  const onSurface = bonds.filter((sites) => sites.some((site) => places[site][0] === 0)).length;
  const [sites, surface] = [tensors("sites", places.length), tensors("surface", onSurface)];
  const complex = datasets["tensors/sites/0"].shape[0] === 2;
  return { network: { places, bonds, complex, sites, surface }, positions: reader.rows("positions") };
}

/** For a command or a job that needs a chain or a tree. */
export function networkRefusal(path: string): InputError {
  return refusalOf(path)(
    "The result holds an isometric network, and this needs a chain or a tree.",
    "Use it in a job that has `isometric`, as `dmrg.guess` or `evolve.start`. That job can `observe` it too.",
  );
}
