#include "matrix.h"

#include <algorithm>

#include "dispatch.h"
#include "plan.h"

namespace weft {
namespace {

void runTask(unsigned flags, const MatrixView& c, const MatrixView& a, const MatrixView& b, Index k, double alpha) {
  if (c.rows == 0 || c.columns == 0) return;
  Task task{};
  task.alpha = alpha;
  task.flags = flags;
  task.cSlot = 0, task.aSlot = 1, task.bSlot = 2;
  task.m = c.rows, task.n = c.columns, task.k = k, task.count = 1;
  task.cRow = c.rowStride;
  task.aRow = a.rowStride, task.aColumn = a.columnStride;
  task.bRow = b.rowStride, task.bColumn = b.columnStride;
  normalize(task);
  void* const slots[] = {c.data, a.data, b.data};
  path().runDouble(&task, &task + 1, slots, packingRoom());
}

}  // namespace

Matrix::Matrix(Index rows, Index columns)
    : MatrixView{nullptr, rows, columns, columns}, storage(arena::makeArray<double>(rows * columns)) {
  data = storage.get();
  std::fill_n(data, rows * columns, 0.0);
}

Matrix Matrix::copyOf(const MatrixView& source) {
  Matrix copy(source.rows, source.columns);
  assign(copy, source);
  return copy;
}

void multiply(const MatrixView& c, const MatrixView& a, const MatrixView& b, double alpha, bool accumulate) {
  runTask(accumulate ? multiplyKind | accumulates : multiplyKind, c, a, b, a.columns, alpha);
}

void assign(const MatrixView& c, const MatrixView& a) { runTask(addKind, c, a, a, 1, 1); }

}  // namespace weft
