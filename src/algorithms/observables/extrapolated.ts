/** Extrapolates what was measured at each bond dimension of the reverse schedule to no discarded weight. */
import { extrapolateMeasurement } from "../extrapolation.js";
import { DatasetReader, type Datasets, type Meaning } from "./datasets.js";

const [VALUES, ERRORS] = ["extrapolated", "extrapolated_error"];

export const EXTRAPOLATED_MEANINGS: Readonly<Record<string, Meaning>> = {
  [VALUES]: { formula: "the dataset of this name at no discarded weight, in its unit" },
  [ERRORS]: { formula: "estimated error of the extrapolated dataset of this name, in its unit" },
};

type Numbers = number | readonly number[] | readonly (readonly number[])[];

/** By the name of the dataset. */
export type ExtrapolatedMeasurements = Readonly<Record<string, { readonly value: Numbers; readonly error: Numbers }>>;

/** These have a row and a column for each orbital, and are left to the result file. */
const MATRICES = ["rdm1", "rdm1s", "spin_density", "mutual_information"];

/** The points come by descending bond dimension. A name may also stand for a folder of datasets. */
export function extrapolateDatasets(
  points: readonly { readonly discardedWeight: number; readonly datasets: Datasets }[],
  names: readonly string[],
): Datasets {
  const paths = Object.keys(points[0].datasets).filter(
    (path) => names.includes(path) || names.includes(path.split("/")[0]),
  );
  const entries = paths.flatMap((path) => {
    const { data, shape } = points[0].datasets[path];
    const fits = extrapolateMeasurement(
      Array.from(data as Float64Array, (_, i) =>
        points.map(({ discardedWeight, datasets }) => [discardedWeight, Number(datasets[path].data[i])]),
      ),
    );
    return [
      [`${VALUES}/${path}`, { data: Float64Array.from(fits, ({ value }) => value), shape }],
      [`${ERRORS}/${path}`, { data: Float64Array.from(fits, ({ error }) => error), shape }],
    ] as const;
  });
  return Object.fromEntries(entries);
}

export function extrapolatedField(datasets: Datasets): ExtrapolatedMeasurements | undefined {
  const read = new DatasetReader(datasets);
  const [values, errors] = [VALUES, ERRORS].map((name) => read.folder(name) as Record<string, Numbers> | undefined);
  const names = Object.keys(values ?? {}).filter((name) => !MATRICES.includes(name));
  if (!values || !errors || names.length === 0) return undefined;
  return Object.fromEntries(names.map((name) => [name, { value: values[name], error: errors[name] }]));
}
