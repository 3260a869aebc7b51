/* Central moments of a sample, merged by Pebay's formulas (Sandia report SAND2008-6212).
   Deviations are counted in units of `scale`, so that fourth powers stay in range. */

typedef struct { double count, mean, scale, sum2, sum3, sum4; } Moments;

static Moments block_moments(const double *values, int64_t count) {
    double offset = 0, scale = 0, sum2 = 0, sum3 = 0, sum4 = 0;
    for (int64_t i = 0; i < count; i++) {
        double deviation = values[i] - values[0];
        offset += deviation;
        scale = fabs(deviation) > scale ? fabs(deviation) : scale;
    }
    double mean = values[0] + offset / count, unit = scale >= DBL_MIN ? 1 / scale : 0;
    for (int64_t i = 0; i < count; i++) {
        double z = (values[i] - mean) * unit, square = z * z;
        sum2 += square;
        sum3 += square * z;
        sum4 += square * square;
    }
    return (Moments){count, mean, scale, sum2, sum3, sum4};
}

static Moments rescaled(Moments m, double scale) {
    double r = m.scale / scale, square = r * r;
    return (Moments){
        m.count, m.mean, scale, m.sum2 * square, m.sum3 * square * r, m.sum4 * square * square};
}

/* One copy of this code serves every merge, so that all round alike. */
static NEVER_INLINE Moments merged_moments(Moments a, Moments b) {
    if (a.count == 0 || b.count == 0) return a.count == 0 ? b : a;
    double count = a.count + b.count, p = a.count / count, q = b.count / count;
    double gap = b.mean - a.mean, scale = fmax(fmax(a.scale, b.scale), fmax(fabs(gap), DBL_MIN));
    double d = gap / scale, between = count * p * q * d * d;
    a = rescaled(a, scale);
    b = rescaled(b, scale);
    return (Moments){
        count,
        a.mean + q * gap,
        scale,
        a.sum2 + b.sum2 + between,
        a.sum3 + b.sum3 + between * d * (p - q) + 3 * d * (p * b.sum2 - q * a.sum2),
        a.sum4 + b.sum4 + between * d * d * (1 - 3 * p * q)
            + 6 * d * d * (p * p * b.sum2 + q * q * a.sum2) + 4 * d * (p * b.sum3 - q * a.sum3),
    };
}

/* `count` is at most `block`, or `block` times a power of two. */
static NEVER_INLINE Moments tree_moments(const double *values, int64_t count, int64_t block) {
    if (count <= block) return block_moments(values, count);
    int64_t half = count / 2;
    return merged_moments(tree_moments(values, half, block), tree_moments(values + half, half, block));
}
