/* Keeps sums of fractions exact. A grid is the multiples of one over a denominator, and a sum that
   is within rounding of one becomes it, so no error is carried on to the next sum. */

/* That of the simple fraction which `value` is, or 0. Longer fractions come as near to any number. */
static NEVER_INLINE double simple_denominator(double value) {
    double rest = value, p = floor(rest), q = 1, last_p = 1, last_q = 0;
    while (fabs(p - value * q) > 4 * DBL_EPSILON * p) {
        rest = 1 / (rest - floor(rest));
        double next_p = floor(rest) * p + last_p, next_q = floor(rest) * q + last_q;
        last_p = p, last_q = q, p = next_p, q = next_q;
        if (!(p * q <= 1e10)) return 0;
    }
    return q;
}

/* The denominator of a grid that holds `size` too, if there is one. That of whole numbers is 0,
   and gives way to an amount that is no simple fraction, such as π. */
static inline double finer_denominator(double old, double size) {
    if (!(size > 0 && size < INFINITY)) return old;
    double factor = simple_denominator(old ? size * old : size);
    if (!old) return factor == 1 ? 0 : factor ? factor : 1 / size;
    double finer = factor && old * factor <= 1e12 ? old * factor : old, whole = floor(finer + 0.5);
    return fabs(finer - whole) <= 4 * DBL_EPSILON * finer ? whole : finer;
}

/* The lanes differ only where a state that never changes is a divisor. */
static NEVER_INLINE lanes finer_grid(lanes grid, lanes amount) {
    double old[LANES], size[LANES], finer[LANES];
    lanes result;
    store_lanes(old, grid), store_lanes(size, vabs(amount));
    for (int lane = 0; lane < LANES; lane++) {
        int alike = lane && old[lane] == old[0] && size[lane] == size[0];
        finer[lane] = alike ? finer[0] : finer_denominator(old[lane], size[lane]);
        set_lane(&result, lane, finer[lane]);
    }
    return result;
}

/* The division gives 30 hundredths as the very number 0.3. */
PRIMITIVE lanes on_grid(lanes value, lanes grid, lanes slack) {
    lanes count = vfloor(value * grid + 0.5), nearest = count / grid;
    return where(less(vabs(nearest - value), slack) & less(vabs(count), splat(0x1p50)), nearest, value);
}
