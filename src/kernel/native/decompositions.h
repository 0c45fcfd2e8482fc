#pragma once
#include <vector>

#include "matrix.h"

namespace weft {

// input = left·diag(values)·right, all contiguous. An eigensystem has no `left`, and QR has no `values`.
struct Decomposition {
  MatrixView input, left, right;
  double* values;
};

// The last two are of complex matrices, which have their imaginary part below the real one.
enum class Method { symmetricEigen, orthogonalFactors, singularValues, hermitianEigen, unitaryFactor };

inline bool isComplex(Method method) { return method >= Method::hermitianEigen; }

// Spreads a batch over the threads, largest first.
void decompose(Method method, std::vector<Decomposition> batch);

}  // namespace weft
