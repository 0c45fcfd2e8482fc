/**
 * Minimises a function on a manifold, such as that of the isometries, by conjugate gradients or by trust regions (Absil,
 * Mahony and Sepulchre, Optimization Algorithms on Matrix Manifolds). Tangent vectors are arrays with the plain inner product.
 */
import { combine, dot, temporaryZeros } from "../kernel/index.js";

/** The function at one point of the manifold. */
export interface ManifoldPoint {
  readonly value: number;
  readonly gradient: Float64Array;
  /** A positive approximation of the inverse Hessian, applied to a tangent vector. */
  precondition(tangent: Float64Array): Float64Array;
}

/** The point that a curve reaches after some step, and its velocity there, which is the transported direction. */
export type Curve<Point> = (step: number) => { readonly point: Point; readonly velocity: Float64Array };

export interface PointWithCurves<Point> extends ManifoldPoint {
  along(direction: Float64Array): Curve<Point>;
}

export interface PointWithHessian<Point> extends ManifoldPoint {
  hessian(tangent: Float64Array): Float64Array;
  retract(tangent: Float64Array): Point;
}

export interface DescentSettings {
  readonly iterations: number;
  /** The descent ends when an iteration gains less than this. */
  readonly tolerance: number;
}

/** The constants of the strong Wolfe conditions. Below 1/2, the second makes every Fletcher–Reeves direction go downhill. */
const [SUFFICIENT_DECREASE, FLATTENING] = [1e-4, 0.4];
/** Gradients that overlap by more than this show that the directions have jammed, so they start anew (Powell, Math. Program. 12, 241). */
const LOST_CONJUGACY = 0.5;
const MOST_TRIAL_STEPS = 8;
/** A trial step that is still going downhill is followed by one at most so many times as long. */
const MOST_GROWTH = 8;
/** Values that differ by less than this share are equal within their round-off. */
const ROUND_OFF = 1e-14;

/** A step is taken if it gains the first share of what the model predicts. Below the second the region shrinks, and above the third it grows. */
const [ACCEPTED, POOR, GOOD] = [0.1, 0.25, 0.75];
/** The model is minimised until its gradient has fallen to this share. */
const MODEL_RESIDUAL = 0.1;

function sum(first: number, x: Float64Array, second = 0, y = x): Float64Array {
  const result = temporaryZeros(x.length);
  combine(result, [x, y], [first, second], 0);
  return result;
}

/** Preconditioned conjugate gradients, with the β of Fletcher and Reeves. */
export function minimizeByConjugateGradients<Point extends PointWithCurves<Point>>(
  start: Point,
  { iterations, tolerance }: DescentSettings,
): Point {
  let [point, step, previousSquare] = [start, 1, 0];
  let [transported, previous]: (Float64Array | undefined)[] = [];
  for (let iteration = 0; iteration < iterations; iteration++) {
    const preconditioned = point.precondition(point.gradient);
    const square = dot(point.gradient, preconditioned);
    if (!(square > ROUND_OFF ** 2)) break;
    if (previous && Math.abs(dot(point.gradient, previous)) > LOST_CONJUGACY * square) transported = undefined;
    let direction = sum(-1, preconditioned, transported && square / previousSquare, transported);
    if (!(dot(point.gradient, direction) < 0)) direction = sum(-1, preconditioned);
    // Where the gradient has grown, as on leaving a saddle, the same step would go much too far.
    const found = searchLine(point, direction, previous ? step * Math.min(1, previousSquare / square) : step);
    if (found === undefined) break;
    const gain = point.value - found.point.value;
    [point, step, transported] = [found.point, found.step, found.velocity];
    [previous, previousSquare] = [preconditioned, square];
    if (gain < tolerance) break;
  }
  return point;
}

