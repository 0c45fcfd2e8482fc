#include "reflectors.h"

#include <algorithm>
#include <cmath>

#include "dispatch.h"

namespace weft {

Reflector makeReflector(double* v, const double* x, Index length) {
  // Smaller squares are too close to underflow to give an orthogonal reflector.
  constexpr double negligibleSquare = 1e-280;
  const double tailSquare = path().dot(x + 1, x + 1, length - 1);
  if (tailSquare < negligibleSquare) {
    std::fill_n(v, length, 0.0);
    return {0, x[0]};
  }
  const double image = -std::copysign(std::sqrt(x[0] * x[0] + tailSquare), x[0]), pivot = x[0] - image;
  path().scaleAndAdd(v, 0, x, 1 / pivot, length);
  v[0] = 1;
  return {-pivot / image, image};
}

// H_0·H_1·… = 1 − vᵀ·T·v with T upper triangular (Schreiber and Van Loan); the reverse order has Tᵀ.
void reflectByBlock(const MatrixView& x, const MatrixView& v, const double* tau, bool reversed) {
  const Index count = v.rows;
  const Matrix columns = Matrix::copyOf(v.transposed());
  const Matrix overlaps(count, count), triangle(count, count), weighted(count, v.columns), projections(x.rows, count);
  multiply(overlaps, v, columns);
  for (Index j = 0; j < count; j++) {
    triangle(j, j) = tau[j];
    for (Index i = 0; i < j; i++) triangle(i, j) = -tau[j] * path().dot(&triangle(i, i), &overlaps(j, i), j - i);
  }
  multiply(weighted, reversed ? triangle.transposed() : MatrixView(triangle), v);
  multiply(projections, x, columns);
  multiply(x, projections, weighted, -1, true);
}

void reflectBack(const MatrixView& x, const MatrixView& v, const double* tau, bool startsAsIdentity) {
  for (Index end = v.rows, first; end > 0; end = first) {
    first = (end - 1) / reflectorBlock * reflectorBlock;
    const MatrixView block = v.block(first, first, end - first, v.columns - first);
    reflectByBlock(x.from(startsAsIdentity ? first : 0, first), block, tau + first, true);
  }
}

}  // namespace weft
