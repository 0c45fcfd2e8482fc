// One-sided Jacobi SVD. It starts from the eigenvectors of A·Aᵀ, and has only the small singular values left to
// resolve.
#include <cfloat>
#include <cmath>
#include <stdexcept>

#include "dispatch.h"
#include "embedded.h"

namespace weft::embedded {
namespace {

constexpr int mostSweeps = 100;
// A row with a smaller squared norm is rounding error.
constexpr double negligibleSquare = 1e-34;

// Rotates pairs of rows, in `rotation` too, until all are orthogonal. Returns their squared norms.
std::vector<double> orthogonalizeRows(const MatrixView& work, const MatrixView& rotation) {
  const auto overlap = [&](Index i, Index j) { return path().dot(work.row(i), work.row(j), work.columns); };
  const double tolerance = 2 * DBL_EPSILON * std::sqrt(double(work.columns));
  std::vector<double> squares(work.rows);
  for (Index i = 0; i < work.rows; i++) squares[i] = overlap(i, i);
  for (int sweep = 0; sweep < mostSweeps; sweep++) {
    bool rotated = false;
    for (Index i = 0; i < work.rows; i++) {
      for (Index j = i + 1; j < work.rows; j++) {
        if (std::min(squares[i], squares[j]) < negligibleSquare) continue;
        const double cross = overlap(i, j);
        if (cross * cross <= tolerance * tolerance * squares[i] * squares[j]) continue;
        // Of the angles with tan 2θ = −2·cross / gap, this one leaves the longer row first, which converges sooner.
        const double gap = squares[i] - squares[j], root = std::sqrt(gap * gap + 4 * cross * cross);
        const double x = gap >= 0 ? gap + root : 2 * cross, y = gap >= 0 ? 2 * cross : root - gap;
        const double radius = std::sqrt(x * x + y * y);
        const Rotation turn{x / radius, -y / radius};
        path().rotatePair(work.row(i), work.row(j), turn, work.columns);
        path().rotatePair(rotation.row(i), rotation.row(j), turn, rotation.columns);
        squares[i] = overlap(i, i);
        squares[j] = overlap(j, j);
        rotated = true;
      }
    }
    if (!rotated) return squares;
  }
  throw std::runtime_error("the singular values did not converge");
}

Matrix reordered(const MatrixView& matrix, const std::vector<Index>& order) {
  Matrix result(matrix.rows, matrix.columns);
  for (Index i = 0; i < matrix.rows; i++) std::copy_n(matrix.row(order[i]), matrix.columns, result.row(i));
  return result;
}

}  // namespace

void singularValues(const MatrixView& a, const MatrixView& u, double* values, const MatrixView& vt) {
  const bool isWide = a.rows <= a.columns;
  const MatrixView wide = isWide ? a : a.transposed();
  const Index size = wide.rows, length = wide.columns;
  const Matrix square(size, size), rotation(size, size), work(size, length), longVectors(length, size);
  multiply(square, wide, wide.transposed());
  symmetricEigen(square, values, rotation);
  multiply(work, rotation, wide);
  const std::vector<Index> order = descendingOrder(orthogonalizeRows(work, rotation));

  // QR normalises the orthogonal rows, and completes the basis where they vanish.
  orthogonalFactors(reordered(work, order).transposed(), longVectors, square);
  const Matrix shortVectors = reordered(rotation, order);
  for (Index i = 0; i < size; i++) {
    values[i] = std::min(std::abs(square(i, i)), i > 0 ? values[i - 1] : DBL_MAX);
    if (square(i, i) < 0) path().scaleAndAdd(shortVectors.row(i), 0, shortVectors.row(i), -1, size);
  }
  assign(u, isWide ? shortVectors.transposed() : MatrixView(longVectors));
  assign(vt, isWide ? longVectors.transposed() : MatrixView(shortVectors));
}

}  // namespace weft::embedded
