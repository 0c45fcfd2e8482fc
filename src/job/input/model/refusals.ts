/** What a job with a model cannot ask for. */
import { needs, OBSERVABLES, QUANTITIES } from "../../../algorithms/observables/table.js";
import type { Lattice } from "../../../operators/lattice/local-space.js";
import { type KeyPath, quote } from "../document.js";
import type { LoadedJob } from "../load.js";
import { needsIntegrals } from "../resolved.js";
import { MODEL } from "./geometry.js";
import type { JobTerm } from "./schema.js";
import type { SymmetryRefusal } from "./symmetry.js";

const ON_ANY_SITES = QUANTITIES.filter((quantity) => OBSERVABLES[quantity].anySites);

export function refuseMolecularKeys({
  job: { hamiltonian, orbitals = {}, dmrg = {}, tree },
  document,
}: LoadedJob): void {
  const given: [KeyPath, unknown][] = [
    [["hamiltonian", "point_group"], hamiltonian.point_group],
    [["hamiltonian", "numbering"], hamiltonian.numbering],
    [["hamiltonian", "dipole"], hamiltonian.dipole],
    ...(["core", "active", "frozen"] as const).map((key): [KeyPath, unknown] => [
      ["orbitals", key],
      orbitals[key] !== undefined,
    ]),
    [["dmrg", "symmetry"], dmrg.symmetry === "projected"],
    [["dmrg", "mpo"], dmrg.mpo === "sum"],
    [["dmrg", "guess"], typeof dmrg.guess === "object"],
    [["tree", "weights"], typeof tree === "object" && tree.weights === "mutual_information"],
  ];
  const [path] = given.find(([, value]) => value) ?? [];
  if (path) throw needsIntegrals(document, path);
}

/** Electrons that keep their number and Sz are orbitals to the measurements. */
export function refuseQuantities({ job, document }: LoadedJob, { spaces, symmetry }: Lattice): void {
  const hasOrbitals =
    spaces.every(({ kind }) => kind.name === "electron") && symmetry.moduli?.every((modulus) => modulus === 0);
  const cure = `Name its operators under \`observe\`. \`measure\` has ${ON_ANY_SITES.join(" and ")} for every model.`;
  if (job.orbitals?.groups && !hasOrbitals)
    throw document.error(["orbitals", "groups"], "Groups need sites that are orbitals.", cure);
  [job.measure ?? []].flat().forEach((quantity, index) => {
    if (ON_ANY_SITES.includes(quantity) || (hasOrbitals && !needs([quantity], "integrals", "dipoles"))) return;
    throw document.error(["measure", index], `\`${quantity}\` is not measured on this model.`, cure);
  });
}

/** `terms` are those of the name, of which there are `named`, and then the user's. */
export function symmetryRefusal({ document }: LoadedJob, terms: readonly JobTerm[], named: number): SymmetryRefusal {
  return (breaker, fault) => {
    const isTerm = typeof breaker === "number";
    const others = {
      kick: "The operator that is applied to the start",
      product: "The product state",
      scalars: "An operator under `observe` or `apply`, on a state that may have spin,",
      sites: "This kind of site",
    };
    const subject = isTerm ? `The term ${quote(terms[breaker].ops)}` : others[breaker ?? "sites"];
    const path = isTerm && breaker >= named ? [...MODEL, "terms", breaker - named] : ["dmrg", "symmetry"];
    const [cause, cure] = {
      odd: ["has an odd number of fermion operators", "Give it an even number."],
      skew: [
        "makes the Hamiltonian not Hermitian",
        "Add its adjoint with `hc: true`, or as a term with the same value.",
      ],
      complex: [
        "gives the Hamiltonian imaginary matrix elements",
        "weft needs a real Hamiltonian. Turn the axes, so that a field lies along x or z.",
      ],
    }[fault] ?? [
      `breaks the ${fault}`,
      breaker === "scalars"
        ? "Ask for `states.multiplicity: 1`, or set `dmrg.symmetry: u1`."
        : "Set a lower `dmrg.symmetry` (su2, u1, zn, none), or leave it out to get all that the model has. A saved start must have the same.",
    ];
    return document.error(path, `${subject} ${cause}.`, cure);
  };
}
