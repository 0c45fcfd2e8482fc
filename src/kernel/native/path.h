// A vector path is all the arithmetic, compiled for one instruction set.
#pragma once
#include "task.h"

namespace weft {

// Each thread has this much room for packed operands.
constexpr Index packingBytes = 640 << 10;

// The width of the column strips in which eigenvectors are rotated.
constexpr Index stripWidth = 32;

// (x, y) ← (cosine·x − sine·y, sine·x + cosine·y)
struct Rotation {
  double cosine, sine;
};

// A ← A − v·wᵀ − w·vᵀ and then product += A·x, in one pass over the trailing part of a symmetric matrix. Only the 8×8
// blocks on and above the diagonal are used; `size` is a multiple of 8. Of the rows of blocks, it takes every
// `shares`-th, starting at `share`.
struct SymmetricPass {
  double* matrix;
  Index size, firstRow, share, shares;
  const double *v, *w, *x;
  double* product;
};

using TaskRunner = void (*)(const Task* first, const Task* end, void* const* slots, void* packing);

struct VectorPath {
  const char* name;
  TaskRunner runSingle, runDouble;
  double (*dot)(const double* x, const double* y, Index length);
  // y ← keep·y + weight·x; y is not read when keep is 0.
  void (*scaleAndAdd)(double* y, double keep, const double* x, double weight, Index length);
  void (*divideByShifted)(double* y, const double* x, const double* diagonal, double shift, double floor, Index length);
  void (*rotatePair)(double* x, double* y, Rotation rotation, Index length);
  // Applies rotation i to rows i and i + 1 of a strip, for i < count in turn.
  void (*rotateStrip)(double* rows, const Rotation* rotations, Index count);
  void (*symmetricPass)(const SymmetricPass& pass);
};

extern const VectorPath genericPath, avx2Path, avx512Path, neonPath;

}  // namespace weft
