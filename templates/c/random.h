/* One random stream for each lane: xoshiro256++ (Blackman and Vigna, 2021), seeded by
   SplitMix64 (Steele, Lea and Flood, 2014). */

typedef struct { words s[4]; } Stream;

PRIMITIVE words rotate_left(words x, int by) { return (x << by) | (x >> (64 - by)); }

/* State word j of path p is output p of SplitMix64 started from keys[j]. */
PRIMITIVE void seed_streams(Stream *stream, const uint64_t keys[4], uint64_t first_path) {
    words count;
    EACH_LANE(i) LANE(count, i) = first_path + i + 1;
    for (int j = 0; j < 4; j++) {
        words z = keys[j] + count * 0x9e3779b97f4a7c15u;
        z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9u;
        z = (z ^ (z >> 27)) * 0x94d049bb133111ebu;
        stream->s[j] = z ^ (z >> 31);
    }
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
PRIMITIVE lanes next_uniform(Stream *stream) {
    return from_one_to_two(next_word(stream)) - (1 - 0x1p-53);
}

#define HIGH_MANTISSA 0x000ffffffff00000u

/* Two uniform variates of 32 bits each. */
PRIMITIVE void uniform_pair(Stream *stream, lanes *first, lanes *second) {
    words bits = next_word(stream);
    *first = as_lanes((bits >> 12 & HIGH_MANTISSA) | ONE_BITS) - (1 - 0x1p-33);
    *second = from_one_to_two(bits << 20) - (1 - 0x1p-33);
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

/* Box and Muller's transform, in two halves so that the caller can interleave them. This is the
   radius over sqrt(2). */
PRIMITIVE lanes normal_radius(Stream *stream) {
    return vsqrt(-positive_log(next_uniform(stream)));
}

/* The sum and the difference of cos and sin cover one quadrant, and two spare bits pick it. */
PRIMITIVE void normal_pair(Stream *stream, lanes radius, lanes *first, lanes *second) {
    words bits = next_word(stream);
    lanes angle = (from_one_to_two(bits) - 1.5) * 1.5707963267948966;
    lanes cosine = small_cos(angle), sine = small_sin(angle);
    *first = flip_sign(radius * (cosine + sine), bits);
    *second = flip_sign(radius * (cosine - sine), bits + bits);
}

PRIMITIVE lanes sign_of_bit(words bits, int position) { return flip_sign(splat(1), bits << position); }
