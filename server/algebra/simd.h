/* Vector code, written once. A file named *.simd.c is compiled for each instruction set, and
 * SIMD_FUNCTION makes the plain name call the best one that the processor has.
 *
 * Every lane does the same arithmetic in the same order, so a result does not depend on the lane
 * it was computed in. */
#pragma once

#include "common/standard.h"
#include "server/algebra/simd_level.h"

#if defined(SIMD_FOR_AVX512)
#define LANES 8
#define SIMD_NAME(name) name##_avx512
#define VECTOR_MATH(arguments, name) _ZGVeN8##arguments##_##name
#elif defined(SIMD_FOR_AVX2)
#define LANES 4
#define SIMD_NAME(name) name##_avx2
#define VECTOR_MATH(arguments, name) _ZGVdN4##arguments##_##name
#else
#define LANES 2
#endif

#ifdef SIMD_NAME
#include <immintrin.h>
#define SIMD_FUNCTION(name, parameters, arguments)                                                 \
    void SIMD_NAME(name) parameters;                                                               \
    void SIMD_NAME(name) parameters
#elif defined(__x86_64__)
#include <xmmintrin.h>
#define SIMD_FUNCTION(name, parameters, arguments)                                                 \
    void name##_avx512 parameters;                                                                 \
    void name##_avx2 parameters;                                                                   \
    static void name##_portable parameters;                                                        \
    void name parameters {                                                                         \
        simd_level level = simd_chosen_level();                                                    \
        (level == SIMD_AVX512 ? name##_avx512                                                      \
         : level == SIMD_AVX2 ? name##_avx2                                                        \
                              : name##_portable) arguments;                                        \
    }                                                                                              \
    static void name##_portable parameters
#else
#define SIMD_FUNCTION(name, parameters, arguments) void name parameters
#endif

#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")

/* Fill can decay below the normal floats, where some processors are a hundred times slower. Returns
 * the mode to restore. */
ALWAYS_INLINE unsigned flush_subnormals(void) {
#ifdef __x86_64__
    unsigned mode = _MM_GET_FLUSH_ZERO_MODE();
    _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
    return mode;
#else
    return 0;
#endif
}

ALWAYS_INLINE void restore_subnormals(unsigned mode) {
#ifdef __x86_64__
    _MM_SET_FLUSH_ZERO_MODE(mode);
#else
    (void)mode;
#endif
}

typedef double vec __attribute__((vector_size(LANES * sizeof(double))));
typedef int64_t vec_mask __attribute__((vector_size(LANES * sizeof(double))));

ALWAYS_INLINE vec vec_all(double x) {
    return x - (vec){0};
}

ALWAYS_INLINE vec vec_load(const double *from) {
    vec v;
    memcpy(&v, from, sizeof v);
    return v;
}

ALWAYS_INLINE void vec_store(double *to, vec v) {
    memcpy(to, &v, sizeof v);
}

/* The first `count` lanes, at least one; the others load as zero and are not stored. */
ALWAYS_INLINE vec vec_load_some(const double *from, int count) {
#if LANES == 8
    return _mm512_maskz_loadu_pd(count >= 8 ? 0xff : (__mmask8)((1 << count) - 1), from);
#elif LANES == 4
    return _mm256_maskload_pd(from, (__m256i)((vec_mask){0, 1, 2, 3} < count));
#else
    return (vec){from[0], count > 1 ? from[1] : 0};
#endif
}

/* The same from floats. */
ALWAYS_INLINE vec vec_load_floats(const float *from, int count) {
#if LANES == 8
    return _mm512_cvtps_pd(count >= 8 ? _mm256_loadu_ps(from)
                                      : _mm256_maskz_loadu_ps((__mmask8)((1 << count) - 1), from));
#elif LANES == 4
    return _mm256_cvtps_pd(count >= 4
                               ? _mm_loadu_ps(from)
                               : _mm_maskload_ps(from, _mm_cmplt_epi32(_mm_setr_epi32(0, 1, 2, 3),
                                                                       _mm_set1_epi32(count))));
#else
    return (vec){from[0], count > 1 ? from[1] : 0};
#endif
}

static const int32_t LANE_NUMBERS[] = {0, 1, 2, 3, 4, 5, 6, 7};

/* The same from from[index[lane] * step]. Most processors do this faster than their own gather. */
ALWAYS_INLINE vec vec_gather(const double *from, const int32_t *index, ptrdiff_t step, int count) {
#define GATHERED(lane) (lane < count ? from[index[lane] * step] : 0)
#if LANES == 8
    return (vec){GATHERED(0), GATHERED(1), GATHERED(2), GATHERED(3),
                 GATHERED(4), GATHERED(5), GATHERED(6), GATHERED(7)};
#elif LANES == 4
    return (vec){GATHERED(0), GATHERED(1), GATHERED(2), GATHERED(3)};
#else
    return (vec){GATHERED(0), GATHERED(1)};
#endif
#undef GATHERED
}

/* out[0] from from[index[lane]], and out[1] from the numbers after those. */
ALWAYS_INLINE void vec_gather_two(const double *from, const int32_t *index, vec out[2]) {
#define TWO_LANES(low, high) _mm256_loadu2_m128d(from + index[high], from + index[low])
#if LANES == 8
    vec even = _mm512_insertf64x4(_mm512_castpd256_pd512(TWO_LANES(0, 2)), TWO_LANES(4, 6), 1),
        odd = _mm512_insertf64x4(_mm512_castpd256_pd512(TWO_LANES(1, 3)), TWO_LANES(5, 7), 1);
    out[0] = _mm512_unpacklo_pd(even, odd);
    out[1] = _mm512_unpackhi_pd(even, odd);
#elif LANES == 4
    out[0] = _mm256_unpacklo_pd(TWO_LANES(0, 2), TWO_LANES(1, 3));
    out[1] = _mm256_unpackhi_pd(TWO_LANES(0, 2), TWO_LANES(1, 3));
#else
    out[0] = vec_gather(from, index, 1, LANES);
    out[1] = vec_gather(from + 1, index, 1, LANES);
#endif
#undef TWO_LANES
}

ALWAYS_INLINE void vec_store_some(double *to, vec v, int count) {
#if LANES == 8
    _mm512_mask_storeu_pd(to, count >= 8 ? 0xff : (__mmask8)((1 << count) - 1), v);
#else
    if (count >= LANES) {
        vec_store(to, v);
        return;
    }
    UNROLLED
    for (int i = 0; i < LANES - 1; i++)
        if (i < count)
            to[i] = v[i];
#endif
}

/* a b + c, fused wherever the instruction set can. */
ALWAYS_INLINE vec vec_fma(vec a, vec b, vec c) {
#if LANES == 8
    return _mm512_fmadd_pd(a, b, c);
#elif LANES == 4
    return _mm256_fmadd_pd(a, b, c);
#else
    return a * b + c;
#endif
}

/* One lane of vec_fma, to the bit. */
ALWAYS_INLINE double lane_fma(double a, double b, double c) {
#if LANES == 8 || LANES == 4
    return __builtin_fma(a, b, c);
#else
    return a * b + c;
#endif
}

ALWAYS_INLINE double vec_sum(vec v) {
#if LANES == 8
    return _mm512_reduce_add_pd(v);
#elif LANES == 4
    return (v[0] + v[2]) + (v[1] + v[3]);
#else
    return v[0] + v[1];
#endif
}

ALWAYS_INLINE vec vec_select(vec_mask condition, vec yes, vec no) {
    return (vec)(((vec_mask)yes & condition) | ((vec_mask)no & ~condition));
}

ALWAYS_INLINE vec vec_max(vec a, vec b) {
#if LANES == 8
    return _mm512_max_pd(a, b);
#elif LANES == 4
    return _mm256_max_pd(a, b);
#else
    return vec_select(a > b, a, b);
#endif
}

ALWAYS_INLINE double vec_largest(vec v) {
#if LANES == 8
    return _mm512_reduce_max_pd(v);
#else
    double largest = v[0];
    UNROLLED
    for (int lane = 1; lane < LANES; lane++)
        largest = v[lane] > largest ? v[lane] : largest;
    return largest;
#endif
}

ALWAYS_INLINE vec vec_abs(vec v) {
    return (vec)((vec_mask)v & INT64_MAX);
}

/* A bit for each lane where a > b. */
ALWAYS_INLINE unsigned vec_above(vec a, vec b) {
#if LANES == 8
    return _mm512_cmp_pd_mask(a, b, _CMP_GT_OQ);
#elif LANES == 4
    return (unsigned)_mm256_movemask_pd((vec)(a > b));
#else
    return (unsigned)(a[0] > b[0]) | (unsigned)(a[1] > b[1]) << 1;
#endif
}

ALWAYS_INLINE vec vec_sqrt(vec v) {
#if LANES == 8
    return _mm512_sqrt_pd(v);
#elif LANES == 4
    return _mm256_sqrt_pd(v);
#else
    return (vec){sqrt(v[0]), sqrt(v[1])};
#endif
}

/* 1 / sqrt(v) for v > 0, to rounding. */
ALWAYS_INLINE vec vec_rsqrt(vec v) {
#if LANES == 8
    /* 14 bits from the table; the series of (1 - e)^(-1/2) to third order makes 55. */
    vec y = _mm512_rsqrt14_pd(v), e = 1 - v * y * y;
    return y + y * e * (0.5 + e * (0.375 + e * 0.3125));
#else
    return 1 / vec_sqrt(v);
#endif
}

#ifdef VECTOR_MATH
/* The C library's vector functions, by their names in the x86-64 vector ABI. */
#define SYMBOL_OF(name) __asm__(#name)
#define VECTOR_SYMBOL(name) SYMBOL_OF(name)
vec vec_log(vec v) VECTOR_SYMBOL(VECTOR_MATH(v, log)) __attribute__((const));
vec vec_exp(vec v) VECTOR_SYMBOL(VECTOR_MATH(v, exp)) __attribute__((const));
vec vec_sin(vec v) VECTOR_SYMBOL(VECTOR_MATH(v, sin)) __attribute__((const));
vec vec_cos(vec v) VECTOR_SYMBOL(VECTOR_MATH(v, cos)) __attribute__((const));
#else
ALWAYS_INLINE vec vec_log(vec v) {
    return (vec){log(v[0]), log(v[1])};
}

ALWAYS_INLINE vec vec_exp(vec v) {
    return (vec){exp(v[0]), exp(v[1])};
}

ALWAYS_INLINE vec vec_sin(vec v) {
    return (vec){sin(v[0]), sin(v[1])};
}

ALWAYS_INLINE vec vec_cos(vec v) {
    return (vec){cos(v[0]), cos(v[1])};
}
#endif

/* For (x, y) other than the origin. glibc has a vector atan2 only from 2.35, which clusters lack.
 * The angle is folded into [0, pi / 4] and measured from the nearest multiple of pi / 8. Its
 * tangent t is then under 0.2, where the series t - t^3 / 3 + ... reaches rounding in 11 terms. */
ALWAYS_INLINE vec vec_atan2(vec y, vec x) {
    enum { TERMS = 11 };
    const double tan_1_16 = 0.198912367379658, tan_3_16 = 0.668178637919299; /* of pi */
    const double tan_1_8 = 0.41421356237309505;
    const vec across = vec_abs(x), up = vec_abs(y), zero = {0};
    const vec_mask steep = up > across;
    const vec small = vec_select(steep, across, up), large = vec_max(across, up);
    const vec_mask past_first = small > tan_1_16 * large, past_second = small > tan_3_16 * large;
    vec slope = vec_select(past_second, vec_all(1), vec_select(past_first, vec_all(tan_1_8), zero));
    vec angle =
        vec_select(past_second, vec_all(M_PI / 4), vec_select(past_first, vec_all(M_PI / 8), zero));
    vec t = (small - slope * large) / (large + slope * small), series = zero;
    UNROLLED
    for (int k = TERMS - 1; k >= 0; k--)
        series = 1.0 / (2 * k + 1) - t * t * series;
    angle += t * series;
    angle = vec_select(steep, M_PI / 2 - angle, angle);
    angle = vec_select(x < 0, M_PI - angle, angle);
    return (vec)((vec_mask)angle | ((vec_mask)y & INT64_MIN));
}

/* Added to squared distances, so that a point paired with itself gives a finite number. */
#define TINY_SQUARE 1e-100

typedef struct {
    vec x, y, z;
} vec_point;

/* The points of three coordinate arrays from `at` on, of which `count` exist. */
ALWAYS_INLINE vec_point vec_load_points(double *const axes[3], int at, int count) {
    return (vec_point){vec_load_some(axes[0] + at, count - at),
                       vec_load_some(axes[1] + at, count - at),
                       vec_load_some(axes[2] + at, count - at)};
}

ALWAYS_INLINE vec_point vec_offset(vec_point p, double x, double y, double z) {
    return (vec_point){p.x - x, p.y - y, p.z - z};
}

ALWAYS_INLINE vec_point vec_scaled(vec_point p, vec s) {
    return (vec_point){s * p.x, s * p.y, s * p.z};
}

/* a + s b */
ALWAYS_INLINE vec_point vec_stepped(vec_point a, vec s, vec_point b) {
    return (vec_point){a.x + s * b.x, a.y + s * b.y, a.z + s * b.z};
}

ALWAYS_INLINE vec_point vec_cross(vec_point a, vec_point b) {
    return (vec_point){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

ALWAYS_INLINE vec vec_dot(vec_point a, vec_point b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

ALWAYS_INLINE vec vec_length2(vec_point a) {
    return TINY_SQUARE + a.x * a.x + a.y * a.y + a.z * a.z;
}
