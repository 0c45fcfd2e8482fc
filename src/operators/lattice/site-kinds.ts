/** The kinds of site that a model can have, each with its named operators and states. */
import type { Complex } from "../../kernel/index.js";
import { localAdjoint, type LocalOperator, localOperator, localProduct } from "./local-operator.js";

/** What a basis state may carry beside its fermions: 2Sz, a number of bosons, or a clock's charge. */
export type Label = "spin" | "bosons" | "clock";

export interface SiteKind {
  readonly name: "spin" | "electron" | "fermion" | "boson" | "clock";
  /** By basis state. */
  readonly fermions: readonly number[];
  readonly label?: { readonly name: Label; readonly values: readonly number[] };
  /** The basis states of each spin multiplet, by ascending M. */
  readonly multiplets: readonly (readonly number[])[];
  readonly operators: ReadonlyMap<string, LocalOperator>;
  /** The amplitudes of the states that a product state can be made of. */
  readonly states: ReadonlyMap<string, readonly Complex[]>;
}

const range = (length: number): number[] => [...new Array<number>(length).keys()];
const byName = (...operators: LocalOperator[]) => new Map(operators.map((each) => [each.name, each]));
const singlets = (size: number): number[][] => range(size).map((state) => [state]);
const diagonal = (name: string, values: readonly number[]): LocalOperator =>
  localOperator(name, values.length, (bra, ket) => (bra === ket ? values[ket] : 0));
const basisState = (size: number, state: number): Complex[] => range(size).map((each) => [Number(each === state), 0]);
const numbered = (names: readonly (string | number)[]): [string, Complex[]][] =>
  names.map((name, state) => [String(name), basisState(names.length, state)]);

/** Sx, Sy and Sz times `scale`, under these names. */
function cartesian(
  raising: LocalOperator,
  twiceSz: readonly number[],
  names: readonly string[],
  scale = 1,
): LocalOperator[] {
  const size = twiceSz.length;
  const half = (bra: number, ket: number): number => (scale * raising.real[bra * size + ket]) / 2;
  const alongZ = twiceSz.map((twice) => (scale * twice) / 2);
  return [
    localOperator(names[0], size, (bra, ket) => half(bra, ket) + half(ket, bra)),
    localOperator(names[1], size, (bra, ket) => [0, half(ket, bra) - half(bra, ket)]),
    diagonal(names[2], alongZ),
  ];
}

const spinOperators = (raising: LocalOperator, twiceSz: readonly number[]): LocalOperator[] => [
  ...cartesian(raising, twiceSz, ["Sx", "Sy", "Sz"]),
  raising,
  localAdjoint(raising, "S-"),
];

export function spinSite(twiceSpin: number): SiteKind {
  const size = twiceSpin + 1;
  const values = range(size).map((state) => 2 * state - twiceSpin);
  const raising = localOperator("S+", size, (bra, ket) => (bra === ket + 1 ? Math.sqrt(bra * (size - bra)) : 0));
  const binomial = (k: number): number => range(k).reduce((product, i) => (product * (twiceSpin - i)) / (i + 1), 1);
  const alongX = (sign: number): Complex[] =>
    range(size).map((k) => [sign ** k * Math.sqrt(binomial(k) / 2 ** twiceSpin), 0]);
  return {
    name: "spin",
    fermions: values.map(() => 0),
    label: { name: "spin", values },
    multiplets: [range(size)],
    operators: byName(
      ...spinOperators(raising, values),
      ...(size === 2 ? cartesian(raising, values, ["X", "Y", "Z"], 2) : []),
    ),
    states: new Map([
      ["up", basisState(size, twiceSpin)],
      ["down", basisState(size, 0)],
      ["x+", alongX(1)],
      ["x-", alongX(-1)],
      ...numbered(values.map((twice) => twice / 2)),
    ]),
  };
}

/** Empty, α, β, and a†α a†β |0⟩, as on an orbital. */
export function electronSite(): SiteKind {
  const fermions = [0, 1, 1, 2];
  const values = [0, 1, -1, 0];
  const up = localOperator("cu", 4, (bra, ket) => Number(ket % 2 === 1 && bra === ket - 1), true);
  const down = localOperator("cd", 4, (bra, ket) => (bra === ket - 2 ? 1 - 2 * bra : 0), true);
  const raising = { ...localProduct(localAdjoint(up), down), name: "S+" };
  const counts = [
    diagonal("n", fermions),
    diagonal("nu", [0, 1, 0, 1]),
    diagonal("nd", [0, 0, 1, 1]),
    diagonal("D", [0, 0, 0, 1]),
  ];
  return {
    name: "electron",
    fermions,
    label: { name: "spin", values },
    multiplets: [[0], [2, 1], [3]],
    operators: byName(
      up,
      down,
      localAdjoint(up, "cu+"),
      localAdjoint(down, "cd+"),
      ...counts,
      ...spinOperators(raising, values),
    ),
    states: new Map([...numbered(["0", "a", "b", "2"]), ["up", basisState(4, 1)], ["down", basisState(4, 2)]]),
  };
}

export function fermionSite(): SiteKind {
  const annihilator = localOperator("c", 2, (bra, ket) => Number(bra < ket), true);
  const operators = byName(annihilator, localAdjoint(annihilator, "c+"), diagonal("n", [0, 1]));
  return { name: "fermion", fermions: [0, 1], multiplets: singlets(2), operators, states: new Map(numbered([0, 1])) };
}

export function bosonSite(cutoff: number): SiteKind {
  const values = range(cutoff + 1);
  const annihilator = localOperator("b", values.length, (bra, ket) => (bra === ket - 1 ? Math.sqrt(ket) : 0));
  return {
    name: "boson",
    fermions: values.map(() => 0),
    label: { name: "bosons", values },
    multiplets: singlets(values.length),
    operators: byName(annihilator, localAdjoint(annihilator, "b+"), diagonal("n", values)),
    states: new Map(numbered(values)),
  };
}

/** In the eigenbasis of X, where Z is a real shift: X|k⟩ = ω^k |k⟩ and Z|k⟩ = |k + 1⟩, so that X Z = ω Z X. */
export function clockSite(size: number): SiteKind {
  const values = range(size);
  const exactly = (value: number): number => (Math.abs(value) < 1e-14 ? 0 : value);
  const root = (power: number, scale = 1): Complex => {
    const angle = (2 * Math.PI * (power % size)) / size;
    return [scale * exactly(Math.cos(angle)), scale * exactly(Math.sin(angle))];
  };
  const x = localOperator("X", size, (bra, ket) => (bra === ket ? root(ket) : 0));
  const z = localOperator("Z", size, (bra, ket) => Number(bra === (ket + 1) % size));
  const alongZ = (power: number): Complex[] => values.map((k) => root(-power * k, size ** -0.5));
  const ofIsing: [string, Complex[]][] = [["up", alongZ(0)], ["down", alongZ(1)], ...numbered(["x+", "x-"])];
  return {
    name: "clock",
    fermions: values.map(() => 0),
    label: { name: "clock", values },
    multiplets: singlets(size),
    operators: byName(
      x,
      localAdjoint(x, "X+"),
      z,
      localAdjoint(z, "Z+"),
      ...(size === 2 ? [localOperator("Y", 2, (bra, ket) => [0, ket - bra])] : []),
    ),
    states: new Map([
      ...(size === 2 ? ofIsing : []),
      ...values.map((power): [string, Complex[]] => [`z${power}`, alongZ(power)]),
      ...numbered(values.map((k) => `x${k}`)),
    ]),
  };
}
