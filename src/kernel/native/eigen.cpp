// Householder reduction to tridiagonal form, implicit QR steps on that, and the reflectors applied back as products.
#include <cfloat>
#include <cmath>
#include <optional>
#include <stdexcept>

#include "dispatch.h"
#include "embedded.h"
#include "reflectors.h"
#include "threads.h"

namespace weft::embedded {
namespace {

// coupling[i] joins i and i + 1.
struct Tridiagonal {
  std::vector<double> diagonal, coupling;
};

// Row s of `reflectors` gets the reflector of step s, which starts at column s + 1. Each step's update of the matrix
// waits for the next step's product with it, so that the two share one pass over memory. A pass comes in `shares`.
class Reduction {
 public:
  const Index size, padded, shares;
  const Matrix reflectors;
  std::vector<double> tau;
  Tridiagonal result;

  Reduction(const MatrixView& a, Index shares)
      : size(a.rows),
        padded((size + 7) / 8 * 8),
        shares(shares),
        reflectors(size, padded),
        tau(size),
        result{std::vector<double>(size), std::vector<double>(size)},
        work(padded, padded),
        vectors(2 + shares, padded),
        v(vectors.row(0)),
        w(vectors.row(1)),
        product(vectors.row(2)) {
    assign(work.block(0, 0, size, size), a);
  }

  // Comes after all shares of the pass of the step before.
  void reflect(Index step) {
    if (step > 0) finishPass(step - 1);
    double* const row = &work(step, step);
    path().scaleAndAdd(row, 1, w + step, -v[step], size - step);
    path().scaleAndAdd(row, 1, v + step, -w[step], size - step);
    result.diagonal[step] = row[0];
    if (step == size - 1) return;
    const Reflector reflector = makeReflector(reflectors.row(step) + step + 1, row + 1, size - step - 1);
    result.coupling[step] = reflector.image;
    tau[step] = reflector.tau;
  }

  void pass(Index step, Index share) const {
    double* const sum = share == 0 ? product : vectors.row(2 + share);
    std::fill_n(sum, padded, 0.0);
    path().symmetricPass({work.data, padded, step + 1, share, shares, v, w, reflectors.row(step), sum});
  }

 private:
  const Matrix work, vectors;
  const double* v;
  double *w, *product;

  void finishPass(Index step) {
    const double* const x = reflectors.row(step);
    const Index next = step + 1, length = size - next;
    for (Index share = 1; share < shares; share++)
      path().scaleAndAdd(product + next, 1, &vectors(2 + share, next), 1, length);
    // H·A·H = A − x·wᵀ − w·xᵀ, with w = tau·A·x − (tau²/2)(xᵀ·A·x)·x.
    const double along = tau[step] * tau[step] / 2 * path().dot(product + next, x + next, length);
    path().scaleAndAdd(product + next, tau[step], x + next, -along, length);
    std::fill_n(product, next, 0.0);
    std::swap(w, product);
    v = x;
  }
};

// The product of all rotations so far. It is stored in strips of columns, and a batch of rotations goes through one
// strip after another, so that each is read from memory once for the whole batch.
class RotatedBasis {
 public:
  const Index size, stripCount;

  explicit RotatedBasis(Index size)
      : size(size), stripCount((size + stripWidth - 1) / stripWidth), strips(stripCount * size, stripWidth) {
    for (Index i = 0; i < size; i++) strips(i / stripWidth * size + i, i % stripWidth) = 1;
  }

  bool isBatchFull() const { return Index(rotations.size()) > std::max<Index>(batchRotations, batchChains * size); }

  void beginBatch() {
    chains.clear();
    rotations.clear();
  }

  // Room for the rotations of rows (first, first + 1), (first + 1, first + 2), …
  Rotation* addChain(Index first, Index count) {
    chains.push_back({first, count});
    rotations.resize(rotations.size() + count);
    return &rotations[rotations.size() - count];
  }

  void applyBatch(Index strip) const {
    const Rotation* next = rotations.data();
    for (const auto [first, count] : chains) {
      path().rotateStrip(strips.row(strip * size + first), next, count);
      next += count;
    }
  }

  void writeRow(double* target, Index row) const {
    for (Index strip = 0, column = 0; column < size; strip++, column += stripWidth) {
      std::copy_n(strips.row(strip * size + row), std::min(stripWidth, size - column), target + column);
    }
  }

 private:
  static constexpr Index batchRotations = 1 << 15, batchChains = 32;
  struct Chain {
    Index first, count;
  };
  const Matrix strips;
  std::vector<Chain> chains;
  std::vector<Rotation> rotations;
};

// One implicit QR step with Wilkinson's shift, which chases a bulge from row `first` to row `last`.
void chaseBulge(double* diagonal, double* coupling, Index first, Index last, Rotation* rotations) {
  const double half = (diagonal[last - 1] - diagonal[last]) / 2, edgeSquare = coupling[last - 1] * coupling[last - 1];
  const double shift = diagonal[last] - edgeSquare / (half + std::copysign(std::sqrt(half * half + edgeSquare), half));
  double lead = diagonal[first] - shift, bulge = coupling[first];
  for (Index i = first; i < last; i++) {
    const double square = lead * lead + bulge * bulge;
    const double radius = square > 1e-280 ? std::sqrt(square) : std::hypot(lead, bulge);
    const double cosine = radius == 0 ? 1 : lead / radius, sine = radius == 0 ? 0 : -bulge / radius;
    if (i > first) coupling[i - 1] = radius;
    const double mixed = sine * (diagonal[i] - diagonal[i + 1]) + 2 * cosine * coupling[i];
    diagonal[i] -= sine * mixed;
    diagonal[i + 1] += sine * mixed;
    lead = coupling[i] = cosine * mixed - coupling[i];
    if (i + 1 < last) {
      bulge = -sine * coupling[i + 1];
      coupling[i + 1] *= cosine;
    }
    *rotations++ = {cosine, sine};
  }
}

// One matrix on its way through the three stages.
struct Solver {
  const Eigenproblem problem;
  Reduction reduction;
  RotatedBasis basis;
  Index last, stepsLeft;
  double negligible = -1;
  std::vector<Index> order;

