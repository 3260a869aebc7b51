/* A binary tree of sums in each lane. Node j is the sum of nodes 2j and 2j + 1, from the root at 1
   to the leaves at 2^depth and up. No sum is ever corrected by a difference, so none drifts. */

/* The top levels, which cost less to add up afresh than to follow for each leaf that changes. */
#define CROWN 5

/* Updates the sums above the leaf, as far as the crown. */
PRIMITIVE void set_leaf(lanes *sums, int depth, uint64_t leaf, lanes value) {
    uint64_t node = (1 << depth) + leaf;
    sums[node] = value;
    for (int level = CROWN; level < depth; level++) {
        value += sums[node ^ 1];
        sums[node >>= 1] = value;
    }
}

PRIMITIVE void add_up_crown(lanes *sums, int depth) {
    int nodes = 1 << (depth < CROWN ? depth : CROWN);
    if (nodes == 1 << CROWN) { /* as in nearly every network that has a tree */
#pragma GCC unroll 32
        for (int j = (1 << CROWN) - 1; j > 0; j--) sums[j] = sums[2 * j] + sums[2 * j + 1];
    } else {
        for (int j = nodes - 1; j > 0; j--) sums[j] = sums[2 * j] + sums[2 * j + 1];
    }
}

/* One level down, to the child in which each lane's target lies. */
PRIMITIVE void descend(const lanes *sums, uint64_t nodes[LANES], lanes *target) {
    lanes left = {0};
#pragma GCC unroll 8
    EACH_LANE(i) LANE(left, i) = get_lane(&sums[2 * nodes[i]], i);
    mask right = less_equal(left, *target);
    *target -= where(right, left, splat(0));
    words next;
    memcpy(&next, nodes, sizeof next);
    next = 2 * next + (as_words(where(right, splat(2), splat(0))) >> 62);
    memcpy(nodes, &next, sizeof next);
}

/* 1 in this lane, and 0 in the others. */
PRIMITIVE lanes only_lane(int lane) {
    static const double window[2 * LANES] = {[LANES] = 1};
    lanes flags;
    memcpy(&flags, window + LANES - lane, sizeof flags);
    return flags;
}
