/* Finds out whether the compiler kept to IEEE arithmetic, by doing what each liberty would change.
   Its macros do not tell. The operands are volatile, so that it knows as little as in a step. */

static NEVER_INLINE const char *first_liberty(void) {
    static volatile double given[] = {1, 1, 1.25, 0x1p-60, 49, 2};
    static volatile uint64_t given_bits[] = {0x7ff8000000000000u, 0x7ff0000000000000u, SIGN_BIT};
    static volatile lanes result;
#define GIVEN_BITS(j) as_lanes((words){0} + given_bits[j])
#define BITS_OF(value) (result = (value), LANE(as_words(result), 0))
    if (sizeof 0.1 != sizeof(double))
        return "rounded its constants to single precision (-fsingle-precision-constant)";
    if (given[0] + given[3] != given[1])
        return "kept more digits than a double has (-mfpmath=387)";
    if (BITS_OF(nearest(splat(given[2]))) != ONE_BITS)
        return "regrouped its sums (-ffast-math, -Ofast, -funsafe-math-optimizations, -fassociative-math)";
    if (BITS_OF(GIVEN_BITS(2) + 0.0) != 0)
        return "ignored the sign of zero (-fno-signed-zeros)";
    lanes nan = GIVEN_BITS(0), infinity = GIVEN_BITS(1);
    if (!lane_bits(is_nan(nan)) || !lane_bits(is_nan(0 * infinity)) || isfinite(first_lane(infinity)))
        return "assumed that no value is NaN or infinite (-ffast-math, -ffinite-math-only, -fno-honor-nans)";
    if (BITS_OF(splat(given[4]) / 49) != ONE_BITS)
        return "replaced its divisions by products (-freciprocal-math)";
    double e = first_lane(vexp(splat(given[0]))), root = first_lane(vsqrt(splat(given[5])));
    if (!(fabs(e - 2.718281828459045) < 1e-15 && fabs(root - 1.4142135623730951) < 1e-15))
        return "approximated its functions (-ffast-math, -fapprox-func)";
#undef GIVEN_BITS
#undef BITS_OF
    return NULL;
}

/* What the compiler did wrong to this part of the extension, or NULL. See cpu_guard.h. */
#ifdef SDEGEN_MODEL_ALONE
#define LIBERTY_TAKEN sdegen_liberty_in_model
#else
#define LIBERTY_TAKEN sdegen_liberty_in_engine
#endif
__attribute__((visibility("hidden"))) NEVER_INLINE const char *LIBERTY_TAKEN(void) {
    FloatMode mode = enter_kernel_mode();
    const char *liberty = first_liberty();
    leave_kernel_mode(mode);
    return liberty;
}
