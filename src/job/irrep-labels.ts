import { irrepOfLabel, type IrrepOffset } from "../io/fcidump/labels.js";
import type { HamiltonianFile } from "../io/hamiltonian-file.js";
import { irrepByName, irrepNames, parsePointGroup, type Numbering, type PointGroup } from "../symmetry/point-group.js";

/** Translates between irreps counted from 0, the labels of one integral file, and names. */
export class IrrepLabels {
  readonly group: PointGroup | undefined;
  /** Why the group that was named cannot be used, if one was. */
  readonly misfit: string | undefined;
  private readonly numbering: Numbering;
  private readonly offset: IrrepOffset;

  /** Keeps no reference to the file, so that integrals outside the active space can be freed. */
  constructor(file: HamiltonianFile, groupName = file.pointGroup) {
    this.numbering = file.numbering;
    this.offset = file.irrepOffset;
    if (groupName === undefined) return;
    const group = parsePointGroup(groupName);
    const highest = Math.max(...file.integrals.irreps);
    if (!group) this.misfit = "it is not D2h or one of its subgroups";
    else if (highest < irrepNames(group, this.numbering).length) this.group = group;
    else this.misfit = `ORBSYM has the label ${this.label(highest)}, and ${group} has too few irreps for that`;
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

  /** From a label or a name. */
  find(given: number | string): number | undefined {
    if (typeof given === "number") return irrepOfLabel(given, this.offset);
    return this.group && irrepByName(this.group, this.numbering, given);
  }
}
