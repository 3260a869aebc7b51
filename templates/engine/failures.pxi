# ---- Paths that fail ----

cdef inline void retire(Batch* batch, Group* g, int lane) noexcept nogil:
    g.active &= ~(1U << lane)
    batch.vacancies = True


cdef called_void fail(Batch* batch, Group* g, int lane, int failure, int column) noexcept nogil:
    """Note a failed path. Earlier paths run on, so that the first to fail is the one reported."""
    cdef int i
    retire(batch, g, lane)
    if g.path[lane] > batch.failed_path:
        return
    batch.failure, batch.failed_column = failure, column
    batch.failed_path, batch.failed_time = g.path[lane], get_lane(&g.clock, lane)
    for i in range(model.states):
        batch.failed_state[i] = get_lane(&g.x[i], lane)
    for g in batch.live[: batch.groups]:
        for lane in range(LANES):
            if g.path[lane] > batch.failed_path:
                retire(batch, g, lane)


cdef inline void fail_lanes(Batch* batch, Group* g, unsigned failed, int kind, int culprit) noexcept nogil:
    while failed & g.active:
        fail(batch, g, lowest_lane(failed & g.active), kind, culprit)


cdef called_void fail_not_finite(Batch* batch, Group* g) noexcept nogil:
    cdef int lane, i
    for lane in range(LANES):
        for i in range(model.stepped):
            if g.active >> lane & 1 and not isfinite(get_lane(&g.next[i], lane)):
                fail(batch, g, lane, NOT_FINITE, i)


cdef called_void fail_out_of_steps(Batch* batch) noexcept nogil:
    cdef Group* g
    cdef int lane
    cdef bint endless
    batch.deadline = batch.tick + batch.max_steps
    for g in batch.live[: batch.groups]:
        for lane in range(LANES):
            if g.active >> lane & 1:
                if batch.tick - g.born[lane] >= batch.max_steps:
                    endless = batch.stops[g.stop_index[lane]] == INFINITY
                    fail(batch, g, lane, NEVER_STOPS if endless else OUT_OF_STEPS, 0)
                else:
                    batch.deadline = min(batch.deadline, g.born[lane] + batch.max_steps)
