/* Normal variates, two from each word, as the quantiles of its halves.

   They are computed in single precision, which doubles the lanes. docs/method.md gives their
   accuracy. The form is Giles's (2011), and the polynomials are least-squares fits. */

#define HALVES_SIZE (LANES == 1 ? 16 : 8 * LANES)
typedef uint32_t halves __attribute__((vector_size(HALVES_SIZE)));
typedef int32_t signed_halves __attribute__((vector_size(HALVES_SIZE)));
typedef float singles __attribute__((vector_size(HALVES_SIZE)));

#if LANES == 1
typedef uint64_t two_words __attribute__((vector_size(16)));
PRIMITIVE halves as_halves(words w) { return (halves)(two_words){w, w}; }
PRIMITIVE words from_halves(halves h) { return ((two_words)h)[0]; }
#else
PRIMITIVE halves as_halves(words w) { return (halves)w; }
PRIMITIVE words from_halves(halves h) { return (words)h; }
#endif

/* a b + c, rounded once, so that every processor draws the same variates. */
PRIMITIVE singles fused(singles a, singles b, singles c) {
#if defined(__FMA__) || defined(__aarch64__)
    return a * b + c;
#else
    typedef double doubled __attribute__((vector_size(2 * HALVES_SIZE)));
#define DOUBLED(x) __builtin_convertvector(x, doubled)
    return __builtin_convertvector(DOUBLED(a) * DOUBLED(b) + DOUBLED(c), singles);
#undef DOUBLED
#endif
}

PRIMITIVE singles splat_single(float x) { return x - (singles){0}; }

PRIMITIVE singles short_polynomial(singles x, const float *c, int length) {
    singles square = x * x, even = splat_single(c[length - 2]), odd = splat_single(c[length - 1]);
#pragma GCC unroll 8
    for (int i = length - 4; i >= 0; i -= 2) {
        even = fused(square, even, splat_single(c[i]));
        odd = fused(square, odd, splat_single(c[i + 1]));
    }
    return fused(x, odd, even);
}

/* The middle of each half's cell, where that is this wide. */
PRIMITIVE singles middle_of(signed_halves h, float width) {
    return fused(__builtin_convertvector(h, singles), splat_single(width), splat_single(width / 2));
}

/* The binary logarithm of 4 u (1 - u). The work has two phases, so that callers can overlap it. */
PRIMITIVE singles normal_depth(words bits) {
    static const float c[] = {
        1.4426948f, -0.7213575f, 0.48093468f, -0.36006808f, 0.28684238f, -0.25042525f, 0.23595315f,
        -0.14348626f};
    signed_halves h = (signed_halves)as_halves(bits);
    singles beyond = middle_of(h ^ h >> 31, 0x1p-31f); /* the chance of a variate farther from 0 */
    signed_halves shifted = (signed_halves)(beyond * (2 - beyond)) - 0x3f3504f3;
    singles f = (singles)((shifted & 0x7fffff) + 0x3f3504f3) - 1;
    return fused(f, short_polynomial(f, c, 8), __builtin_convertvector(shifted >> 23, singles));
}

static NEVER_INLINE singles with_tails(singles factor, singles depth) {
    static const float c[] = {
        4.475362f, 1.1845317f, 0.0044653364f, -0.0024530175f, 0.0012912303f, -0.00079392357f,
        0.0003707577f, -7.650828e-05f};
    for (unsigned i = 0; i < sizeof depth / sizeof(float); i++)
        if (depth[i] < -8) factor[i] = short_polynomial(splat_single(sqrtf(-depth[i]) - 4), c, 8)[0];
    return factor;
}

PRIMITIVE int any_negative(singles x) {
#if LANES == 8
    return _mm512_movepi32_mask((Integers)x) != 0;
#elif LANES == 4
    return _mm256_movemask_ps(x);
#else
    return x[0] < 0 || x[1] < 0 || x[2] < 0 || x[3] < 0;
#endif
}

