// Householder reduction to tridiagonal form, implicit QR steps on that, and the reflectors applied back as products.
#include <cfloat>
#include <cmath>
#include <stdexcept>

#include "dispatch.h"
#include "embedded.h"
#include "reflectors.h"

namespace weft::embedded {
namespace {

// coupling[i] joins i and i + 1.
struct Tridiagonal {
  std::vector<double> diagonal, coupling;
};

// Row s of `reflectors` gets the reflector of step s, which starts at column s + 1. Each step's update of the matrix
// waits for the next step's product with it, so that the two share one pass over memory.
Tridiagonal tridiagonalize(const MatrixView& a, const MatrixView& reflectors, double* tau) {
  const Index size = a.rows, padded = reflectors.columns;
  const Matrix work(padded, padded), vectors(3, padded);
  assign(work.block(0, 0, size, size), a);
  Tridiagonal result{std::vector<double>(size), std::vector<double>(size)};
  const double* v = vectors.row(0);
  double *w = vectors.row(1), *product = vectors.row(2);
  for (Index step = 0; step < size; step++) {
    double* const row = &work(step, step);
    path().scaleAndAdd(row, 1, w + step, -v[step], size - step);
    path().scaleAndAdd(row, 1, v + step, -w[step], size - step);
    result.diagonal[step] = row[0];
    if (step == size - 1) break;

    double* const x = reflectors.row(step);
    const Index next = step + 1, length = size - next;
    const Reflector reflector = makeReflector(x + next, row + 1, length);
    result.coupling[step] = reflector.image;
    tau[step] = reflector.tau;
    std::fill_n(product, padded, 0.0);
    path().symmetricPass({work.data, padded, next, v, w, x, product});
    // H·A·H = A − x·wᵀ − w·xᵀ, with w = tau·A·x − (tau²/2)(xᵀ·A·x)·x.
    const double along = reflector.tau * reflector.tau / 2 * path().dot(product + next, x + next, length);
    path().scaleAndAdd(product + next, reflector.tau, x + next, -along, length);
    std::fill_n(product, next, 0.0);
    std::swap(w, product);
    v = x;
  }
  return result;
}

// The product of all rotations so far. It is stored in strips of columns, and a batch of rotations goes through one
// strip after another, so that each is read from memory once for the whole batch.
class RotatedBasis {
 public:
  explicit RotatedBasis(Index size)
      : size(size), stripCount((size + stripWidth - 1) / stripWidth), strips(stripCount * size, stripWidth) {
    for (Index i = 0; i < size; i++) strips(i / stripWidth * size + i, i % stripWidth) = 1;
  }

  // Room for the rotations of rows (first, first + 1), (first + 1, first + 2), …
  Rotation* addChain(Index first, Index count) {
    if (rotations.size() > batchRotations) applyChains();
    chains.push_back({first, count});
    rotations.resize(rotations.size() + count);
    return &rotations[rotations.size() - count];
  }

  void writeRows(const MatrixView& target, const std::vector<Index>& order) {
    applyChains();
    for (Index i = 0; i < size; i++) {
      for (Index strip = 0, column = 0; column < size; strip++, column += stripWidth) {
        std::copy_n(strips.row(strip * size + order[i]), std::min(stripWidth, size - column), &target(i, column));
      }
    }
  }

 private:
  static constexpr size_t batchRotations = 1 << 15;
  struct Chain {
    Index first, count;
  };
  const Index size, stripCount;
  const Matrix strips;
  std::vector<Chain> chains;
  std::vector<Rotation> rotations;

  void applyChains() {
    for (Index strip = 0; strip < stripCount; strip++) {
      const Rotation* next = rotations.data();
      for (const auto [first, count] : chains) {
        path().rotateStrip(strips.row(strip * size + first), next, count);
        next += count;
      }
    }
    chains.clear();
    rotations.clear();
  }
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

// Couplings are judged against the whole matrix, whose rounding errors they already carry. The tail of a density
// matrix's spectrum then needs no steps at all.
void diagonalize(Tridiagonal& matrix, RotatedBasis& basis) {
  double *const diagonal = matrix.diagonal.data(), *const coupling = matrix.coupling.data();
  const Index size = matrix.diagonal.size();
  double norm = 0;
  for (Index i = 0; i < size; i++) norm = std::max(norm, std::abs(diagonal[i]) + std::abs(coupling[i]));
  const double negligible = DBL_EPSILON / 2 * norm;
  Index stepsLeft = 60 * size;
  for (Index last = size - 1; last > 0;) {
    Index first = last;
    while (first > 0 && std::abs(coupling[first - 1]) > negligible) first--;
    if (first == last) last--;
    else if (stepsLeft-- > 0) chaseBulge(diagonal, coupling, first, last, basis.addChain(first, last - first));
    else throw std::runtime_error("the eigenvalues did not converge");
  }
}

}  // namespace

void symmetricEigen(const MatrixView& a, double* values, const MatrixView& vectors) {
  const Index size = a.rows;
  const Matrix reflectors(size, (size + 7) / 8 * 8);
  std::vector<double> tau(size);
  Tridiagonal tridiagonal = tridiagonalize(a, reflectors, tau.data());
  RotatedBasis basis(size);
  diagonalize(tridiagonal, basis);
  const std::vector<Index> order = descendingOrder(tridiagonal.diagonal);
  for (Index i = 0; i < size; i++) values[i] = tridiagonal.diagonal[order[i]];
  basis.writeRows(vectors, order);
  // The last step's reflector has length 1, and is the identity.
  if (size > 2) reflectBack(vectors.from(0, 1), reflectors.block(0, 1, size - 2, size - 1), tau.data(), false);
}

}  // namespace weft::embedded
