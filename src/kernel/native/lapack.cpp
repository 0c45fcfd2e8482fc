#include "lapack.h"

#include <algorithm>
#include <climits>
#include <cmath>
#include <vector>

#include "dispatch.h"

namespace weft::lapack {
namespace {

bool fitsIntegers(const MatrixView& a) { return 8.0 * a.rows * a.columns < INT_MAX; }

bool isFinite(const MatrixView& a) { return std::isfinite(path().dot(a.data, a.data, a.rows * a.columns)); }

// Calls routine(work, workLength, info) once to ask for the length of the workspace, and once to do the work.
template <class Routine>
bool callWithWorkspace(LapackLibrary& library, Routine routine) {
  const LapackPermit permit(library);
  double wanted = 0;
  int length = -1, info = 0;
  routine(&wanted, &length, &info);
  if (info != 0 || !(wanted >= 1 && wanted < INT_MAX)) return false;
  length = int(wanted);
  routine(arena::makeArray<double>(length).get(), &length, &info);
  return info == 0;
}

}  // namespace

// Fortran's columns are our rows, and its order is ascending.
bool symmetricEigen(LapackLibrary& library, const MatrixView& a, double* values, const MatrixView& vectors) {
  if (!fitsIntegers(a)) return false;
  const int n = int(a.rows), integerLength = 3 + 5 * n;
  const Matrix work = Matrix::copyOf(a);
  std::vector<int> integers(integerLength);
  const bool converged = callWithWorkspace(library, [&](double* space, const int* length, int* info) {
    library.dsyevd("V", "L", &n, work.data, &n, values, space, length, integers.data(), &integerLength, info, 1, 1);
  });
  if (!converged || !isFinite(work)) return false;
  std::reverse(values, values + n);
  for (Index i = 0; i < n; i++) std::copy_n(work.row(n - 1 - i), n, vectors.row(i));
  return true;
}

// Fortran sees Aᵀ = V·S·Uᵀ, so its two factors are ours exchanged.
bool singularValues(LapackLibrary& library, const MatrixView& a, const MatrixView& u, double* values,
                    const MatrixView& vt) {
  if (!fitsIntegers(a)) return false;
  const int m = int(a.columns), n = int(a.rows), inner = std::min(m, n);
  const Matrix work = Matrix::copyOf(a), left(u.rows, u.columns), right(vt.rows, vt.columns);
  std::vector<int> integers(8 * inner);
  const bool converged = callWithWorkspace(library, [&](double* space, const int* length, int* info) {
    library.dgesdd("S", &m, &n, work.data, &m, values, right.data, &m, left.data, &inner, space, length,
                   integers.data(), info, 1);
  });
  if (!converged || !isFinite(left) || !isFinite(right)) return false;
  assign(u, left);
  assign(vt, right);
  return true;
}

}  // namespace weft::lapack
