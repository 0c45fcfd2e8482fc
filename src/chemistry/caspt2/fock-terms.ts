/**
 * The part of the Fock operator that joins the core, the active and the virtual orbitals, and so the classes. Its terms
 * that fill a hole or take a particle back give nothing on the reference, so on a contracted function they act as
 * commutators, [E_pq, E_rs] = δ_qr E_ps − δ_ps E_rq, and give contracted functions again. No density matrix enters.
 */
import type { DenseMatrix } from "../../tensor/dense-matrix.js";
import { addContraction, type Labelled } from "../../tensor/labelled.js";
import { Amplitudes, blockOf, type OrbitalCounts, PRODUCTS, spaceOf } from "../perturbation/excitations.js";
import { CLASS_NAMES, type ClassName } from "../perturbation/types.js";

/** factor × Π δ × a product of operators E_pq, each given by its two letters. */
interface Term {
  readonly factor: number;
  readonly deltas: readonly string[];
  readonly operators: readonly string[];
}

/** One of a class's products, with the letters that it has in a term. */
type Product = readonly [name: ClassName, product: number, letters: string];

/** to += factor × f[fock] × from, with a sum over each letter that two of them share. */
interface Coupling {
  readonly factor: number;
  readonly fock: string;
  readonly from: Product;
  readonly to: Product;
  /** Whether the result is a single excitation, which is written as E_pq Σ_s E_ss / N. */
  readonly isSingle: boolean;
}

const LOWERING = ["kw", "wc", "kc"];
const LEVELS = { core: 0, active: 1, virtual: 2 };

const patternOf = (letters: string): string => Array.from(letters, spaceOf).join();
const excites = ([p, q]: string): boolean => LEVELS[spaceOf(p)] > LEVELS[spaceOf(q)];
const isInternal = (operator: string): boolean => patternOf(operator) === "active,active";

/** The term with its two operators from `at` on replaced by their commutator. */
function commuted({ factor, deltas, operators }: Term, at: number): Term[] {
  const [[p, q], [r, s]] = operators.slice(at);
  return [
    { factor, delta: q + r, operator: p + s },
    { factor: -factor, delta: p + s, operator: r + q },
  ]
    .filter(({ delta }) => spaceOf(delta[0]) === spaceOf(delta[1]))
    .map((each) => ({
      factor: each.factor,
      deltas: [...deltas, each.delta],
      operators: operators.toSpliced(at, 2, each.operator),
    }));
}

/** The same on the reference, in the products of `PRODUCTS` and single excitations. What stays in the active space is left out. */
function reduced(term: Term): Term[] {
  const { factor, deltas, operators } = term;
  const last = operators.at(-1);
  if (last === undefined || operators.every(isInternal)) return [];
  if (!excites(last) && !isInternal(last)) {
    const counts = patternOf(last) === "core,core";
    return counts ? reduced({ factor: 2 * factor, deltas: [...deltas, last], operators: operators.slice(0, -1) }) : [];
  }
  if (operators.length === 1 || productOf(operators.join(""))) return [term];
  return [{ ...term, operators: operators.toReversed() }, ...commuted(term, 0)].flatMap(reduced);
}

function productOf(letters: string): Product | undefined {
  for (const name of CLASS_NAMES) {
    const product = PRODUCTS[name].findIndex((each) => patternOf(each) === patternOf(letters));
    if (product >= 0) return [name, product, letters];
  }
  return undefined;
}

function couplingsFrom(name: ClassName, product: number, fock: string): Coupling[] {
  const letters = PRODUCTS[name][product];
  const [first, second] = [letters.slice(0, 2), letters.slice(2)];
  const terms = [
    ...commuted({ factor: 1, deltas: [], operators: [fock, first, second] }, 0),
    ...commuted({ factor: 1, deltas: [], operators: [first, fock, second] }, 1),
  ];
  return terms.flatMap(reduced).flatMap(({ factor, deltas, operators }) => {
    const joined = (text: string): string => deltas.reduce((done, [p, q]) => done.replaceAll(p, q), text);
    const isSingle = operators.length === 1;
    const to = productOf(operators.join("") + (isSingle ? "ss" : ""));
    return to ? { factor, fock: joined(fock), from: [name, product, joined(letters)] as const, to, isSingle } : [];
  });
}

/** Adds up the couplings that differ only in their letters. The coefficients of ijab stay the same if its two excitations are exchanged. */
function merged(couplings: readonly Coupling[]): Coupling[] {
  const byForm = new Map<string, Coupling>();
  for (const coupling of couplings) {
    const {
      fock,
      from: [name, product, letters],
      to,
    } = coupling;
    const forms = [letters, ...(name === "ijab" ? [letters.slice(2) + letters.slice(0, 2)] : [])].map((own) => {
      const all = own + fock + to[2];
      return [name, product, to[0], to[1], patternOf(fock), ...Array.from(all, (letter) => all.indexOf(letter))].join();
    });
    const [form] = forms.sort();
    byForm.set(form, { ...coupling, factor: coupling.factor + (byForm.get(form)?.factor ?? 0) });
  }
  return [...byForm.values()];
}

export class FockTerms {
  private readonly couplings = merged(
    CLASS_NAMES.flatMap((name) =>
      PRODUCTS[name].flatMap((_, product) => LOWERING.flatMap((fock) => couplingsFrom(name, product, fock))),
    ),
  );

  /** `fock` is over all correlated orbitals, and `electrons` are the active ones. */
  constructor(
    private readonly fock: DenseMatrix,
    private readonly counts: OrbitalCounts,
    private readonly electrons: number,
  ) {}

  /** The coefficients of the functions that the lowering terms make of these. With `transposed`, the transpose of that map. They must be released. */
  apply(amplitudes: Amplitudes, transposed: boolean): Amplitudes {
    const image = new Amplitudes(this.counts);
    for (const { factor, fock, from, to, isSingle } of this.couplings) {
      const [source, target]: Labelled[] = [
        amplitudes.of(...(transposed ? to : from)),
        image.of(...(transposed ? from : to)),
      ];
      if (source.data.length === 0 || target.data.length === 0) continue;
      addContraction(
        target,
        source,
        blockOf(this.fock, this.counts, fock),
        image.ranges,
        isSingle ? factor / this.electrons : factor,
      );
    }
    return image;
  }
}
