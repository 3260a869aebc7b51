/* Skeletons: each path's Brownian motion at a grid of nodes, which all levels of steps share.

   A group of LANES paths has one vector for each row: first the uniform variates of a random
   start, then normal ones, which the bridge turns into W. Path p takes Sobol point p / SCRAMBLINGS
   under scrambling p % SCRAMBLINGS. runtime/execution/bridge.py lays out the rows. */

#define SCRAMBLINGS 32
#define SOBOL_PAIRS 128 /* two coordinates share a word */

typedef struct { double row, left, right, left_share, right_share, deviation; } BridgeStep;

typedef struct {
    int64_t rows, uniform_rows, noises;
    int64_t pairs, random_count, bridge_count;
    const int64_t *sobol_rows;  /* by coordinate */
    const int64_t *random_rows; /* ascending */
    const uint64_t *directions; /* [bit][SOBOL_PAIRS], with the bits reversed */
    const uint64_t *scrambles;  /* [pair][2][SCRAMBLINGS] */
    const BridgeStep *bridge;
    uint64_t keys[4];
} SkeletonPlan;

typedef uint32_t halves __attribute__((vector_size(8 * LANES)));

PRIMITIVE words swap_bits(words x, int by, uint64_t low) {
    return (x >> by & low) | (x & low) << by;
}

/* Owen's nested scrambling, as a hash in which each bit sees only those below it (Laine and
   Karras, 2011; Burley, 2020; the multipliers are Vegdahl's). The sum makes it exactly uniform. */
PRIMITIVE words scrambled(uint64_t point, const uint64_t *seeds) {
    words w = point + (words){0};
    halves x, shift, factor;
    memcpy(&x, &w, sizeof x);
    memcpy(&shift, seeds, sizeof x);
    memcpy(&factor, seeds + SCRAMBLINGS, sizeof x);
    x ^= x * 0x3d20adeau;
    x = (x + shift) * (factor | 1);
    x ^= x * 0x05526c56u;
    x ^= x * 0x53a22864u;
    memcpy(&w, &x, sizeof x);
    w = swap_bits(swap_bits(w, 1, 0x5555555555555555u), 2, 0x3333333333333333u);
    w = swap_bits(swap_bits(w, 4, 0x0f0f0f0f0f0f0f0fu), 8, 0x00ff00ff00ff00ffu);
    return swap_bits(w, 16, 0x0000ffff0000ffffu);
}

static void toggle_bit(const SkeletonPlan *plan, uint64_t *point, int bit) {
    for (int64_t j = 0; j < plan->pairs; j++) point[j] ^= plan->directions[bit * SOBOL_PAIRS + j];
}

static void sobol_variates(
    const SkeletonPlan *plan, const uint64_t *point, int scrambling, Stream *stream, lanes *rows
) {
    words tail = next_word(stream) >> 44; /* the digits past the 32nd */
    for (int64_t j = 0; j < plan->pairs; j++) {
        words both = scrambled(point[j], plan->scrambles + 2 * SCRAMBLINGS * j + scrambling);
        int64_t first = plan->sobol_rows[2 * j], second = plan->sobol_rows[2 * j + 1];
        if (first < plan->rows) rows[first] = uniform_of(both << 20 | tail);
        if (second < plan->rows) rows[second] = uniform_of(both >> 32 << 20 | tail);
    }
    /* Each phase has a loop of its own, so that the processor overlaps their long chains. */
    lanes rarity[2 * SOBOL_PAIRS];
    for (int phase = 0; phase < 2; phase++)
        for (int64_t j = 0; j < 2 * plan->pairs; j++) {
            int64_t row = plan->sobol_rows[j];
            if (row < plan->uniform_rows || row >= plan->rows) continue;
            if (phase == 0) rarity[j] = rarity_of(rows[row], 1 - rows[row]);
            else rows[row] = (2 * rows[row] - 1) * quantile_factor(rarity[j]);
        }
}

static void random_variates(const SkeletonPlan *plan, Stream *stream, lanes *rows) {
    const int64_t *row = plan->random_rows, *end = row + plan->random_count;
    for (; row < end && *row < plan->uniform_rows; row++) rows[*row] = next_uniform(stream);
    /* The angles have a stream of their own, so that a row does not depend on how many follow. */
    Stream angles;
    for (int j = 0; j < 4; j++) angles.s[j] = next_word(stream);
    for (const int64_t *at = row; at < end; at += 2) rows[*at] = normal_radius(next_word(stream));
    for (lanes unused; row < end; row += 2)
        normal_pair(next_word(&angles), rows[*row], &rows[*row],
                    row + 1 < end ? &rows[row[1]] : &unused);
}

static void cross_bridge(const SkeletonPlan *plan, lanes *rows) {
    for (const BridgeStep *step = plan->bridge; step < plan->bridge + plan->bridge_count; step++) {
        lanes *node = rows + (int64_t)step->row;
        const lanes *left = rows + (int64_t)step->left, *right = rows + (int64_t)step->right;
        for (int64_t k = 0; k < plan->noises; k++)
            node[k] = step->left_share * left[k] + step->right_share * right[k]
                + step->deviation * node[k];
    }
}

/* `first_path` is a multiple of LANES. Points come in the order of Gray's code. */
static NEVER_INLINE void build_skeletons(
    const SkeletonPlan *plan, uint64_t first_path, int64_t groups, lanes *rows
) {
    uint64_t point[SOBOL_PAIRS] = {0}, path = first_path, index = path / SCRAMBLINGS;
    for (int bit = 0; bit < 32; bit++)
        if ((index ^ index >> 1) >> bit & 1) toggle_bit(plan, point, bit);
    for (int64_t group = 0; group < groups; group++, rows += plan->rows) {
        Stream stream;
        seed_streams(&stream, plan->keys, path);
        if (plan->pairs) sobol_variates(plan, point, path % SCRAMBLINGS, &stream, rows);
        if (plan->random_count) random_variates(plan, &stream, rows);
        cross_bridge(plan, rows);
        path += LANES;
        if (path % SCRAMBLINGS == 0) toggle_bit(plan, point, __builtin_ctzll(path / SCRAMBLINGS) % 32);
    }
}

/* Exchanges the two halves of each interval of every second node: an equally likely path. */
static NEVER_INLINE void mirror_skeletons(
    const SkeletonPlan *plan, int64_t origin_row, int64_t groups, lanes *rows
) {
    int64_t noises = plan->noises;
    for (int64_t group = 0; group < groups; group++, rows += plan->rows)
        for (int64_t row = origin_row + noises; row + noises < plan->rows; row += 2 * noises)
            for (int64_t k = row; k < row + noises; k++)
                rows[k] = rows[k - noises] + rows[k + noises] - rows[k];
}

/* Entry `offset` after each lane's own place. */
PRIMITIVE lanes gather(const double *const places[LANES], int64_t offset) {
#define AT(i) places[i][offset]
#if LANES == 1
    return AT(0);
#elif LANES == 2
    return (lanes){AT(0), AT(1)};
#elif LANES == 4
    return (lanes){AT(0), AT(1), AT(2), AT(3)};
#else
    return (lanes){AT(0), AT(1), AT(2), AT(3), AT(4), AT(5), AT(6), AT(7)};
#endif
#undef AT
}