/** A step that meets the strong Wolfe conditions, or else the lowest that was tried. Undefined if none goes down. */
function searchLine<Point extends PointWithCurves<Point>>(from: Point, direction: Float64Array, firstStep: number) {
  const [curve, slope] = [from.along(direction), dot(from.gradient, direction)];
  const noise = ROUND_OFF * Math.abs(from.value);
  let short = { step: 0, slope };
  let long: typeof short | undefined;
  let lowest: (ReturnType<Curve<Point>> & { step: number }) | undefined;
  for (let trial = 0, step = firstStep; trial < MOST_TRIAL_STEPS; trial++) {
    const reached = { ...curve(step), step };
    const here = { step, slope: dot(reached.point.gradient, reached.velocity) };
    const hasFallen = reached.point.value <= from.value + SUFFICIENT_DECREASE * step * slope + noise;
    if (hasFallen && Math.abs(here.slope) <= -FLATTENING * slope) return reached;
    if (hasFallen && reached.point.value < (lowest?.point ?? from).value) lowest = reached;
    if (hasFallen && here.slope < 0) short = here;
    else long = here;
    // The next trial is where a straight line through two slopes is 0.
    const [a, b] = long ? [short, long] : [{ step: 0, slope }, short];
    const share = b.slope > a.slope ? a.slope / (a.slope - b.slope) : Infinity;
    const kept = long ? (share < 1 ? Math.min(0.9, Math.max(0.01, share)) : 0.25) : Math.min(share, MOST_GROWTH);
    step = a.step + kept * (b.step - a.step);
  }
  return lowest;
}

/** Trust regions, in the norm of the preconditioner. Each iteration applies the Hessian at most `products` times. */
export function minimizeByTrustRegions<Point extends PointWithHessian<Point>>(
  start: Point,
  { iterations, tolerance, products }: DescentSettings & { readonly products: number },
): Point {
  let point = start;
  let radius = Math.sqrt(dot(point.gradient, point.precondition(point.gradient)));
  for (let iteration = 0; iteration < iterations && radius > 0; iteration++) {
    const { step, predicted, length } = minimizeModel(point, radius, products);
    if (!(predicted > ROUND_OFF * Math.abs(point.value))) break;
    const trial = point.retract(step);
    const gain = point.value - trial.value;
    if (gain > ACCEPTED * predicted) point = trial;
    if (!(gain > POOR * predicted)) radius = length / 4;
    else if (gain > GOOD * predicted) radius = Math.max(radius, 2 * length);
    if (length < radius && Math.max(gain, predicted) < tolerance) break;
  }
  return point;
}

/** Steihaug's conjugate gradients on the quadratic model, which stop at the edge of the region. */
function minimizeModel(point: PointWithHessian<unknown>, radius: number, products: number) {
  let [residual, preconditioned] = [point.gradient, point.precondition(point.gradient)];
  let [step, direction] = [sum(0, residual), sum(-1, preconditioned)];
  let square = dot(residual, preconditioned);
  const enough = MODEL_RESIDUAL ** 2 * square;
  // The inner products of the step and the direction in the region's norm follow by recurrence.
  let [stepStep, stepDirection, directionDirection, predicted] = [0, 0, square, 0];
  for (let product = 0; product < products && square > enough; product++) {
    const image = point.hessian(direction);
    const curvature = dot(direction, image);
    const room = Math.sqrt(stepDirection ** 2 + directionDirection * (radius ** 2 - stepStep));
    const toEdge = (room - stepDirection) / directionDirection;
    const length = curvature > 0 ? Math.min(square / curvature, toEdge) : toEdge;
    step = sum(1, step, length, direction);
    predicted += length * square - (length ** 2 * curvature) / 2;
    if (length === toEdge) return { step, predicted, length: radius };
    stepStep += 2 * length * stepDirection + length ** 2 * directionDirection;
    residual = sum(1, residual, length, image);
    preconditioned = point.precondition(residual);
    const beta = dot(residual, preconditioned) / square;
    square *= beta;
    direction = sum(-1, preconditioned, beta, direction);
    stepDirection = beta * (stepDirection + length * directionDirection);
    directionDirection = square + beta ** 2 * directionDirection;
  }
  return { step, predicted, length: Math.sqrt(stepStep) };
}
