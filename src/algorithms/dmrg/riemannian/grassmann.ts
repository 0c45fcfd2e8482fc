/** The Grassmann manifold, whose points are isometries W up to a unitary on their columns. Its tangents have W†X = 0. */
import type { Curve, PointWithCurves } from "../../../solvers/riemannian.js";
import { adjointTimes, Spectrum, times, timesAdjoint, weightedSum } from "../../../tensor/block-functions.js";
import type { BlockMatrix } from "../../../tensor/block-matrix.js";

export interface IsometryFunction {
  /** The value, and the derivative by W with no regard to W†W = 1. */
  evaluate(isometry: BlockMatrix): { readonly value: number; readonly derivative: BlockMatrix };
  precondition(gradient: BlockMatrix): BlockMatrix;
}

export class GrassmannPoint implements PointWithCurves<GrassmannPoint> {
  readonly value: number;
  readonly gradient: Float64Array;
  readonly derivative: BlockMatrix;

  constructor(
    private readonly f: IsometryFunction,
    readonly isometry: BlockMatrix,
  ) {
    ({ value: this.value, derivative: this.derivative } = f.evaluate(isometry));
    this.gradient = this.tangentPart(this.derivative).data;
  }

  precondition(tangent: Float64Array): Float64Array {
    return this.tangentPart(this.f.precondition(this.isometry.withData(tangent))).data;
  }

  /** The geodesic exp(t (X W† − W X†)) W. With X†X = V σ² V†, it is (W V cos tσ + X V sin tσ / σ) V†. */
  along(direction: Float64Array): Curve<GrassmannPoint> {
    // A second projection removes the round-off of the first, which would grow into a loss of orthonormality.
    const tangent = this.tangentPart(this.isometry.withData(direction));
    const spectrum = new Spectrum(adjointTimes(tangent, tangent));
    const [inside, outside] = [this.isometry, tangent].map((matrix) => times(matrix, spectrum.vectors));
    const mixed = (ofInside: (angle: number) => number, ofOutside: typeof ofInside): BlockMatrix => {
      const parts = [
        spectrum.scaled(inside, (square) => ofInside(Math.sqrt(square))),
        spectrum.scaled(outside, (square) => ofOutside(Math.sqrt(square))),
      ];
      return timesAdjoint(weightedSum(parts, [1, 1]), spectrum.vectors);
    };
    return (step) => {
      const cosine = (rate: number): number => Math.cos(step * rate);
      const point = new GrassmannPoint(
        this.f,
        mixed(cosine, (rate) => (rate > 0 ? Math.sin(step * rate) / rate : step)),
      );
      return { point, velocity: mixed((rate) => -rate * Math.sin(step * rate), cosine).data };
    };
  }

  /** (1 − W W†) A */
  private tangentPart(matrix: BlockMatrix): BlockMatrix {
    return weightedSum([matrix, times(this.isometry, adjointTimes(this.isometry, matrix))], [1, -1]);
  }
}
