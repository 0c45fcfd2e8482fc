/** Lz or crystal momentum as a quantum number, which a job asks for with `states.momentum`. */
import type { ComplexIntegrals } from "../../../integrals/complex-integrals.js";
import type { Momenta } from "../../../io/fcidump/header.js";
import { SYMMETRY_NOISE } from "../../../io/fcidump/refusals.js";
import { irrepProduct, MOST_MOMENTA } from "../../../symmetry/momentum.js";
import type { Refusal } from "../document.js";

const remainder = (value: number, modulus: number): number => ((value % modulus) + modulus) % modulus;

/** The longest direction of a mesh is the momentum of a sector. Two more, of two points each, take the bits of a point group. */
export class MomentumLabels {
  readonly modulus: number;
  private readonly longest: number;
  /** The other directions that have more than one point. */
  private readonly halved: readonly number[];

  constructor(
    private readonly momenta: Momenta,
    private readonly refusal: Refusal,
  ) {
    const { sizes } = momenta;
    this.longest = sizes.indexOf(Math.max(...sizes));
    this.modulus = sizes[this.longest] || MOST_MOMENTA;
    this.halved = [...sizes.keys()].filter((axis) => axis !== this.longest && sizes[axis] > 1);
    if (
      sizes.length <= 3 &&
      this.modulus > 0 &&
      this.modulus <= MOST_MOMENTA &&
      this.halved.every((axis) => sizes[axis] === 2)
    )
      return;
    const cause = `The mesh ${sizes.join(" × ")} is beyond what \`momentum\` takes: ${MOST_MOMENTA} points in one direction, and 2 in the others.`;
    throw refusal("momentum", cause, "Remove it, to get the lowest states of any momentum.");
  }

  /** The bits of an irrep that are the point group's. */
  get pointGroupMask(): number {
    return this.halved.length > 0 ? 0 : 7;
  }

  /** What a job's momentum adds to an irrep. */
  irrepOf(given: number | readonly number[], refusal: Refusal): number {
    const [{ sizes }, components, most] = [this.momenta, [given].flat(), MOST_MOMENTA / 2 - 1];
    if (components.length !== sizes.length && (components.length > 1 || this.halved.length > 0))
      throw refusal("momentum", `The file's momentum has ${sizes.length} components.`, "Give that many.");
    if (this.isLz && Math.abs(components[0]) > most)
      throw refusal("momentum", `Lz is conserved modulo ${MOST_MOMENTA}.`, `Give a value from -${most} to ${most}.`);
    return this.packed(components.length === 1 ? sizes.map(() => components[0]) : components);
  }

  describe(irrep: number): string {
    const [{ sizes }, own] = [this.momenta, irrep >> 3];
    if (this.isLz) return `Lz = ${2 * own > this.modulus ? own - this.modulus : own}`;
    const along = (axis: number): number => (this.halved.includes(axis) ? (irrep >> this.halved.indexOf(axis)) & 1 : 0);
    return `k = ${sizes.map((_, axis) => (axis === this.longest ? own : along(axis))).join(" ")}`;
  }

  /** The integrals with the momenta in their irreps. It refuses those that do not conserve them. */
  labelled(integrals: ComplexIntegrals): ComplexIntegrals {
    const irreps = integrals.irreps.map((own, p) => own + this.packed(this.momenta.values.map((values) => values[p])));
    const group = { moduli: [0, 0, this.modulus] } as const;
    const pairs = [...irreps].flatMap((a, p) =>
      [...irreps].map((b, q) => ({ p, q, change: irrepProduct(group, a, b, -1) })),
    );
    const isLarge = (real: number, imaginary: number): boolean => real ** 2 + imaginary ** 2 > SYMMETRY_NOISE ** 2;
    const breaks = ({ p, q, change }: (typeof pairs)[number]): boolean =>
      (change !== 0 && isLarge(integrals.one(0, p, q), integrals.one(1, p, q))) ||
      pairs.some(
        ({ p: r, q: s, change: other }) =>
          irrepProduct(group, change, other) !== 0 &&
          isLarge(integrals.two(0, p, q, r, s), integrals.two(1, p, q, r, s)),
      );
    const broken = pairs.find(breaks);
    if (broken === undefined) return { ...integrals, irreps, momenta: this.modulus };
    const cause = `An integral of the orbitals ${broken.p + 1} and ${broken.q + 1} does not conserve the momenta in the file's header.`;
    throw this.refusal("momentum", cause, "Correct the header, or remove `momentum`.");
  }

  private get isLz(): boolean {
    return this.momenta.sizes[this.longest] === 0;
  }

  private packed(components: readonly number[]): number {
    const cyclic = 8 * remainder(components[this.longest], this.modulus);
    return this.halved.reduce((irrep, axis, bit) => irrep + (remainder(components[axis], 2) << bit), cyclic);
  }
}
