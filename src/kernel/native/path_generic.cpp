// 128-bit vectors in the compiler's own notation, for any processor. The tiles fit 16 registers.
#include "make_path.h"

namespace weft {
namespace {

typedef float FourSingles __attribute__((vector_size(16)));
typedef double TwoDoubles __attribute__((vector_size(16)));

template <class T, class VectorType>
struct Generic {
  using Scalar = T;
  using Vector = VectorType;
  using Mask = int;
  using Narrow = Generic;
  using Unmasked = Generic;
  static constexpr int lanes = 16 / sizeof(T), tileVectors = 3, dotRows = 2;
  static constexpr Index packedBytes = 192 << 10;
  static constexpr int tileRows(Index vectors) { return vectors == 1 ? 5 : vectors == 2 ? 4 : 3; }

  static WEFT_INLINE Mask mask(Index count) { return int(count); }

  static WEFT_INLINE Vector load(const T* p) {
    Vector v;
    __builtin_memcpy(&v, p, sizeof v);
    return v;
  }

  static WEFT_INLINE Vector load(const T* p, Mask count) {
    if (count == lanes) return load(p);
    if constexpr (lanes == 2) return Vector{p[0], 0};
    else return Vector{p[0], count > 1 ? p[1] : 0, count > 2 ? p[2] : 0, 0};
  }

  static WEFT_INLINE void store(T* p, Vector v) { __builtin_memcpy(p, &v, sizeof v); }

  static WEFT_INLINE void store(T* p, Vector v, Mask count) {
    if (count == lanes) return store(p, v);
    p[0] = v[0];
    if constexpr (lanes == 4) {
      if (count > 1) p[1] = v[1];
      if (count > 2) p[2] = v[2];
    }
  }

  static WEFT_INLINE Vector broadcast(T x) { return x - Vector{}; }
  static WEFT_INLINE Vector fma(Vector a, Vector b, Vector c) { return a * b + c; }
};

}  // namespace

constexpr VectorPath genericPath = makePath<Generic<float, FourSingles>, Generic<double, TwoDoubles>>("generic");

}  // namespace weft
