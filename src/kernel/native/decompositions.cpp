#include "decompositions.h"

#include <cfloat>
#include <cmath>
#include <optional>
#include <stdexcept>

#include "dispatch.h"
#include "embedded.h"
#include "lapack.h"
#include "threads.h"

namespace weft {
namespace {

// Below these sizes the embedded routines are the faster ones (bench/kernel.js).
constexpr Index leastLapackEigen = 320;
constexpr Index leastLapackSingular = 32;
constexpr double leastParallelCost = 2e4;
// From this size on, one eigenproblem can take as long as many cores need for the rest of a step, so threads share it.
constexpr Index leastSharedEigen = 512;
// So many threads go to one such matrix. With more matrices at a time than they need, fewer would stay in the caches.
constexpr int threadsPerEigenproblem = 4;

Index innerSize(const Decomposition& job) { return job.left.columns; }

double costOf(const Decomposition& job) { return double(job.input.rows) * job.input.columns * (innerSize(job) + 30); }

bool prefersLapack(Method method, const Decomposition& job) {
  if (method == Method::orthogonalFactors || isComplex(method)) return false;
  return innerSize(job) >= (method == Method::symmetricEigen ? leastLapackEigen : leastLapackSingular);
}

// A power of two near the largest element. Divided by it, squares neither overflow nor vanish.
double scaleOf(const double* elements, Index length) {
  // The bit patterns of magnitudes are ordered as they are, with infinity and NaN last.
  uint32_t largestExponent = 0;
  for (Index i = 0; i < length; i++) {
    uint64_t bits;
    __builtin_memcpy(&bits, elements + i, sizeof bits);
    largestExponent = std::max(largestExponent, uint32_t(bits >> 52) & 0x7ff);
  }
  if (largestExponent == 0x7ff) throw std::range_error("cannot decompose a matrix with elements that are not finite");
  return std::ldexp(1.0, std::clamp(int(largestExponent) - 1023, -1022, 1022));
}

void rescale(double* elements, Index length, double factor) {
  path().scaleAndAdd(elements, 0, elements, factor, length);
}

void decomposeOne(Method method, const Decomposition& job, LapackLibrary* library) {
  const Index length = job.input.rows * job.input.columns;
  if (length == 0) return;
  const double scale = scaleOf(job.input.data, length);
  const Matrix a(job.input.rows, job.input.columns);
  path().scaleAndAdd(a.data, 0, job.input.data, 1 / scale, length);
  if (method == Method::orthogonalFactors) {
    embedded::orthogonalFactors(a, job.left, job.right);
    return rescale(job.right.data, job.right.rows * job.right.columns, scale);
  }
  if (method == Method::unitaryFactor) return embedded::unitaryFactor(a, job.left);
  if (method == Method::hermitianEigen) {
    embedded::hermitianEigen(a, job.values, job.right);
  } else if (method == Method::symmetricEigen) {
    const bool done = library && lapack::symmetricEigen(*library, a, job.values, job.right);
    if (!done) embedded::symmetricEigen(a, job.values, job.right);
  } else {
    const bool done = library && lapack::singularValues(*library, a, job.left, job.values, job.right);
    if (!done) embedded::singularValues(a, job.left, job.values, job.right);
  }
  rescale(job.values, innerSize(job), scale);
}

void decomposeTogether(const std::vector<Decomposition>& jobs) {
  std::vector<std::optional<Matrix>> scaled(jobs.size());
  std::vector<embedded::Eigenproblem> problems(jobs.size());
  std::vector<double> scales(jobs.size());
  parallelFor(jobs.size(), threadCount(), [&](Index i, int) {
    const MatrixView& input = jobs[i].input;
    const Matrix& a = scaled[i].emplace(input.rows, input.columns);
    scales[i] = scaleOf(input.data, a.rows * a.columns);
    path().scaleAndAdd(a.data, 0, input.data, 1 / scales[i], a.rows * a.columns);
    problems[i] = {a, jobs[i].values, jobs[i].right};
  });
  embedded::symmetricEigenTogether(problems);
  for (size_t i = 0; i < jobs.size(); i++) rescale(jobs[i].values, innerSize(jobs[i]), scales[i]);
}

}  // namespace

void decompose(Method method, std::vector<Decomposition> batch) {
  std::stable_sort(batch.begin(), batch.end(), [](const auto& x, const auto& y) { return costOf(x) > costOf(y); });
  const auto isShared = [&](const Decomposition& job) {
    return method == Method::symmetricEigen && innerSize(job) >= leastSharedEigen;
  };
  while (!batch.empty() && isShared(batch[0])) {
    const Index most = std::min<Index>(batch.size(), std::max(1, threadCount() / threadsPerEigenproblem));
    const auto end = std::find_if_not(batch.begin(), batch.begin() + most, isShared);
    decomposeTogether({batch.begin(), end});
    batch.erase(batch.begin(), end);
  }
  double totalCost = 0;
  LapackLibrary* library = nullptr;
  for (const Decomposition& job : batch) {
    totalCost += costOf(job);
    if (!library && prefersLapack(method, job)) library = lapackLibrary();
  }
  parallelFor(batch.size(), totalCost < leastParallelCost ? 1 : threadCount(), [&](Index item, int) {
    decomposeOne(method, batch[item], prefersLapack(method, batch[item]) ? library : nullptr);
  });
}

}  // namespace weft
