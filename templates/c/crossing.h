/* What a Brownian bridge does between the ends of a step.

   A monitor's noise grows with the monitor at the relative rate `noise_growth`. In the
   coordinate log(1 + noise_growth h) / noise_growth it is constant, which makes the bridge exact
   for a price too. */

PRIMITIVE lanes straightened(lanes rise, lanes noise_growth) {
    lanes relative = vmax(noise_growth * rise, splat(-0.999999));
    mask bent = less(splat(1e-13), vabs(relative));
    return lane_bits(bent) ? where(bent, vlog1p(relative) / noise_growth, rise) : rise;
}

PRIMITIVE lanes unstraightened(lanes rise, lanes noise_growth) {
    lanes relative = noise_growth * rise;
    mask bent = less(splat(1e-13), vabs(relative));
    if (!lane_bits(bent)) return rise;
    lanes grown = where(less(vabs(relative), splat(0.3)), small_expm1(relative), vexp(relative) - 1);
    return where(bent, grown / noise_growth, rise);
}

/* The highest point of a bridge from 0 to `end`, for a uniform variate u. */
PRIMITIVE lanes bridge_peak(lanes end, lanes variance, lanes log_u) {
    return 0.5 * (end + vsqrt(end * end - 2 * variance * log_u));
}

/* The variate that gives this highest point. */
PRIMITIVE lanes chance_of_peak(lanes peak, lanes end, lanes variance) {
    lanes u = vexp(vmax(-2 * peak * (peak - end) / variance, splat(-36)));
    return vmin(u, splat(1 - 0x1p-53));
}

/* The highest point of two bridges that meet at `middle`. */
PRIMITIVE lanes peak_of_halves(lanes middle, lanes end, lanes variance, lanes first_log_u, lanes second_log_u) {
    return vmax(middle + bridge_peak(end - middle, variance, second_log_u), bridge_peak(middle, variance, first_log_u));
}

/* The area under a bridge, from those under its halves and from its middle. Each has variance 1. */
PRIMITIVE lanes area_of_halves(lanes first, lanes second, lanes middle) {
    return 0.35355339059327373 * (first + second) + 0.8660254037844386 * middle;
}

/* The probability that a normal variate exceeds z, to 1.2e-7 of its size, which is finer than the
   variates are. The fit is that of erfcc in Numerical Recipes. */
static NEVER_INLINE lanes normal_tail(lanes z) {
    lanes s = 1 / (1 + 0.35355339059327373 * vabs(z));
    lanes high = 0.27886807 + s * (-1.13520398 + s * (1.48851587 + s * (-0.82215223 + s * 0.17087277)));
    lanes fit = -1.26551223 + s * (1.00002368 + s * (0.37409196 + s * (0.09678418 + s * (-0.18628806 + s * high))));
    lanes tail = 0.5 * s * vexp(fit - 0.5 * z * z);
    return where(less(z, splat(0)), 1 - tail, tail);
}

/* Whether the highest point reaches a level which the two ends are `first` and `last` short of. */
PRIMITIVE mask bridge_reaches(lanes first, lanes last, lanes variance, lanes log_u) {
    return less_equal(last, splat(0)) | less(variance * log_u, -2 * first * last);
}

/* When it first does so, as a fraction of the step. With f that fraction, f / (1 - f) is inverse
   Gaussian, and is drawn as by Michael, Schucany and Haas (1976). */
PRIMITIVE lanes bridge_passage(lanes first, lanes last, lanes variance, lanes normal, lanes u) {
    lanes a = vmax(first, splat(DBL_MIN)), b = vabs(last), h = 0.5 * normal * normal * variance / a;
    lanes d = b + h + vsqrt(h * (h + 2 * b));
    return where(less_equal(u * b, (1 - u) * d), a / (a + d), a / (a + b * (b / d)));
}

/* The same for a monitor with no noise, on the parabola from 0 to `end` that starts with `slope`. */
PRIMITIVE lanes parabola_peak(lanes end, lanes slope) {
    mask turns = less(splat(0), slope) & less(2 * end, slope);
    return where(turns, 0.25 * slope * (slope / (slope - end)), vmax(end, splat(0)));
}

PRIMITIVE lanes parabola_passage(lanes level, lanes end, lanes slope) {
    lanes bend = end - slope, root = vsqrt(vmax(slope * slope + 4 * bend * level, splat(0)));
    lanes fraction = where(less(splat(0), slope), 2 * level / (slope + root), (root - slope) / (2 * bend));
    return vmin(where(is_nan(fraction), level / end, fraction), splat(1));
}

/* A uniform variate that is a function of another's bits. Variates that only some steps need are
   made so, and leave the path's stream as it is. The mixing is SplitMix64's. */
static NEVER_INLINE lanes derived_uniform(lanes source, uint64_t purpose) {
    return uniform_of(split_mix(as_words(source) + (purpose + 1) * 0x9e3779b97f4a7c15u));
}

PRIMITIVE lanes flags_of(unsigned bits) { return where(mask_of(bits), splat(1), splat(0)); }