  Solver(const Eigenproblem& problem, Index shares)
      : problem(problem),
        reduction(problem.a, shares),
        basis(problem.a.rows),
        last(basis.size - 1),
        stepsLeft(60 * basis.size) {}

  // Fills the next batch of rotations. Couplings are judged against the whole matrix, whose rounding errors they
  // already carry. The tail of a density matrix's spectrum then needs no steps at all.
  void iterate() {
    double *const diagonal = reduction.result.diagonal.data(), *const coupling = reduction.result.coupling.data();
    if (negligible < 0) {
      for (Index i = 0; i < basis.size; i++)
        negligible = std::max(negligible, std::abs(diagonal[i]) + std::abs(coupling[i]));
      negligible *= DBL_EPSILON / 2;
    }
    for (basis.beginBatch(); last > 0 && !basis.isBatchFull();) {
      Index first = last;
      // Between equal values, a coupling of a few roundings is lost in the shift, so a stalled iteration lets it go.
      const double limit = stepsLeft > 30 * basis.size ? negligible : 8 * negligible;
      while (first > 0 && std::abs(coupling[first - 1]) > limit) first--;
      if (first == last) last--;
      else if (stepsLeft-- > 0) chaseBulge(diagonal, coupling, first, last, basis.addChain(first, last - first));
      else throw std::runtime_error("the eigenvalues did not converge");
    }
    if (last == 0 && order.empty()) order = descendingOrder(reduction.result.diagonal);
  }

  void writePairs(Index first, Index count) const {
    const Index size = basis.size;
    for (Index i = first; i < first + count; i++) {
      problem.values[i] = reduction.result.diagonal[order[i]];
      basis.writeRow(problem.vectors.row(i), order[i]);
    }
    // The last step's reflector has length 1, and is the identity.
    if (size <= 2) return;
    const MatrixView reflectors = reduction.reflectors.block(0, 1, size - 2, size - 1);
    reflectBack(problem.vectors.block(first, 1, count, size - 1), reflectors, reduction.tau.data(), false);
  }
};

// A share of a pass has so many rows, and so many eigenvectors are reflected back at a time. Each share and each such
// slice has costs of its own, which these keep near a tenth.
constexpr Index rowsPerShare = 96, mostShares = 64, vectorsPerSlice = 256;

// Calls work(solver, item) on all threads, for the `itemsOf(solver)` items of each solver.
template <class Count, class Work>
void forEachItem(std::vector<std::optional<Solver>>& solvers, Count itemsOf, Work work) {
  std::vector<std::pair<Solver*, Index>> items;
  for (auto& solver : solvers) {
    for (Index item = 0, count = itemsOf(*solver); item < count; item++) items.emplace_back(&*solver, item);
  }
  parallelFor(items.size(), threadCount(), [&](Index at, int) { work(*items[at].first, items[at].second); });
}

}  // namespace

void symmetricEigen(const MatrixView& a, double* values, const MatrixView& vectors) {
  Solver solver({a, values, vectors}, 1);
  for (Index step = 0; step < a.rows; step++) {
    solver.reduction.reflect(step);
    if (step + 1 < a.rows) solver.reduction.pass(step, 0);
  }
  do {
    solver.iterate();
    for (Index strip = 0; strip < solver.basis.stripCount; strip++) solver.basis.applyBatch(strip);
  } while (solver.last > 0);
  solver.writePairs(0, a.rows);
}

// The matrices go in step, so that what is serial in one is done beside that of the others.
void symmetricEigenTogether(const std::vector<Eigenproblem>& problems) {
  std::vector<std::optional<Solver>> solvers(problems.size());
  parallelFor(problems.size(), threadCount(), [&](Index i, int) {
    solvers[i].emplace(problems[i], std::clamp<Index>(problems[i].a.rows / rowsPerShare, 1, mostShares));
  });
  Index largest = 0;
  for (const Eigenproblem& problem : problems) largest = std::max(largest, problem.a.rows);
  for (Index step = 0; step < largest; step++) {
    forEachItem(
        solvers, [&](Solver& each) { return Index(step < each.basis.size); },
        [&](Solver& each, Index) { each.reduction.reflect(step); });
    forEachItem(
        solvers, [&](Solver& each) { return step + 1 < each.basis.size ? each.reduction.shares : 0; },
        [&](Solver& each, Index share) { each.reduction.pass(step, share); });
  }
  do {
    forEachItem(solvers, [](Solver&) { return 1; }, [](Solver& each, Index) { each.iterate(); });
    forEachItem(
        solvers, [](Solver& each) { return each.basis.stripCount; },
        [](Solver& each, Index strip) { each.basis.applyBatch(strip); });
  } while (std::any_of(solvers.begin(), solvers.end(), [](const auto& each) { return each->last > 0; }));
  forEachItem(
      solvers, [](Solver& each) { return (each.basis.size + vectorsPerSlice - 1) / vectorsPerSlice; },
      [](Solver& each, Index slice) {
        each.writePairs(slice * vectorsPerSlice, std::min(vectorsPerSlice, each.basis.size - slice * vectorsPerSlice));
      });
}

}  // namespace weft::embedded
