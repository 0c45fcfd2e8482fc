/**
 * Contracts dense tensors, written with a letter for each leg: "ab,cb*->ac" is A B†, where the star conjugates. A
 * contraction is a matrix product with perhaps some transpositions, and its plans are kept for all tensors of those shapes.
 */
import { CONJUGATE } from "../kernel/index.js";
import { DenseTensor, releaseTemporaries, sizeOf, withTemporaries } from "./dense-tensor.js";
import { builder, grain, LazyPlan, left, output, right } from "./planning.js";

interface Recipe {
  readonly shape: readonly number[];
  readonly plans: readonly (LazyPlan | undefined)[];
  run(result: Float64Array, a: DenseTensor, b: DenseTensor): void;
}

type Dimensions = Readonly<Record<string, number>>;

/** Bonds that follow a discarded weight make ever new shapes, so the plans are dropped when there are this many. */
const MOST_RECIPES = 8192;
const recipes = new Map<string, Recipe>();

/** The sum over the letters that both have. Both are real, or both complex. */
export function contract(formula: string, a: DenseTensor, b: DenseTensor): DenseTensor {
  if (a.complex !== b.complex) throw new TypeError("a contraction mixes real and complex tensors");
  const key = formula + String.fromCharCode(Number(a.complex), ...a.shape, ...b.shape);
  const recipe = recipes.get(isShort(a) && isShort(b) ? key : longKey(formula, a, b)) ?? remember(formula, key, a, b);
  const result = DenseTensor.empty(recipe.shape, a.complex);
  recipe.run(result.data, a, b);
  return result;
}

/** The legs in another order, as in "ab*->ba" for the adjoint. */
export function permuted(formula: string, tensor: DenseTensor): DenseTensor {
  return contract(formula, tensor, tensor);
}

/** Frees the plans and the memory of temporaries. Call it when a calculation ends. */
export function releaseContractions(): void {
  dropRecipes();
  releaseTemporaries();
}

/** Whether each dimension fits one character of a key, which is much quicker to make than its digits. */
const isShort = ({ shape }: DenseTensor): boolean => shape.every((dimension) => dimension < 2 ** 16);
const longKey = (formula: string, a: DenseTensor, b: DenseTensor): string =>
  [formula, a.complex, ...a.shape, ...b.shape].join();

function dropRecipes(): void {
  for (const { plans } of recipes.values()) for (const plan of plans) plan?.release();
  recipes.clear();
}

function remember(formula: string, key: string, a: DenseTensor, b: DenseTensor): Recipe {
  if (recipes.size >= MOST_RECIPES) dropRecipes();
  const [inputs, wanted] = formula.split("->");
  const dimensions: Record<string, number> = {};
  const operands = inputs.split(",").map((text, index): Operand => {
    const [letters, { shape }] = [Array.from(text.replace("*", "")), index === 0 ? a : b];
    if (letters.length !== shape.length || letters.some((letter, i) => (dimensions[letter] ??= shape[i]) !== shape[i]))
      throw new RangeError(`${formula} does not fit ${a.shape.join("×")} and ${b.shape.join("×")}`);
    // Legs of dimension 1 are left out, since they would only cause transpositions.
    return {
      letters: letters.filter((_, i) => shape[i] > 1).join(""),
      conjugation: text.endsWith("*") ? CONJUGATE : 0,
    };
  });
  const shape = Array.from(wanted, (letter) => dimensions[letter]);
  const letters = only(wanted, (letter) => dimensions[letter] > 1);
  let recipe: Recipe;
  if (operands.length === 1) {
    const plan = transposition(operands[0], letters, dimensions, a.complex);
    recipe = { shape, plans: [plan], run: (result, { data }) => plan.run([result, data]) };
  } else recipe = { shape, ...productOf(operands, letters, dimensions, a.complex) };
  recipes.set(isShort(a) && isShort(b) ? key : longKey(formula, a, b), recipe);
  return recipe;
}

interface Operand {
  readonly letters: string;
  readonly conjugation: number;
}

const only = (letters: string, isKept: (letter: string) => boolean): string =>
  Array.from(letters).filter(isKept).join("");
const among = (letters: string, others: string): string => only(letters, (letter) => others.includes(letter));
const extentOf = (letters: string, dimensions: Dimensions): number =>
  sizeOf(Array.from(letters, (letter) => dimensions[letter]));

