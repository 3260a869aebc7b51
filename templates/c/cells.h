/* A histogram for a quantile. Its cells are finest within a width of a threshold, and widen fast.

   A cell holds a count for each of SCRAMBLINGS groups of paths, then the least of its values,
   negated, and the largest. All of these merge exactly, in any order. */

#define CELLS_PER_WIDTH 40
#define CELLS_PER_SIDE (4 * CELLS_PER_WIDTH) /* the last takes all beyond 2^15 widths */
#define CELLS (2 * CELLS_PER_SIDE)

/* log2(1 + x) at each power of two, and linear between them. */
PRIMITIVE double rough_log(double x) {
    int64_t bits;
    x += 1;
    memcpy(&bits, &x, sizeof bits);
    return (double)(bits - 0x3FF0000000000000) * 0x1p-52;
}

static void count_in_cells(
    const double *values, int64_t count, int64_t first_path, double threshold, double width,
    double weight, double *cells
) {
    double scale = 1 / width;
    for (int64_t i = 0; i < count; i++) {
        double x = values[i], place = CELLS_PER_WIDTH * rough_log(rough_log(fabs(x - threshold) * scale));
        int64_t away = place < CELLS_PER_SIDE - 1 ? (int64_t)place : CELLS_PER_SIDE - 1;
        double *cell = cells + (CELLS_PER_SIDE + (away ^ -(int64_t)(x < threshold))) * (SCRAMBLINGS + 2);
        cell[(uint64_t)(first_path + i) % SCRAMBLINGS] += weight;
        cell[SCRAMBLINGS] = -x > cell[SCRAMBLINGS] ? -x : cell[SCRAMBLINGS];
        cell[SCRAMBLINGS + 1] = x > cell[SCRAMBLINGS + 1] ? x : cell[SCRAMBLINGS + 1];
    }
}
