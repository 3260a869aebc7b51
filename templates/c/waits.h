/* The random numbers of an exact model's jumps. */

/* Uniform variates and exponential ones, a pair from each word. The first has the top 52 bits. The
   second has the other 12 and then the first's last 20, so the two are independent to 32 bits each.
   Its logarithm is a Chebyshev fit, good to 5e-12, and has a loop of its own to keep chains short. */
PRIMITIVE void picks_and_waits(Stream *stream, lanes picks[TURNS], lanes waits[TURNS]) {
    Stream local = *stream;
    lanes twos[TURNS];
#pragma GCC unroll 4
    for (int n = 0; n < TURNS; n++) {
        words bits = next_word(&local);
        picks[n] = as_lanes(bits >> 12 | ONE_BITS) - (1 - 0x1p-53);
        lanes u = from_one_to_two(bits << 40 | (bits & 0xfffff000u) << 8) - (1 - 0x1p-33);
        lanes f = split_exponent(u, &twos[n]);
        waits[n] = f / (2 + f);
    }
    *stream = local;
#pragma GCC unroll 4
    for (int n = 0; n < TURNS; n++) {
        lanes s = waits[n], z = s * s, w = z * z;
        lanes low = 2.0000000000083578 + z * 0.6666666524756538;
        lanes high = 0.40000384660426125 + z * 0.2853505169406814 + w * 0.23616347519502837;
        waits[n] = -0.6931471805599453 * twos[n] - s * (low + w * high);
    }
}
