// Complex decompositions by the reflectors H = 1 − 2·u·u†. A matrix is its real part, with its imaginary part below.
#include <cmath>
#include <complex>

#include "dispatch.h"
#include "embedded.h"

namespace weft::embedded {
namespace {

using Complex = std::complex<double>;

struct Vector {
  double *real, *imaginary;
  Index length;

  Complex operator[](Index i) const { return {real[i], imaginary[i]}; }
  Vector from(Index i) const { return {real + i, imaginary + i, length - i}; }
};

Vector rowOf(const MatrixView& matrix, Index i) {
  return {matrix.row(i), matrix.row(matrix.rows / 2 + i), matrix.columns};
}

// x†·y
Complex dot(const Vector& x, const Vector& y) {
  const auto sum = [&](const double* a, const double* b) { return path().dot(a, b, x.length); };
  return {sum(x.real, y.real) + sum(x.imaginary, y.imaginary), sum(x.real, y.imaginary) - sum(x.imaginary, y.real)};
}

// y += weight·x
void add(const Vector& y, Complex weight, const Vector& x) {
  path().scaleAndAdd(y.real, 1, x.real, weight.real(), y.length);
  path().scaleAndAdd(y.real, 1, x.imaginary, -weight.imag(), y.length);
  path().scaleAndAdd(y.imaginary, 1, x.real, weight.imag(), y.length);
  path().scaleAndAdd(y.imaginary, 1, x.imaginary, weight.real(), y.length);
}

void reflect(const Vector& x, const Vector& u) { add(x, -2.0 * dot(u, x), u); }

Complex phaseOf(Complex value) { return std::norm(value) < 1e-280 ? 1.0 : value / std::abs(value); }

// Turns x into the u whose reflector maps it to (image, 0, …, 0), and gives the image.
Complex makeReflector(const Vector& x) {
  const double square = dot(x, x).real();
  const Complex image = -phaseOf(x[0]) * std::sqrt(square), lead = x[0] - image;
  // Smaller squares are too close to underflow to give a unitary reflector.
  const double scale = square < 1e-200 ? 0 : 1 / std::sqrt(square - std::norm(x[0]) + std::norm(lead));
  x.real[0] = lead.real(), x.imaginary[0] = lead.imag();
  for (double* part : {x.real, x.imaginary}) path().scaleAndAdd(part, 0, part, scale, x.length);
  return image;
}

}  // namespace

void unitaryFactor(const MatrixView& a, const MatrixView& q) {
  const Index length = a.rows / 2, inner = q.columns;
  const Matrix work(2 * inner, length), basis(2 * inner, length);
  for (Index part : {0, 1}) {
    assign(work.block(part * inner, 0, inner, length), a.block(part * length, 0, length, inner).transposed());
  }
  for (Index j = 0; j < inner; j++) {
    for (Index i = 0; i < j; i++) reflect(rowOf(work, j).from(i), rowOf(work, i).from(i));
    makeReflector(rowOf(work, j).from(j));
    basis(j, j) = 1;
    for (Index i = j; i >= 0; i--) reflect(rowOf(basis, j).from(i), rowOf(work, i).from(i));
  }
  for (Index part : {0, 1}) {
    assign(q.block(part * length, 0, length, inner), basis.block(part * inner, 0, inner, length).transposed());
  }
}

// The rows of `work` are the columns of A. Each becomes the reflector of its step.
void hermitianEigen(const MatrixView& a, double* values, const MatrixView& vectors) {
  const Index size = a.columns;
  const Matrix work = Matrix::copyOf(a), tridiagonal(size, size), spare(2, size);
  path().scaleAndAdd(work.row(size), 0, work.row(size), -1, size * size);
  // Scaled by these, the basis makes the couplings real.
  std::vector<Complex> phases(size, 1.0);
  for (Index step = 0; step < size; step++) {
    tridiagonal(step, step) = work(step, step);
    const Index next = step + 1;
    if (next == size) break;
    const Vector u = rowOf(work, step).from(next), w = rowOf(spare, 0).from(next);
    const Complex image = makeReflector(u);
    tridiagonal(step, next) = tridiagonal(next, step) = std::abs(image);
    phases[next] = phases[step] * phaseOf(image);
    // H·A·H = A − 2·u·w† − 2·w·u†, with w = A·u − (u†·A·u)·u.
    for (Index i = 0; i < u.length; i++) {
      const Complex element = dot(rowOf(work, next + i).from(next), u);
      w.real[i] = element.real(), w.imaginary[i] = element.imag();
    }
    add(w, -dot(u, w).real(), u);
    for (Index i = 0; i < u.length; i++) {
      add(rowOf(work, next + i).from(next), -2.0 * std::conj(w[i]), u);
      add(rowOf(work, next + i).from(next), -2.0 * std::conj(u[i]), w);
    }
  }
  symmetricEigen(tridiagonal, values, vectors.block(0, 0, size, size));
  for (Index k = 0; k < size; k++) {
    const Vector vector = rowOf(vectors, k);
    for (Index i = 0; i < size; i++) {
      vector.imaginary[i] = vector.real[i] * phases[i].imag();
      vector.real[i] *= phases[i].real();
    }
    for (Index step = size - 2; step >= 0; step--) reflect(vector.from(step + 1), rowOf(work, step).from(step + 1));
  }
}

}  // namespace weft::embedded
