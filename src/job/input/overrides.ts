/** Applies the option --set to a job before it is validated. */
import { refusalOf } from "../../runtime/errors.js";
import { emptyMapping, isMapping, type JobDocument, type Mapping } from "./document.js";
import { LIMITS } from "./limits.js";
import { parseYaml } from "./yaml.js";

/** Applies KEY.PATH=VALUE as if the job's file said so. `label` names the option in messages. */
export function applyOverride(document: JobDocument, assignment: string, label = `--set ${assignment}`): void {
  const refusal = refusalOf(label);
  const [, keys, text] = /^\s*([^=\s]+)\s*=(.*)$/s.exec(assignment) ?? [];
  const names = keys?.replace(/\[(\d+)\]/g, ".$1").split(".") ?? [];
  if (names.length === 0 || names.length > LIMITS.nesting || names.includes("")) {
    throw refusal("This is not of the form KEY.PATH=VALUE.", "Write it like --set dmrg.bond_dim=1000.");
  }
  const value = parseYaml(text, label, () => {});
  document.value ??= emptyMapping();
  if (!isMapping(document.value)) return; // Validation says what is wrong with the file itself.

  // A number is a place in a list, except where it names a group or a centre.
  const isName = (depth: number): boolean => depth === 2 && ["groups", "guess"].includes(names[1]);
  const path = names.map((name, depth) => (/^\d+$/.test(name) && !isName(depth) ? Number(name) : name));
  if (path[0] === "states" && path.length > 1) {
    // One mapping is a list of one, and states.irrep means the only state's.
    const states = [document.value["states"] ?? []].flat();
    document.value["states"] = states;
    if (typeof path[1] === "string" && states.length <= 1) path.splice(1, 0, 0);
  }

  let container: unknown = document.value;
  path.forEach((key, depth) => {
    const parent = path.slice(0, depth);
    if (Array.isArray(container) && !(typeof key === "number" && key <= container.length)) {
      const example = [...parent, 0, ...path.slice(depth + Number(typeof key === "number"))].join(".");
      throw refusal(`\`${parent.join(".")}\` is a list of ${container.length}.`, `Count from 0, as in ${example}.`);
    }
    if (typeof container !== "object") {
      throw refusal(`\`${parent.join(".")}\` is a single value, with no keys inside.`, "Set it as a whole.");
    }
    const slots = container as Mapping;
    const isLast = depth === path.length - 1;
    if (isLast || slots[key] === undefined) {
      slots[key] = isLast ? value : typeof path[depth + 1] === "number" ? [] : emptyMapping();
      document.forget([...parent, key]);
      document.record([...parent, key], { file: label });
    }
    container = slots[key];
  });
}
