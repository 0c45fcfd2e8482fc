// The decompositions of embedded.h through LAPACK. They return false, with the input unchanged, if the routine does not
// converge or the matrix is too large for 32-bit workspace lengths.
#pragma once
#include "lapack_library.h"
#include "matrix.h"

namespace weft::lapack {

bool symmetricEigen(LapackLibrary& library, const MatrixView& a, double* values, const MatrixView& vectors);
bool singularValues(LapackLibrary& library, const MatrixView& a, const MatrixView& u, double* values,
                    const MatrixView& vt);

}  // namespace weft::lapack