/** C[p, m, n] = Σ_k A[m, k] B[p, k, n]. Each of p, m, n and k is a group of legs, and p is used where it saves transposing B. */
function productOf(
  operands: readonly Operand[],
  wanted: string,
  dimensions: Dimensions,
  complex: boolean,
): Omit<Recipe, "shape"> {
  const extent = (letters: string): number => extentOf(letters, dimensions);
  const isSwapped = wanted !== "" && operands[0].letters.includes(wanted.slice(-1));
  const [a, b] = isSwapped ? operands.toReversed() : operands;
  const k = extent(a.letters) > extent(b.letters) ? among(a.letters, b.letters) : among(b.letters, a.letters);
  let [p, m, n] = ["", among(wanted, a.letters), among(wanted, b.letters)];
  const [before, after = ""] = k === "" ? [] : b.letters.split(k);
  if (after !== "" && wanted === before + m + after) [p, n] = [before, after];
  else if (wanted !== m + n) [m, n] = [among(a.letters, wanted), among(b.letters, wanted)];

  const turn = (letters: string, to: string, or = to) =>
    letters === to || letters === or ? undefined : transposition({ letters, conjugation: 0 }, to, dimensions, complex);
  const [turnA, turnB] = [turn(a.letters, m + k, k + m), turn(b.letters, p + k + n, n + k)];
  const turnC = turn(p + m + n, wanted);
  const [count, rows, columns, inner] = [p, m, n, k].map(extent);
  const isTransposedA = !turnA && a.letters !== m + k;
  const isTransposedB = !turnB && b.letters !== p + k + n;
  const product = new LazyPlan(() => {
    const shares = Math.ceil((2 * count * rows * columns * inner) / grain.flops);
    const [height, width] = rows >= columns ? [Math.ceil(rows / shares), columns] : [rows, Math.ceil(columns / shares)];
    for (let i = 0; i < rows; i += height) {
      for (let j = 0; j < columns; j += width) {
        builder.beginGroup();
        output.set(0, i * columns + j, columns, 1, rows * columns);
        if (isTransposedA) left.set(1, i, 1, rows, 0, a.conjugation);
        else left.set(1, i * inner, inner, 1, 0, a.conjugation);
        if (isTransposedB) right.set(2, j * inner, 1, inner, 0, b.conjugation);
        else right.set(2, j, columns, 1, inner * columns, b.conjugation);
        const [high, wide] = [Math.min(height, rows - i), Math.min(width, columns - j)];
        builder.multiply(output, left, right, high, wide, inner, count, 1, false);
      }
    }
  }, complex);
  const turned = (plan: LazyPlan | undefined, { shape, data }: DenseTensor): Float64Array => {
    if (plan === undefined) return data;
    const result = DenseTensor.empty(shape, complex).data;
    plan.run([result, data]);
    return result;
  };
  const run: Recipe["run"] = (result, first, second) =>
    withTemporaries(() => {
      const target = turnC ? DenseTensor.empty([count * rows * columns], complex).data : result;
      product.run([target, turned(turnA, isSwapped ? second : first), turned(turnB, isSwapped ? first : second)]);
      turnC?.run([result, target]);
    });
  return { plans: [turnA, turnB, turnC, product], run };
}

/** The plan that copies slot 1 to slot 0 with its legs in the wanted order. */
function transposition({ letters, conjugation }: Operand, wanted: string, dimensions: Dimensions, complex: boolean) {
  const strideIn = (all: string, letter: string): number => extentOf(all.slice(all.indexOf(letter) + 1), dimensions);
  // Legs that are neighbours in both orders count as one.
  const runs: { size: number; from: number; to: number }[] = [];
  for (const letter of wanted) {
    const [size, from, to] = [dimensions[letter], strideIn(letters, letter), strideIn(wanted, letter)];
    const fused = runs.at(-1)?.from === size * from ? runs.pop() : undefined;
    runs.push({ size: size * (fused?.size ?? 1), from, to });
  }
  const none = { size: 1, from: 1, to: 1 };
  const columns = runs.pop() ?? none;
  // A task covers three runs: those that are contiguous in the result and in the source, and the longest of the rest.
  runs.sort((x, y) => Number(y.from === 1) - Number(x.from === 1) || y.size - x.size);
  const [rows = none, stack = none, ...outer] = runs;
  const write = (level: number, to: number, from: number): void => {
    if (level < outer.length) {
      for (let i = 0; i < outer[level].size; i++)
        write(level + 1, to + i * outer[level].to, from + i * outer[level].from);
      return;
    }
    builder.beginGroupAfter(grain.elements);
    output.set(0, to, rows.to, 1, stack.to);
    left.set(1, from, rows.from, columns.from, stack.from, conjugation);
    builder.add(output, left, rows.size, columns.size, stack.size, 1, false);
  };
  return new LazyPlan(() => write(0, 0, 0), complex);
}
