/** Perturbation theory in all determinants, straight from its definitions. */
import { DeterminantSpace, occupation, type Operator, range } from "./determinant-space.js";
import type { FockVector } from "./fock.js";
import type { OracleIntegrals, OracleTarget } from "./full-ci.js";
import { addScaled, dot, jacobiEigenpairs } from "./lowest-eigenvalues.js";
import { rotated } from "./rotated.js";

export interface Spaces {
  /** The frozen orbitals are the first of the core. */
  frozen: number;
  core: number;
  active: number;
}

export interface ClassValues {
  e2: number;
  norm: number;
}

export const minus =
  (operator: Operator, shift: number): Operator =>
  (vector) => {
    const image = operator(vector);
    addScaled(image, -shift, vector);
    return image;
  };

/** x with A x = −b, by conjugate gradients. */
export function firstOrder(operator: Operator, source: Float64Array): Float64Array {
  const [solution, residual] = [new Float64Array(source.length), source.map((value) => -value)];
  let direction = residual.slice();
  for (let square = dot(residual, residual); square > 1e-22;) {
    const image = operator(direction);
    const step = square / dot(direction, image);
    addScaled(solution, step, direction);
    addScaled(residual, -step, image);
    const ratio = dot(residual, residual) / square;
    direction = direction.map((value, i) => residual[i] + ratio * value);
    square *= ratio;
  }
  return solution;
}

function casRoots(space: DeterminantSpace, h: Operator, inCas: (bits: number) => boolean, target: OracleTarget) {
  const members = range(space.determinants.length).filter((i) => inCas(space.determinants[i]));
  const spread = (values: ArrayLike<number>) => {
    const vector = new Float64Array(space.determinants.length);
    members.forEach((member, i) => (vector[member] = values[i]));
    return vector;
  };
  const images = members.map((member) => h(spread(members.map((other) => Number(other === member)))));
  const wanted = (target.twiceSpin * (target.twiceSpin + 2)) / 4;
  return jacobiEigenpairs(images.map((image) => members.map((member) => image[member])))
    .map(({ value, vector }) => ({ energy: value, state: spread(vector) }))
    .filter(({ state }) => !target.spinAdapted || Math.abs(space.spinSquared(state) - wanted) < 1e-6);
}

/** The determinants of a job, their classes, and the roots of its active space. */
export function completeActiveSpace(
  integrals: OracleIntegrals,
  { frozen, core, active }: Spaces,
  target: OracleTarget,
) {
  const { orbitals, irreps } = integrals;
  const space = new DeterminantSpace(orbitals, target.electrons, target.twiceSpin);
  const [sites, holes, empty] = [
    range(active, core),
    range(core - frozen, frozen),
    range(orbitals - core - active, core + active),
  ];
  const filled = (bits: number, list: number[]) => list.reduce((sum, p) => sum + occupation(bits, p), 0);
  const classOf = (bits: number) =>
    filled(bits, range(frozen)) < 2 * frozen
      ? "frozen"
      : "ij?????".slice(0, 2 * holes.length - filled(bits, holes)) + "ab?????".slice(0, filled(bits, empty));
  const irrepOf = (bits: number) =>
    range(orbitals).reduce((sum, p) => sum ^ ((occupation(bits, p) % 2) * irreps[p]), 0);
  const given = rotated(
    integrals,
    range(orbitals).map((p) => range(orbitals).map((q) => Number(p === q))),
  );
  const inCas = (bits: number) => classOf(bits) === "" && irrepOf(bits) === target.irrep;
  const roots = casRoots(space, space.operator(given.one, given.two), inCas, target);
  /** The Fock matrix of the mean density of some states, among the orbitals `over`. */
  const fockOf = (states: Float64Array[], { one, two }: typeof given, over = range(core + active)) => {
    const density = range(orbitals).map((p) =>
      range(orbitals).map((q) =>
        states.reduce((sum, state) => sum + dot(state, space.excited(p, q, state)) / states.length, 0),
      ),
    );
    return (p: number, q: number) =>
      over
        .flatMap((r) => over.map((s) => density[r][s] * (two(p, q, r, s) - two(p, s, r, q) / 2)))
        .reduce((a, b) => a + b, one(p, q));
  };
  const where = (vector: Float64Array, wanted: (bits: number) => boolean) =>
    vector.map((value, i) => (wanted(space.determinants[i]) ? value : 0));
  return { space, sites, holes, empty, classOf, given, roots, fockOf, where };
}

