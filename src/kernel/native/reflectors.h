// Householder reflectors H_i = 1 − tau_i·v_i·v_iᵀ, where v_i is row i of a matrix and is zero before column i.
#pragma once
#include "matrix.h"

namespace weft {

// Reflectors are applied this many at a time, as products.
constexpr Index reflectorBlock = 32;

struct Reflector {
  double tau;
  // H maps x to (image, 0, …, 0).
  double image;
};

// Writes the reflector for x to v. The matrix that x comes from has been scaled to about 1.
Reflector makeReflector(double* v, const double* x, Index length);

// x ← x·H_0·H_1·…, or in the reverse order, for one block of reflectors.
void reflectByBlock(const MatrixView& x, const MatrixView& v, const double* tau, bool reversed);

// x ← x·H_last·…·H_1·H_0. If x starts as rows of the identity, the part that stays zero is skipped.
void reflectBack(const MatrixView& x, const MatrixView& v, const double* tau, bool startsAsIdentity);

}  // namespace weft
