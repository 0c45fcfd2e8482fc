import { particlesOf, type Sector } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import { normalShapes } from "./complementary/shapes.js";
import { adjoint, couple, inSlot, type Multiplet, overlap, UNIT } from "./fermion-polynomial.js";

/** [[[root ⊗ first] ⊗ second] ⊗ …]: a multiplet on each of some orbitals, which are left open. */
export interface Form {
  readonly index: number;
  readonly charge: Sector;
  /** The numbers of fermion operators and of orbitals, without the root's. */
  readonly degree: number;
  readonly arity: number;
  readonly parent: Form | undefined;
  /** The multiplet on the last orbital. */
  readonly factor: number;
  at(firstSlot: number): Multiplet;
}

export interface Forms {
  /** The root first, and every form after its parent. */
  readonly all: readonly Form[];
  /** For a form that is sign × (another)†, where that other is the one to store. */
  readonly adjointOf: readonly ({ readonly form: Form; readonly sign: number } | undefined)[];
}

const known = new Map<Symmetry, Map<Multiplet, Forms[]>>();

/** Every form of at most so many fermion operators. */
export function productForms(symmetry: Symmetry, root: Multiplet, degree: number): Forms {
  const byRoot = known.get(symmetry) ?? new Map<Multiplet, Forms[]>();
  const byDegree = byRoot.get(root) ?? [];
  known.set(symmetry, byRoot.set(root, byDegree));
  return (byDegree[degree] ??= listForms(symmetry, root, degree));
}

function listForms(symmetry: Symmetry, root: Multiplet, most: number): Forms {
  const { multiplets } = normalShapes(symmetry);
  const all: Form[] = [
    { index: 0, charge: root.charge, degree: 0, arity: 0, parent: undefined, factor: 0, at: () => root },
  ];
  for (const parent of all) {
    multiplets.forEach((multiplet, factor) => {
      const degree = parent.degree + multiplet.degree;
      if (factor === 0 || degree > most) return;
      for (const charge of symmetry.fuse(parent.charge, multiplet.charge)) {
        const bySlot: Multiplet[] = [];
        const at = (slot: number): Multiplet =>
          (bySlot[slot] ??= couple(symmetry, parent.at(slot), inSlot(multiplet, slot + parent.arity), charge));
        all.push({ index: all.length, charge, degree, arity: parent.arity + 1, parent, factor, at });
      }
    });
  }
  const adjoints = root === UNIT ? all.map((form) => adjoint(symmetry, form.at(0))) : [];
  const adjointOf = all.map((form) => {
    for (const [index, conjugate] of adjoints.entries()) {
      const stored = particlesOf(all[index].charge) - particlesOf(form.charge) || form.index - index;
      const sign = stored > 0 ? Math.round(overlap(form.at(0), conjugate)) : 0;
      if (sign !== 0) return { form: all[index], sign };
    }
    return undefined;
  });
  return { all, adjointOf };
}
