// The decompositions that need no LAPACK. Inputs are finite, scaled to about 1, and not empty; they are left unchanged.
#pragma once
#include <algorithm>
#include <numeric>
#include <vector>

#include "matrix.h"

namespace weft::embedded {

void symmetricEigen(const MatrixView& a, double* values, const MatrixView& vectors);

struct Eigenproblem {
  MatrixView a;
  double* values;
  MatrixView vectors;
};

// All threads work on all of these large matrices together. No result depends on their number, or on the other
// matrices.
void symmetricEigenTogether(const std::vector<Eigenproblem>& problems);

void orthogonalFactors(const MatrixView& a, const MatrixView& q, const MatrixView& r);
void singularValues(const MatrixView& a, const MatrixView& u, double* values, const MatrixView& vt);
void hermitianEigen(const MatrixView& a, double* values, const MatrixView& vectors);
void unitaryFactor(const MatrixView& a, const MatrixView& q);

inline std::vector<Index> descendingOrder(const std::vector<double>& values) {
  std::vector<Index> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](Index i, Index j) { return values[i] > values[j]; });
  return order;
}

}  // namespace weft::embedded
