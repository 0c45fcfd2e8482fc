import { MAX_ORBITALS } from "../integrals/integrals.js";
import { basisOf, type HamiltonianFile, isRestricted } from "../io/hamiltonian-file.js";
import type { PtProblem, PtSettings } from "../chemistry/perturbation/types.js";
import { LIMITS } from "./input/limits.js";
import type { LoadedJob } from "./input/load.js";
import { type OrbitalSpaces, rolesOf } from "./orbitals.js";
import type { Remarks } from "./remarks.js";
import type { Job } from "./input/schema.js";

const DEFAULT_TOLERANCE = 1e-6;
/** A perturbed state is a sum of many excitations of the reference, and needs about so many times its bond dimension. */
const BOND_DIM_OVER_REFERENCE = 2;

/** Undefined if the job asks for no perturbation theory. */
export function resolvePt(
  { job, document }: LoadedJob,
  file: HamiltonianFile,
  spaces: OrbitalSpaces,
  referenceBondDim: number,
  { note }: Remarks,
): PtProblem | undefined {
  if (!job.pt) return undefined;
  const given = job.pt === true ? {} : job.pt;
  const settings: PtSettings = {
    method: given.method ?? "sc-nevpt2",
    order: given.order ?? 2,
    h0: given.h0 ?? "dyall",
    bondDim: given.bond_dim ?? Math.min(LIMITS.bondDim, BOND_DIM_OVER_REFERENCE * referenceBondDim),
    tolerance: given.tolerance ?? DEFAULT_TOLERANCE,
    extrapolate: given.extrapolate ?? false,
  };
  const { method, order, h0, extrapolate } = settings;
  const [key] = Object.entries({ order: order === 3, h0: h0 !== "dyall", extrapolate }).find(([, set]) => set) ?? [];
  if (method !== "mps-pt" && key !== undefined) {
    const cause = `\`pt.${key}: ${String(given[key as keyof typeof given])}\` belongs to mps-pt, and the method is ${method}.`;
    throw document.error(["pt", key], cause, "Set `pt.method: mps-pt`, or remove it.");
  }
  if (!isRestricted(file)) {
    const cause = "The orbitals are unrestricted, and `pt` needs restricted ones.";
    throw document.error(["pt"], cause, "Use RHF, ROHF or CASSCF orbitals.");
  }

  const roles = rolesOf(spaces);
  const [active, outer] = [roles.active.length, roles.core.length + roles.virtual.length];
  if (method === "sc-nevpt2" && outer > 0 && active > LIMITS.rdm3Orbitals) {
    const cause = `sc-nevpt2 holds the 3-RDM, for at most ${LIMITS.rdm3Orbitals} active orbitals, and there are ${active}.`;
    throw document.error(["pt", "method"], cause, "Use t-nevpt2 or mps-pt, or fewer active orbitals.");
  }
  if (method === "mps-pt" && h0 === "dyall" && active + outer > MAX_ORBITALS) {
    const cause = `mps-pt puts all ${active + outer} correlated orbitals on one chain, which takes at most ${MAX_ORBITALS}.`;
    throw document.error(["pt", "method"], cause, "Use t-nevpt2, which gives the same second order.");
  }
  if (h0 === "dyall" && outer === 0) {
    note(
      "All correlated orbitals are active, so `pt` adds nothing. mps-pt with `h0: epstein-nesbet` corrects for truncation.",
    );
  }
  return { basis: basisOf(file), roles, settings };
}

export function describePt({ method, order, h0, bondDim, tolerance, extrapolate }: PtSettings): Job["pt"] {
  return { method, order, h0, bond_dim: bondDim, tolerance, extrapolate };
}
