/** A lattice model's Hamiltonian, from its terms to its MPO or tree operator. */
import type { Mpo } from "../mpo.js";
import type { SiteHamiltonian } from "../site-hamiltonian.js";
import type { TreeOperator } from "../tree-operator.js";
import { Lattice } from "./local-space.js";
import { latticeMpo, latticeOperator } from "./network-operator.js";
import { constantOf, expandTerms, type Product, squaredNorm, type Term } from "./operator-sum.js";

/** A Hamiltonian on a lattice, which is Hermitian and has the lattice's symmetry. */
export class Model implements SiteHamiltonian {
  readonly constant: number;
  /** All terms but the constant. */
  readonly products: readonly Product[];
  private built: Mpo | undefined;
  private reordered: Model | undefined;

  constructor(
    readonly lattice: Lattice,
    readonly terms: readonly Term[],
  ) {
    const all = expandTerms(terms, lattice);
    this.constant = constantOf(all);
    this.products = all.filter(({ factors }) => factors.length > 0);
  }

  get complex(): boolean {
    return this.products.some(({ components }) => components.some(({ weight }) => weight[1] !== 0));
  }

  closeness(): Float64Array {
    return couplingWeights(this.terms, this.lattice.length);
  }

  get mpo(): Mpo {
    return (this.built ??= latticeMpo(this.lattice, this.products));
  }

  /** It serves one tree, whose bonds it remembers. */
  treeOperator(): TreeOperator {
    return latticeOperator(this.lattice, this.products);
  }

  /** The root mean square of the strongest product between sites, or of the strongest of all where there is none. */
  get energyScale(): number {
    const couplings = this.products.filter(({ factors }) => factors.length > 1);
    return Math.sqrt(
      (couplings.length > 0 ? couplings : this.products).reduce((most, each) => Math.max(most, squaredNorm(each)), 0),
    );
  }

  get couplesOnlyNeighbors(): boolean {
    return this.products.every(({ factors }) => factors[factors.length - 1].place - factors[0].place <= 1);
  }

  /** The same Hamiltonian with the input's site `order[place]` at each place. */
  inOrder(order: readonly number[]): Model {
    const { spaces, places, symmetry, label, order: own } = this.lattice;
    if (order.join() === own.join()) return this;
    if (order.join() !== this.reordered?.lattice.order.join()) {
      const kinds = places.map((place) => spaces[place].kind);
      this.reordered = new Model(new Lattice(kinds, symmetry, label, order), this.terms);
    }
    return this.reordered;
  }

  dividedBy(scale: number): Model {
    const divided = (term: Term): Term => ({ ...term, value: term.value / scale });
    return scale === 1 ? this : new Model(this.lattice, this.terms.map(divided));
  }
}

/** How strongly each two of the input's sites are coupled, by rows. */
export function couplingWeights(terms: readonly Term[], sites: number): Float64Array {
  const weights = new Float64Array(sites * sites);
  for (const { value, operators } of terms) {
    for (const [a] of operators) for (const [b] of operators) if (a !== b) weights[a * sites + b] += Math.abs(value);
  }
  return weights;
}
