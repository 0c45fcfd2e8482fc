// Chooses the loops around the tiles for one product: C[w] = or += alpha · A[w] · B[w].
//
// `Plan::append` has normalised the task: bColumn is 1 unless B is truly transposed, and all the stack strides are 0
// when count is 1. No choice depends on an address or a thread, so results repeat bit for bit.
#pragma once
#include "pack.h"

namespace weft {
namespace {

// Below this many multiplications, cutting a task into blocks costs more than it saves.
constexpr Index smallVolume = 1 << 13;
// How much of a streamed operand is worked on while the next piece is prefetched.
constexpr Index pieceBytes = 16 << 10;
// B is packed if it is larger than `pieceBytes` and this many rows of A use it.
constexpr Index rowsThatRepayPacking = 128;
constexpr Index packedDepth = 256;
constexpr Index inPlaceDepth = 128;
// Rows of B this far apart are separate streams, of which the hardware's prefetcher follows only a few.
constexpr Index farRowBytes = 4 << 10;
constexpr Index farDepth = 16;
constexpr Index farRowsThatRepayPacking = 40;

template <class T>
struct Product {
  const Task& task;
  T* c;
  const T *a, *b;
  T* packing;
  // The operand that the following task streams.
  Stream next;
};

template <class T>
WEFT_INLINE void startTile(Tile<T>& tile, const Task& task, const T* harmlessAddress) {
  tile.aRow = task.aRow;
  tile.cRow = task.cRow;
  tile.inner = {task.k, task.aColumn, task.bRow};
  tile.outer = {1, 0, 0};
  tile.repeat = {1, 0, 0};
  tile.cRepeat = 0;
  tile.alpha = T(task.alpha);
  tile.accumulate = task.flags & accumulates;
  tile.ahead = reinterpret_cast<uintptr_t>(harmlessAddress);
  tile.aheadStep = 0;
}

// Field by field: a copy of the whole would go through memory, and stall on the fields just written there.
WEFT_INLINE Loop either(bool takeFirst, Loop first, Loop second) {
  return {takeFirst ? first.count : second.count, takeFirst ? first.a : second.a, takeFirst ? first.b : second.b};
}

// Sums over k and `count` blocks, with the longer loop inside when k is tiny.
template <class T>
WEFT_INLINE void setSumLoops(Tile<T>& tile, Loop depth, Loop stack) {
  const bool stackInside = depth.count < 8 && stack.count > depth.count;
  tile.inner = either(stackInside, stack, depth);
  tile.outer = either(stackInside, depth, stack);
}

// Lays `count` blocks of m rows, each with its own C, over a tile's rows and repeats. Returns the number of rows.
// Running a tile's rows along w fills it however small m is.
template <class T>
WEFT_INLINE Index setStackRows(Tile<T>& tile, const Task& task, Index count, Index bStack) {
  const Index m = task.m;
  if (bStack == 0 && task.aStack == m * task.aRow && task.cStack == m * task.cRow) return m * count;
  const bool alongStack = bStack == 0 && count > m;
  tile.aRow = alongStack ? task.aStack : task.aRow;
  tile.cRow = alongStack ? task.cStack : task.cRow;
  tile.repeat = {alongStack ? m : count, alongStack ? task.aRow : task.aStack, bStack};
  tile.cRepeat = alongStack ? task.cRow : task.cStack;
  return alongStack ? count : m;
}

template <class S, class T>
WEFT_INLINE void multiplySmall(const Product<T>& product, const T* b, Index bRow, Index bStack) {
  const Task& task = product.task;
  Tile<T> tile;
  startTile(tile, task, product.a);
  tile.inner.b = bRow;
  Index rows = task.m;
  if (task.cStack == 0) setSumLoops(tile, {task.k, task.aColumn, bRow}, {task.count, task.aStack, bStack});
  else rows = setStackRows(tile, task, task.count, bStack);
  prefetchDuring(tile, product.next, divideUp(task.m * task.count, mostTileRows) * task.k);
  coverByPanels<S>(tile, product.c, product.a, b, rows, task.n);
}

// B is one panel wide, so its packed copy can be read like any other matrix.
template <class S, class T>
void multiplySmallTransposed(const Product<T>& product) {
  const Task& task = product.task;
  const Index width = divideUp(task.n, S::lanes) * S::lanes, block = task.k * width;
  for (Index w = 0; w < (task.bStack == 0 ? 1 : task.count); w++) {
    packTransposedPanel<S>(product.packing + w * block, width, product.b + w * task.bStack, task.bColumn, task.k,
                           task.n);
  }
  multiplySmall<S>(product, product.packing, width, task.bStack == 0 ? 0 : block);
}

// Estimated cycles. Dot products need no packing, but waste the lanes past k and end with a sum over lanes.
template <class S>
WEFT_INLINE bool dotProductsPay(const Task& task) {
  if (task.aColumn != 1 || task.cStack != 0) return false;
  const float m = task.m, n = task.n, k = task.k, count = task.count;
  const float kVectors = divideUp(task.k, S::lanes), nVectors = divideUp(task.n, S::lanes);
  const float dotting = m * n * (count * (0.65f * kVectors + 0.25f) + 2.5f);
  const float packing = 40 + count * nVectors * (kVectors * S::lanes * 4.5f + k * (m < 8 ? 4 : 0.55f * m));
  return dotting < packing;
}

// The blocks from `first` on, up to `most` of them, or the next task's operand when there are none left.
template <class T>
WEFT_INLINE Stream nextBlocks(const Product<T>& product, const T* stack, Index stride, Index first, Index most) {
  const Index left = product.task.count - first;
  return left > 0 ? Stream{stack + first * stride, lesser(left, most) * stride * Index(sizeof(T))} : product.next;
}

template <class S, class T>
void multiplyByDotProducts(const Product<T>& product) {
  const Task& task = product.task;
  Tile<T> tile;
  startTile(tile, task, product.a);
  const Index vectors = divideUp(task.k, S::lanes), count = task.count;
  tile.inner = {vectors - 1, 0, task.bColumn};
  tile.lastLanes = task.k - (vectors - 1) * S::lanes;
  const Index turns = divideUp(task.m, S::dotRows) * divideUp(task.n, dotColumns<S>) * vectors;
  const Index most = vectors >= 32 ? 1 : 64 / uint32_t(vectors);
  for (Index w = 0, blocks; w < count; w += blocks) {
    blocks = nextPiece(count - w, most);
    tile.outer = {blocks, task.aStack, task.bStack};
    prefetchDuring(tile, nextBlocks(product, product.b, task.bStack, w + blocks, most), turns * blocks);
    coverByDotProducts<S>(tile, product.c, product.a + w * task.aStack, product.b + w * task.bStack, task.m, task.n);
    tile.accumulate = true;
  }
}

// How B is cut into blocks of depth×width, and whether those are packed.
struct Blocking {
  bool packs;
  Index depth, width;
};

template <class S>
WEFT_INLINE Blocking chooseBlocking(const Task& task, Index rowsPerB) {
  constexpr Index size = sizeof(typename S::Scalar), panel = S::tileVectors * S::lanes;
  const bool large = Index(task.k) * task.n * size > pieceBytes;
  const bool far = task.bRow * size >= farRowBytes;
  if (task.bColumn != 1 || (large && rowsPerB >= (far ? farRowsThatRepayPacking : rowsThatRepayPacking))) {
    const Index depth = lesser(task.k, packedDepth);
    if (!large) return {true, depth, task.n};
    return {true, depth, S::packedBytes / size / panel / greater(depth, 32) * panel};
  }
  if (large && far) return {false, farDepth, task.n};
  return {false, inPlaceDepth, task.n};
}

// Calls work(column, columns, p, depth) for each block of B.
template <class Work>
WEFT_INLINE void forEachBlock(const Task& task, Blocking blocking, Work work) {
  for (Index column = 0; column < task.n; column += blocking.width) {
    for (Index p = 0, depth; p < task.k; p += depth) {
      depth = nextPiece(task.k - p, blocking.depth);
      work(column, lesser(blocking.width, task.n - column), p, depth);
    }
  }
}

// One B serves a stack of A and C, and A is the operand that streams.
template <class S, class T>
void multiplySpread(const Product<T>& product) {
  const Task& task = product.task;
  const Index m = task.m, count = task.count;
  const Blocking blocking = chooseBlocking<S>(task, m * count);
  // Whole tiles of blocks for a small m, since the tiles' rows then run along w.
  const Index most = m > 16 ? 1 : greater(24, pieceBytes / Index(m * task.k * sizeof(T)) / 24 * 24);
  forEachBlock(task, blocking, [&](Index column, Index columns, Index p, Index depth) {
    const T* const b = product.b + p * task.bRow + column * task.bColumn;
    if (blocking.packs) pack<S>(product.packing, Blocks<T>{b, task.bRow, task.bColumn, 0, depth, columns, 1});
    for (Index w = 0, blocks; w < count; w += blocks) {
      blocks = lesser(count - w, most);
      const T* const a = product.a + w * task.aStack + p * task.aColumn;
      T* const c = product.c + w * task.cStack + column;
      Tile<T> tile;
      startTile(tile, task, a);
      tile.inner.count = depth;
      tile.accumulate |= p > 0;
      const Index rows = setStackRows(tile, task, blocks, 0);
      const Index turns = tileCount<S>(rows, columns) * tile.repeat.count * depth;
      prefetchDuring(tile, nextBlocks(product, product.a, task.aStack, w + blocks, most), turns);
      if (blocking.packs) coverByRows<S>(tile, c, a, product.packing, rows, columns);
      else coverByPanels<S>(tile, c, a, b, rows, columns);
    }
  });
}

// Every w has its own B, which streams. With cStack = 0, the sums stay in registers over several w.
template <class S, class T>
void multiplyStreamingB(const Product<T>& product) {
  const Task& task = product.task;
  const Index m = task.m, count = task.count;
  const Blocking blocking = chooseBlocking<S>(task, m);
  const bool sums = task.cStack == 0;
  const Index paddedBytes = divideUp(task.n, S::lanes) * S::lanes * task.k * sizeof(T);
  const Index most = sums && paddedBytes < pieceBytes ? uint32_t(2 * pieceBytes) / uint32_t(paddedBytes) : 1;
  for (Index w = 0, blocks; w < count; w += blocks) {
    blocks = nextPiece(count - w, most);
    Tile<T> tile;
    startTile(tile, task, product.a);
    const Index turns = tileCount<S>(m, task.n) * task.k * blocks;
    prefetchDuring(tile, nextBlocks(product, product.b, task.bStack, w + blocks, most), turns);
    forEachBlock(task, blocking, [&](Index column, Index columns, Index p, Index depth) {
      const T* const a = product.a + w * task.aStack + p * task.aColumn;
      const T* const b = product.b + w * task.bStack + p * task.bRow + column * task.bColumn;
      T* const c = product.c + w * task.cStack + column;
      const Loop alongK{depth, task.aColumn, task.bRow}, alongStack{blocks, task.aStack, task.bStack};
      tile.accumulate = (task.flags & accumulates) || p > 0 || (sums && w > 0);
      if (blocking.packs) {
        pack<S>(product.packing, Blocks<T>{b, task.bRow, task.bColumn, task.bStack, depth, columns, blocks});
        tile.inner = alongK;
        tile.outer = alongStack;
        coverByRows<S>(tile, c, a, product.packing, m, columns);
      } else {
        setSumLoops(tile, alongK, alongStack);
        coverByPanels<S>(tile, c, a, b, m, columns);
      }
    });
  }
}

template <class S, class T>
WEFT_INLINE void multiplyWith(const Product<T>& product) {
  const Task& task = product.task;
  const bool small = float(task.m) * float(task.n) * float(task.k) * float(task.count) <= smallVolume;
  if (task.bColumn == 1) {
    if (small) return multiplySmall<S>(product, product.b, task.bRow, task.bStack);
  } else if (dotProductsPay<S>(task)) {
    return multiplyByDotProducts<S>(product);
  } else if (small && task.n <= S::tileVectors * S::lanes) {
    return multiplySmallTransposed<S>(product);
  }
  if (task.bStack == 0 && task.cStack != 0) multiplySpread<S>(product);
  else multiplyStreamingB<S>(product);
}

// Narrow vectors cross fewer cache lines, and transpose in fewer steps.
template <class S, class T>
WEFT_INLINE void multiply(const Product<T>& product) {
  using Narrow = typename S::Narrow;
  const Task& task = product.task;
  if constexpr (Narrow::lanes < S::lanes) {
    if (greater(task.n, task.bColumn == 1 ? 0 : task.k) <= Narrow::lanes) return multiplyWith<Narrow>(product);
  }
  multiplyWith<S>(product);
}

}  // namespace
}  // namespace weft
