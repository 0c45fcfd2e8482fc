// Helpers over the compiler's vector types.
//
// This header and those that include it are compiled once for each instruction set. They keep everything in an unnamed
// namespace and call no library templates, or the linker could hand an AVX-512 copy of a function to an older CPU.
//
// Their template parameter S describes a vector unit:
//   Scalar, Vector, Mask, lanes
//   mask(count), load(p), load(p, mask), store(p, v), store(p, v, mask), broadcast(x), fma(a, b, c)
//   tileVectors, tileRows(vectors), dotRows    the largest tiles that fit its registers
//   packedBytes                                the size of a packed block of B that stays in the second-level cache
//   Narrow                                     a unit for very short rows, or itself
//   Unmasked                                   where masks are slow, a unit that takes every mask as full; or itself
#pragma once
#include <utility>

#include "path.h"

#define WEFT_INLINE inline __attribute__((always_inline))
#define WEFT_UNROLL _Pragma("GCC unroll 32")

namespace weft {
namespace {

constexpr Index cacheLine = 64;

constexpr Index lesser(Index x, Index y) { return x < y ? x : y; }
constexpr Index greater(Index x, Index y) { return x > y ? x : y; }
constexpr Index divideUp(Index x, Index y) { return Index(size_t(x + y - 1) / size_t(y)); }

// The next piece of `left`, at most `most` long. The last two pieces are balanced, so that neither is tiny.
constexpr Index nextPiece(Index left, Index most) {
  return left >= 2 * most ? most : left > most ? (left + 1) >> 1 : left;
}

WEFT_INLINE void prefetchToSecondLevel(const void* address) { __builtin_prefetch(address, 0, 2); }

// Hides a value's history, so that the optimiser does not turn base + stride into one register for each row.
template <class T>
WEFT_INLINE void keepInRegister(T& value) {
  asm("" : "+r"(value));
}

// The offsets of four rows, each reachable by one indexed address.
template <class T>
class FourRows {
 public:
  WEFT_INLINE explicit FourRows(Index stride) : once(stride * sizeof(T)), thrice(3 * once) { keepInRegister(thrice); }

  WEFT_INLINE const T* operator()(const T* first, int row) const {
    return reinterpret_cast<const T*>(reinterpret_cast<const char*>(first) + (row == 3 ? thrice : row * once));
  }

 private:
  Index once, thrice;
};

// Interleaves the even (or odd) runs of `run` lanes of x and y.
template <int run, bool odd, class Vector, int... lane>
WEFT_INLINE Vector interleave(Vector x, Vector y, std::integer_sequence<int, lane...>) {
  constexpr int lanes = sizeof...(lane), shift = odd ? run : 0;
#ifdef __clang__
  return __builtin_shufflevector(x, y, ((lane & run ? lanes + lane - run : lane) + shift)...);
#else
  return __builtin_shuffle(x, y, decltype(x < y){((lane & run ? lanes + lane - run : lane) + shift)...});
#endif
}

template <class S, int run = 1>
WEFT_INLINE void transposeLanes(typename S::Vector* rows) {
  if constexpr (run < S::lanes) {
    constexpr std::make_integer_sequence<int, S::lanes> all;
    WEFT_UNROLL for (int i = 0; i < S::lanes; i++) {
      if (i & run) continue;
      const auto x = rows[i], y = rows[i + run];
      rows[i] = interleave<run, false>(x, y, all);
      rows[i + run] = interleave<run, true>(x, y, all);
    }
    transposeLanes<S, 2 * run>(rows);
  }
}

// Lane i of the result is the sum of the lanes of vectors[i], for i < count. Overwrites `vectors`.
template <class S, int count, int run = 1>
WEFT_INLINE typename S::Vector sumLanes(typename S::Vector* vectors) {
  if constexpr (run < S::lanes) {
    constexpr std::make_integer_sequence<int, S::lanes> all;
    WEFT_UNROLL for (int i = 0; i < count; i += 2 * run) {
      const auto x = vectors[i], y = vectors[i + run < count ? i + run : i];
      vectors[i] = interleave<run, false>(x, y, all) + interleave<run, true>(x, y, all);
    }
    return sumLanes<S, count, 2 * run>(vectors);
  } else {
    return vectors[0];
  }
}

}  // namespace
}  // namespace weft
