// The short way for a single product of tiny blocks, which is most tasks under point-group symmetry.
#pragma once
#include "pack.h"

namespace weft {
namespace {

template <class S>
WEFT_INLINE bool isTiny(const Task& task) {
  const Index widest = task.bColumn == 1 ? 32 : lesser(32, S::tileVectors * S::lanes);
  return (task.count == 1) & ((task.m | task.k) < 32) & (task.n <= widest);
}

template <class S, class T>
WEFT_INLINE void multiplyTinyWith(const Task& task, T* c, const T* a, const T* b, T* packing) {
  PlainTile<T> tile{task.aRow, task.cRow,     {task.k, task.aColumn, task.bRow},
                    0,         T(task.alpha), bool(task.flags & accumulates)};
  if (task.bColumn != 1) {
    tile.inner.b = divideUp(task.n, S::lanes) * S::lanes;
    packTransposedPanel<S>(packing, tile.inner.b, b, task.bColumn, task.k, task.n);
    b = packing;
  }
  coverByPanels<S>(tile, c, a, b, task.m, task.n);
}

template <class S, class T>
WEFT_INLINE void multiplyTiny(const Task& task, T* c, const T* a, const T* b, T* packing) {
  using Narrow = typename S::Narrow;
  if (Narrow::lanes < S::lanes && task.n <= Narrow::lanes) multiplyTinyWith<Narrow>(task, c, a, b, packing);
  else multiplyTinyWith<S>(task, c, a, b, packing);
}

}  // namespace
}  // namespace weft