/* Each lane's lower half, and its upper one. */
PRIMITIVE void widen(singles z, lanes *first, lanes *second) {
#if LANES == 8
    *first = _mm512_cvtps_pd((__m256)_mm512_cvtepi64_epi32((Integers)z));
    *second = _mm512_cvtps_pd((__m256)_mm512_cvtepi64_epi32((Integers)((words)z >> 32)));
#elif LANES == 4
    __m256 sorted = _mm256_permutevar8x32_ps(z, _mm256_setr_epi32(0, 2, 4, 6, 1, 3, 5, 7));
    *first = _mm256_cvtps_pd(_mm256_castps256_ps128(sorted));
    *second = _mm256_cvtps_pd(_mm256_extractf128_ps(sorted, 1));
#else
    EACH_LANE(i) LANE(*first, i) = z[2 * i], LANE(*second, i) = z[2 * i + 1];
#endif
}

PRIMITIVE void normal_pair(words bits, singles depth, lanes *first, lanes *second) {
    static const float c[] = {
        1.2533141f, -0.22743365f, 0.007845693f, 0.0010972634f, -4.3356875e-05f, -1.0857388e-05f,
        4.2785572e-07f, 1.8615036e-07f, 1.4424929e-08f, 3.8767267e-10f};
    singles factor = short_polynomial(depth, c, 10);
    if (__builtin_expect(any_negative(depth + 8), 0)) factor = with_tails(factor, depth);
    singles z = middle_of((signed_halves)(as_halves(bits) ^ 0x80000000u), 0x1.fffffep-32f);
    lanes lower, upper;
    widen(z * factor, &lower, &upper);
    /* The other half gives the missing digits, so that no two variates tie. z's width allows for them. */
    *first = as_lanes(as_words(lower) | bits >> 35);
    *second = as_lanes(as_words(upper) | (bits & 0x1fffffffu));
}

static NEVER_INLINE void next_normals(Stream *stream, lanes *first, lanes *second) {
    words bits = next_word(stream);
    normal_pair(bits, normal_depth(bits), first, second);
}

/* ---- One variate in double precision, for random starts, events and tables ---- */

/* The normal quantile of u is (2 u - 1) quantile_factor(rarity_of(u, 1 - u)), to 2e-12 for u from
   2^-53. The form is Giles's (2011), and the polynomials are Chebyshev fits. */
PRIMITIVE lanes rarity_of(lanes below, lanes above) { return -positive_log(4 * below * above); }

PRIMITIVE lanes polynomial(lanes x, const double *c, int length) {
    lanes square = x * x, even = splat(c[length - 2]), odd = splat(c[length - 1]);
#pragma GCC unroll 16
    for (int i = length - 4; i >= 0; i -= 2) {
        even = c[i] + square * even;
        odd = c[i + 1] + square * odd;
    }
    return even + x * odd;
}

static NEVER_INLINE lanes tail_factor(lanes rarity) {
    static const double c[] = {
        5.787277866010756, 1.4283249772635391, 0.001007980789279232, -0.0008596919715795615,
        0.00030006187427063496, -9.110335263974045e-05, 3.1090654484189265e-05,
        -1.4421413491368798e-05, 8.19826004285556e-06, -4.541695134145583e-06,
        2.127708044099601e-06, -7.283038925791287e-07, 1.1402986739761785e-07,
        3.620358082447966e-08, -3.236518777863992e-08, 1.877242432206273e-08,
        -8.167652971489757e-09, -6.166442693075839e-11, 1.5546420145843923e-09,
        -3.5279833272588455e-10, -7.193945427810901e-11, 2.4164364108073276e-11};
    return polynomial(vsqrt(rarity) - 4.25, c, 22);
}

PRIMITIVE lanes quantile_factor(lanes rarity) {
    static const double c[] = {
        2.296035124621413, 0.3417169946525734, -0.008114948601227759, -0.0011825395965928932,
        0.00027585824919557826, -1.7983767526070237e-05, -2.4719367014487666e-06,
        6.36402244550354e-07, -3.3552415772870016e-08, -7.743372483275334e-09,
        1.5842410010892782e-09, -4.172122565147545e-11, -2.653131612477134e-11,
        3.468956877764746e-12, 1.8878393402972402e-13, -5.284775896225479e-14};
    mask tail = less(splat(6), rarity);
    lanes factor = polynomial(rarity - 3, c, 16);
    return lane_bits(tail) ? where(tail, tail_factor(rarity), factor) : factor;
}

static NEVER_INLINE lanes normal_quantile(lanes u) {
    return (2 * u - 1) * quantile_factor(rarity_of(u, 1 - u));
}
