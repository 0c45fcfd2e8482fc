/** D2h and its subgroups. Irreps count from 0, and in both numberings the product of two is their XOR. */
export const POINT_GROUPS = ["c1", "ci", "cs", "c2", "d2", "c2v", "c2h", "d2h"] as const;
export type PointGroup = (typeof POINT_GROUPS)[number];

/** `pyscf` is the order of Cotton's tables, which Psi4, Q-Chem and GAMESS share. */
export type Numbering = "molpro" | "pyscf";

const IRREP_NAMES: Record<PointGroup, Record<Numbering, string>> = {
  c1: { molpro: "A", pyscf: "A" },
  ci: { molpro: "Ag Au", pyscf: "Ag Au" },
  cs: { molpro: `A' A"`, pyscf: `A' A"` },
  c2: { molpro: "A B", pyscf: "A B" },
  d2: { molpro: "A B3 B2 B1", pyscf: "A B1 B2 B3" },
  c2v: { molpro: "A1 B1 B2 A2", pyscf: "A1 A2 B1 B2" },
  c2h: { molpro: "Ag Au Bu Bg", pyscf: "Ag Bg Au Bu" },
  d2h: { molpro: "Ag B3u B2u B1g B1u B2g B3g Au", pyscf: "Ag B1g B2g B3g Au B1u B2u B3u" },
};

/** Ignores case. The linear groups fold to their largest Abelian subgroups. */
export function parsePointGroup(name: string): PointGroup | undefined {
  const spelling = name.toLowerCase().replace(/[\s_]/g, "");
  if (/^d(oo|inf|∞|\*)h$/.test(spelling)) return "d2h";
  if (/^c(oo|inf|∞|\*)v$/.test(spelling)) return "c2v";
  return POINT_GROUPS.find((group) => group === spelling);
}

export function irrepNames(group: PointGroup, numbering: Numbering): string[] {
  return IRREP_NAMES[group][numbering].split(" ");
}

/** Ignores case, and takes Ap for A′, and A'' or App for A″. */
export function irrepByName(group: PointGroup, numbering: Numbering, name: string): number | undefined {
  const spelling = name
    .toLowerCase()
    .replace(/[\s_]/g, "")
    .replace(/[p′’]/g, "'")
    .replace(/''|″|”/, '"');
  const irrep = irrepNames(group, numbering).findIndex((known) => known.toLowerCase() === spelling);
  return irrep < 0 ? undefined : irrep;
}
