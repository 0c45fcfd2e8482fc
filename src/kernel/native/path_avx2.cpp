#ifdef __x86_64__
#include <immintrin.h>

#include "make_path.h"

namespace weft {
namespace {

// Stores the first `words` 32-bit words of v. The masked store instruction is very slow on AMD before Zen 4.
WEFT_INLINE void storeWords(void* target, __m256 v, int words) {
  float* p = static_cast<float*>(target);
  if (words == 8) return _mm256_storeu_ps(p, v);
  __m128 rest = _mm256_castps256_ps128(v);
  if (words & 4) {
    _mm_storeu_ps(p, rest);
    rest = _mm256_extractf128_ps(v, 1);
    p += 4;
  }
  if (words & 2) {
    _mm_storel_epi64(reinterpret_cast<__m128i*>(p), _mm_castps_si128(rest));
    rest = _mm_movehl_ps(rest, rest);
    p += 2;
  }
  if (words & 1) _mm_store_ss(p, rest);
}

struct WordMask {
  __m256i selected;
  int words;
};

WEFT_INLINE WordMask firstWords(int words) {
  return {_mm256_cmpgt_epi32(_mm256_set1_epi32(words), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7)), words};
}

template <class T>
struct Avx2;

#define WEFT_AVX2_UNIT(T, VectorType, suffix)                                                              \
  template <>                                                                                              \
  struct Avx2<T> {                                                                                         \
    using Scalar = T;                                                                                      \
    using Vector = VectorType;                                                                             \
    using Mask = WordMask;                                                                                 \
    using Unmasked = Avx2;                                                                                 \
    using Narrow = Avx2;                                                                                   \
    static constexpr int lanes = 32 / sizeof(T), tileVectors = 2, dotRows = 2;                             \
    static constexpr Index packedBytes = 192 << 10;                                                        \
    static constexpr int tileRows(Index vectors) { return vectors == 2 ? 6 : 8; }                          \
    static WEFT_INLINE Mask mask(Index count) { return firstWords(int(count * sizeof(T) / 4)); }           \
    static WEFT_INLINE Vector load(const T* p) { return _mm256_loadu_##suffix(p); }                        \
    static WEFT_INLINE Vector load(const T* p, Mask m) { return _mm256_maskload_##suffix(p, m.selected); } \
    static WEFT_INLINE void store(T* p, Vector v) { _mm256_storeu_##suffix(p, v); }                        \
    static WEFT_INLINE void store(T* p, Vector v, Mask m) { storeWords(p, (__m256)v, m.words); }           \
    static WEFT_INLINE Vector broadcast(T x) { return _mm256_set1_##suffix(x); }                           \
    static WEFT_INLINE Vector fma(Vector a, Vector b, Vector c) { return _mm256_fmadd_##suffix(a, b, c); } \
  }

WEFT_AVX2_UNIT(double, __m256d, pd);
WEFT_AVX2_UNIT(float, __m256, ps);

}  // namespace

constexpr VectorPath avx2Path = makePath<Avx2<float>, Avx2<double>>("avx2");

}  // namespace weft
#endif
