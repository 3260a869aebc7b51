# ---- Stops and outputs ----
# What happens to one lane at a time: a path reaches a stop, is recorded, or ends.

cdef inline_void observe_all(Batch* batch, Group* g) noexcept nogil:
    call(model.observe, batch, g)
    if batch.tangents:
        call(model.observe_tangents, batch, g)


cdef inline lanes* column_of(Group* g, int64_t column) noexcept nogil:
    """Those below 0 count what a path that leaps has done."""
    if column >= 0:
        return &g.value[column]
    return &g.leaps if column == -1 else &g.exact_jumps if column == -2 else &g.leapt_jumps


cdef inline void record(Batch* batch, Group* g, int lane, int64_t output) noexcept nogil:
    cdef int64_t column
    cdef double value
    batch.steps[output] += batch.tick - g.born[lane]
    if batch.scheme == IMPLICIT:
        batch.steps[output] += <int64_t>get_lane(&g.extra_steps, lane)
    elif batch.scheme == LEAP:
        batch.steps[output] += <int64_t>get_lane(&g.exact_jumps, lane)
    for column in range(batch.columns):
        value = get_lane(column_of(g, batch.recorded[column]), lane)
        batch.values[(output * batch.columns + column) * batch.paths + g.path[lane]] = value
        if not isfinite(value) and g.active >> lane & 1:
            fail(batch, g, lane, BAD_OBSERVABLE, batch.recorded[column])


cdef called_void go_on_without_end(Batch* batch, Group* g, int lane) noexcept nogil:
    """Past the last finite stop, the next is at twice the time elapsed, or on a cycle before."""
    cdef double clock = get_lane(&g.clock, lane), elapsed = clock - batch.t0
    cdef double stop = clock + elapsed, now = instant_end(batch, clock)
    cdef double planned = batch.stops[batch.last_stop - 1] - batch.t0
    cdef const double* row = batch.cycles
    if model.autonomous:
        call(model.measure_motion, batch, g)
        if row[0] == INFINITY and get_lane(&g.motion, lane) == 0:
            fail(batch, g, lane, STUCK, 0)
    if elapsed > 1e60 * planned:
        fail(batch, g, lane, NEVER_STOPS, 0)
    while row[0] < INFINITY:
        stop = min(stop, turn_time(row, floor((now - row[0]) / row[1]) + 1))
        row += 4
    g.stop_index[lane] = batch.last_stop
    set_lane(&g.stop, lane, stop)
    set_lane(&g.cap, lane, max(batch.caps[batch.last_stop], batch.widening * elapsed))


cdef called_void arrive(Batch* batch, Group* g, unsigned arrived) noexcept nogil:
    """Record the lanes that have reached their stop, and point them at the next."""
    cdef int64_t index
    cdef int lane
    cdef bint observed = False
    g.time = g.clock
    if model.switches_in_time:
        g.last_stop = where(mask_of(arrived), g.clock, g.last_stop)
    while arrived:
        lane = lowest_lane(arrived)
        arrived &= arrived - 1
        index = g.stop_index[lane]
        if batch.stops[index] == INFINITY:
            go_on_without_end(batch, g, lane)
            continue
        if batch.outputs[index] >= 0:
            if not observed:
                observe_all(batch, g)
            observed = True
            record(batch, g, lane, batch.outputs[index])
        if index == batch.last_stop:
            if batch.saved != NULL:
                save_path(batch, g, lane)
            retire(batch, g, lane)
        elif batch.stops[index + 1] == INFINITY:
            go_on_without_end(batch, g, lane)
        else:
            g.stop_index[lane] = index + 1
            set_lane(&g.stop, lane, batch.stops[index + 1])
            set_lane(&g.cap, lane, batch.caps[index + 1])


cdef called_void record_node(Batch* batch, Group* g) noexcept nogil:
    cdef double* node = batch.nodes + batch.node_count * (1 + model.states)
    cdef int i, lane = lowest_lane(g.active) if g.active else 0
    call(model.observe, batch, g)
    node[0] = get_lane(&g.clock, lane)
    for i in range(model.states):
        node[1 + i] = get_lane(&g.value[model.columns + i], lane)
    batch.node_count += 1


cdef called_void finish_early(Batch* batch, Group* g, unsigned ended) noexcept nogil:
    """Record these lanes at each output that is left, with no more steps."""
    cdef lanes pending = vmin(g.stop, g.side_time) if batch.side_times[0] < INFINITY else g.stop
    cdef int64_t output, last = batch.outputs[batch.last_stop]
    cdef unsigned due
    cdef int lane
    if batch.nodes != NULL:
        record_node(batch, g)
        set_lane(&g.clock, 0, batch.times[last] if batch.times[last] < INFINITY else first_lane(g.clock))
        record_node(batch, g)
    for output in range(last + 1):
        g.time = splat(batch.times[output])
        due = ended & g.active & lane_bits(less_equal(pending, g.time))
        if due:
            observe_all(batch, g)
        while due:
            record(batch, g, lowest_lane(due), output)
            due &= due - 1
    for lane in range(LANES if batch.saved != NULL else 0):
        if (ended & g.active) >> lane & 1:
            save_path(batch, g, lane)
    g.active &= ~ended
    batch.vacancies = True


cdef inline_void finish_resting_paths(Batch* batch) noexcept nogil:
    cdef Group* g
    cdef unsigned resting
    call_on_all(model.find_resting, batch)
    for g in batch.live[: batch.groups]:
        resting = g.active & lane_bits(less(splat(0.0), g.resting))
        if resting:
            finish_early(batch, g, resting)
