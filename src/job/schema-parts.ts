import * as z from "zod";
import { isMapping } from "./document.js";
import { asBoolean, asNumber, asWord } from "./spellings.js";

// Each `error` completes the sentence "Give ...".

export function whole(min: number, max: number) {
  const error = `a whole number from ${min} to ${max}`;
  return z.preprocess(asNumber, z.int({ error }).min(min, { error }).max(max, { error }));
}

export function fraction(lowest: "from 0" | "above 0") {
  const error = `a number ${lowest} and below 1, such as 1e-6`;
  const number = z.number({ error }).lt(1, { error });
  return z.preprocess(asNumber, lowest === "from 0" ? number.min(0, { error }) : number.gt(0, { error }));
}

export function word<const Words extends readonly [string, ...string[]]>(...words: Words) {
  return z.preprocess(asWord, z.enum(words, { error: words.length > 1 ? `one of ${words.join(", ")}` : words[0] }));
}

export function flag() {
  return z.preprocess(asBoolean, z.boolean({ error: "true or false" }));
}

export function text(error: string) {
  return z.string({ error }).regex(/^[^\0]{1,4096}$/, { error });
}

export function list<Item extends z.ZodType>(item: Item, min: number, max: number, what: string) {
  const error = `a list of ${min} to ${max} ${what}`;
  // zod would compare the bounds with a mapping's own key `length`.
  const hideMapping = (value: unknown) => (isMapping(value) ? null : value);
  return z.preprocess(hideMapping, z.array(item, { error }).min(min, { error }).max(max, { error }));
}

/** The message for an unknown key is the list of the known ones. */
export function section<Shape extends z.ZodRawShape>(shape: Shape) {
  const keys = Object.keys(shape).join(", ");
  return z.strictObject(shape, {
    error: (issue) => (issue.code === "unrecognized_keys" ? keys : `\`key: value\` pairs, with keys from ${keys}`),
  });
}

export function real(least = -1e12) {
  const error = least > 0 ? "a number above 0" : "a number";
  return z.preprocess(asNumber, z.number({ error }).min(least, { error }).max(1e12, { error }));
}

export function halves(error: string, least = -1e4, most = 1e4) {
  return z.preprocess(asNumber, z.number({ error }).multipleOf(0.5, error).min(least, error).max(most, error));
}

export function oneOrList<Item extends z.ZodType>(item: Item, max: number, what: string) {
  return z.union([item, list(item, 1, max, "values")], { error: `${what}, or a list of them` });
}