/** Dyall's partition, uncontracted to third order and strongly contracted to second. `couplings` are ⟨root|H|ψ1⟩ of the latter. */
export function dyallTheory(integrals: OracleIntegrals, spaces: Spaces, target: OracleTarget, root = 0) {
  const { orbitals } = integrals;
  const { space, sites, holes, empty, classOf, given, roots, fockOf, where } = completeActiveSpace(
    integrals,
    spaces,
    target,
  );
  const { energy, state } = roots[root];

  // Turning the core or the virtual orbitals among themselves leaves the state's coefficients as they are.
  const rows = range(orbitals).map((p) => range(orbitals).map((q) => Number(p === q)));
  for (const list of [holes, empty]) {
    const fock = fockOf([state], given);
    jacobiEigenpairs(list.map((p) => list.map((q) => fock(p, q)))).forEach(({ vector }, k) =>
      list.forEach((p, i) => (rows[list[k]][p] = vector[i])),
    );
  }
  const canonical = rotated(integrals, rows);
  const [fock, coreFock] = [fockOf([state], canonical), fockOf([state], canonical, range(spaces.core))];
  const inside = (...indices: number[]) => indices.every((p) => sites.includes(p));
  const dyall = space.operator(
    (p, q) => (inside(p, q) ? coreFock(p, q) : p === q ? fock(p, p) : 0),
    (...pqrs) => (inside(...pqrs) ? canonical.two(...pqrs) : 0),
  );
  const zeroth = minus(dyall, dot(state, dyall(state)));
  const hamiltonian = minus(space.operator(canonical.one, canonical.two), energy);
  const source = where(hamiltonian(state), (bits) => !["", "frozen"].includes(classOf(bits)));
  const first = firstOrder(zeroth, source);
  const contractedFirst = new Float64Array(first.length);

  const [uncontracted, contracted] = [0, 1].map((): Record<string, ClassValues> =>
    Object.fromEntries(["ijab", "ija", "iab", "ij", "ab", "ia", "i", "a"].map((name) => [name, { e2: 0, norm: 0 }])),
  );
  const outerOf = (bits: number) => [...holes, ...empty].map((p) => occupation(bits, p)).join("");
  const examples = new Map(
    space.determinants.filter((bits) => classOf(bits) in contracted).map((bits) => [outerOf(bits), bits]),
  );
  const weighted = zeroth(source);
  for (const [outer, example] of examples) {
    const [part, amplitudes] = [source, first].map((vector) => where(vector, (bits) => outerOf(bits) === outer));
    const [square, name] = [dot(part, part), classOf(example)];
    if (square < 1e-20) continue;
    const denominator = dot(part, weighted) / square;
    addScaled(contractedFirst, -1 / denominator, part);
    contracted[name].e2 -= square / denominator;
    contracted[name].norm += square / denominator ** 2;
    uncontracted[name].e2 += dot(amplitudes, part);
    uncontracted[name].norm += dot(amplitudes, amplitudes);
  }
  const third = dot(first, hamiltonian(first)) - dot(first, zeroth(first));
  const image = hamiltonian(contractedFirst);
  const couplings = roots.map((other) => dot(other.state, image));
  return { energy: energy + integrals.constant, uncontracted, contracted, third, couplings };
}

/** For any state, with the diagonal's exchange terms −K (n_p n_q / 2 + 2 S_p·S_q / 3). */
export function epsteinNesbetTheory(integrals: OracleIntegrals, target: OracleTarget, reference: FockVector) {
  const space = new DeterminantSpace(integrals.orbitals, target.electrons, target.twiceSpin);
  const state = Float64Array.from(space.determinants, (bits) => reference.get(bits) ?? 0);
  const [one, two] = [integrals.one.bind(integrals, 0), integrals.two.bind(integrals, 0, 0)];
  const whole = space.operator(one, two);
  const energy = dot(state, whole(state));
  // E_pq E_qp − E_pp = −(n_p n_q / 2 + 2 S_p·S_q)
  const exchange = (p: number, q: number) => (p === q ? 0 : two(p, q, q, p) / 3);
  const diagonal = space.operator(
    (p, q) => (p === q ? one(p, p) : 0),
    (p, q, r, s) => (p === q && r === s ? two(p, p, r, r) - exchange(p, r) : p === s && q === r ? exchange(p, q) : 0),
  );
  const outside = (vector: Float64Array) => (addScaled(vector, -dot(state, vector), state), vector);
  const zeroth: Operator = (vector) => outside(minus(diagonal, energy)(vector));
  const source = outside(whole(state));
  const first = firstOrder(zeroth, source);
  return {
    energy: energy + integrals.constant,
    e2: dot(first, source),
    e3: dot(first, minus(whole, energy)(first)) - dot(first, zeroth(first)),
  };
}
