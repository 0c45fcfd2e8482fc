// Long vectors, in pieces of a fixed length, so that no result depends on the number of threads.
#pragma once
#include <vector>

#include "plan.h"

namespace weft {

using Basis = std::vector<const double*>;

void dots(double* result, const Basis& basis, const double* x, Index length);
void combine(double* target, const Basis& basis, const double* weights, double keep, Index length);
void divideByShifted(double* target, const double* x, const double* diagonal, double shift, double floor, Index length);
void copy(const Buffer& target, const Buffer& source);

}  // namespace weft
