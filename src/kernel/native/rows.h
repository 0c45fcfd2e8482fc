// The double-precision loops behind the vector operations and the decompositions; path.h says what each one does.
#pragma once
#include "lanes.h"

namespace weft {
namespace {

// Calls step(i) for each whole vector, then step(i, mask) for what is left.
template <class S, class Step>
WEFT_INLINE void forEachVector(Index length, Step step) {
  Index i = 0;
  for (; i + S::lanes <= length; i += S::lanes) step(i);
  if (i < length) step(i, S::mask(length - i));
}

template <class S>
double dot(const double* x, const double* y, Index length) {
  typename S::Vector sums[4] = {};
  for (; length >= 4 * S::lanes; length -= 4 * S::lanes) {
    WEFT_UNROLL for (int v = 0; v < 4; v++, x += S::lanes, y += S::lanes) {
      sums[v] = S::fma(S::load(x), S::load(y), sums[v]);
    }
  }
  auto total = (sums[0] + sums[1]) + (sums[2] + sums[3]);
  forEachVector<S>(
      length, [&](Index i, auto... mask) { total = S::fma(S::load(x + i, mask...), S::load(y + i, mask...), total); });
  return sumLanes<S, 1>(&total)[0];
}

template <class S>
void scaleAndAdd(double* y, double keep, const double* x, double weight, Index length) {
  const auto kept = S::broadcast(keep), factor = S::broadcast(weight);
  const bool overwrites = keep == 0;
  forEachVector<S>(length, [&](Index i, auto... mask) {
    const auto term = factor * S::load(x + i, mask...);
    S::store(y + i, overwrites ? term : S::fma(kept, S::load(y + i, mask...), term), mask...);
  });
}

template <class S>
void divideByShifted(double* y, const double* x, const double* diagonal, double shift, double floor, Index length) {
  using Vector = typename S::Vector;
  const Vector least = S::broadcast(floor), zero{};
  forEachVector<S>(length, [&](Index i, auto... mask) {
    const Vector difference = S::load(diagonal + i, mask...) - S::broadcast(shift);
    const Vector raised = difference < zero ? -least : least;
    const Vector magnitude = difference < zero ? -difference : difference;
    S::store(y + i, S::load(x + i, mask...) / (magnitude < least ? raised : difference), mask...);
  });
}

template <class S>
void rotatePair(double* x, double* y, Rotation rotation, Index length) {
  const auto cosine = S::broadcast(rotation.cosine), sine = S::broadcast(rotation.sine);
  forEachVector<S>(length, [&](Index i, auto... mask) {
    const auto first = S::load(x + i, mask...), second = S::load(y + i, mask...);
    S::store(x + i, S::fma(cosine, first, -sine * second), mask...);
    S::store(y + i, S::fma(sine, first, cosine * second), mask...);
  });
}

// The row that two successive rotations share stays in registers.
template <class S>
void rotateStrip(double* rows, const Rotation* rotations, Index count) {
  constexpr int vectors = 4;
  for (Index column = 0; column < stripWidth; column += vectors * S::lanes) {
    double* row = rows + column;
    typename S::Vector carried[vectors];
    WEFT_UNROLL for (int v = 0; v < vectors; v++) carried[v] = S::load(row + v * S::lanes);
    for (Index i = 0; i < count; i++, row += stripWidth) {
      const auto cosine = S::broadcast(rotations[i].cosine), sine = S::broadcast(rotations[i].sine);
      WEFT_UNROLL for (int v = 0; v < vectors; v++) {
        const auto below = S::load(row + stripWidth + v * S::lanes);
        S::store(row + v * S::lanes, S::fma(cosine, carried[v], -(sine * below)));
        carried[v] = S::fma(sine, carried[v], cosine * below);
      }
    }
    WEFT_UNROLL for (int v = 0; v < vectors; v++) S::store(row + v * S::lanes, carried[v]);
  }
}

template <class S>
void symmetricPass(const SymmetricPass& pass) {
  using Vector = typename S::Vector;
  constexpr int rows = S::lanes == 8 ? 4 : 2;
  const auto [matrix, size, firstRow, share, shares, v, w, x, product] = pass;
  for (Index i = firstRow / rows * rows; i < size; i += rows) {
    if (shares > 1 && uint32_t(i / 8) % uint32_t(shares) != share) continue;
    Vector minusV[rows], minusW[rows], xOfRow[rows], sums[rows];
    WEFT_UNROLL for (int r = 0; r < rows; r++) {
      minusV[r] = S::broadcast(-v[i + r]);
      minusW[r] = S::broadcast(-w[i + r]);
      xOfRow[r] = S::broadcast(x[i + r]);
      sums[r] = Vector{};
    }
    const Index blockStart = i / 8 * 8;
    for (Index j = blockStart; j < size; j += S::lanes) {
      const Vector vOfColumn = S::load(v + j), wOfColumn = S::load(w + j), xOfColumn = S::load(x + j);
      Vector mirrored = S::load(product + j);
      WEFT_UNROLL for (int r = 0; r < rows; r++) {
        double* const at = matrix + (i + r) * size + j;
        const Vector element = S::fma(minusV[r], wOfColumn, S::fma(minusW[r], vOfColumn, S::load(at)));
        S::store(at, element);
        sums[r] = S::fma(element, xOfColumn, sums[r]);
        mirrored = S::fma(element, xOfRow[r], mirrored);
      }
      // The diagonal block is stored whole, so only the blocks to its right stand for their mirror images too.
      if (j >= blockStart + 8) S::store(product + j, mirrored);
    }
    const Vector totals = sumLanes<S, rows>(sums);
    WEFT_UNROLL for (int r = 0; r < rows; r++) product[i + r] += totals[r];
  }
}

}  // namespace
}  // namespace weft
