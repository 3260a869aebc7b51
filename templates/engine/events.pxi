# ---- Events ----

cdef enum:
    MOST_ROUNDS = 1000  # of events at one instant


cdef inline void fail_if_nan(Batch* batch, Group* g, unsigned due, int kind, int culprit) noexcept nogil:
    fail_lanes(batch, g, due & lane_bits(is_nan(g.nan_check)), kind, culprit)


cdef inline void update(Routine routine, Batch* batch, Group* g, unsigned due) noexcept nogil:
    """Bring a path's extremes, first times or readings up to date, if the model has any."""
    if routine:
        g.firing = flags_of(due)
        call(routine, batch, g)
        fail_if_nan(batch, g, due, BAD_RECORD, 0)


cdef called_void fail_on_rates(Batch* batch, Group* g) noexcept nogil:
    cdef int j, first = model.events - model.processes
    for j in range(model.processes):
        fail_lanes(batch, g, ~lane_bits(less_equal(splat(0.0), g.rate[j] + 0.0 * g.rate[j])), BAD_RATE, first + j)


cdef inline_void check_group_rates(Batch* batch, Group* g) noexcept nogil:
    cdef lanes least = splat(0.0), check = splat(0.0)
    cdef int64_t j
    for j in range(model.processes):
        least, check = vmin(g.rate[j], least), check + 0.0 * g.rate[j]
    if g.active & ~lane_bits(less_equal(splat(0.0), least + check)):
        fail_on_rates(batch, g)


cdef inline_void check_rates(Batch* batch) noexcept nogil:
    cdef Group* g
    call_on_all(model.list_rates, batch)
    for g in batch.live[: batch.groups]:
        check_group_rates(batch, g)


