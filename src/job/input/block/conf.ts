/** Reads the lines of Block's input file, dmrg.conf. Each is a keyword in any case and its values, between blanks or commas. */
import { createReadStream, existsSync, statSync } from "node:fs";
import { looksLikeFcidump } from "../../../io/fcidump/index.js";
import { readJobText } from "../../../io/job-text.js";
import { readHead } from "../../../runtime/bytes.js";
import { InputError, refusalOf } from "../../../runtime/errors.js";
import { quote } from "../document.js";
import { LIMITS } from "../limits.js";
import { asNumber } from "../spellings.js";
import { nearest } from "../validate.js";
import { type Keyword, KEYWORDS } from "./keywords.js";

/** Scripts append these to a file that may have them already, and the last one holds. */
const REPEATABLE: readonly Keyword[] = ["memory", "num_thrds"];

/** One line of a file, without its comment. */
export class Statement {
  /** The first word as it is written, and the words after it. */
  readonly name: string;
  readonly values: readonly string[];

  constructor(
    readonly file: string,
    readonly line: number,
    private readonly text: string,
  ) {
    [this.name = "", ...this.values] = text.match(/[^\s,]+/g) ?? [];
  }

  /** All that follows the keyword, since a path may have blanks and commas. */
  get path(): string {
    if (this.values.length === 0) throw this.misuse("a path");
    return this.text.slice(this.text.indexOf(this.name) + this.name.length).replace(/^[\s,]+|[\s,]+$/g, "");
  }

  refusal(cause: string, cure: string): InputError {
    return new InputError({ file: this.file, line: this.line, cause, cure });
  }

  misuse(wanted: string): InputError {
    const found = this.values.length > 0 ? `is followed by ${quote(this.values.join(" "))}` : "has no value";
    return this.refusal(`\`${this.name}\` ${found}.`, `Give ${wanted}.`);
  }

  /** Its only value. */
  whole(least: number, most: number): number {
    const value = this.values.length === 1 ? wholeWithin(this.values[0], least, most) : undefined;
    if (value === undefined) throw this.misuse(`one whole number from ${least} to ${most}`);
    return value;
  }
}

export function wholeWithin(word: string, least: number, most: number): number | undefined {
  const value = asNumber(word);
  return typeof value === "number" && Number.isInteger(value) && value >= least && value <= most ? value : undefined;
}

export function notNegative(word: string): number | undefined {
  const value = asNumber(word);
  return typeof value === "number" && value >= 0 && value < Infinity ? value : undefined;
}

/** The statements that weft honours. The constructor refuses those that it cannot. */
export class Conf {
  /** The lines between `schedule` and `end`. */
  readonly rows: Statement[] = [];
  /** What the user is to be told, such as the keywords that have no effect. */
  readonly notes: string[] = [];
  private readonly statements = new Map<Keyword, Statement>();

  constructor(
    readonly file: string,
    text: string,
  ) {
    let open: Statement | undefined;
    for (const statement of statementsOf(file, text)) {
      const word = statement.name.toLowerCase();
      if (word === "end") open = undefined;
      else if (open && !KEYWORDS.has(word)) this.rows.push(statement);
      else if (open) break;
      else {
        this.add(statement);
        if (word === "schedule" && statement.values.length === 0) open = statement;
      }
    }
    if (open) throw open.refusal("The schedule has no end.", "Put a line `end` after its last row.");
  }

  get(keyword: Keyword): Statement | undefined {
    return this.statements.get(keyword);
  }

  /** Whether a keyword that takes no value is there. */
  has(keyword: Keyword): boolean {
    const statement = this.get(keyword);
    if (statement?.values.length) throw statement.misuse("it on a line by itself");
    return statement !== undefined;
  }

  /** Of keywords that exclude each other, Block follows the last. */
  lastOf<Word extends Keyword>(...keywords: Word[]): Word | undefined {
    const lineOf = (keyword: Word): number => this.get(keyword)?.line ?? 0;
    return keywords.filter(lineOf).sort((a, b) => lineOf(b) - lineOf(a))[0];
  }

  /** Says so, if the keyword is there. `reason` fits after "since". */
  noteWithoutEffect(statement: Statement | undefined, reason: string): void {
    if (statement) this.notes.push(`\`${statement.name}\` has no effect, since ${reason}.`);
  }

  private add(statement: Statement): void {
    const { name, values } = statement;
    const treatment = KEYWORDS.get(name.toLowerCase());
    if (treatment === undefined) {
      const guess = nearest(name, [...KEYWORDS.keys()]);
      const cure = `${guess ? `Did you mean \`${guess}\`? ` : ""}docs/how-to/block.md lists the keywords.`;
      throw statement.refusal(`Neither Block nor block2 has the keyword ${quote(name)}.`, cure);
    }
    if (treatment.kind === "refused")
      throw statement.refusal(`\`${name}\` cannot be honoured: it belongs to ${treatment.what}.`, treatment.cure);
    if (treatment.kind === "without effect") return this.noteWithoutEffect(statement, treatment.reason);
    const earlier = this.get(treatment.keyword);
    const differs = earlier && (earlier.values.join() !== values.join() || treatment.keyword === "schedule");
    if (differs && !REPEATABLE.includes(treatment.keyword))
      throw statement.refusal(`\`${name}\` is given in line ${earlier.line} too.`, "Keep one of the two.");
    this.statements.set(treatment.keyword, statement);
  }
}

/** Block's comments start with "!", and block2's with "#" too. */
export function statementsOf(file: string, text: string): Statement[] {
  return text
    .split("\n")
    .map((line, index) => new Statement(file, index + 1, line.replace(/(!|(^|\s)#).*/s, "")))
    .filter(({ name }) => name !== "");
}

/** Whether this is a file with a line that only a dmrg.conf would have. */
export async function isConf(path: string): Promise<boolean> {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile() || (await looksLikeFcidump(path))) return false;
  return /^[ \t]*(orbitals|orbs|nelecs?|schedule|maxm)[ \t,]+[^\s:=]/im.test(readHead(path, LIMITS.jobBytes));
}

export async function readConf(path: string): Promise<Conf> {
  if (existsSync(path) && statSync(path).isFile() && (await looksLikeFcidump(path)))
    throw refusalOf(path)(
      "These are integrals, and no dmrg.conf.",
      "Name them under `orbitals` in one, or give them to `weft run`.",
    );
  const text = await readJobText(createReadStream(path), path, LIMITS.jobBytes);
  if (/^hamiltonian\s*:/m.test(text))
    throw refusalOf(path)("This is a job in YAML, and no dmrg.conf.", "Give it to `weft run`.");
  return new Conf(path, text);
}
