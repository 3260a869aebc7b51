# ---- Exact jumps whose rates depend on time ----
# A rate that varies smoothly has a bound over a window of time. Jumps are proposed at that bound,
# and each is kept with the ratio of the true rate to it as its chance. A path pauses at the end of
# a window, and at any time that its states have scheduled.

cdef double WASTED_PROPOSALS = 8  # at most, in a usual window. That is about what a new one costs.


cdef called_void renew_windows(Batch* batch, Group* g, mask due) noexcept nogil:
    """Each is twice as long as the last, unless its bounds would then be too loose."""
    cdef lanes waste, shortest = shortest_step(batch, g) + (g.time - g.clock)
    cdef mask loose = due
    g.window_start = where(due, g.time, g.window_start)
    g.rejections, g.passed_over = where(due, splat(0.0), g.rejections), where(due, splat(0.0), g.passed_over)
    g.limit = where(due, vmin(2.0 * g.limit, g.stop - g.clock), g.limit)
    while True:
        g.limit = where(loose, vmax(g.limit, shortest), g.limit)
        g.window_end = where(loose, vmin(g.clock + g.limit, g.stop), g.window_end)
        call(model.enclose_forcing, batch, g)
        waste = g.slack * g.limit * (1 / WASTED_PROPOSALS)
        loose = loose & (less(splat(2.0), waste) | is_nan(waste))
        g.passed_over = where(loose & less_equal(g.limit, shortest), splat(1.0), g.passed_over)
        loose = loose & less(shortest, g.limit)
        if not lane_bits(loose):
            break
        g.limit = where(loose, g.limit * vmax(inverse_root(waste), splat(1 / 16.0)), g.limit)
    g.rates_are_stale = True


cdef inline_void find_pauses(Batch* batch) noexcept nogil:
    cdef Group* g
    cdef unsigned due
    if model.find_scheduled:
        call_on_all(model.find_scheduled, batch)
    for g in batch.live[: batch.groups]:
        g.pause = vmin(g.scheduled, g.stop) if model.find_scheduled else g.stop
        if model.varying:
            due = g.active & lane_bits(less_equal(g.window_end, g.clock) | less(splat(4 * WASTED_PROPOSALS), g.rejections))
            if due:
                renew_windows(batch, g, mask_of(due))
            g.pause = vmin(g.pause, g.window_end)


cdef inline unsigned scheduled_lanes(Group* g) noexcept nogil:
    """Those that have just reached such a time."""
    return g.active & lane_bits(less_equal(g.scheduled, g.clock)) if model.find_scheduled else 0


cdef inline_void measure_true_rates(Batch* batch) noexcept nogil:
    """At each proposal. A lane that has none is checked halfway to its pause."""
    cdef Group* g
    cdef lanes rate
    cdef int j
    for g in batch.live[: batch.groups]:
        g.time = where(less(g.target, splat(INFINITY)), g.clock, 0.5 * (g.time + g.clock))
        g.time = vmax(g.time, g.window_start)
    call_on_all(model.measure_varying, batch)
    for g in batch.live[: batch.groups]:
        for j in model.varying_process[: model.varying]:
            rate = g.true_rate[j]
            fail_lanes(batch, g, ~lane_bits(less_equal(splat(0.0), rate + 0.0 * rate)), BAD_RATE, batch.instant_events + j)


cdef called_void sample_integrands(Batch* batch, Group* g, lanes source) noexcept nogil:
    """At a random time of the wait, which gives that of a score the right mean. Others are constant."""
    cdef lanes start = g.time
    g.time = vmax(g.clock + derived_uniform(source, 0) * (g.next_clock - g.clock), start)
    call(model.measure_integrands, batch, g)
    hold_states(batch, g.next)
    g.time = start


cdef inline void reject(Group* g, mask rejected) noexcept nogil:
    """A jump or an event may leave a window's bounds far too loose, which only these show."""
    g.target = where(rejected, splat(INFINITY), g.target)
    g.rejections += where(rejected, splat(1.0), splat(0.0))


cdef inline_void thin_by_scan(Batch* batch) noexcept nogil:
    """Where the target lies within a process's share of the total is itself a uniform variate."""
    cdef Group* g
    cdef lanes within, share
    cdef int j
    for g in batch.live[: batch.groups]:
        for j in model.varying_process[: model.varying]:
            within, share = g.target - g.cumulative[j], g.cumulative[j + 1] - g.cumulative[j]
            reject(g, less(within, share) & less(g.true_rate[j] / g.bound[j] * share, within))


cdef inline_void thin_in_tree(Group* g) noexcept nogil:
    cdef unsigned rejected = 0
    cdef int64_t lane, j
    cdef double chance
    for lane in range(LANES):
        if get_lane(&g.target, lane) < INFINITY and g.active >> lane & 1:
            j = process_of(g, lane)
            chance = get_lane(&g.true_rate[j], lane) / get_lane(&g.bound[j], lane)  # NaN if it is constant
            if chance * get_lane(&g.sums[model.leaves + j], lane) < get_lane(&g.target, lane):
                rejected |= 1U << lane
    reject(g, mask_of(rejected))
