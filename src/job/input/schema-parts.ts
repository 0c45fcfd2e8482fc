/** The kinds of value that a job can hold. The build inlines zod here, so no other file may import it. */
import * as z from "zod";
import { isMapping } from "./document.js";
import { asBoolean, asNumber, asRange, asWord } from "./spellings.js";

export type Schema = z.ZodType;
/** The schema of each key of a section. */
export type Shape = z.ZodRawShape;
export type Parsed<Kind extends Schema> = z.output<Kind>;
type OptionalKeys<Keys extends Shape> = { -readonly [Key in keyof Keys]: z.ZodOptional<Keys[Key]> };
export type ParsedKeys<Keys extends Shape> = z.output<z.ZodObject<OptionalKeys<Keys>, z.core.$strict>>;
export type SchemaIssue = z.core.$ZodIssue;

// Each `error` completes the sentence "Give ...".

export function whole(min: number, max: number, error = `a whole number from ${min} to ${max}`, read = asNumber) {
  return z.preprocess(read, z.int({ error }).min(min, { error }).max(max, { error }));
}

export function fraction(lowest: "from 0" | "above 0") {
  const error = `a number ${lowest} and below 1, such as 1e-6`;
  const number = z.number({ error }).lt(1, { error });
  return z.preprocess(asNumber, lowest === "from 0" ? number.min(0, { error }) : number.gt(0, { error }));
}

export function word<const Words extends readonly [string, ...string[]]>(...words: Words) {
  return z.preprocess(asWord, z.enum(words, { error: words.length > 1 ? `one of ${words.join(", ")}` : words[0] }));
}

export function choice<const Values extends readonly number[]>(values: Values, error: string) {
  return z.preprocess(asNumber, z.literal(values, { error }));
}

export function either<const Options extends readonly Schema[]>(options: Options, error: string) {
  return z.union(options, { error });
}

export function flag() {
  return z.preprocess(asBoolean, z.boolean({ error: "true or false" }));
}

export function text(error: string) {
  return z.string({ error }).regex(/^[^\0]{1,4096}$/, { error });
}

/** Text that a job given as an object may also hold as a number. */
export function textOrNumber(error: string) {
  return z.preprocess(String, text(error));
}

export function list<Item extends Schema>(item: Item, min: number, max: number, what: string) {
  const error = `a list of ${min} to ${max} ${what}`;
  // zod would compare the bounds with a mapping's own key `length`.
  const hideMapping = (value: unknown) => (isMapping(value) ? null : value);
  return z.preprocess(hideMapping, z.array(item, { error }).min(min, { error }).max(max, { error }));
}

/** Editors check a job against this, since they see it before its ranges are expanded. */
const RANGES_PATTERN = String.raw`^\d+( *(-|\.\.|,) *\d+)+$`;

/** The number of an orbital or a site, as an item of `listWithRanges`. */
export function numberOrRange(highest: number) {
  const error = `a whole number from 1 to ${highest}, or a rising range of them such as 4-7`;
  return whole(1, highest, error).meta({ type: ["integer", "string"], pattern: RANGES_PATTERN });
}

/** A list in which 4-7 stands for 4, 5, 6, 7. Text such as `1, 4-7` needs no brackets. `mayDescend` also allows 7-4. */
export function listWithRanges<Item extends Schema>(
  item: Item,
  min: number,
  max: number,
  what: string,
  highest: number,
  mayDescend = false,
) {
  const numbersOf = (value: unknown): unknown[] => {
    const [first, last] = asRange(value) ?? [0, 0];
    if (Math.min(first, last) < 1 || Math.max(first, last) > highest || (last < first && !mayDescend)) return [value];
    return Array.from({ length: Math.abs(last - first) + 1 }, (_, i) => first + Math.sign(last - first) * i);
  };
  const expand = (value: unknown): unknown => {
    const isText = typeof value === "string" && (asRange(value) !== undefined || value.includes(","));
    const items: unknown = isText ? value.split(",") : value;
    if (!Array.isArray(items)) return value;
    const firsts = items.map((each) => numbersOf(each)[0]);
    // A faulty item keeps its place in the list, so that the message quotes it.
    if (firsts.some((each) => !item.safeParse(each).success)) return isText ? value : firsts;
    const expanded: unknown[] = [];
    for (const each of items) if (expanded.length <= max) expanded.push(...numbersOf(each));
    return expanded;
  };
  return z.preprocess(expand, list(item, min, max, what)).meta({ type: ["array", "string"], pattern: RANGES_PATTERN });
}

/** A mapping whose keys the user chooses. zod's own record would drop the key `__proto__`. */
export function byName<Value extends Schema>(value: Value, error: string, pattern?: RegExp) {
  const schema = z.unknown().check((context) => {
    const { value: input, issues } = context;
    if (!isMapping(input)) return void issues.push({ code: "custom", input, message: error });
    const entries = Object.entries(input).flatMap(([name, given]) => {
      if (pattern?.test(name) === false)
        issues.push({ code: "invalid_key", origin: "record", issues: [], input: name, path: [name], message: error });
      const outcome = value.safeParse(given);
      for (const issue of outcome.error?.issues ?? [])
        issues.push({ ...issue, input: given, path: [name, ...issue.path] } as z.core.$ZodRawIssue);
      return outcome.success ? [[name, outcome.data] as const] : [];
    });
    context.value = Object.fromEntries(entries);
  });
  const forEditors = {
    type: "object",
    propertyNames: { type: "string", pattern: pattern?.source },
    // Only `weft schema` needs this, so no other command waits for it.
    get additionalProperties() {
      return { ...toJsonSchema(value), $schema: undefined };
    },
  };
  return schema.meta(forEditors) as z.ZodType<Record<string, z.output<Value>>>;
}

/** A mapping whose keys may be left out, except the `required` ones. The message for an unknown key lists the known ones. */
export function section<Keys extends Shape, Needed extends Shape = Record<never, Schema>>(
  optional: Keys,
  required?: Needed,
) {
  const shape = { ...required, ...z.object(optional).partial().shape } as Needed & OptionalKeys<Keys>;
  const keys = Object.keys(shape).join(", ");
  return z.strictObject(shape, {
    error: (issue) => (issue.code === "unrecognized_keys" ? keys : `\`key: value\` pairs, with keys from ${keys}`),
  });
}

export function real(least = -1e12) {
  const error = least > 0 ? "a number above 0" : "a number";
  return z.preprocess(asNumber, z.number({ error }).min(least, { error }).max(1e12, { error }));
}

export function positive() {
  const error = "a number above 0";
  return z.preprocess(asNumber, z.number({ error }).gt(0, error).max(1e12, error));
}

export function halves(error: string, least = -1e4, most = 1e4) {
  return z.preprocess(asNumber, z.number({ error }).multipleOf(0.5, error).min(least, error).max(most, error));
}

export function oneOrList<Item extends Schema>(item: Item, max: number, what: string) {
  return either([item, list(item, 1, max, "values")], `${what}, or a list of them`);
}

/** The keys of a section, also of one that is one of several alternatives. Other values have none. */
export function keysOf(schema: z.core.$ZodType): string[] {
  const { def } = (schema as z.core.$ZodTypes)._zod;
  if (def.type === "union") return def.options.flatMap(keysOf);
  return def.type === "object" ? Object.keys(def.shape) : [];
}

export function toJsonSchema(schema: Schema): object {
  return z.toJSONSchema(schema, { target: "draft-7" });
}
