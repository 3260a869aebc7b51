# ---- The start of a path ----

cdef inline void join_skeleton(Batch* batch, Group* g, int lane, int64_t path) noexcept nogil:
    cdef const double* first_row = skeleton_of(batch, path)
    cdef const double* origin = first_row + batch.origin_row * LANES
    cdef int64_t k
    g.node_place[lane] = origin + batch.stride * batch.node_rows * LANES
    g.node_time_place[lane] = batch.node_times + batch.stride
    g.chance_place[lane] = first_row + model.skeleton_draws * LANES
    if batch.side_times[0] < INFINITY:
        g.side_index[lane] = 0
        set_lane(&g.side_time, lane, batch.side_times[0])
        for k in range(model.noises):
            set_lane(&g.side_normal[k], lane, origin[(k - model.noises) * LANES])


cdef inline_void number_paths(Batch* batch, Group* g, int skipped) noexcept nogil:
    """Give a group the next paths, from this lane on."""
    cdef int64_t first = batch.started - skipped
    cdef int lane, count = min(<int64_t>LANES, batch.paths - first)
    for lane in range(LANES):
        g.path[lane], g.born[lane], g.stop_index[lane] = first + lane, batch.tick, 0
    batch.started = first + count
    g.active = (1U << count) - (1U << skipped)
    g.clock = g.stop = splat(batch.stops[0])
    g.scheduled = splat(INFINITY)


cdef inline_void take_given_states(Batch* batch, Group* g) noexcept nogil:
    """Those of `starts` that are not NaN."""
    cdef lanes start = splat(NAN)
    cdef mask given
    cdef int64_t i, lane
    for i in range(model.stepped):
        if not batch.start_stride:
            start = splat(batch.starts[i])
        for lane in range(LANES if batch.start_stride else 0):
            if g.active >> lane & 1:
                set_lane(&start, lane, batch.starts[g.path[lane] * batch.start_stride + i])
        given = equal(start, start) & mask_of(g.active)
        g.x[i], g.given[i] = where(given, start, g.x[i]), where(given, splat(1.0), splat(0.0))


cdef called_void begin_paths(Batch* batch, Group* g) noexcept nogil:
    """Their streams and their initial states."""
    cdef int64_t i, lane
    g.number = path_numbers(batch.first_path + g.path[0])
    seed_streams(&g.stream, batch.keys, batch.first_path + g.path[0])
    g.likelihood = splat(1.0)
    for i in range(model.start_draws):
        if batch.on_skeleton:
            for lane in range(LANES):
                if g.active >> lane & 1:
                    set_lane(&g.uniform[i], lane, skeleton_of(batch, g.path[lane])[i * LANES])
            g.normal[i] = normal_quantile(g.uniform[i])
        else:
            next_normals(&g.stream, &g.normal[i], &g.uniform[i])
            g.uniform[i] = next_uniform(&g.stream)
            if batch.stretched_starts and i < model.start_draws - waits_drawn(model.processes):
                stretch_tails(g, i, batch.stretched_starts, mask_of(g.active))
                g.normal[i] = normal_quantile(g.uniform[i])
    call(model.initial_state, batch, g)
    take_given_states(batch, g)
    if batch.tangents:
        call(model.initial_tangents, batch, g)
    for i in range(model.stepped if model.sensitive else 0):
        g.x[i] += batch.c.shift[i]
    hold_states(batch, g.x)


cdef called_void resume_paths(Batch* batch, Group* g) noexcept nogil:
    cdef int lane
    for lane in range(LANES):
        if g.active >> lane & 1:
            restore_path(batch, g, lane)
    if batch.eventful and g.active & lane_bits(less(splat(0.0), g.stopped)):
        finish_early(batch, g, lane_bits(less(splat(0.0), g.stopped)))
    if batch.change == CHANGE_MADE:
        g.since = g.clock
    if batch.eventful:
        resume_history(batch, g)


cdef called_void start_paths(Batch* batch) noexcept nogil:
    """Fill the queue with the next paths, up to their first steps."""
    cdef Group* g = batch.queue
    cdef int i
    number_paths(batch, g, 0)
    if batch.resumes:
        resume_paths(batch, g)
    else:
        clear_paths(batch, g)
        begin_paths(batch, g)
        g.since = g.last_stop = g.clock
        if batch.eventful:
            begin_history(batch, g)
        for i in range(model.recorded):
            g.start[i] = g.x[i]
        begin_centres(g)
        g.limit = splat(INFINITY)
        if batch.adaptive and batch.scheme != IMPLICIT:
            set_time(batch, g)
            propose_first_step(batch, g)
            g.limit = vmin(g.wanted, g.limit)  # a NaN sets no limit
    if batch.scheme == LEAP:
        begin_countdowns(g)
    if batch.outputs[0] >= 0:
        arrive(batch, g, g.active)
    if batch.nodes != NULL:
        record_node(batch, g)


cdef inline_void admit(Batch* batch, Group* g, int lane, int64_t path) noexcept nogil:
    g.path[lane], g.born[lane], g.stop_index[lane] = path, batch.tick, 1
    g.astray[lane] = False
    if batch.on_skeleton:
        join_skeleton(batch, g, lane, path)


cdef inline_void take_paths(Batch* batch, Group* g) noexcept nogil:
    """Move paths from the queue into a group's free lanes, while any are left."""
    cdef Group* queue = batch.queue
    cdef unsigned before = g.active
    cdef int lane, source
    while g.active != ALL_LANES:
        while not queue.active and batch.started < batch.paths and not batch.failure:
            start_paths(batch)
        if not queue.active or queue.path[lowest_lane(queue.active)] > batch.failed_path:
            break
        if queue.active == ALL_LANES and not g.active and not batch.failure:
            copy_group(batch, g, queue)
            for lane in range(LANES):
                admit(batch, g, lane, queue.path[lane])
            g.active, queue.active = ALL_LANES, 0
            break
        lane, source = lowest_lane(~g.active), lowest_lane(queue.active)
        copy_lane(batch, g, lane, queue, source)
        admit(batch, g, lane, queue.path[source])
        g.active |= 1U << lane
        queue.active &= queue.active - 1
    cdef mask new = mask_of(g.active & ~before)
    cdef int64_t k
    if not lane_bits(new):
        return
    g.clock, g.rates_are_stale = where(new, splat(batch.stops[0]), g.clock), True
    g.window_end, g.leaping = where(new, g.clock, g.window_end), g.leaping & before
    for k in range(model.leaping if batch.scheme == LEAP else 0):
        g.exposure[k] = where(new, splat(0.0), g.exposure[k])
    g.stop, g.cap = where(new, splat(batch.stops[1]), g.stop), where(new, splat(batch.caps[1]), g.cap)
    if batch.on_skeleton:
        for k in range(model.noises):
            g.brownian[k] = where(new, splat(0.0), g.brownian[k])
        aim_at_nodes(g)


cdef called_void refill(Batch* batch) noexcept nogil:
    """Give each free lane the next path, and drop the groups that stay empty."""
    cdef Group* g
    cdef int i = 0
    # The transient of a new path would make the bursts of its whole group dear.
    cdef bint together = batch.scheme == IMPLICIT and not model.linear and not batch.eventful
    while i < batch.groups:
        g = batch.live[i]
        if not g.active if together else g.active != ALL_LANES:
            take_paths(batch, g)
        if g.active:
            i += 1
        else:
            batch.groups -= 1
            if batch.live[batch.groups].active:
                batch.live[i], batch.live[batch.groups] = batch.live[batch.groups], g
    batch.vacancies = False
