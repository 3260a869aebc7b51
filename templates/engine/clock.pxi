# ---- The clock ----

cdef inline double instant_end(Batch* batch, double time) noexcept nogil:
    """Times that differ only by rounding are one instant."""
    return time + ROUNDING * max(fabs(time), fabs(batch.t0))


cdef inline lanes nudge_at(Batch* batch, lanes time) noexcept nogil:
    """Takes a time past the instant. A formula may round as coarsely as the run's latest time does."""
    return vmax_abs(ROUNDING * time, splat(batch.nudge))


cdef inline_void look_ahead(Batch* batch, Group* g) noexcept nogil:
    g.ahead = g.clock + nudge_at(batch, g.clock)


cdef inline_void set_time(Batch* batch, Group* g) noexcept nogil:
    """The time at which the coefficients are taken. On a switch, that is just after it."""
    if model.switches_in_time:
        look_ahead(batch, g)
    g.time = vmax(g.ahead if model.switches_in_time else g.clock, splat(batch.earliest))


cdef inline_void set_times(Batch* batch) noexcept nogil:
    cdef Group* g
    if model.reads_time:
        for g in batch.live[: batch.groups]:
            set_time(batch, g)


cdef inline double turn_time(const double* cycle, double turn) noexcept nogil:
    """The nearest number to a whole multiple of one over the cycle's denominator, if it has one."""
    cdef double time = cycle[0] + cycle[1] * turn
    return floor(time * cycle[3] + 0.5) / cycle[3] if cycle[3] else time


cdef inline double turn_of(const double* cycle, double time) noexcept nogil:
    """The number of a cycle's last firing up to this time, or -1."""
    return floor((time - cycle[0]) / cycle[1]) if time >= cycle[0] else -1
