# ---- Leaps ----
# A process that changes a scarce species makes exact jumps. The others only add up their rates
# meanwhile, and make all their jumps at once when the leap ends; see leap_counts.pxi. A round takes
# each path to the end of its leap, or through so many exact jumps.

cdef enum:
    EXACT_TURNS = 16  # in a round. A lane that leaps waits for them, and they wait for its leap.

cdef double NEGLIGIBLE_JUMPS = 1e-4  # that a leap may overlook, so that it can pass a rate's zero
cdef double ABRUPT_FALL = 4  # of a count or a rate. No leap by itself takes one down so far.
cdef double LEEWAY = 1.25  # on a process's part of the turnover, so that only a surprise cuts a leap


cdef called_void list_true_rates(Batch* batch, Group** groups, int count) noexcept nogil:
    cdef Group* g
    cdef int64_t j
    if model.list_rates:
        call_on(model.list_rates, batch, groups, count)
    for g in groups[: 0 if model.list_rates else count]:
        call(model.measure_scales, batch, g)
        for j in range(model.processes):
            g.rate[j] = rate_of(batch, g, j)
        if model.varying:
            call(model.measure_varying, batch, g)
            for j in model.varying_process[: model.varying]:
                g.rate[j] = g.true_rate[j]
    if model.measure_integrands:
        call_on(model.measure_integrands, batch, groups, count)
        for g in groups[: count if batch.idle_count else 0]:
            hold_states(batch, g.next)


cdef inline_void take_rates(Batch* batch, Group** groups, int count) noexcept nogil:
    """Those that hold until the next exact jump."""
    cdef Group* g
    for g in groups[:count]:
        g.time = g.rate_time
    list_true_rates(batch, groups, count)
    for g in groups[:count]:
        check_group_rates(batch, g)


cdef inline_void take_steepness(Batch* batch, Group** groups, int count) noexcept nogil:
    cdef Group* g
    call_on(model.measure_steepness, batch, groups, count)
    for g in groups[: count if batch.idle_count else 0]:
        hold_states(batch, g.steepness)


cdef called_void begin_countdowns(Group* g) noexcept nogil:
    """For new paths, and for copies that have forgotten theirs."""
    cdef mask lacking
    cdef int64_t j
    for j in range(model.processes):
        lacking = equal(g.waits[j], splat(0.0))
        if lane_bits(lacking):
            g.countdown[j] = where(lacking, hashed_wait(g.identity, splat(j)), g.countdown[j])
            g.waits[j] = where(lacking, splat(1.0), g.waits[j])


cdef inline_void forgive_noise(Group* g, int64_t j, lanes allowance) noexcept nogil:
    """After a reset, a catastrophe or a switch, what is left of a process owes only its own share."""
    cdef lanes zero = splat(0.0), one = splat(1.0)
    cdef mask begun = mask_of(g.leaping)
    cdef mask shrunk = less(ABRUPT_FALL * allowance, where(begun, zero, g.allowance[j]))
    cdef mask slowed = less(ABRUPT_FALL * vabs(g.rate[j]), where(begun, zero, g.owing_rate[j]))
    if lane_bits(shrunk | slowed):
        g.owed[j] *= vmin(where(shrunk, allowance / g.allowance[j], one), where(slowed, g.rate[j] / g.owing_rate[j], one))
        g.owing_rate[j] = where(slowed, g.rate[j], g.owing_rate[j])


cdef inline_void sort_processes(Batch* batch, Group* g) noexcept nogil:
    """Into those that leap and the exact ones.

    A leap that has begun keeps its processes, and ends at once if one should now change sides.
    """
    cdef lanes allowance, zero = splat(0.0)
    cdef mask leaps, changes_sides, begun = mask_of(g.leaping)
    cdef int64_t j
    for j in range(model.processes):
        # An exact process first makes up the jumps that are due.
        leaps = less_equal(g.scarcity[j], splat(1.0)) & less(zero, vmax(g.allowance[j], g.countdown[j]))
        allowance = splat(LEEWAY * batch.turnover) / g.strain[j]
        forgive_noise(g, j, allowance)
        allowance = where(leaps, allowance, zero)
        changes_sides = begun & (leaps ^ less(zero, g.allowance[j]))
        g.next_clock = where(changes_sides, g.clock, g.next_clock)
        g.allowance[j] = allowance = where(changes_sides, g.allowance[j], allowance)
        leaps = less(zero, allowance)
        g.count[j] = where(leaps, g.rate[j], zero)
        # What a process is still owed when it turns exact, it makes up at once.
        g.countdown[j] -= where(leaps, zero, g.owed[j])
        g.owed[j] = where(leaps, g.owed[j], zero)


cdef inline lanes step_for_records(Batch* batch, Group* g) noexcept nogil:
    """A count that pushes its record leaves it just behind, so leaps shrink to one jump at a stop."""
    cdef lanes total = splat(0.0)
    cdef int64_t j
    for j in range(model.processes):
        total += g.count[j]
    return where(less(splat(0.0), g.at_record), batch.turnover * (g.stop - g.clock) + recip(total), splat(INFINITY))


