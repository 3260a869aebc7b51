/* One random stream for each lane: xoshiro256++ (Blackman and Vigna, 2021), seeded by
   SplitMix64 (Steele, Lea and Flood, 2014). */

typedef struct { words s[4]; } Stream;

PRIMITIVE words rotate_left(words x, int by) { return (x << by) | (x >> (64 - by)); }

PRIMITIVE words split_mix(words z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9u;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebu;
    return z ^ (z >> 31);
}

/* State word j of path p is output p of SplitMix64 started from keys[j]. */
PRIMITIVE void seed_streams(Stream *stream, const uint64_t keys[4], uint64_t first_path) {
    words count;
    EACH_LANE(i) LANE(count, i) = first_path + i + 1;
    for (int j = 0; j < 4; j++) stream->s[j] = split_mix(keys[j] + count * 0x9e3779b97f4a7c15u);
}

/* Streams that belong to a path and a time, whatever else the path or its neighbours have drawn. */
static NEVER_INLINE void seed_streams_at(
    Stream *stream, const uint64_t keys[4], uint64_t first_path, const int64_t *paths, lanes time
) {
    words word;
    EACH_LANE(i) LANE(word, i) = first_path + paths[i];
    word = split_mix(keys[0] ^ word * 0x9e3779b97f4a7c15u) ^ as_words(time);
    for (int j = 0; j < 4; j++) stream->s[j] = word = split_mix(word + keys[j]);
}

PRIMITIVE void copy_stream(Stream *to, int to_lane, const Stream *from, int from_lane) {
    for (int j = 0; j < 4; j++)
        ((uint64_t *)&to->s[j])[to_lane] = ((const uint64_t *)&from->s[j])[from_lane];
}

PRIMITIVE words next_word(Stream *stream) {
    words a = stream->s[0], b = stream->s[1], c = stream->s[2] ^ a, d = stream->s[3];
    words result = rotate_left(a + d, 23) + a;
    d ^= b;
    stream->s[0] = a ^ d;
    stream->s[1] = b ^ c;
    stream->s[2] = c ^ (b << 17);
    stream->s[3] = rotate_left(d, 45);
    return result;
}

PRIMITIVE lanes from_one_to_two(words bits) { return as_lanes((bits & MANTISSA) | ONE_BITS); }

/* Never 0 or 1. */
PRIMITIVE lanes uniform_of(words bits) { return from_one_to_two(bits) - (1 - 0x1p-53); }
PRIMITIVE lanes next_uniform(Stream *stream) { return uniform_of(next_word(stream)); }

#define TURNS 4 /* jumps in a round of an exact model */

/* Uniform variates and exponential ones, a pair from each word. The first has the top 52 bits. The
   second has the other 12 and then the first's last 20, so the two are independent to 32 bits each.
   Its logarithm is a Chebyshev fit, good to 5e-12, and has a loop of its own to keep chains short. */
PRIMITIVE void picks_and_waits(Stream *stream, lanes picks[TURNS], lanes waits[TURNS]) {
    Stream own = *stream;
    lanes twos[TURNS];
#pragma GCC unroll 4
    for (int n = 0; n < TURNS; n++) {
        words bits = next_word(&own);
        picks[n] = as_lanes(bits >> 12 | ONE_BITS) - (1 - 0x1p-53);
        lanes u = from_one_to_two(bits << 40 | (bits & 0xfffff000u) << 8) - (1 - 0x1p-33);
        lanes f = split_exponent(u, &twos[n]);
        waits[n] = f / (2 + f);
    }
    *stream = own;
#pragma GCC unroll 4
    for (int n = 0; n < TURNS; n++) {
        lanes s = waits[n], z = s * s, w = z * z;
        lanes low = 2.0000000000083578 + z * 0.6666666524756538;
        lanes high = 0.40000384660426125 + z * 0.2853505169406814 + w * 0.23616347519502837;
        waits[n] = -0.6931471805599453 * twos[n] - s * (low + w * high);
    }
}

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

/* The three-point variate with the same quantile as a normal one. */
PRIMITIVE lanes three_point_of(lanes z) {
    mask outer = less(splat(0.967421566101701), vabs(z));
    return where(outer, flip_sign(splat(1.7320508075688772), as_words(z)), splat(0));
}

/* The top bit is the sign, and the 31 below it decide on a jump, with probability 1/3. */
PRIMITIVE lanes three_point(words bits) {
    mask jumps = less(from_one_to_two(bits >> 11), splat(4.0 / 3));
    return where(jumps, flip_sign(splat(1.7320508075688772), bits), splat(0));
}

PRIMITIVE void three_point_pair(Stream *stream, lanes *first, lanes *second) {
    words bits = next_word(stream);
    *first = three_point(bits);
    *second = three_point(bits << 32);
}

PRIMITIVE void split_word(words bits, words fractions[2]) { fractions[0] = bits, fractions[1] = bits >> 32; }

/* The next base 6 digit of a 32-bit fraction, as a three-point variate. The first four digits have
   their law to 1e-7. */
PRIMITIVE lanes three_point_digit(words *fraction) {
#if LANES >= 4
    words sixfold = (words)WIDE(mul_epu32)((Integers)*fraction, (Integers)(6 + (words){0}));
#else
    words sixfold = (*fraction & 0xffffffffu) * 6;
#endif
    *fraction = sixfold;
    /* The digit plus 3, rounded down to a multiple of 4, is 0, 4 or 8. */
    lanes level = as_lanes((sixfold + (ONE_BITS + (3ull << 32))) & ~0x3ffffffffull);
    return (level - (1 + 0x1p-18)) * (0x1p18 * 1.7320508075688772);
}

PRIMITIVE lanes sign_of_bit(words bits, int position) { return flip_sign(splat(1), bits << position); }
