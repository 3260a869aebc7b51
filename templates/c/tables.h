/* Reads tables across lanes. sdegen/common/table_axis.py prepares the arrays. */

typedef struct {
    double first, last, scale, leap, stride;
    const double *guide, *starts;
} Axis;

/* The entries at these places, which are truncated to whole numbers. */
PRIMITIVE lanes fetch(const double *entries, lanes places) {
#if LANES == 8
    return _mm512_i32gather_pd(_mm512_cvttpd_epi32(places), entries, 8);
#elif LANES == 4
    return _mm256_i32gather_pd(entries, _mm256_cvttpd_epi32(places), 8);
#elif LANES == 2
    return (lanes){entries[(int64_t)places[0]], entries[(int64_t)places[1]]};
#else
    return entries[(int64_t)places];
#endif
}

/* A bucket of equal width gives the cell to within a few, and most axes need one leap from there.
   A NaN gets the first cell, so that no lane reads outside the table. */
PRIMITIVE lanes find_cell(const Axis *axis, lanes x) {
    x = vmin(vmax(x, splat(axis->first)), splat(axis->last));
    lanes cell = fetch(axis->guide, (x - axis->first) * axis->scale);
    for (double leap = axis->leap; leap >= 1; leap *= 0.5)
        cell = where(less_equal(fetch(axis->starts, cell + leap), x), cell + leap, cell);
    return cell;
}
