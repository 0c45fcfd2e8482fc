/** The Hamiltonian of complex orbitals or spinors, in the same complementary operators as that of real ones. */
import { lowDeterminants } from "../integrals/complex-determinants.js";
import { complexActiveSpace, type ComplexIntegrals, magnitudesOf, type Part } from "../integrals/complex-integrals.js";
import { exchangeWeights } from "../integrals/ordering/weights.js";
import { irrepProduct } from "../symmetry/momentum.js";
import { irrepOf, particlesOf, type Sector, twiceSpinOf } from "../symmetry/sector.js";
import { latticeSymmetry, symmetries } from "../symmetry/symmetries.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import type { IntegralSource } from "./complementary/coefficients.js";
import { complementaryOperator } from "./complementary/hamiltonian.js";
import { screenChain } from "./complementary/screening.js";
import { Lattice } from "./lattice/local-space.js";
import { electronSite, fermionSite, type SiteKind } from "./lattice/site-kinds.js";
import type { Mpo } from "./mpo.js";
import type { SiteHamiltonian } from "./site-hamiltonian.js";
import { onChain, type TreeOperator } from "./tree-operator.js";

/** A site is an orbital, or a single spinor that is empty or full. Spinors conserve only the number of electrons. */
export class ComplexHamiltonian implements SiteHamiltonian {
  readonly lattice: Lattice;
  /** It is in hartree, which suits the schedule as it is. */
  readonly energyScale = 1;
  readonly couplesOnlyNeighbors = false;
  private built: Mpo | undefined;

  /** `order[place]` is the orbital or spinor at a place. Spinors have no use for `symmetry`. */
  constructor(
    readonly integrals: ComplexIntegrals,
    private readonly symmetry: Symmetry["name"],
    order: readonly number[],
  ) {
    const { spinors, irreps, momenta } = integrals;
    const kinds = new Array<SiteKind>(irreps.length).fill(spinors ? fermionSite() : electronSite());
    const ofOrbitals = momenta === undefined ? symmetries[symmetry] : latticeSymmetry(symmetry, [0, 0, momenta]);
    this.lattice = spinors
      ? new Lattice(kinds, latticeSymmetry("u1", [0, 1]), undefined, order)
      : new Lattice(kinds, ofOrbitals, "spin", order, irreps);
  }

  get constant(): number {
    return this.integrals.constant;
  }

  get complex(): boolean {
    return this.integrals.complex;
  }

  get mpo(): Mpo {
    if (this.built) return this.built;
    const { symmetry, order } = this.lattice;
    const placed = complexActiveSpace(this.integrals, [], order);
    const partOf = (part: Part): Pick<IntegralSource, "one" | "two"> => ({
      one: (_spin, p, q) => placed.one(part, p, q),
      two: (_spinPq, _spinRs, p, q, r, s) => placed.two(part, p, q, r, s),
    });
    const imaginary = placed.complex ? partOf(1) : undefined;
    const source = { irreps: placed.irreps, restricted: true, fourfold: true, ...partOf(0), imaginary };
    const operator = complementaryOperator(source, symmetry, screenChain(magnitudesOf(placed)));
    return (this.built = onChain(operator, order.length));
  }

  treeOperator(): TreeOperator {
    throw new Error("Complex orbitals and spinors are swept on chains.");
  }

  closeness(): Float64Array {
    return exchangeWeights(magnitudesOf(this.integrals));
  }

  determinants(target: Sector, count: number): Uint8Array[] {
    const [{ integrals }, found] = [this, new Array<Uint8Array>()];
    for (const occupations of lowDeterminants(integrals, particlesOf(target), twiceSpinOf(target))) {
      const irrep = occupations.reduce(
        (product, code, p) => irrepProduct(this.lattice.symmetry, product, integrals.irreps[p], (code + 1) >> 1),
        0,
      );
      if (irrep === irrepOf(target) && found.push(occupations) === count) break;
    }
    return found;
  }

  inOrder(order: readonly number[]): ComplexHamiltonian {
    const isOwn = order.join() === this.lattice.order.join();
    return isOwn ? this : new ComplexHamiltonian(this.integrals, this.symmetry, order);
  }

  dividedBy(scale: number): ComplexHamiltonian {
    if (scale !== 1) throw new RangeError("Integrals are solved in hartree.");
    return this;
  }
}
