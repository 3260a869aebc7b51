# ---- Exact jumps ----
# Gillespie's direct method, in each lane, for a model of jumps alone whose rates, or their
# bounds, are constant between them. A wait has no memory, so one that passes a pause is dropped. A
# turn is one long chain of dependent operations, so the groups take each phase of it together.

cdef inline unsigned lanes_of(Group* g, int process) noexcept nogil:
    """Those that make this jump, in a small network."""
    cdef mask chosen = less_equal(g.cumulative[process], g.target) & less(g.target, g.cumulative[process + 1])
    return lane_bits(chosen) & g.active


cdef inline_void jump_by_scan(Batch* batch, Group** groups, int count) noexcept nogil:
    """A small network computes every rate at each turn, and scans their sums."""
    cdef Group* g
    cdef int j
    if model.stage_jump:
        call_on(model.stage_jump, batch, groups, count)
        for g in groups[:count]:
            if g.active & lane_bits(is_nan(g.nan_check)):
                for j in range(model.processes):
                    fail_if_nan(batch, g, lanes_of(g, j), BAD_ASSIGNMENT, batch.instant_events + j)
    call_on(model.jump, batch, groups, count)
    for j in model.event_jump[: model.event_jumps]:
        for g in groups[:count]:
            if lanes_of(g, j):
                fire(batch, g, batch.instant_events + j, lanes_of(g, j))


cdef called_void hold_back(Batch* batch, Group* g, mask jumping, lanes pause) noexcept nogil:
    """The other lanes reach their pause, or have a bad rate."""
    cdef unsigned sound = lane_bits(less_equal(splat(0.0), g.least_rate) & less(g.total_rate, splat(INFINITY)))
    cdef int64_t j
    if g.active & ~sound:
        if model.list_rates:
            call(model.list_rates, batch, g)
        else:
            for j in range(model.processes):
                g.rate[j] = g.sums[model.leaves + j]
        fail_on_rates(batch, g)
        fail_lanes(batch, g, ~sound, BAD_RATE, batch.instant_events)  # their sum overflows
    g.next_clock = where(jumping, g.next_clock, pause)
    g.target = where(jumping, g.target, splat(INFINITY))
    g.arrived = g.active & ~lane_bits(jumping) & lane_bits(equal(pause, g.stop))


cdef inline bint time_jumps(Batch* batch, int turn, bint pauses) noexcept nogil:
    """Moves each clock to its next jump or its pause. Returns whether any is held back."""
    cdef Group* g
    cdef mask jumping
    cdef lanes pause
    cdef bint held = False
    cdef int64_t i
    for g in batch.live[: batch.groups]:
        g.next_clock = g.clock + g.wait[turn] / g.total_rate
        g.target = g.pick[turn] * g.total_rate
        # The target is below the total unless that is 0 or not finite.
        pause = g.pause if pauses else g.stop
        jumping = less(g.next_clock, pause) & less(g.target, g.total_rate) & less_equal(splat(0.0), g.least_rate)
        if g.active & ~lane_bits(jumping):
            hold_back(batch, g, jumping, pause)
            held = True
        if pauses and model.varying and model.measure_integrands:
            sample_integrands(batch, g, g.pick[turn])
        for i in range(model.visible, model.stepped):
            g.x[i] += g.next[i] * (g.next_clock - g.clock)
        g.clock = g.next_clock
        if not pauses:
            g.time = g.clock
    return held


cdef inline_void take_turn(Batch* batch, int turn, bint pauses) noexcept nogil:
    """Each lane makes one jump, or reaches its stop. Some models have other `pauses` too."""
    cdef Group* g
    set_times(batch)
    if pauses:
        find_pauses(batch)
    if model.leaves:
        add_up_trees(batch)
    else:
        call_on_all(model.measure_rates, batch)
    if model.measure_integrands and not (pauses and model.varying):
        call_on_all(model.measure_integrands, batch)
        hold_ends(batch)
    if batch.least_jump_rate:
        raise_rates(batch)
    cdef bint held = time_jumps(batch, turn, pauses)
    if batch.least_jump_rate:
        weigh_raised_rates(batch)
    if pauses and model.varying:
        measure_true_rates(batch)
        if not model.leaves:
            thin_by_scan(batch)
    for g in batch.live[: batch.groups if pauses else 0]:
        g.time = g.clock
    if model.leaves:
        jump_in_trees(batch)
    else:
        jump_by_scan(batch, batch.live, batch.groups)
    for g in batch.live[: batch.groups if held or batch.watchful else 0]:
        if batch.watchful or g.arrived:
            pass_instant(batch, g, g.active if batch.watchful else g.arrived & g.active, g.arrived & g.active)
        if g.arrived:
            arrive(batch, g, g.arrived & g.active)
            g.arrived = 0
            g.rates_are_stale |= model.switches_in_time
        if pauses and scheduled_lanes(g):
            g.rates_are_stale = True


cdef called_void advance_by_jumps(Batch* batch, int64_t turns) noexcept nogil:
    """Take this many turns at most. The batch is done when no group is left."""
    cdef Group* g
    cdef double* before = NULL
    cdef bint tracing
    cdef int turn
    for turns in range(turns, 0, -1):
        turn = <uint64_t>batch.tick % TURNS
        # Paths join only in their own phase, so that none sees variates drawn from another's stream.
        if batch.vacancies and turn == batch.phase:
            refill(batch)
        if not batch.groups:
            return
        if not turn:
            for g in batch.live[: batch.groups]:
                picks_and_waits(&g.stream, g.pick, g.wait)
        batch.tick += 1
        tracing = batch.nodes != NULL and batch.live[0].active
        if tracing:  # with a node before the jump and one after
            before = batch.nodes + batch.node_count * (1 + model.states)
            record_node(batch, batch.live[0])
        if model.varying or model.find_scheduled:
            take_turn(batch, turn, True)
        else:
            take_turn(batch, turn, False)
        if tracing:
            before[0] = first_lane(batch.live[0].next_clock)
            record_node(batch, batch.live[0])
        if batch.tick >= batch.deadline:
            fail_out_of_steps(batch)
