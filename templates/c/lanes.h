/* The lane type: one double for each path in flight. The compiler's target sets the width. */

#include <fenv.h>
#include <float.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define ALWAYS_INLINE inline __attribute__((always_inline, unused))
#define NEVER_INLINE __attribute__((noinline, unused))
#define PRIMITIVE static ALWAYS_INLINE

#if defined(SDEGEN_ONE_LANE)
#define LANES 1
#elif defined(__AVX512DQ__)
#define LANES 8
#elif defined(__AVX2__)
#define LANES 4
#else
#define LANES 2
#endif

#if LANES == 1
typedef double lanes;
typedef uint64_t words;
#else
typedef double lanes __attribute__((vector_size(8 * LANES)));
typedef uint64_t words __attribute__((vector_size(8 * LANES)));
#endif

typedef struct { words s[4]; } Stream; /* of random numbers, one for each lane; see random.h */

#define EACH_LANE(i) for (int i = 0; i < LANES; i++)
#if LANES == 1
#define LANE(v, i) (v)
#else
#define LANE(v, i) (v)[i]
#endif

PRIMITIVE lanes splat(double x) { return x - (lanes){0}; }
PRIMITIVE double first_lane(lanes v) { return LANE(v, 0); }
PRIMITIVE double get_lane(const lanes *v, int i) { return ((const double *)v)[i]; }
PRIMITIVE void set_lane(lanes *v, int i, double x) { ((double *)v)[i] = x; }
PRIMITIVE void store_lanes(double *to, lanes v) { memcpy(to, &v, sizeof v); }
PRIMITIVE void copy_entry(double *to, const double *from) { memcpy(to, from, sizeof *to); }
PRIMITIVE void copy_row(double *to, const double *from) { memcpy(to, from, sizeof(lanes)); }
PRIMITIVE words as_words(lanes v) { words w; memcpy(&w, &v, sizeof w); return w; }
PRIMITIVE lanes as_lanes(words w) { lanes v; memcpy(&v, &w, sizeof v); return v; }

#if LANES >= 4 && (defined(__clang__) || defined(_IMMINTRIN_H_INCLUDED) || (LANES == 8 && !defined(SDEGEN_MODEL_ALONE)))
#include <immintrin.h>
#elif LANES >= 4 /* GCC would take longer over the whole header than over a model */
#include <smmintrin.h>
#define _IMMINTRIN_H_INCLUDED
#include <avxintrin.h>
#include <avx2intrin.h>
#if LANES == 8
#include <avx512fintrin.h>
#include <avx512dqintrin.h>
#endif
#endif

