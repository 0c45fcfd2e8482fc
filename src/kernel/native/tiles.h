// Register tiles: the innermost loops of every product. They read their operands in place, through strides and masks.
#pragma once
#include <type_traits>

#include "lanes.h"

namespace weft {
namespace {

// A loop's length, and how far the operands move with each turn.
struct Loop {
  Index count, a, b;
};

// For each repeat: C = or += alpha · Σ_outer Σ_inner A·B.
template <class T>
struct Tile {
  static constexpr bool plain = false;
  Index aRow, cRow;
  Loop inner, outer, repeat;
  Index cRepeat;
  Index lastLanes;
  T alpha;
  bool accumulate;
  // Every turn of the inner loop prefetches one address of an operand that later tiles will need.
  uintptr_t ahead;
  Index aheadStep;
};

// A tile with only its inner loop. For the tiniest products, setting up the others would cost more than the arithmetic.
template <class T>
struct PlainTile {
  static constexpr bool plain = true;
  static constexpr Loop outer{1, 0, 0}, repeat{1, 0, 0};
  static constexpr Index cRepeat = 0, ahead = 0, aheadStep = 0;
  Index aRow, cRow;
  Loop inner;
  Index lastLanes;
  T alpha;
  bool accumulate;
};

template <class Loops, class T>
using TileFunction = void (*)(Loops&, T* c, const T* a, const T* b);

template <class S, int rows, int vectors, class Loops, class T>
WEFT_INLINE void storeSums(const Loops& tile, T* c, typename S::Vector (&sums)[rows][vectors], typename S::Mask mask) {
  constexpr int last = vectors - 1;
  const auto alpha = S::broadcast(tile.alpha);
  const Index cRow = tile.cRow;
  // All loads come before all stores: a load that overlaps a masked store has to wait for it to reach the cache.
  if (tile.accumulate) {
    const T* row = c;
    WEFT_UNROLL for (int r = 0; r < rows; r++, row += cRow) {
      keepInRegister(row);
      WEFT_UNROLL for (int v = 0; v < last; v++) sums[r][v] = S::fma(sums[r][v], alpha, S::load(row + v * S::lanes));
      sums[r][last] = S::fma(sums[r][last], alpha, S::load(row + last * S::lanes, mask));
    }
  } else {
    WEFT_UNROLL for (int r = 0; r < rows; r++) { WEFT_UNROLL for (int v = 0; v < vectors; v++) sums[r][v] *= alpha; }
  }
  WEFT_UNROLL for (int r = 0; r < rows; r++, c += cRow) {
    keepInRegister(c);
    WEFT_UNROLL for (int v = 0; v < last; v++) S::store(c + v * S::lanes, sums[r][v]);
    S::store(c + last * S::lanes, sums[r][last], mask);
  }
}

// Vectorised along the rows of B and C; the last vector has `lastLanes` lanes.
template <class S, int rows, int vectors, class Loops, class T = typename S::Scalar>
void outerProductTile(Loops& tile, T* c, const T* a, const T* b) {
  if constexpr (!std::is_same_v<S, typename S::Unmasked>) {
    if (tile.lastLanes == S::lanes) return outerProductTile<typename S::Unmasked, rows, vectors>(tile, c, a, b);
  }
  using Vector = typename S::Vector;
  const auto mask = S::mask(tile.lastLanes);
  const FourRows<T> rowOfA(tile.aRow);
  const Index aRow = tile.aRow, aStep = tile.inner.a, bStep = tile.inner.b, aheadStep = tile.aheadStep;
  uintptr_t ahead = tile.ahead;
  for (Index repeats = tile.repeat.count;; a += tile.repeat.a, b += tile.repeat.b, c += tile.cRepeat) {
    Vector sums[rows][vectors];
    WEFT_UNROLL for (int r = 0; r < rows; r++) { WEFT_UNROLL for (int v = 0; v < vectors; v++) sums[r][v] = Vector{}; }
    const T *aStart = a, *bStart = b;
    for (Index outer = tile.outer.count;; aStart += tile.outer.a, bStart += tile.outer.b) {
      const T *upper = aStart, *lower = aStart + 4 * aRow, *bAt = bStart;
      Index inner = tile.inner.count;
      do {
        keepInRegister(upper);
        if (rows > 4) keepInRegister(lower);
        Vector right[vectors];
        WEFT_UNROLL for (int v = 0; v < vectors - 1; v++) right[v] = S::load(bAt + v * S::lanes);
        right[vectors - 1] = S::load(bAt + (vectors - 1) * S::lanes, mask);
        if constexpr (!Loops::plain) prefetchToSecondLevel(reinterpret_cast<const void*>(ahead));
        WEFT_UNROLL for (int r = 0; r < rows; r++) {
          const Vector left = S::broadcast(*rowOfA(r < 4 ? upper : lower, r % 4));
          WEFT_UNROLL for (int v = 0; v < vectors; v++) sums[r][v] = S::fma(left, right[v], sums[r][v]);
        }
        upper += aStep, lower += aStep, bAt += bStep, ahead += aheadStep;
      } while (--inner);
      if (--outer == 0) break;
    }
    storeSums<S, rows, vectors>(tile, c, sums, mask);
    if (--repeats == 0) break;
  }
  if constexpr (!Loops::plain) tile.ahead = ahead;
}

// For a transposed B: vectorised along k, where the rows of A and the columns of B are both contiguous. `inner.count`
// whole vectors are followed by one of `lastLanes` lanes, `inner.b` is the stride of B's columns, and nothing repeats.
template <class S, int rows, int columns, class T = typename S::Scalar>
void dotProductTile(Tile<T>& tile, T* c, const T* a, const T* b) {
  using Vector = typename S::Vector;
  const auto mask = S::mask(tile.lastLanes);
  const FourRows<T> rowOfA(tile.aRow), columnOfB(tile.inner.b);
  const Index aRow = tile.aRow, aheadStep = tile.aheadStep;
  uintptr_t ahead = tile.ahead;
  Vector sums[rows][columns];
  WEFT_UNROLL for (int r = 0; r < rows; r++) { WEFT_UNROLL for (int j = 0; j < columns; j++) sums[r][j] = Vector{}; }
  for (Index outer = tile.outer.count; outer; outer--, a += tile.outer.a, b += tile.outer.b) {
    const T *upper = a, *lower = a + 4 * aRow, *bAt = b;
    const auto step = [&](auto... lanes) __attribute__((always_inline)) {
      keepInRegister(upper);
      keepInRegister(bAt);
      if (rows > 4) keepInRegister(lower);
      prefetchToSecondLevel(reinterpret_cast<const void*>(ahead));
      Vector right[columns];
      WEFT_UNROLL for (int j = 0; j < columns; j++) right[j] = S::load(columnOfB(bAt, j), lanes...);
      WEFT_UNROLL for (int r = 0; r < rows; r++) {
        const Vector left = S::load(rowOfA(r < 4 ? upper : lower, r % 4), lanes...);
        WEFT_UNROLL for (int j = 0; j < columns; j++) sums[r][j] = S::fma(left, right[j], sums[r][j]);
      }
      upper += S::lanes, lower += S::lanes, bAt += S::lanes, ahead += aheadStep;
    };
    for (Index inner = tile.inner.count; inner; inner--) step();
    step(mask);
  }
  Vector totals[rows][1];
  WEFT_UNROLL for (int r = 0; r < rows; r++) totals[r][0] = sumLanes<S, columns>(sums[r]);
  storeSums<S, rows, 1>(tile, c, totals, S::mask(columns));
  tile.ahead = ahead;
}

template <class S>
constexpr int dotColumns = lesser(4, S::lanes);

constexpr int mostTileRows = 8;

// Entry (width − 1)·8 + rows − 1 is the tile of that size. Sizes that do not fit the registers are never asked for.
template <class S, class = std::make_integer_sequence<int, 4 * mostTileRows>>
struct TileTable;

template <class S, int... entry>
struct TileTable<S, std::integer_sequence<int, entry...>> {
  using T = typename S::Scalar;
  static constexpr int rows(int at, int most) { return lesser(at % mostTileRows + 1, most); }
  static constexpr int width(int at, int most) { return lesser(at / mostTileRows + 1, most); }
  static constexpr int vectors(int at) { return width(at, S::tileVectors); }
  template <class Loops>
  static constexpr TileFunction<Loops, T> outerProducts[sizeof...(entry)] = {
      outerProductTile<S, rows(entry, S::tileRows(vectors(entry))), vectors(entry), Loops>...};
  static constexpr TileFunction<Tile<T>, T> dotProducts[] = {
      dotProductTile<S, rows(entry, S::dotRows), width(entry, dotColumns<S>)>...};
};

template <class S, class Loops = Tile<typename S::Scalar>>
WEFT_INLINE auto outerProductTileOf(Index rows, Index vectors) {
  return TileTable<S>::template outerProducts<Loops>[(vectors - 1) * mostTileRows + rows - 1];
}

template <class S>
WEFT_INLINE auto dotProductTileOf(Index rows, Index columns) {
  return TileTable<S>::dotProducts[(columns - 1) * mostTileRows + rows - 1];
}

}  // namespace
}  // namespace weft
