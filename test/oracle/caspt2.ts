/** CASPT2 and its extended multistate form in all determinants, straight from their definitions. */
import { range } from "./determinant-space.js";
import type { OracleIntegrals, OracleTarget } from "./full-ci.js";
import { addScaled, dot, jacobiEigenpairs } from "./lowest-eigenvalues.js";
import { type ClassValues, completeActiveSpace, firstOrder, minus, type Spaces } from "./perturbation.js";

const mixture = (vectors: Float64Array[], factors: ArrayLike<number>) => {
  const sum = new Float64Array(vectors[0].length);
  vectors.forEach((vector, i) => addScaled(sum, factors[i], vector));
  return sum;
};

/** Of these roots together. `classes` are by reference, and `states` are the mixtures of the roots that have the `energies`. */
export function caspt2Theory(
  integrals: OracleIntegrals,
  spaces: Spaces,
  target: OracleTarget,
  numbers: number[],
  shift = 0,
) {
  const { space, sites, holes, empty, classOf, given, roots, fockOf, where } = completeActiveSpace(
    integrals,
    spaces,
    target,
  );
  const own = numbers.map((root) => roots[root].state);
  const [hamiltonian, fock] = [space.operator(given.one, given.two), space.operator(fockOf(own, given), () => 0)];
  const references = jacobiEigenpairs(own.map((bra) => own.map((ket) => dot(bra, fock(ket))))).map(({ vector }) =>
    mixture(own, vector),
  );
  const pairs = [...sites, ...empty].flatMap((p) => [...holes, ...sites].map((q) => [p, q]));

  const solved = references.map((state) => {
    const byClass = new Map<string, Float64Array[]>();
    const singles = pairs.map(([r, s]) => space.excited(r, s, state));
    for (const vector of [
      ...singles,
      ...singles.flatMap((single) => pairs.map(([p, q]) => space.excited(p, q, single))),
    ]) {
      const name = classOf(space.determinants[vector.findIndex((value) => value !== 0)] ?? 0);
      if (name === "" || dot(vector, vector) < 1e-20) continue;
      const basis = byClass.get(name) ?? [];
      for (const known of basis) addScaled(vector, -dot(known, vector), known);
      if (dot(vector, vector) < 1e-13) continue;
      for (const known of basis) addScaled(vector, -dot(known, vector), known);
      const length = Math.sqrt(dot(vector, vector));
      byClass.set(name, [...basis, vector.map((value) => value / length)]);
    }
    const basis = [...byClass.values()].flat();
    const projected = (vector: Float64Array) =>
      mixture(
        basis,
        basis.map((known) => dot(known, vector)),
      );
    const zeroth = minus(fock, dot(state, fock(state)));
    const source = projected(hamiltonian(state));
    const first = firstOrder((vector) => projected(minus(zeroth, -shift)(vector)), source);
    const gradient = mixture([source, zeroth(first)], [2, 1]);
    const classes = [...byClass.keys()].map((name): [string, ClassValues] => {
      const part = where(first, (bits) => classOf(bits) === name);
      return [name, { e2: dot(part, gradient), norm: dot(part, part) }];
    });
    return { e2: dot(first, gradient), image: hamiltonian(first), classes: Object.fromEntries(classes) };
  });
  const second = (m: number, n: number) =>
    m === n ? solved[n].e2 : (dot(references[m], solved[n].image) + dot(references[n], solved[m].image)) / 2;
  const all = range(numbers.length);
  const levels = jacobiEigenpairs(
    all.map((m) => all.map((n) => dot(references[m], hamiltonian(references[n])) + second(m, n))),
  );
  return {
    energies: levels.map(({ value }) => value + integrals.constant),
    classes: solved.map(({ classes }) => classes),
    states: levels.map(({ vector }) => mixture(references, vector)),
    space,
  };
}