cdef inline lanes step_for_forcing(Batch* batch, Group* g, lanes step) noexcept nogil:
    """Halves it until the rates that vary in time stay near their present values, so none hides a pulse."""
    cdef lanes present = splat(0.0), shortest = shortest_step(batch, g) + (g.time - g.clock), excess
    cdef mask loose = mask_of(g.active & ~g.leaping)
    cdef int j
    for j in model.varying_process[: model.varying]:
        present += g.rate[j]
    g.window_start = g.time
    while True:
        g.window_end = g.clock + step
        call(model.enclose_forcing, batch, g)
        excess = (g.slack * (0.5 / batch.turnover) - present) * step
        loose = loose & less(shortest, step) & (less(splat(NEGLIGIBLE_JUMPS), excess) | is_nan(excess))
        if not lane_bits(loose):
            break
        step = where(loose, 0.5 * step, step)
    return step


cdef inline_void plan_leaps(Batch* batch) noexcept nogil:
    """A new leap divides the way to the next stop or node evenly.

    The noise of a leap is damped only in the next, so the last before a stop is kept short.
    """
    cdef Group* g
    cdef lanes longest, step, target, parts
    cdef mask begun
    for g in batch.live[: batch.groups]:
        begun = mask_of(g.leaping)
        set_time(batch, g)
        g.leap_start, g.rate_time = where(begun, g.leap_start, g.clock), where(begun, g.rate_time, g.time)
    take_rates(batch, batch.live, batch.groups)
    take_steepness(batch, batch.live, batch.groups)
    call_on_all(model.measure_strains, batch)
    for g in batch.live[: batch.groups]:
        sort_processes(batch, g)
    call_on_all(model.measure_turnover, batch)
    if model.measure_retreat:
        call_on_all(model.measure_retreat, batch)
    for g in batch.live[: batch.groups]:
        longest = splat(batch.turnover) / g.between
        step = vmin(longest, g.cap)
        target = vmin(g.stop, g.node_time) if batch.on_skeleton else g.stop
        if model.recorded:
            step = vmin(step, step_for_records(batch, g))
        if model.varying:
            step = step_for_forcing(batch, g, vmin(step, target - g.clock))
        parts = -vfloor(LANDING_SLACK - (target - g.clock) / vmax(step, shortest_step(batch, g)))
        target = where(less(splat(1.0), parts), g.clock + (target - g.clock) / parts, target)
        target -= where(equal(target, g.stop) & less(longest, 3.0 * (target - g.clock)), 0.25 * (target - g.clock), splat(0.0))
        g.next_clock, g.leaping = where(mask_of(g.leaping), g.next_clock, target), g.active


cdef inline unsigned time_next_jump(Batch* batch, Group* g) noexcept nogil:
    """Moves each leaping lane to its next exact jump, and returns those. The others end their leaps."""
    cdef lanes zero = splat(0.0), chosen = splat(INFINITY), end = g.next_clock, wait, left, used
    cdef mask going = mask_of(g.leaping), leaps, first, abrupt
    cdef int64_t i, j
    if model.find_scheduled:
        call(model.find_scheduled, batch, g)
        end = vmin(g.scheduled, end)
    cdef lanes soonest = where(going, end - g.clock, zero)
    for j in range(model.processes):
        leaps = less(zero, g.allowance[j])
        left = vmax(where(leaps, g.allowance[j] - g.exposure[j], g.countdown[j]), zero)
        wait = left / vabs(g.rate[j])
        first = less(wait, soonest)
        soonest, chosen = vmin(wait, soonest), where(first, where(leaps, splat(INFINITY), splat(j)), chosen)
    for j in range(model.processes):
        leaps, used = less(zero, g.allowance[j]), g.rate[j] * soonest
        g.exposure[j] += used
        g.owed[j] += where(leaps, used, zero)
        g.countdown[j] -= where(leaps, zero, used)
    for i in range(model.visible, model.stepped):
        g.x[i] += g.next[i] * soonest
    g.clock = where(going, where(less(soonest, end - g.clock), vmin(g.clock + soonest, end), end), g.clock)
    for j in model.abrupt_process[: model.abrupt]:
        # Its jump acts on the counts as they are, so it is a leap of its own, of no length.
        abrupt = equal(chosen, splat(j))
        chosen, end = where(abrupt & less(g.leap_start, g.clock), splat(INFINITY), chosen), where(abrupt, g.clock, end)
    g.target = chosen
    cdef unsigned jumping = g.leaping & lane_bits(less(chosen, splat(INFINITY)))
    g.leaping = jumping & lane_bits(less(g.clock, end))
    return jumping


