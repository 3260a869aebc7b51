/* The innermost loops. They belong to the model, where every size and place is a constant. */

#define LOOP_ARGUMENTS void **groups, int count, int half, void *shared
#define EACH_GROUP for (Group *g, **next = (Group **)groups; next < (Group **)groups + count && (g = *next, 1); next++)

PRIMITIVE const Noise *noise_at(Group *g, int half) {
    return (const Noise *)((char *)g + offsetof(Group, first_noise)) + half;
}

PRIMITIVE void take_next(Group *g) {
    for (int j = 0; j < N_STATES; j++) g->x[j] = g->next[j];
}

PRIMITIVE lanes sum_of_next(Group *g) {
    lanes total = g->next[0];
    for (int j = 1; j < N_STATES; j++) total += g->next[j];
    return total;
}

/* In lockstep a routine may first take `next` as its state, and may say whether the new `next` is
   no longer finite in some lane. */
#define LOOP(routine, takes_next, checks_next)                     \
    static unsigned routine##_loop(LOOP_ARGUMENTS) {               \
        lanes total = splat(0);                                    \
        EACH_GROUP {                                               \
            if (takes_next) take_next(g);                          \
            routine(g, noise_at(g, half), shared);                 \
            if (checks_next) total += sum_of_next(g);              \
        }                                                          \
        return checks_next ? lane_bits(is_nan(0 * total)) : 0;     \
    }

ROUTINE(take_state) {}
ROUTINE(check_next) {}
LOOP(take_state, 1, 0)
LOOP(check_next, 0, 1)

/* Moves each group to the end of its step, unless a path's end is not finite. Returns a bit for
   each group that the engine must attend to. */
static unsigned accept_loop(LOOP_ARGUMENTS) {
    unsigned waiting = 0, bit = 1;
    EACH_GROUP {
        lanes end = g->next_clock; /* NaN if a state is not finite, so that one test finds both */
        for (int j = 0; j < N_STEPPED; j++) end += 0 * g->next[j];
        unsigned arrived = g->arrived = g->active & ~lane_bits(less(end, g->stop));
        waiting |= arrived || (N_MONITORS && g->unsettled) ? bit : 0;
        bit <<= 1;
        if (__builtin_expect(arrived & lane_bits(is_nan(end)), 0)) {
            g->not_finite = 1;
            continue;
        }
        for (int j = 0; j < N_STEPPED; j++) g->x[j] = g->next[j];
        g->clock = g->next_clock;
    }
    return waiting;
}
