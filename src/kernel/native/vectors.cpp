#include "vectors.h"

#include <algorithm>
#include <cstring>

#include "dispatch.h"
#include "threads.h"

namespace weft {
namespace {

// A piece of one vector stays in the second-level cache while the pieces of a basis stream past.
constexpr Index pieceLength = 8192;
constexpr Index leastParallelElements = 1 << 16;

Index pieceCount(Index length) { return (length + pieceLength - 1) / pieceLength; }

// Calls work(start, length) for each piece.
template <class Work>
void forEachPiece(Index length, Index vectors, Work work) {
  const int threads = length * vectors < leastParallelElements ? 1 : threadCount();
  // Long vectors are dealt in runs of pieces, so that threads do not fault in the same huge page at once.
  const Index run = std::clamp<Index>(pieceCount(length) / (8 * threads), 1, 32) * pieceLength;
  parallelFor((length + run - 1) / run, threads, [&](Index item, int) {
    for (Index start = item * run; start < std::min(length, (item + 1) * run); start += pieceLength) {
      work(start, std::min(pieceLength, length - start));
    }
  });
}

template <class Target, class Source>
void convert(const Buffer& target, const Buffer& source) {
  Target* const to = static_cast<Target*>(target.data);
  const Source* const from = static_cast<const Source*>(source.data);
  const uintptr_t toAddress = reinterpret_cast<uintptr_t>(to), fromAddress = reinterpret_cast<uintptr_t>(from);
  const size_t length = target.length;
  if (toAddress < fromAddress + length * sizeof(Source) && fromAddress < toAddress + length * sizeof(Target)) {
    const std::vector<Source> saved(from, from + length);
    std::copy(saved.begin(), saved.end(), to);
  } else {
    forEachPiece(length, 2, [&](Index start, Index count) { std::copy_n(from + start, count, to + start); });
  }
}

}  // namespace

void dots(double* result, const Basis& basis, const double* x, Index length) {
  const Index size = basis.size();
  std::vector<double> partial(pieceCount(length) * size);
  forEachPiece(length, size + 1, [&](Index start, Index count) {
    double* const sums = partial.data() + start / pieceLength * size;
    for (Index i = 0; i < size; i++) sums[i] = path().dot(basis[i] + start, x + start, count);
  });
  std::fill_n(result, size, 0.0);
  for (Index piece = 0; piece < pieceCount(length); piece++) {
    for (Index i = 0; i < size; i++) result[i] += partial[piece * size + i];
  }
}

void combine(double* target, const Basis& basis, const double* weights, double keep, Index length) {
  forEachPiece(length, basis.size() + 1, [&](Index start, Index count) {
    double* const piece = target + start;
    if (basis.empty() && keep == 0) std::memset(piece, 0, count * sizeof(double));
    else if (basis.empty()) path().scaleAndAdd(piece, 0, piece, keep, count);
    for (size_t i = 0; i < basis.size(); i++) {
      path().scaleAndAdd(piece, i == 0 ? keep : 1, basis[i] + start, weights[i], count);
    }
  });
}

void divideByShifted(double* target, const double* x, const double* diagonal, double shift, double floor,
                     Index length) {
  forEachPiece(length, 3, [&](Index start, Index count) {
    path().divideByShifted(target + start, x + start, diagonal + start, shift, floor, count);
  });
}

void copy(const Buffer& target, const Buffer& source) {
  if (target.single) source.single ? convert<float, float>(target, source) : convert<float, double>(target, source);
  else source.single ? convert<double, float>(target, source) : convert<double, double>(target, source);
}

}  // namespace weft
