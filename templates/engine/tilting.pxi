# ---- Importance sampling ----
# Copies of a path cannot bring it nearer to one far draw, or to one very slow jump. So those are
# made likelier, and the path's `likelihood` is the factor on its weight that undoes this.

cdef double TAIL_DEPTH = 36  # e-folds. The nearest that a uniform variate comes to 1.


cdef called_void stretch_tails(Group* g, int64_t j, double share, mask drawing) noexcept nogil:
    """A share of the variates become even in the logarithm of their distance from 0, or from 1."""
    cdef lanes u = g.uniform[j], edge = vmin(u, 1.0 - u)
    cdef lanes far = vexp((-2 * TAIL_DEPTH / share) * vmin(edge, splat(share / 2)))
    far = where(less(u, splat(0.5)), far, 1.0 - far)
    u = where(less(edge, splat(share / 2)), far, (u - splat(share / 2)) * (1 / (1 - share)))
    u = vmin(vmax(u, splat(DBL_EPSILON)), splat(1 - DBL_EPSILON))
    g.uniform[j] = u
    u = splat(1 - share) + splat(share / (2 * TAIL_DEPTH)) / (u * (1.0 - u))  # their density
    g.likelihood = where(drawing, g.likelihood / u, g.likelihood)


cdef inline int waits_drawn(int processes) noexcept nogil:
    """The last draws of a start or a jump are its waits, unless jumps are exact."""
    return 0 if model.exact_jumps else processes


cdef called_void raise_rates(Batch* batch) noexcept nogil:
    """Each exact jump that can happen comes at `least_jump_rate` or faster."""
    cdef lanes floor = splat(batch.least_jump_rate), raised
    cdef Group* g
    cdef int64_t j
    if not model.leaves:
        call_on_all(model.list_rates, batch)
    if model.varying:
        call_on_all(model.measure_varying, batch)
    for g in batch.live[: batch.groups]:
        for j in model.varying_process[: model.varying]:
            g.rate[j] = g.bound[j]
        g.between, g.dt = splat(0.0), g.clock
        for j in range(model.processes):
            if model.leaves:
                g.rate[j] = rate_of(batch, g, j)
            raised = where(less(splat(0.0), g.rate[j]), vmax(g.rate[j], floor), g.rate[j])
            g.cumulative[j + 1], g.between = g.cumulative[j] + raised, g.between + (raised - g.rate[j])
            if model.leaves:
                g.sums[model.leaves + j] = raised
        g.total_rate = g.cumulative[model.processes]
        if model.leaves:
            add_up_tree(g)
            g.total_rate = g.sums[1]


cdef called_void weigh_raised_rates(Batch* batch) noexcept nogil:
    """For the wait that has just passed, and for the jump that ends it."""
    cdef Group* g
    cdef lanes share
    cdef int j
    for g in batch.live[: batch.groups]:
        g.likelihood *= vexp(g.between * (g.clock - g.dt))
        for j in range(model.processes):
            share = vmin(g.rate[j] * (1 / batch.least_jump_rate), splat(1.0))
            g.likelihood *= where(mask_of(lanes_of(g, j)), share, splat(1.0))
