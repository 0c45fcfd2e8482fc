/** D2h and its subgroups. Irreps count from 0, and in every numbering the product of two is their XOR. */
export const POINT_GROUPS = ["c1", "ci", "cs", "c2", "d2", "c2v", "c2h", "d2h"] as const;
export type PointGroup = (typeof POINT_GROUPS)[number];

/** PySCF counts the irreps of Cotton's tables from 0. Psi4 counts them from 1, as Q-Chem and GAMESS do. */
export const NUMBERINGS = ["molpro", "pyscf", "psi4"] as const;
export type Numbering = (typeof NUMBERINGS)[number];

const IRREP_NAMES: Record<PointGroup, Record<"molpro" | "cotton", string>> = {
  c1: { molpro: "A", cotton: "A" },
  ci: { molpro: "Ag Au", cotton: "Ag Au" },
  cs: { molpro: `A' A"`, cotton: `A' A"` },
  c2: { molpro: "A B", cotton: "A B" },
  d2: { molpro: "A B3 B2 B1", cotton: "A B1 B2 B3" },
  c2v: { molpro: "A1 B1 B2 A2", cotton: "A1 A2 B1 B2" },
  c2h: { molpro: "Ag Au Bu Bg", cotton: "Ag Bg Au Bu" },
  d2h: { molpro: "Ag B3u B2u B1g B1u B2g B3g Au", cotton: "Ag B1g B2g B3g Au B1u B2u B3u" },
};

/** The groups of linear molecules and of atoms, each with the subgroup that labels its real orbitals. */
export const ABELIAN_SUBGROUPS = { coov: "c2v", dooh: "d2h", so3: "d2h" } as const;
export type ContinuousGroup = keyof typeof ABELIAN_SUBGROUPS;

const plainSpelling = (name: string): string => name.toLowerCase().replace(/[\s_()]/g, "");

export function parseContinuousGroup(name: string): ContinuousGroup | undefined {
  const spelling = plainSpelling(name).replace(/inf|∞|\*/, "oo");
  if (spelling === "dooh" || spelling === "coov") return spelling;
  return ["so3", "o3", "kh"].includes(spelling) ? "so3" : undefined;
}

/** Ignores case. A continuous group gives its Abelian subgroup. */
export function parsePointGroup(name: string): PointGroup | undefined {
  const continuous = parseContinuousGroup(name);
  return continuous ? ABELIAN_SUBGROUPS[continuous] : POINT_GROUPS.find((group) => group === plainSpelling(name));
}

export function irrepNames(group: PointGroup, numbering: Numbering): string[] {
  return IRREP_NAMES[group][numbering === "molpro" ? numbering : "cotton"].split(" ");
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
