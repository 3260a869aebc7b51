/* Normal variates, two from each word, as the quantiles of its halves.

   They are computed in single precision, which doubles the lanes. Each is within 4e-7 of its
   size, or of 1, of the true quantile, and their variance is 1 to 2e-8. The largest is 6.3. The
   form is Giles's (2011), and the polynomials are least-squares fits. */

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

/* Keeps a product from being fused with a sum, so that every processor draws the same variates. */
PRIMITIVE singles rounded(singles product) {
#if defined(__x86_64__)
    __asm__("" : "+v"(product));
#elif defined(__aarch64__)
    __asm__("" : "+w"(product));
#endif
    return product;
}

PRIMITIVE singles cubic(singles x, singles square, float c0, float c1, float c2, float c3) {
    return c0 + rounded(c1 * x) + rounded(square * (c2 + rounded(c3 * x)));
}

/* The probability of a variate that is farther from 0, on either side. */
PRIMITIVE singles chance_beyond(halves h) {
    signed_halves folded = (signed_halves)h ^ (signed_halves)h >> 31;
    return rounded((__builtin_convertvector(folded, singles) + 0.5f) * 0x1p-31f);
}

/* The binary logarithm of 4 u (1 - u). The work has two phases, so that callers can overlap it. */
PRIMITIVE singles normal_depth(words bits) {
    singles beyond = chance_beyond(as_halves(bits));
    signed_halves shifted = (signed_halves)(beyond * (2 - beyond)) - 0x3f3504f3;
    singles f = (singles)((shifted & 0x7fffff) + 0x3f3504f3) - 1, square = f * f;
    singles low = cubic(f, square, 1.4426948f, -0.7213575f, 0.48093468f, -0.36006808f);
    singles high = cubic(f, square, 0.28684238f, -0.25042525f, 0.23595315f, -0.14348626f);
    return __builtin_convertvector(shifted >> 23, singles) + rounded(f * (low + rounded(square * square * high)));
}

static NEVER_INLINE singles with_tails(singles factor, singles depth) {
    for (unsigned i = 0; i < sizeof depth / sizeof(float); i++) {
        if (depth[i] >= -8) continue;
        singles x = (sqrtf(-depth[i]) - 4) - (singles){0}, square = x * x;
        singles low = cubic(x, square, 4.475362f, 1.1845317f, 0.0044653364f, -0.0024530175f);
        singles high = cubic(x, square, 0.0012912303f, -0.00079392357f, 0.0003707577f, -7.650828e-05f);
        factor[i] = (low + rounded(square * square * high))[0];
    }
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
    halves h = as_halves(bits);
    singles square = depth * depth, fourth = square * square;
    singles low = cubic(depth, square, -0.22743364f, 0.007845693f, 0.0010972634f, -4.3356875e-05f);
    singles high = cubic(depth, square, -1.0857388e-05f, 4.2785572e-07f, 1.8615036e-07f, 1.4424929e-08f);
    high += rounded(3.8767267e-10f * fourth);
    singles factor = 1.2533141f + rounded(depth * (low + rounded(fourth * high)));
    if (__builtin_expect(any_negative(depth + 8), 0)) factor = with_tails(factor, depth);
    singles centred = __builtin_convertvector((signed_halves)(h ^ 0x80000000u), singles) + 0.5f;
    widen(centred * 0x1p-31f * factor, first, second);
}

static NEVER_INLINE void next_normals(Stream *stream, lanes *first, lanes *second) {
    words bits = next_word(stream);
    normal_pair(bits, normal_depth(bits), first, second);
}
