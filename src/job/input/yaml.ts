import {
  Document,
  type ErrorCode,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  type Node,
  parseDocument,
  Parser,
  visit,
  type YAMLMap,
} from "yaml";
import { InputError } from "../../runtime/errors.js";
import { emptyMapping, isMapping, type KeyPath, type Mapping, quote } from "./document.js";
import { LIMITS } from "./limits.js";

const SYNTAX_CURES: Partial<Record<ErrorCode, string>> = {
  TAB_AS_INDENT: "Indent with spaces.",
  BAD_DQ_ESCAPE: "Put a path with backslashes in single quotes, or write it with forward slashes.",
  MULTIPLE_DOCS: "Keep one job in a file, and remove the `---` between them.",
};
const SYNTAX_CURE =
  "Write `key: value` with a space after the colon, indent a section's keys alike, and close brackets.";
const VARIABLE_CURE = `Inside braces or brackets, put quotes around a path with \${NAME}. ${SYNTAX_CURE}`;

/**
 * Plain mappings, lists and strings, with `undefined` for an empty value. `onValue` hears the line of each key and item.
 */
export function parseYaml(text: string, file: string, onValue: (path: KeyPath, line: number) => void): unknown {
  refuseDeepNesting(text, file);
  const lineCounter = new LineCounter();
  const refusal = (offset: number | undefined, cause: string, cure: string) =>
    new InputError({ file, line: lineCounter.linePos(offset ?? 0).line, cause, cure });
  // The library's own check for repeated keys takes quadratic time.
  const document = parseDocument(text, { schema: "failsafe", lineCounter, uniqueKeys: false, prettyErrors: false });
  const [error] = document.errors;
  if (error) {
    const reason = error.code === "MULTIPLE_DOCS" ? "It holds several documents" : error.message.slice(0, 200);
    const line = text.slice(text.lastIndexOf("\n", error.pos[0]) + 1).split("\n", 1)[0];
    const cure = line.includes("${") ? VARIABLE_CURE : (SYNTAX_CURES[error.code] ?? SYNTAX_CURE);
    throw refusal(error.pos[0], `This is not valid YAML. ${reason}.`, cure);
  }

  const anchors = new Map<string, Node>();
  const aliasTargets = new Map<Node, Node>();
  visit(document, {
    Node(_key, node) {
      if (!isAlias(node)) return void (node.anchor && anchors.set(node.anchor, node));
      const target = anchors.get(node.source);
      if (!target) throw refusal(node.range?.[0], `The alias ${quote(node.source)} has no anchor.`, "Define it above.");
      if (aliasTargets.set(node, target).size > LIMITS.aliases) {
        throw refusal(node.range?.[0], `The job has over ${LIMITS.aliases} aliases.`, "Write the values out.");
      }
    },
  });

  let values = 0;
  const convert = (given: Node | null, path: KeyPath, depth: number): unknown => {
    const node = given && (aliasTargets.get(given) ?? given);
    if (depth > LIMITS.nesting) throw tooDeep(file, lineCounter.linePos(given?.range?.[0] ?? 0).line);
    if (++values > LIMITS.values) {
      throw refusal(given?.range?.[0], `The job expands to over ${LIMITS.values} values.`, "Use fewer aliases.");
    }
    if (isMap(node)) return convertMapping(node as YAMLMap<Node | null, Node | null>, path, depth);
    if (isSeq<Node | null>(node)) {
      return node.items.map((item, index) => {
        onValue([...path, index], lineCounter.linePos(item?.range?.[0] ?? 0).line);
        return convert(item, [...path, index], depth + 1);
      });
    }
    if (!isScalar(node) || node.value === null) return undefined;
    const scalar = String(node.source ?? node.value);
    return node.type === "PLAIN" && /^(|~|null)$/i.test(scalar) ? undefined : scalar;
  };

  const convertMapping = (node: YAMLMap<Node | null, Node | null>, path: KeyPath, depth: number): Mapping => {
    const mapping = emptyMapping();
    const merged: Mapping[] = [];
    for (const { key, value } of node.items) {
      const offset = (key ?? node).range?.[0];
      if (!isScalar(key)) throw refusal(offset, "A key here is not a plain name.", SYNTAX_CURE);
      const name = String(key.value);
      if (name === "<<") {
        const sources = [convert(value, path, depth + 1)].flat();
        if (!sources.every(isMapping)) throw refusal(offset, "`<<` merges only mappings.", "Give it such an alias.");
        merged.unshift(...sources.reverse());
        continue;
      }
      if (name in mapping) throw refusal(offset, `The key ${quote(name)} is given twice.`, "Keep one of the two.");
      onValue([...path, name], lineCounter.linePos(offset ?? 0).line);
      mapping[name] = convert(value, [...path, name], depth + 1);
    }
    return Object.assign(emptyMapping(), ...merged, mapping) as Mapping;
  };

  return convert(document.contents, [], 0);
}

/** This runs before the library builds its tree, since its recursion could overflow the stack. */
function refuseDeepNesting(text: string, file: string): void {
  let line = 1;
  const parser = new Parser(() => line++);
  for (const lexeme of new Lexer().lex(text)) {
    Array.from(parser.next(lexeme));
    // The stack also holds the document and the scalar being read.
    if (parser.stack.length > LIMITS.nesting + 2) throw tooDeep(file, line);
  }
}

function tooDeep(file: string, line: number): InputError {
  const cure = "A job needs four levels at most. Look for an unclosed bracket, or an alias inside its own anchor.";
  return new InputError({ file, line, cause: `The job is nested over ${LIMITS.nesting} levels deep.`, cure });
}

/** Writes YAML in block style, but with each list of scalars and each stage or state on one line. */
export function formatYaml(value: unknown): string {
  const document = new Document(value, { aliasDuplicateObjects: false });
  visit(document, {
    Seq(_key, list) {
      list.flow = list.items.every(isScalar);
      for (const item of list.items) if (isMap(item)) item.flow = true;
    },
  });
  return document.toString({ lineWidth: 0, flowCollectionPadding: false });
}
