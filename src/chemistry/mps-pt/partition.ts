import type { Mps } from "../../states/mps.js";
import type { Mpo } from "../../operators/mpo.js";
import type { ClassName } from "../perturbation/types.js";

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
