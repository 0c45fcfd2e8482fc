#ifdef __aarch64__
#include <arm_neon.h>

#include "make_path.h"

namespace weft {
namespace {

// NEON has no masks. A short vector is gathered with its last element repeated, and the lanes past it are then cleared.
struct Lanes {
  Index count, second, third, last;
  uint32x4_t kept;
};

template <class T>
WEFT_INLINE Lanes firstLanes(Index count) {
  const uint32x4_t kept = vcltq_u32(uint32x4_t{0, 1, 2, 3}, vdupq_n_u32(uint32_t(count * sizeof(T) / 4)));
  return {count, lesser(1, count - 1), lesser(2, count - 1), count - 1, kept};
}

template <class T>
struct NeonVectors;

template <>
struct NeonVectors<double> {
  using Vector = float64x2_t;
  static WEFT_INLINE Vector whole(const double* p) { return vld1q_f64(p); }
  static WEFT_INLINE Vector gather(const double* p, const Lanes& m) { return Vector{p[0], p[m.last]}; }
  static WEFT_INLINE Vector broadcast(double x) { return vdupq_n_f64(x); }
  static WEFT_INLINE Vector fma(Vector a, Vector b, Vector c) { return vfmaq_f64(c, a, b); }
};

template <>
struct NeonVectors<float> {
  using Vector = float32x4_t;
  static WEFT_INLINE Vector whole(const float* p) { return vld1q_f32(p); }
  static WEFT_INLINE Vector gather(const float* p, const Lanes& m) {
    return Vector{p[0], p[m.second], p[m.third], p[m.last]};
  }
  static WEFT_INLINE Vector broadcast(float x) { return vdupq_n_f32(x); }
  static WEFT_INLINE Vector fma(Vector a, Vector b, Vector c) { return vfmaq_f32(c, a, b); }
};

// The largest tile has 20 sums, 4 vectors of B and 5 elements of A in the 32 registers. Sixteen independent sums keep
// four pipes busy, and with a sixth row GCC spills some of them.
template <class T, bool isUnmasked = false>
struct Neon : NeonVectors<T> {
  using Scalar = T;
  using Vector = typename NeonVectors<T>::Vector;
  using Mask = Lanes;
  using Narrow = Neon;
  using Unmasked = Neon<T, true>;
  static constexpr int lanes = 16 / sizeof(T), tileVectors = 4, dotRows = 4;
  static constexpr Index packedBytes = 512 << 10;
  static constexpr int tileRows(Index vectors) { return vectors == 4 ? 5 : vectors == 3 ? 6 : 8; }

  static WEFT_INLINE Mask mask(Index count) { return firstLanes<T>(count); }
  static WEFT_INLINE Vector load(const T* p) { return Neon::whole(p); }
  static WEFT_INLINE void store(T* p, Vector v) { __builtin_memcpy(p, &v, sizeof v); }

  static WEFT_INLINE Vector load(const T* p, const Mask& m) {
    return isUnmasked ? load(p) : Vector(vandq_u32(uint32x4_t(Neon::gather(p, m)), m.kept));
  }

  static WEFT_INLINE void store(T* p, Vector v, const Mask& m) {
    if (isUnmasked || m.count == lanes) return store(p, v);
    // A lane past the end goes to the last element, which its own lane then overwrites.
    if constexpr (lanes == 4) p[m.third] = v[2], p[m.second] = v[1];
    p[0] = v[0];
  }
};

}  // namespace

constexpr VectorPath neonPath = makePath<Neon<float>, Neon<double>>("neon");

}  // namespace weft
#endif