cdef inline_void restart_countdowns(Group* g) noexcept nogil:
    """Of the processes that have just jumped."""
    cdef lanes number = splat(0.0), mine
    cdef int64_t j
    for j in range(model.processes):
        mine = where(equal(g.target, splat(j)), splat(1.0), splat(0.0))
        number += mine * (g.waits[j] * <double>model.processes + splat(j))
        g.waits[j] += mine
    cdef lanes wait = hashed_wait(g.identity, number)
    for j in range(model.processes):
        g.countdown[j] += where(equal(g.target, splat(j)), wait, splat(0.0))


cdef inline_void make_exact_jumps(Batch* batch, Group** groups, int count) noexcept nogil:
    """Each lane's `target` is the number of its process."""
    cdef Group* g
    cdef int lane
    if not model.leaves:
        jump_by_scan(batch, groups, count)
    for g in groups[: count if model.leaves else 0]:
        for lane in range(LANES):
            if get_lane(&g.target, lane) < INFINITY:
                change_states(batch, g, lane, <int64_t>get_lane(&g.target, lane))


cdef called_void watch_jumps(Batch* batch, Group* g, unsigned jumping) noexcept nogil:
    """Whatever a jump sets off must see the abundant species as they are now, so the leap ends."""
    cdef lanes come = splat(0.0)
    cdef int n
    look_ahead(batch, g)
    if model.count_first_times:
        call(model.count_first_times, batch, g)
        come = g.between
    update(model.update_records, batch, g, jumping)
    if model.measure_retreat:  # the jump may have turned a count round at its record
        g.leaping &= ~(with_leapers(g, jumping) & lane_bits(less(splat(0.0), g.at_record)))
    if model.count_first_times:
        call(model.count_first_times, batch, g)
        g.leaping &= lane_bits(equal(g.between, come))
    if model.test_conditions:
        call(model.test_conditions, batch, g)
        for n in range(batch.instant_events):
            if model.event[n].conditional:
                g.leaping &= lane_bits(equal(g.holds[n], g.held[n]))


cdef called_void follow_schedule(Batch* batch, Group* g) noexcept nogil:
    """A jump may have moved a switch to before now. Rates that vary need a new leap to see that."""
    set_time(batch, g)
    if model.varying:
        g.leaping = 0
    else:
        g.rate_time = g.time


cdef inline_void take_exact_turns(Batch* batch) noexcept nogil:
    cdef Group* g
    cdef Group* busy[MOST_GROUPS]
    cdef unsigned jumping[MOST_GROUPS]
    cdef bint has_jumped = False
    cdef int i, turn, count = batch.groups, left
    for i in range(count):
        busy[i] = batch.live[i]
    for turn in range(EXACT_TURNS):
        left, count = count, 0
        for i in range(left):
            g = busy[i]
            g.leaping &= g.active
            jumping[count] = time_next_jump(batch, g)
            if jumping[count]:
                busy[count], g.time = g, g.clock
                g.exact_jumps += flags_of(jumping[count])
                count += 1
        if not count:
            break
        has_jumped = True
        if batch.nodes != NULL:
            record_node(batch, busy[0])
        make_exact_jumps(batch, busy, count)
        if batch.nodes != NULL:
            record_node(batch, busy[0])
        for i in range(count):
            restart_countdowns(busy[i])
            if batch.watchful:
                watch_jumps(batch, busy[i], jumping[i])
            if model.find_scheduled:
                follow_schedule(batch, busy[i])
        take_rates(batch, busy, count)
    if has_jumped:
        take_steepness(batch, batch.live, batch.groups)


cdef inline_void end_leaps(Batch* batch) noexcept nogil:
    cdef Group* g
    cdef unsigned ended
    make_leaps(batch)
    for g in batch.live[: batch.groups]:
        ended = g.active & ~g.leaping
        if batch.nodes != NULL and ended:
            record_node(batch, g)
        g.arrived = ended & lane_bits(equal(g.clock, g.stop))
        if ended and (batch.watchful or g.arrived):
            pass_instant(batch, g, ended if batch.watchful else g.arrived, g.arrived)
            if batch.nodes != NULL and g.active:
                record_node(batch, g)
        if g.arrived:
            arrive(batch, g, g.arrived & g.active)
        g.arrived, g.leaping = 0, g.leaping & g.active
    if batch.on_skeleton:
        pass_nodes(batch)


cdef called_void advance_by_leaps(Batch* batch, int64_t steps) noexcept nogil:
    """Take about this many exact jumps or leaps at most. The batch is done when no group is left."""
    cdef Group* g
    cdef int64_t j
    for g in batch.live[:GROUPS]:
        for j in range(model.processes + 1):
            g.cumulative[j] = splat(j)
    for steps in range(1 + steps // EXACT_TURNS):
        if batch.vacancies:
            refill(batch)
        if not batch.groups:
            return
        batch.tick += 1
        plan_leaps(batch)
        take_exact_turns(batch)
        end_leaps(batch)
        if batch.tick >= batch.deadline:
            fail_out_of_steps(batch)
