/** How MPS-PT splits the Hamiltonian, and Epstein and Nesbet's way to do it. dyall.ts has the usual way. */
import { symmetricIntegrals } from "../../integrals/integrals.js";
import { sumOfMpos } from "../../operators/algebra.js";
import { complementaryMpo } from "../../operators/complementary/hamiltonian.js";
import type { Mpo } from "../../operators/mpo.js";
import type { Mps } from "../../states/mps.js";
import { restoreState } from "../../states/saving.js";
import { particlesOf } from "../../symmetry/sector.js";
import type { ClassName, Reference } from "../perturbation/types.js";

/** H = H0 + V on one chain, with ⟨ψ0|V|ψ0⟩ = 0. */
export interface Partition {
  readonly reference: Mps;
  /** H0 − E0 is `zeroth` less `shift`. */
  readonly zeroth: Mpo;
  readonly shift: number;
  /** Gives Q V ψ0 when applied to ψ0, or with `projects`, that and some multiple of ψ0. */
  readonly source: Mpo;
  readonly projects: boolean;
  /** All of V, for the third order. */
  perturbation(): { readonly mpo: Mpo; readonly constant: number };
  /** The part of a state that lies in one class, as an MPS that is not canonical. */
  readonly partIn?: (state: Mps, name: ClassName) => Mps;
}

/**
 * H0 = P E0 P + Q H_d Q inside the active space, where H_d is the singlet part of H's diagonal in determinants and E0
 * the reference's energy (Li and Chan 2017, Appendix 1). H_d has the Coulomb integrals, and each exchange term
 * −K (n_p n_q / 2 + 2 Sz_p Sz_q) with S_p·S_q / 3 in place of Sz_p Sz_q.
 */
export function epsteinNesbetPartition({ integrals, state, energy }: Reference): Partition {
  const reference = restoreState(state);
  const { symmetry } = reference.chain;
  const diagonal = (sign: number): Mpo => {
    const exchange = (p: number, q: number): number => (p === q ? 0 : integrals.two(0, 0, p, q, p, q) / 3);
    const two = (p: number, q: number, r: number, s: number): number =>
      p === q && r === s ? integrals.two(0, 0, p, p, r, r) - exchange(p, r) : p === r && q === s ? exchange(p, q) : 0;
    const one = (p: number, q: number): number => (p === q ? sign * integrals.one(0, p, p) : 0);
    const mpo = complementaryMpo(
      symmetricIntegrals(integrals.irreps, 0, one, (...pqrs) => sign * two(...pqrs)),
      symmetry,
    );
    // With real orbitals, the exchange integrals also move pairs, which is not diagonal.
    const mpoBlocks = mpo.mpoBlocks.map((all, site) =>
      all.filter(({ left, right }) =>
        [mpo.bonds[site][left.mpoSector], mpo.bonds[site + 1][right.mpoSector]].every(
          ({ charge }) => particlesOf(charge) === 0,
        ),
      ),
    );
    return { ...mpo, mpoBlocks };
  };
  const source = complementaryMpo(integrals, symmetry);
  return {
    reference,
    zeroth: diagonal(1),
    shift: energy - integrals.constant,
    source,
    projects: true,
    perturbation: () => ({ mpo: sumOfMpos(source, diagonal(-1)), constant: 0 }),
  };
}
