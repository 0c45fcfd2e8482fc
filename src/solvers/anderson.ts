import { combine, dots, symmetricEigen } from "../kernel/index.js";

const MEMORY = 8;
/** Directions of the residuals' Gram matrix below this share of its largest are noise. */
const CUTOFF = 1e-12;

/** Speeds up an iteration x → f(x) by the mixture of its last steps with the least residual (Anderson, J. ACM 12, 547). */
export class AndersonMixer {
  private steps: { readonly output: Float64Array; readonly residual: Float64Array }[] = [];

  get isMixing(): boolean {
    return this.steps.length > 1;
  }

  forget(): void {
    this.steps = [];
  }

  /** The input for the next step. */
  next(input: Float64Array, output: Float64Array): Float64Array {
    const residual = output.map((value, i) => value - input[i]);
    const earlier = this.steps.slice(1 - MEMORY);
    this.steps = [...earlier, { output, residual }];
    const mixed = output.slice();
    if (earlier.length === 0) return mixed;

    const changes = earlier.map((step) => step.residual.map((value, i) => value - residual[i]));
    const size = changes.length;
    const gram = Float64Array.from(changes.flatMap((change) => [...dots(changes, change)]));
    const [{ values, vectors }] = symmetricEigen([{ size, data: gram }]);
    const slopes = dots(changes, residual);
    const weights = new Float64Array(size);
    values.forEach((value, k) => {
      if (!(value > CUTOFF * values[0])) return;
      const vector = vectors.subarray(k * size, (k + 1) * size);
      combine(weights, [vector], [-dots([vector], slopes)[0] / value], 1);
    });
    const outputs = earlier.map((step) => step.output);
    combine(mixed, outputs, weights, 1 - weights.reduce((sum, weight) => sum + weight, 0));
    return mixed;
  }
}
