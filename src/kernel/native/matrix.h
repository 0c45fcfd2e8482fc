// Strided matrices of doubles for the decompositions. Their arithmetic runs as tasks on the calling thread.
#pragma once
#include "arena.h"

namespace weft {

struct MatrixView {
  double* data;
  Index rows, columns, rowStride, columnStride = 1;

  double& operator()(Index i, Index j) const { return data[i * rowStride + j * columnStride]; }
  double* row(Index i) const { return data + i * rowStride; }
  MatrixView transposed() const { return {data, columns, rows, columnStride, rowStride}; }
  MatrixView block(Index i, Index j, Index height, Index width) const {
    return {&(*this)(i, j), height, width, rowStride, columnStride};
  }
  // From (i, j) to the far corner.
  MatrixView from(Index i, Index j) const { return block(i, j, rows - i, columns - j); }
};

// Owns its elements, which are contiguous and start as zeros.
class Matrix : public MatrixView {
 public:
  Matrix(Index rows, Index columns);
  static Matrix copyOf(const MatrixView& source);

 private:
  arena::Array<double> storage;
};

// c = or += alpha·a·b. The rows of c, and the rows or the columns of b, are contiguous.
void multiply(const MatrixView& c, const MatrixView& a, const MatrixView& b, double alpha = 1, bool accumulate = false);
// c = a. The rows of c are contiguous.
void assign(const MatrixView& c, const MatrixView& a);

}  // namespace weft
