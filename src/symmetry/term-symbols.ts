/** The irreps of linear molecules and atoms. Each is an irrep of the Abelian subgroup with a given angular momentum. */
import { ABELIAN_SUBGROUPS, type ContinuousGroup, irrepNames, type Numbering } from "./point-group.js";

export interface TermSymbol {
  /** In its usual spelling, which `parseTerm` reads too. */
  readonly name: string;
  /** Of the Abelian subgroup, counted from 0. */
  readonly irrep: number;
  /** |Lz|. */
  readonly lambda: number;
  /** L, for an atom. */
  readonly total?: number;
  /** The rotation about z, and for an atom then those about y and x. */
  readonly axes: readonly RotationAxis[];
}

/** The irreps of the rotation about an axis and of the translation along it. */
export interface RotationAxis {
  readonly rotation: number;
  readonly translation: number;
}

const GREEK = ["Σ", "Π", "Δ", "Φ", "Γ"];
const SPELT_OUT = ["sigma", "pi", "delta", "phi", "gamma"];
const ATOMIC = "spdfghiklmn";

/** A real state that goes as cos Λφ or as sin Λφ. Σ+ counts as the first and Σ− as the second. */
type PairMember = "x" | "y";

/** By the parity of Λ and the component. Under D∞h there are two, g and u. */
const SUBGROUP_NAMES = {
  c2v: [
    { x: ["A1"], y: ["A2"] },
    { x: ["B1"], y: ["B2"] },
  ],
  d2h: [
    { x: ["Ag", "B1u"], y: ["B1g", "Au"] },
    { x: ["B2g", "B3u"], y: ["B3g", "B2u"] },
  ],
} as const;

/** Reads Σg+, Sigma_g^+, Pi_ux, A1g, E2gx; and for atoms Pg, Du or PySCF's d+2. It ignores case. */
export function parseTerm(text: string, group: ContinuousGroup, numbering: Numbering): TermSymbol | undefined {
  const spelling = text
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\s_^{}()\\]/g, "")
    .replace(/[\u2212\u2013]/g, "-")
    .replace("∆", "δ");
  return group === "so3" ? atomicTerm(spelling, numbering) : linearTerm(spelling, group, numbering);
}

/** The last digit of such an id is that of the subgroup's irrep, and the others give half of Λ. */
export function termOfPyscfId(id: number, group: "dooh" | "coov"): TermSymbol | undefined {
  const suffixes = group === "dooh" ? ["gx", "gy", "gx", "gy", "uy", "ux", "uy", "ux"] : ["x", "y", "x", "y"];
  const [digit, suffix] = [id % 10, suffixes.at(id % 10)];
  if (suffix === undefined) return undefined;
  return linearTerm(`e${2 * Math.floor(id / 10) + ((digit >> 1) & 1)}${suffix}`, group, "pyscf");
}

function linearTerm(spelling: string, group: "dooh" | "coov", numbering: Numbering): TermSymbol | undefined {
  const [, head, tail = ""] =
    /^(a[12]|e[1-9]\d?|sigma|pi|delta|phi|gamma|[σπδφγ])([guxy+-]{0,2})$/.exec(spelling) ?? [];
  if (head === undefined) return undefined;
  const [parity = "", mark = ""] = [/[gu]/, /[xy+-]/].map((pattern) => pattern.exec(tail)?.[0]);
  if (parity.length + mark.length < tail.length || (parity === "") === (group === "dooh")) return undefined;

  const greek = Math.max(SPELT_OUT.indexOf(head), GREEK.indexOf(head.toUpperCase()));
  const lambda = greek >= 0 ? greek : head[0] === "a" ? 0 : Number(head.slice(1));
  const marks = lambda > 0 ? ["", "x", "y"] : greek === 0 ? ["+", "-"] : [""];
  if (!marks.includes(mark)) return undefined;
  // Where Λ is even, y shares its irrep with Σ−, of which fewer lie low than of Σ+.
  const isY = mark === "y" || mark === "-" || head === "a2" || (mark === "" && lambda > 0 && lambda % 2 === 0);
  const name = (greek >= 0 ? GREEK[greek] : head.toUpperCase()) + parity + mark;
  return { name, ...inSubgroup(group, numbering, lambda, isY ? "y" : "x", parity === "u") };
}

function atomicTerm(spelling: string, numbering: Numbering): TermSymbol | undefined {
  const [, letter, parity, projection] = /^([a-z])(?:([geuo°])|([+-]\d))$/.exec(spelling) ?? [];
  const total = letter === undefined ? -1 : ATOMIC.indexOf(letter);
  if (total < 0) return undefined;
  if (projection !== undefined) {
    const lambda = Math.abs(Number(projection));
    const component = Number(projection) < 0 ? "y" : "x";
    if (lambda > total) return undefined;
    return { name: spelling, total, ...inSubgroup("so3", numbering, lambda, component, total % 2 === 1) };
  }
  // The member M = 0 is Σ+ if the parity is that of L, and else Σ−. From D up, the other irrep of that parity holds
  // fewer members of each level, so the member |M| = 2 there is taken.
  const isOdd = !"ge".includes(parity);
  const isPlus = isOdd === (total % 2 === 1);
  const [lambda, isX] = total < 2 ? [0, isPlus] : [2, !isPlus];
  const name = letter.toUpperCase() + (isOdd ? "u" : "g");
  return { name, total, ...inSubgroup("so3", numbering, lambda, isX ? "x" : "y", isOdd) };
}

function inSubgroup(
  group: ContinuousGroup,
  numbering: Numbering,
  lambda: number,
  component: PairMember,
  isOdd: boolean,
): Pick<TermSymbol, "irrep" | "lambda" | "axes"> {
  const subgroup = ABELIAN_SUBGROUPS[group];
  const irrepOf = (name = ""): number => irrepNames(subgroup, numbering).indexOf(name);
  const axes =
    subgroup === "c2v"
      ? [{ rotation: irrepOf("A2"), translation: irrepOf("A1") }]
      : (group === "so3" ? [1, 2, 3] : [1]).map((k) => ({
          rotation: irrepOf(`B${k}g`),
          translation: irrepOf(`B${k}u`),
        }));
  return { irrep: irrepOf(SUBGROUP_NAMES[subgroup][lambda % 2][component].at(Number(isOdd))), lambda, axes };
}
