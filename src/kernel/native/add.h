// The tasks without a product: C[w] = or += alpha · A[w], and C[w] = 0.
#pragma once
#include "pack.h"

namespace weft {
namespace {

template <class S, class T>
WEFT_INLINE void addRow(T* c, const T* a, Index length, T alpha, bool accumulate) {
  const auto factor = S::broadcast(alpha);
  for (; length > S::lanes; length -= S::lanes, c += S::lanes, a += S::lanes) {
    S::store(c, accumulate ? S::fma(factor, S::load(a), S::load(c)) : factor * S::load(a));
  }
  const auto mask = S::mask(length);
  S::store(c, accumulate ? S::fma(factor, S::load(a, mask), S::load(c, mask)) : factor * S::load(a, mask), mask);
}

template <class S, class T>
WEFT_INLINE void addTransposed(const Task& task, T* c, const T* a, bool accumulate) {
  const auto factor = S::broadcast(T(task.alpha));
  const Index m = task.m, n = task.n, cRow = task.cRow, aColumn = task.aColumn;
  for (Index i = 0; i < m; i += S::lanes) {
    const Index rows = lesser(S::lanes, m - i);
    for (Index j = 0; j < n; j += S::lanes) {
      typename S::Vector square[S::lanes];
      loadTransposed<S>(square, a + j * aColumn + i, aColumn, n - j, S::mask(rows));
      const auto mask = S::mask(lesser(S::lanes, n - j));
      T* const corner = c + i * cRow + j;
      WEFT_UNROLL for (int r = 0; r < S::lanes; r++) {
        if (r >= rows) break;
        square[r] = accumulate ? S::fma(factor, square[r], S::load(corner + r * cRow, mask)) : factor * square[r];
      }
      WEFT_UNROLL for (int r = 0; r < S::lanes; r++) {
        if (r >= rows) break;
        S::store(corner + r * cRow, square[r], mask);
      }
    }
  }
}

template <class S, class T>
void add(const Task& task, T* c, const T* a) {
  const Index m = task.m, n = task.n, cRow = task.cRow, aRow = task.aRow, aColumn = task.aColumn;
  const T alpha = T(task.alpha);
  bool accumulate = task.flags & accumulates;
  for (Index w = 0; w < task.count; w++, c += task.cStack, a += task.aStack) {
    if (aColumn == 1 && n > 2) {
      for (Index i = 0; i < m; i++) addRow<S>(c + i * cRow, a + i * aRow, n, alpha, accumulate);
    } else if (aRow == 1 && m > 2 && n > 2) {
      addTransposed<typename S::Narrow>(task, c, a, accumulate);
    } else {
      for (Index i = 0; i < m; i++) {
        for (Index j = 0; j < n; j++) {
          T& element = c[i * cRow + j];
          element = alpha * a[i * aRow + j * aColumn] + (accumulate ? element : 0);
        }
      }
    }
    accumulate |= task.cStack == 0;
  }
}

template <class S, class T>
void zero(const Task& task, T* c) {
  const Index m = task.m, whole = (task.n - 1) / S::lanes * S::lanes;
  const auto mask = S::mask(task.n - whole);
  for (Index w = 0; w < task.count; w++) {
    for (Index i = 0; i < m; i++) {
      T* row = c + w * task.cStack + i * task.cRow;
      for (T* const end = row + whole; row < end; row += S::lanes) {
        keepInRegister(row);  // Or the loop becomes a call of memset, which is slow for short rows.
        S::store(row, typename S::Vector{});
      }
      S::store(row, typename S::Vector{}, mask);
    }
  }
}

}  // namespace
}  // namespace weft