/* Comparisons are false on NaN. vmax and vmin return b if either operand is NaN. */
#if LANES == 8
typedef __mmask8 mask;
PRIMITIVE mask less(lanes a, lanes b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
PRIMITIVE mask less_equal(lanes a, lanes b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
PRIMITIVE mask equal(lanes a, lanes b) { return _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ); }
PRIMITIVE mask is_nan(lanes a) { return _mm512_cmp_pd_mask(a, a, _CMP_UNORD_Q); }
PRIMITIVE lanes where(mask m, lanes a, lanes b) { return _mm512_mask_blend_pd(m, b, a); }
PRIMITIVE unsigned lane_bits(mask m) { return m; }
PRIMITIVE mask mask_of(unsigned bits) { return bits; }
#define INSTRUCTION(name) _mm512_##name##_pd
#define WIDE(name) _mm512_##name
typedef __m512i Integers;
#else
#if LANES == 1
typedef int mask;
PRIMITIVE lanes where(mask m, lanes a, lanes b) { return m ? a : b; }
#elif LANES == 4
typedef words mask;
PRIMITIVE lanes where(mask m, lanes a, lanes b) { return __builtin_ia32_blendvpd256(b, a, as_lanes(m)); }
#else
typedef words mask;
PRIMITIVE lanes where(mask m, lanes a, lanes b) {
    return as_lanes((m & as_words(a)) | (~m & as_words(b)));
}
#endif
PRIMITIVE mask less(lanes a, lanes b) { return (mask)(a < b); }
PRIMITIVE mask less_equal(lanes a, lanes b) { return (mask)(a <= b); }
PRIMITIVE mask equal(lanes a, lanes b) { return (mask)(a == b); }
PRIMITIVE mask is_nan(lanes a) { return (mask)(a != a); }
#if LANES == 4
#define INSTRUCTION(name) _mm256_##name##_pd
#define WIDE(name) _mm256_##name
typedef __m256i Integers;
#elif LANES == 2 && defined(__SSE2__)
#include <emmintrin.h>
#define INSTRUCTION(name) _mm_##name##_pd
#endif
PRIMITIVE unsigned lane_bits(mask m) {
#ifdef INSTRUCTION
    return INSTRUCTION(movemask)(as_lanes(m));
#else
    unsigned bits = 0;
    EACH_LANE(i) bits |= (LANE(m, i) & 1) << i;
    return bits;
#endif
}
PRIMITIVE mask mask_of(unsigned bits) {
    words lane_bit;
    EACH_LANE(i) LANE(lane_bit, i) = 1 << i;
    return (mask)((lane_bit & bits) == lane_bit);
}
#endif

#ifdef INSTRUCTION
PRIMITIVE lanes vmax(lanes a, lanes b) { return INSTRUCTION(max)(a, b); }
PRIMITIVE lanes vmin(lanes a, lanes b) { return INSTRUCTION(min)(a, b); }
PRIMITIVE lanes vsqrt(lanes a) { return INSTRUCTION(sqrt)(a); }
#else
PRIMITIVE lanes vmax(lanes a, lanes b) { return where(less(b, a), a, b); }
PRIMITIVE lanes vmin(lanes a, lanes b) { return where(less(a, b), a, b); }
PRIMITIVE lanes vsqrt(lanes a) { EACH_LANE(i) LANE(a, i) = sqrt(LANE(a, i)); return a; }
#endif

#if LANES >= 4
PRIMITIVE lanes vfloor(lanes a) { return INSTRUCTION(floor)(a); }
#else
PRIMITIVE lanes vfloor(lanes a) { EACH_LANE(i) LANE(a, i) = floor(LANE(a, i)); return a; }
#endif

#define SIGN_BIT 0x8000000000000000u
PRIMITIVE mask unequal(lanes a, lanes b) { return less(a, b) | less(b, a); }
PRIMITIVE lanes vabs(lanes a) { return as_lanes(as_words(a) & ~SIGN_BIT); }
PRIMITIVE lanes flip_sign(lanes a, words top) { return as_lanes(as_words(a) ^ (top & SIGN_BIT)); }
PRIMITIVE mask top_bit(words w) { return less(flip_sign(splat(1), w), splat(0)); }
PRIMITIVE lanes vmax_or_nan(lanes a, lanes b) { return where(is_nan(a), a, vmax(a, b)); }
PRIMITIVE lanes vmin_or_nan(lanes a, lanes b) { return where(is_nan(a), a, vmin(a, b)); }
PRIMITIVE lanes finite_or_zero(lanes a) { return where(is_nan(0 * a), splat(0), a); }
PRIMITIVE int lowest_lane(unsigned bits) { return __builtin_ctz(bits); }

#if LANES == 8
PRIMITIVE lanes vmax_abs(lanes a, lanes b) { return _mm512_range_pd(a, b, 11); }

/* The divider is the busiest unit, so these refine a 14-bit guess by a series in how far it
   misses. At 0 and infinity the miss is NaN, and `edge` is the answer. */
PRIMITIVE lanes refined(lanes guess, lanes miss, lanes series, lanes edge) {
    return _mm512_fixupimm_pd(edge, guess + guess * miss * series, _mm512_set1_epi64(0x11111100), 0);
}
PRIMITIVE lanes root_series(lanes miss) { return 0.5 + miss * (0.375 + miss * 0.3125); }
PRIMITIVE lanes recip(lanes a) {
    lanes guess = _mm512_rcp14_pd(a), miss = 1 - a * guess;
    return refined(guess, miss, 1 + (miss + miss * miss), guess);
}
PRIMITIVE lanes inverse_root(lanes a) {
    lanes guess = _mm512_rsqrt14_pd(a), miss = 1 - a * guess * guess;
    return refined(guess, miss, root_series(miss), guess);
}
PRIMITIVE lanes step_root(lanes step) {
    lanes inverse = _mm512_rsqrt14_pd(step), guess = step * inverse, miss = 1 - guess * inverse;
    return refined(guess, miss, root_series(miss), step);
}
#else
PRIMITIVE lanes vmax_abs(lanes a, lanes b) { return vmax(vabs(a), vabs(b)); }
PRIMITIVE lanes recip(lanes a) { return 1 / a; }
PRIMITIVE lanes inverse_root(lanes a) { return 1 / vsqrt(a); }
PRIMITIVE lanes step_root(lanes step) { return vsqrt(step); }
#endif

/* Subnormal numbers are slow, so the kernel flushes them to zero. It also rounds to nearest,
   whatever its caller does, and puts the caller's mode back before it returns. */
#if defined(__SSE2__) && !defined(SDEGEN_STANDARD_FLOAT_MODE)
typedef unsigned FloatMode;
PRIMITIVE FloatMode enter_kernel_mode(void) {
    FloatMode mode = __builtin_ia32_stmxcsr();
    __builtin_ia32_ldmxcsr(0x9FC0);
    return mode;
}
PRIMITIVE void leave_kernel_mode(FloatMode mode) { __builtin_ia32_ldmxcsr(mode); }
#else
typedef fenv_t FloatMode;
PRIMITIVE FloatMode enter_kernel_mode(void) {
    FloatMode mode;
    fegetenv(&mode);
    fesetenv(FE_DFL_ENV);
#ifdef __aarch64__ /* standard C cannot ask for the flush */
    __asm__ volatile("msr fpcr, %0" : : "r"((uint64_t)1 << 24) : "memory");
#endif
    return mode;
}
PRIMITIVE void leave_kernel_mode(FloatMode mode) { fesetenv(&mode); }
#endif
