/* One random stream for each lane: xoshiro256++ (Blackman and Vigna, 2021), seeded by
   SplitMix64 (Steele, Lea and Flood, 2014). */

PRIMITIVE words rotate_left(words x, int by) { return (x << by) | (x >> (64 - by)); }

PRIMITIVE words split_mix(words z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9u;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebu;
    return z ^ (z >> 31);
}

PRIMITIVE words path_numbers(uint64_t first_path) {
    words numbers;
    EACH_LANE(i) LANE(numbers, i) = first_path + i;
    return numbers;
}

/* State word j of path p is output p of SplitMix64 started from keys[j]. */
PRIMITIVE void seed_streams(Stream *stream, const uint64_t keys[4], uint64_t first_path) {
    words count = path_numbers(first_path) + 1;
    for (int j = 0; j < 4; j++) stream->s[j] = split_mix(keys[j] + count * 0x9e3779b97f4a7c15u);
}

/* Streams that belong to a path and a time, whatever else the path or its neighbours have drawn. */
static NEVER_INLINE void seed_streams_at(Stream *stream, const uint64_t keys[4], words paths, lanes time) {
    words word = split_mix(keys[0] ^ paths * 0x9e3779b97f4a7c15u) ^ as_words(time);
    for (int j = 0; j < 4; j++) stream->s[j] = word = split_mix(word + keys[j]);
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

/* The three-point variate with the same quantile as a normal one. */
PRIMITIVE lanes three_point_of(lanes z) {
    mask outer = less(splat(0.967421566101701), vabs(z));
    return where(outer, flip_sign(splat(1.7320508075688772), as_words(z)), splat(0));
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

PRIMITIVE void three_point_pair(Stream *stream, lanes *first, lanes *second) {
    words fractions[2];
    split_word(next_word(stream), fractions);
    *first = three_point_digit(fractions);
    *second = three_point_digit(fractions + 1);
}

PRIMITIVE lanes sign_of_bit(words bits, int position) { return flip_sign(splat(1), bits << position); }
