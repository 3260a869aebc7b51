# ---- Side steps ----
# These reach the outputs that no step lands on.
# Where output times are closer than the steps, each is reached by a part of the step that passes
# it. A mean needs the law at one time only, so all of a path's side steps share one more variate.

cdef inline_void side_variates(Batch* batch, Group* g) noexcept nogil:
    """Puts in `side_noise` what W does between the step's ends, as the finer level has it."""
    cdef lanes span, near, inverse, tent, rest, middle
    cdef int k
    for k in range(model.noises):
        g.side_noise[k] = g.side_normal[k]
    if batch.stride == 2:
        span = g.node_time - gather(g.node_time_place, -2)
        near = vmax(0.5 - vabs((g.node_time - g.side_time) * recip(span) - 0.5), splat(0.0))
        inverse = recip(1.0 - near)
        tent, rest = vsqrt(near * inverse * recip(span)), vsqrt((1.0 - 2.0 * near) * inverse)
        for k in range(model.noises):
            middle = 2.0 * gather(g.node_place, (k - model.noises) * LANES)
            middle -= g.node_brownian[k] + gather(g.node_place, (k - 2 * model.noises) * LANES)
            g.side_noise[k] = tent * middle + rest * g.side_normal[k]


cdef inline_void record_side_outputs(Batch* batch, Group* g, unsigned due) noexcept nogil:
    cdef int lane
    while due:
        lane = lowest_lane(due)
        due &= due - 1
        record(batch, g, lane, batch.side_outputs[g.side_index[lane]])
        g.side_index[lane] += 1
        set_lane(&g.side_time, lane, batch.side_times[g.side_index[lane]])


cdef inline_void record_side_steps(Batch* batch, Group* g) noexcept nogil:
    cdef unsigned due = g.active & lane_bits(less_equal(g.side_time, g.next_clock))
    cdef int j
    for j in range(model.states):
        g.x[j], g.next[j] = g.next[j], g.x[j]
    for j in range(model.tangents):
        g.tangent[j], g.next_tangent[j] = g.next_tangent[j], g.tangent[j]
    g.time = g.side_time
    observe_all(batch, g)
    for j in range(model.tangents):
        g.tangent[j] = g.next_tangent[j]
    for j in range(model.states):
        g.x[j] = g.next[j]
    g.time = g.step_time
    record_side_outputs(batch, g, due)


cdef inline_void set_step(Group* g, lanes end) noexcept nogil:
    g.dt = end - g.clock
    g.root_dt = step_root(g.dt)


cdef inline bint side_steps_are_due(Batch* batch) noexcept nogil:
    cdef Group* g
    cdef unsigned due = 0
    for g in batch.live[: batch.groups]:
        due |= g.active & lane_bits(less_equal(g.side_time, g.next_clock))
    return due != 0


cdef called_void take_side_steps(Batch* batch, int half) noexcept nogil:
    cdef Group* g
    cdef lanes share, kept, fresh
    cdef int k
    for g in batch.live[: batch.groups]:
        g.step_time = g.time
        for k in range(model.noise_rows):
            g.side_noise[k] = noise_of(g, half)[k]
    while side_steps_are_due(batch):
        for g in batch.live[: batch.groups]:
            set_step(g, vmin(g.side_time, g.next_clock))
            share = vmin(g.dt * recip(g.next_clock - g.clock), splat(1.0))
            kept, fresh = vsqrt(share), vsqrt(1.0 - share)
            side_variates(batch, g)
            for k in range(model.noises):
                g.side_noise[k] = kept * noise_of(g, half)[k] + fresh * g.side_noise[k]
        if batch.three_point:
            round_to_three_points(batch, SIDE)
        take_steps(batch, SIDE)
        for g in batch.live[: batch.groups]:
            record_side_steps(batch, g)
    for g in batch.live[: batch.groups]:
        set_step(g, g.next_clock)
