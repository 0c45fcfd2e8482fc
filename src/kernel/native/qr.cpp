// Blocked Householder QR, done on the transpose so that every reflector acts along rows.
#include "dispatch.h"
#include "embedded.h"
#include "reflectors.h"

namespace weft::embedded {

void orthogonalFactors(const MatrixView& a, const MatrixView& q, const MatrixView& r) {
  const Index length = a.rows, inner = q.columns;
  const Matrix work = Matrix::copyOf(a.transposed()), reflectors(inner, length);
  std::vector<double> tau(inner);
  for (Index first = 0; first < inner; first += reflectorBlock) {
    const Index end = std::min(inner, first + reflectorBlock);
    for (Index i = first; i < end; i++) {
      double* const v = &reflectors(i, i);
      const Reflector reflector = makeReflector(v, &work(i, i), length - i);
      tau[i] = reflector.tau;
      work(i, i) = reflector.image;
      for (Index j = i + 1; j < end; j++) {
        path().scaleAndAdd(&work(j, i), 1, v, -tau[i] * path().dot(&work(j, i), v, length - i), length - i);
      }
    }
    if (end == work.rows) break;
    const MatrixView block = reflectors.block(first, first, end - first, length - first);
    reflectByBlock(work.from(end, first), block, &tau[first], false);
  }
  assign(r, work.transposed());
  for (Index i = 0; i < inner; i++) std::fill_n(r.row(i), i, 0.0);

  const Matrix basis(inner, length);
  for (Index i = 0; i < inner; i++) basis(i, i) = 1;
  reflectBack(basis, reflectors, tau.data(), true);
  assign(q, basis.transposed());
}

}  // namespace weft::embedded