cdef inline_void consult_agenda(Batch* batch, Group* g, int lane) noexcept nogil:
    cdef double now = instant_end(batch, get_lane(&g.clock, lane))
    cdef const double* row = batch.appointments + 2 * <int64_t>get_lane(&g.next_appointment, lane)
    while row[0] <= now:
        batch.due[<int>row[1]] |= 1U << lane
        row += 2
    set_lane(&g.next_appointment, lane, (row - batch.appointments) // 2)
    row = batch.cycles
    while row[0] < INFINITY:
        if row[2] >= 0 and turn_of(row, now) > turn_of(row, get_lane(&g.served, lane)):
            batch.due[<int>row[2]] |= 1U << lane
        row += 4
    set_lane(&g.served, lane, now)


cdef inline_void find_due_conditions(Batch* batch, Group* g, unsigned unsettled) noexcept nogil:
    cdef mask tested = mask_of(unsettled)
    cdef int n
    call(model.test_conditions, batch, g)
    for n in range(batch.instant_events):
        if model.event[n].conditional:
            fail_lanes(batch, g, unsettled & lane_bits(is_nan(g.holds[n])), BAD_CONDITION, n)
            batch.due[n] |= unsettled & lane_bits(less(g.held[n], g.holds[n]))
            g.held[n] = where(tested, g.holds[n], g.held[n])


cdef called_void draw_for_event(Batch* batch, Group* g, int number) noexcept nogil:
    """A path's nth firing draws the same on every level. The `early` ones draw from its skeleton."""
    cdef const Event* event = &model.event[number]
    cdef lanes source = derived_uniform(g.identity, number)
    cdef mask firing = less(splat(0.0), g.firing)
    cdef unsigned planned = lane_bits(firing & less(g.firings[number], splat(event.early))) if batch.on_skeleton else 0
    cdef int j, lane, first
    source = derived_uniform(source + g.firings[number], 0)
    for j in range(event.draws):
        g.uniform[j] = derived_uniform(source, j)
    if batch.stretched_events:
        for j in range(event.draws - waits_drawn(number >= model.events - model.processes)):
            stretch_tails(g, j, batch.stretched_events, firing)
    while planned:
        lane = lowest_lane(planned)
        planned &= planned - 1
        first = event.first_row + event.draws * <int>get_lane(&g.firings[number], lane)
        for j in range(event.draws):
            set_lane(&g.uniform[j], lane, skeleton_of(batch, g.path[lane])[(first + j) * LANES])
    for j in range(event.draws):
        g.normal[j] = normal_quantile(g.uniform[j])
        g.uniform[j] = where(firing, g.uniform[j], splat(NAN))
    g.firings[number] += g.firing


cdef called_void fire(Batch* batch, Group* g, int number, unsigned due) noexcept nogil:
    g.firing = flags_of(due)
    if model.event[number].draws:
        draw_for_event(batch, g, number)
    call(model.effect[number], batch, g)
    fail_if_nan(batch, g, due, BAD_ASSIGNMENT, number)
    g.since = where(mask_of(due), g.clock, g.since)
    update(model.update_records, batch, g, due)


cdef inline unsigned fire_all(Batch* batch, Group* g, unsigned unsettled) noexcept nogil:
    """All that are due fire in turn, then those that they have made due. Returns the lanes that stop."""
    cdef unsigned due, fired, stopped = 0
    cdef int number, rounds = 0
    while unsettled:
        if model.test_conditions:
            find_due_conditions(batch, g, unsettled)
        fired, rounds = 0, rounds + 1
        for number in range(batch.instant_events):
            due, batch.due[number] = batch.due[number] & g.active & ~stopped, 0
            if not due:
                continue
            if batch.nodes != NULL and rounds == 1 and not fired:
                record_node(batch, g)
            fire(batch, g, number, due)
            fired |= due
            stopped |= due if model.event[number].stop else 0
            g.rates_are_stale = True
            if rounds > MOST_ROUNDS:
                fail_lanes(batch, g, due, CASCADE, number)
        unsettled = fired & g.active & ~stopped
    return stopped & g.active


cdef called_void keep_readings(Batch* batch, Group* g, unsigned arrived, double sign) noexcept nogil:
    """A sign of -1 takes them back."""
    cdef const double* row
    cdef lanes* total
    cdef int lane
    call(model.take_readings, batch, g)
    while arrived:
        lane = lowest_lane(arrived)
        arrived &= arrived - 1
        row = batch.readings + 3 * <int64_t>get_lane(&g.next_reading, lane)
        while row[0] <= instant_end(batch, get_lane(&g.clock, lane)):
            total = &g.x[<int>row[2]]  # and then its count
            set_lane(total, lane, get_lane(total, lane) + sign * get_lane(&g.reading[<int>row[1]], lane))
            set_lane(total + 1, lane, get_lane(total + 1, lane) + sign)
            row += 3
        set_lane(&g.next_reading, lane, (row - batch.readings) // 3)


cdef inline unsigned enter_instant(Batch* batch, Group* g, unsigned due) noexcept nogil:
    """The lanes that come to it for the first time. Stops a rounding error apart are one instant."""
    due &= lane_bits(less(g.served, g.clock - 2.0 * (g.ahead - g.clock)))
    g.on_instant = flags_of(due)
    return due


cdef called_void leave_instant(Batch* batch, Group* g, unsigned due, unsigned* stopped) noexcept nogil:
    """What holds only just after it, as t > 1 does after 1, comes when all else has happened."""
    g.on_instant = splat(0.0)
    update(model.update_records, batch, g, due)
    if model.test_conditions:
        stopped[0] |= fire_all(batch, g, due)


cdef called_void pass_instant(Batch* batch, Group* g, unsigned due, unsigned arrived) noexcept nogil:
    """All that happens at the present time in the lanes `due`. Some have `arrived` at a stop."""
    cdef unsigned stopped = 0, entered = 0, left = arrived if model.appointments else 0
    g.time = g.clock
    look_ahead(batch, g)
    if model.has_clocks:
        entered = enter_instant(batch, g, arrived | due & scheduled_lanes(g) if batch.exact_jumps else due)
        left |= entered
    update(model.update_records, batch, g, due)
    while left:
        consult_agenda(batch, g, lowest_lane(left))
        left &= left - 1
    if batch.instant_events:
        stopped = fire_all(batch, g, due & g.active)
    if entered:
        leave_instant(batch, g, entered & g.active & ~stopped, &stopped)
    update(model.read_at_first_times, batch, g, due)
    if arrived and model.readings:
        keep_readings(batch, g, arrived, 1)
    if stopped:
        g.stopped = where(mask_of(stopped), splat(1.0), g.stopped)
        finish_early(batch, g, stopped)


cdef called_void begin_history(Batch* batch, Group* g) noexcept nogil:
    g.identity, g.served = next_uniform(&g.stream), splat(-INFINITY)
    g.since = g.cuts_since = g.time = g.clock
    look_ahead(batch, g)
    g.on_instant = splat(1.0)
    update(model.begin_records, batch, g, g.active)
    pass_instant(batch, g, g.active, g.active)


cdef called_void resume_history(Batch* batch, Group* g) noexcept nogil:
    """New parameters or assigned states may have moved the agenda, or made a condition true."""
    cdef double clock = batch.stops[0], now = instant_end(batch, clock)
    cdef int64_t served = 0, read = 0
    while batch.appointments[2 * served] <= now:
        served += 1
    # After a change, the readings of this instant are taken again.
    while instant_end(batch, batch.readings[3 * read]) < clock if batch.change else batch.readings[3 * read] <= now:
        read += 1
    g.next_appointment, g.next_reading, g.served, g.time = splat(served), splat(read), splat(now), g.clock
    look_ahead(batch, g)
    if batch.change == CHANGE_COMING:
        keep_readings(batch, g, g.active, -1)
    elif batch.change == CHANGE_MADE:
        pass_instant(batch, g, g.active, g.active)
