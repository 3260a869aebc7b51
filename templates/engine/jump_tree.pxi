# ---- The rates of a large network ----
# They are kept in a tree of sums. A jump costs the states and the rates that it touches, and those
# rates' way up the tree.

cdef inline lanes clipped(Group* g, int64_t i) noexcept nogil:
    if model.tree.lower == NULL:
        return g.x[i]
    return vmin(splat(model.tree.upper[i]), vmax(splat(model.tree.lower[i]), g.x[i]))


cdef inline lanes rate_of(Batch* batch, Group* g, int64_t j) noexcept nogil:
    if model.scale and model.scale[j]:
        call(model.scale[j], batch, g)
    cdef lanes rate = g.scale[j]
    cdef int64_t n
    for n in range(model.factors * j, model.factors * (j + 1)):
        rate *= model.tree.slope[n] * clipped(g, model.tree.factor[n]) + model.tree.offset[n]
    g.least_rate = vmin(rate, g.least_rate)
    return rate


cdef inline_void add_up_tree(Group* g) noexcept nogil:
    cdef int64_t j
    for j in range(model.leaves - 1, 0, -1):
        g.sums[j] = g.sums[2 * j] + g.sums[2 * j + 1]


cdef called_void rebuild_tree(Batch* batch, Group* g) noexcept nogil:
    """`least_rate` is the least since this, which is enough to tell a negative one."""
    cdef int64_t j
    g.rates_are_stale, g.least_rate = False, splat(0.0)
    call(model.measure_scales, batch, g)
    for j in range(model.processes):
        g.sums[model.leaves + j] = rate_of(batch, g, j)
    add_up_tree(g)


cdef inline_void add_up_trees(Batch* batch) noexcept nogil:
    cdef Group* g
    for g in batch.live[: batch.groups]:
        if g.rates_are_stale:
            rebuild_tree(batch, g)
        add_up_crown(g.sums, model.depth)
        g.total_rate = g.sums[1]


cdef inline_void choose_leaves(Batch* batch) noexcept nogil:
    cdef Group* g
    cdef int lane, level
    for g in batch.live[: batch.groups]:
        for lane in range(LANES):
            g.leaf[lane] = 1
    for level in range(model.depth):
        for g in batch.live[: batch.groups]:
            descend(g.sums, g.leaf, &g.target)


cdef inline int64_t process_of(Group* g, int lane) noexcept nogil:
    cdef int64_t leaf = g.leaf[lane]
    while get_lane(&g.sums[leaf], lane) == 0:  # rounding can carry a target past the last rate
        leaf -= 1
    return leaf - model.leaves


cdef inline_void change_states(Batch* batch, Group* g, int lane, int64_t j) noexcept nogil:
    """Process j jumps in this lane."""
    cdef const RateTree* tree = &model.tree
    cdef int64_t i, n
    for n in range(tree.first_changed[j], tree.first_changed[j + 1]):
        i = tree.changed[n]
        if tree.lower == NULL:
            g.x[i] += only_lane(lane) * tree.change[n]
        else:
            g.x[i] = where(less(splat(0.0), only_lane(lane)), clipped(g, i) + tree.change[n], g.x[i])
    if tree.first_changed[j] == tree.first_changed[j + 1]:
        fire(batch, g, batch.instant_events + j, 1U << lane)


cdef inline_void jump_in_tree(Batch* batch, Group* g, unsigned jumping) noexcept nogil:
    cdef const RateTree* tree = &model.tree
    cdef int64_t chosen[LANES]
    cdef int64_t lane, n
    for lane in range(LANES):
        if jumping >> lane & 1:
            chosen[lane] = process_of(g, lane)
            change_states(batch, g, lane, chosen[lane])
    if model.reads_time:
        set_time(batch, g)
    for lane in range(LANES):
        if jumping >> lane & 1:
            for n in range(tree.first_touched[chosen[lane]], tree.first_touched[chosen[lane] + 1]):
                set_leaf(g.sums, model.depth, tree.touched[n], rate_of(batch, g, tree.touched[n]))


cdef called_void jump_in_trees(Batch* batch) noexcept nogil:
    cdef Group* g
    choose_leaves(batch)
    for g in batch.live[: batch.groups]:
        if model.varying:
            thin_in_tree(g)
        jump_in_tree(batch, g, g.active & lane_bits(less(g.target, splat(INFINITY))))
