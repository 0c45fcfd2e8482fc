#ifdef __x86_64__
#include <immintrin.h>

#include "make_path.h"

namespace weft {
namespace {

template <class T, int bits>
struct Avx512;

#define WEFT_AVX512_UNIT(T, bits, VectorType, MaskType, suffix)                                                 \
  template <>                                                                                                   \
  struct Avx512<T, bits> {                                                                                      \
    using Scalar = T;                                                                                           \
    using Vector = VectorType;                                                                                  \
    using Mask = MaskType;                                                                                      \
    using Unmasked = Avx512;                                                                                    \
    using Narrow = Avx512<T, 256>;                                                                              \
    static constexpr int lanes = bits / 8 / sizeof(T), tileVectors = bits == 512 ? 4 : 1, dotRows = 6;          \
    static constexpr Index packedBytes = 512 << 10;                                                             \
    static constexpr int tileRows(Index vectors) { return vectors == 4 ? 6 : 8; }                               \
    static WEFT_INLINE Mask mask(Index count) { return Mask((1u << count) - 1); }                               \
    static WEFT_INLINE Vector load(const T* p) { return _mm##bits##_loadu_##suffix(p); }                        \
    static WEFT_INLINE Vector load(const T* p, Mask m) { return _mm##bits##_maskz_loadu_##suffix(m, p); }       \
    static WEFT_INLINE void store(T* p, Vector v) { _mm##bits##_storeu_##suffix(p, v); }                        \
    static WEFT_INLINE void store(T* p, Vector v, Mask m) { _mm##bits##_mask_storeu_##suffix(p, m, v); }        \
    static WEFT_INLINE Vector broadcast(T x) { return _mm##bits##_set1_##suffix(x); }                           \
    static WEFT_INLINE Vector fma(Vector a, Vector b, Vector c) { return _mm##bits##_fmadd_##suffix(a, b, c); } \
  }

WEFT_AVX512_UNIT(double, 256, __m256d, __mmask8, pd);
WEFT_AVX512_UNIT(float, 256, __m256, __mmask8, ps);
WEFT_AVX512_UNIT(double, 512, __m512d, __mmask8, pd);
WEFT_AVX512_UNIT(float, 512, __m512, __mmask16, ps);

}  // namespace

constexpr VectorPath avx512Path = makePath<Avx512<float, 512>, Avx512<double, 512>>("avx512");

}  // namespace weft
#endif
