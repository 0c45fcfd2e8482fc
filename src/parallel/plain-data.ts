/** Plain data with typed arrays, as JSON and the arrays beside it, which are never copied. */
const ARRAY_TYPES = { int32: Int32Array, float64: Float64Array };

export type PlainArray = Int32Array | Float64Array;

/** What stands in the text for a value that JSON cannot hold. `$same` counts the arrays before it from 0. */
type Placeholder = { $array: keyof typeof ARRAY_TYPES; length: number } | { $same: number } | { $number: string };

export function flatten(data: unknown): { text: string; arrays: PlainArray[] } {
  const arrays = new Map<PlainArray, number>();
  const text = JSON.stringify(data, (_key, value: unknown) => {
    if (typeof value === "number" && !Number.isFinite(value)) return { $number: String(value) };
    if (!(value instanceof Int32Array || value instanceof Float64Array)) return value;
    if (arrays.has(value)) return { $same: arrays.get(value) };
    arrays.set(value, arrays.size);
    return { $array: value instanceof Int32Array ? "int32" : "float64", length: value.length };
  });
  return { text, arrays: [...arrays.keys()] };
}

/** `fill` gets the arrays in the order in which `flatten` gave them. */
export function revive(text: string, fill: (array: PlainArray) => void): unknown {
  const arrays: PlainArray[] = [];
  return JSON.parse(text, (_key, value: unknown) => {
    if (typeof value !== "object" || value === null) return value;
    const placeholder = value as Placeholder;
    if ("$number" in placeholder) return Number(placeholder.$number);
    if ("$same" in placeholder) return arrays[placeholder.$same];
    if (!("$array" in placeholder)) return value;
    const array = new ARRAY_TYPES[placeholder.$array](placeholder.length);
    fill(array);
    arrays.push(array);
    return array;
  });
}
