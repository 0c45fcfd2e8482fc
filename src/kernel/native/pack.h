// Copies blocks of B into the aligned, contiguous panels that `coverByRows` reads.
#pragma once
#include "cover.h"

namespace weft {
namespace {

// Loads `count` rows of a square of lanes×lanes, and transposes it. The missing rows repeat the last one.
template <class S, class T>
WEFT_INLINE void loadTransposed(typename S::Vector* square, const T* source, Index stride, Index count,
                                typename S::Mask mask) {
  WEFT_UNROLL for (int i = 0; i < S::lanes; i++) {
    keepInRegister(source);
    square[i] = S::load(source, mask);
    source += i + 1 < count ? stride : 0;
  }
  transposeLanes<S>(square);
}

// Writes whole squares, so up to lanes − 1 rows past the panel's end, which whatever is packed next overwrites.
template <class S, class T>
WEFT_INLINE void packTransposedPanel(T* panel, Index width, const T* b, Index bColumn, Index k, Index columns) {
  for (Index j = 0; j < width; j += S::lanes) {
    for (Index p = 0; p < k; p += S::lanes) {
      typename S::Vector square[S::lanes];
      loadTransposed<S>(square, b + j * bColumn + p, bColumn, columns - j, S::mask(lesser(S::lanes, k - p)));
      T* row = panel + p * width + j;
      WEFT_UNROLL for (int i = 0; i < S::lanes; i++, row += width) {
        keepInRegister(row);
        S::store(row, square[i]);
      }
    }
  }
}

// A stack of `count` blocks, each k×columns. One of the two strides is 1.
template <class T>
struct Blocks {
  const T* start;
  Index row, column, stack;
  Index k, columns, count;
};

// The panel that starts at column j lies at packed + j·count·k, as count·k rows of its own width.
template <class S, class T>
void pack(T* packed, const Blocks<T>& b) {
  const Index depth = b.count * b.k;
  if (b.column != 1) {
    for (Index column = 0, width; column < b.columns; column += width) {
      width = nextPanelVectors<S>(b.columns - column) * S::lanes;
      for (Index w = 0; w < b.count; w++) {
        const T* const source = b.start + w * b.stack + column * b.column;
        packTransposedPanel<S>(packed + column * depth + w * b.k * width, width, source, b.column, b.k,
                               b.columns - column);
      }
    }
    return;
  }
  // Several rows at a time: each is a stream for the hardware's prefetcher, and they may lie far apart.
  constexpr Index rowsAtOnce = 8;
  for (Index w = 0; w < b.count; w++) {
    for (Index first = 0; first < b.k; first += rowsAtOnce) {
      for (Index column = 0, width; column < b.columns; column += width) {
        width = nextPanelVectors<S>(b.columns - column) * S::lanes;
        const Index last = width - S::lanes;
        const auto mask = S::mask(lesser(S::lanes, b.columns - column - last));
        for (Index p = first; p < lesser(b.k, first + rowsAtOnce); p++) {
          const T* const source = b.start + w * b.stack + p * b.row + column;
          T* const target = packed + column * depth + (w * b.k + p) * width;
          WEFT_UNROLL for (int v = 0; v < S::tileVectors - 1; v++) {
            if (v * S::lanes < last) S::store(target + v * S::lanes, S::load(source + v * S::lanes));
          }
          S::store(target + last, S::load(source + last, mask));
        }
      }
    }
  }
}

}  // namespace
}  // namespace weft
