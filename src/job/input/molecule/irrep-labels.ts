import { irrepOfLabel, type IrrepOffset } from "../../../io/fcidump/labels.js";
import type { HamiltonianFile } from "../../../io/hamiltonian-file.js";
import {
  ABELIAN_SUBGROUPS,
  type ContinuousGroup,
  irrepByName,
  irrepNames,
  type Numbering,
  parseContinuousGroup,
  parsePointGroup,
  POINT_GROUPS,
  type PointGroup,
} from "../../../symmetry/point-group.js";
import { parseTerm, type TermSymbol, termOfPyscfId } from "../../../symmetry/term-symbols.js";
import { quote } from "../document.js";
import type { LoadedJob } from "../load.js";

/** What a file says of its irreps. */
type LabelledFile = Pick<HamiltonianFile, "numbering" | "otherNumberings" | "irrepOffset" | "pointGroup"> & {
  readonly integrals: { readonly irreps: Uint8Array };
};

export const PROGRAMS: Readonly<Record<Numbering, string>> = { molpro: "Molpro", pyscf: "PySCF", psi4: "Psi4" };

/** Translates between irreps counted from 0, the labels of one integral file, and names. */
export class IrrepLabels {
  /** For a linear molecule or an atom, the Abelian subgroup of `continuousGroup`. */
  readonly group: PointGroup | undefined;
  readonly continuousGroup: ContinuousGroup | undefined;
  /** Why the group that was named cannot be used, if one was. */
  readonly misfit: string | undefined;
  readonly numbering: Numbering;
  /** Set where another numbering fits the file too and would change the names. It says which was taken, and the cure. */
  readonly assumption: string | undefined;
  private readonly offset: IrrepOffset;
  private readonly highest: number;

  /** Keeps no reference to the file, so that integrals outside the active space can be freed. */
  constructor(file: LabelledFile, groupName = file.pointGroup) {
    this.numbering = file.numbering;
    this.offset = file.irrepOffset;
    this.highest = Math.max(...file.integrals.irreps);
    if (groupName === undefined) return;
    const group = parsePointGroup(groupName);
    if (!group) {
      this.misfit = "it is not D2h or one of its subgroups, nor the group of a linear molecule or an atom";
    } else if (this.highest >= irrepNames(group, this.numbering).length) {
      this.misfit = `ORBSYM has the label ${this.label(this.highest)}, and ${group} has too few irreps for that`;
    } else {
      this.group = group;
      this.continuousGroup = parseContinuousGroup(groupName);
      this.assumption = this.describeAssumption(group, file);
    }
  }

  /** A sentence to end a message that names irreps, where the names rest on an assumption. */
  get advice(): string {
    if (this.assumption === undefined) return "";
    return ` These names assume ${PROGRAMS[this.numbering]}'s numbering, which \`hamiltonian.numbering\` changes.`;
  }

  label(irrep: number): number {
    return irrep + this.offset;
  }

  name(irrep: number): string | undefined {
    return this.group && irrepNames(this.group, this.numbering)[irrep];
  }

  describe(irrep: number): string {
    return `${this.label(irrep)}${this.name(irrep) ? ` (${this.name(irrep)})` : ""}`;
  }

  /** The irrep that has this label, or this name in the Abelian group. */
  find(given: number | string): number | undefined {
    if (typeof given === "number") return irrepOfLabel(given, this.offset);
    return this.group && irrepByName(this.group, this.numbering, given);
  }

  /** The term that has this name in the continuous group, or this id of PySCF's. Only linear molecules have ids from 10 up. */
  term(given: number | string): TermSymbol | undefined {
    if (typeof given === "string")
      return this.continuousGroup && parseTerm(given, this.continuousGroup, this.numbering);
    const hasInversion = this.group ? this.group === "d2h" : this.highest > 3;
    return this.offset === 0 && given >= 10 ? termOfPyscfId(given, hasInversion ? "dooh" : "coov") : undefined;
  }

  private describeAssumption(group: PointGroup, { integrals, otherNumberings }: LabelledFile): string | undefined {
    if (this.highest === 0) return undefined;
    const labels = [...new Set(integrals.irreps)].sort().map((irrep) => this.label(irrep));
    const namesIn = (numbering: Numbering): string | undefined => {
      const names = labels.map((label) => irrepNames(group, numbering).at(numbering === "pyscf" ? label : label - 1));
      return names.includes(undefined) ? undefined : names.join(", ");
    };
    const own = namesIn(this.numbering);
    const others = otherNumberings.filter((other) => (namesIn(other) ?? own) !== own);
    if (others.length === 0) return undefined;
    return (
      `Irrep names assume ${PROGRAMS[this.numbering]}'s numbering, in which the labels ${labels.join(", ")} are ${own}. ` +
      `The file also fits ${others.map((other) => `${PROGRAMS[other]}'s (${namesIn(other)})`).join(" and ")}. ` +
      `Set \`hamiltonian.numbering\` to ${[this.numbering, ...others].join(", ").replace(/, (?=\w+$)/, " or ")} to say which it is.`
    );
  }
}

export function labelsFor({ job, document }: LoadedJob, file: LabelledFile): IrrepLabels {
  const name = job.hamiltonian.point_group;
  const labels = new IrrepLabels(file, name);
  if (name === undefined || labels.misfit === undefined) return labels;
  const known = [...POINT_GROUPS, ...Object.keys(ABELIAN_SUBGROUPS)].join(", ");
  const cause = `The point group ${quote(name)} does not fit: ${labels.misfit}.`;
  const cure = `Give the group in which the file was written (${known}), or leave it out: it only names irreps.`;
  throw document.error(["hamiltonian", "point_group"], cause, cure);
}
