# ---- The jumps of one leap ----
# A process makes a Poisson number of them. Its mean is the rate's integral along the course that the
# counts would take without noise. What the noise turns out to have added is owed to the next leap.

cdef inline_void begin_prediction(Group* g) noexcept nogil:
    cdef lanes zero = splat(0.0)
    cdef mask ends = mask_of(g.active & ~g.leaping)
    cdef int64_t i, j
    for i in range(model.stepped):
        g.leap_origin[i] = g.x[i] if i < model.visible else g.next[i]
    for j in range(model.processes):
        g.first_rate[j], g.gain[j] = g.rate[j], zero
        g.span[j] = where(ends & less(zero, g.rate[j]), g.exposure[j] / g.rate[j], g.dt)
        g.count[j] = where(ends & less(zero, g.allowance[j]), g.owed[j] - 0.5 * g.exposure[j], zero)


cdef inline_void add_stage(Group* g, int stage) noexcept nogil:
    """The next goes halfway, then all the way, and the last to the end. What was owed is made at once."""
    cdef double weight = 1 / 6.0 if stage == 2 else 1 / 3.0, reach = 1 if stage else 0.5
    cdef lanes zero = splat(0.0), rise, count
    cdef mask ends = mask_of(g.active & ~g.leaping)
    cdef int64_t i, j
    for j in range(model.processes):
        rise = finite_or_zero(g.rate[j] - g.first_rate[j])
        g.gain[j] += weight * rise
        count = g.owed[j] + (reach - 1) * g.exposure[j] + reach * g.span[j] * (g.gain[j] if stage == 2 else rise)
        g.count[j] = where(ends & less(zero, g.allowance[j]), count, zero)
    for i in range(model.visible, model.stepped):
        g.x[i] += weight * g.dt * finite_or_zero(g.next[i] - g.leap_origin[i])


cdef inline_void predict_leap(Batch* batch, Group** groups, int count) noexcept nogil:
    """The classical Runge-Kutta method gives each rate's mean `gain` over its `first_rate`.

    Exact jumps have changed the rates on the way, so a gain counts for the `span` of time in which
    the first rate would give the process its exposure. It leaves the rates as at the course's end.
    """
    cdef Group* g
    cdef int stage
    for g in groups[:count]:
        begin_prediction(g)
    for stage in range(4):
        call_on(model.move_species, batch, groups, count)
        for g in groups[: count if model.varying else 0]:  # the time stays short of a switch at the end
            g.time = vmax(g.clock - (0.5 * g.dt if stage < 2 else nudge_at(batch, g.clock)), g.rate_time)
        list_true_rates(batch, groups, count)
        for g in groups[: count if stage < 3 else 0]:
            add_stage(g, stage)


cdef inline_void draw_for_leap(Batch* batch, Group* g) noexcept nogil:
    """Into `count`. On a skeleton they are the increments of a Brownian motion for each process."""
    cdef lanes spare, rest = g.node_time - g.leap_start
    cdef lanes first = -(g.leaps + 1.0) * <double>model.processes
    cdef mask short = less(g.clock, g.node_time), ends = mask_of(g.active & ~g.leaping)
    cdef bint any_short = not batch.on_skeleton or lane_bits(short & ends)
    cdef int64_t j
    for j in range(0, model.processes if any_short else 0, 2):
        hashed_normals(g.identity, first + splat(j), &g.count[j], &g.count[j + 1] if j + 1 < model.processes else &spare)
    if not batch.on_skeleton:
        return
    cdef lanes root = vsqrt(g.dt), scale = root / rest, spread = vsqrt((g.node_time - g.clock) / rest)
    cdef lanes node, z
    for j in range(model.processes):
        node = gather(g.node_place, j * LANES)
        z = scale * (node - g.leap_brownian[j]) + where(short & ends, spread * g.count[j], splat(0.0))
        g.leap_brownian[j], g.count[j] = where(short, g.leap_brownian[j] + root * z, node), z


cdef inline_void draw_counts(Group* g) noexcept nogil:
    """A leap of no length may have held a catastrophe, so what is owed waits to be scaled to that."""
    cdef lanes zero = splat(0.0), gain, mean
    cdef mask leaps, ends = mask_of(g.active & ~g.leaping)
    cdef int64_t j
    for j in range(model.processes):
        leaps, gain = ends & less(zero, g.allowance[j]), g.span[j] * g.gain[j]
        g.countdown[j] -= where(leaps, zero, gain)
        g.owed[j] += where(leaps, gain, zero)
        mean = where(leaps & less(zero, g.dt), vmax(g.owed[j], zero), zero)
        g.owed[j] -= mean
        g.count[j], g.scored[j] = poisson_of(mean, g.count[j]), mean


cdef called_void keep_within_reach(Batch* batch, Group* g) noexcept nogil:
    """No count may pass 0, nor any threshold. Half of a leap that would is owed to the next."""
    cdef lanes undone
    cdef int64_t j
    while lane_bits(less(splat(1.0), g.between)):
        for j in range(model.processes):
            undone = where(less(splat(1.0), g.between), g.count[j] - vfloor(0.5 * g.count[j]), splat(0.0))
            g.owed[j] += undone
            g.scored[j] -= undone
            g.count[j] -= undone
        call(model.move_species, batch, g)
        call(model.measure_overreach, batch, g)


cdef called_void score_leap(Batch* batch, Group* g) noexcept nogil:
    """The jumps count as at the leap's start, and their mean as halfway, where the integrals are.

    Those take each gain over the leap's length and not its span, which is made good here.
    """
    cdef lanes end
    cdef int64_t j
    for j in range(model.processes):
        g.scored[j] = 0.5 * g.scored[j] + (g.dt - g.span[j]) * g.gain[j]
    call(model.score_leap, batch, g)
    for j in range(model.processes):
        g.scored[j] = g.count[j] - (g.scored[j] - (g.dt - g.span[j]) * g.gain[j])
    for j in range(model.visible):
        g.x[j] = g.leap_origin[j]
    end, g.time = g.time, g.rate_time
    call(model.score_leap, batch, g)
    g.time = end
    call(model.move_species, batch, g)


cdef inline_void owe_for_noise(Batch* batch, Group** groups, int count) noexcept nogil:
    """On average, the noise has acted on the rates for half of the leap."""
    cdef Group* g
    cdef lanes zero = splat(0.0), rise
    cdef mask leaps
    cdef int64_t i, j
    for g in groups[:count]:
        for j in range(model.processes):
            g.first_rate[j] = g.rate[j]
        for i in range(model.visible, model.stepped):
            g.leap_origin[i] = g.next[i]
    list_true_rates(batch, groups, count)
    for g in groups[:count]:
        for j in range(model.processes):
            leaps, rise = less(zero, g.allowance[j]), 0.5 * finite_or_zero(g.rate[j] - g.first_rate[j])
            g.owed[j] += where(leaps, g.span[j] * rise, zero)
            g.owing_rate[j] = where(less(zero, g.dt), g.rate[j], g.owing_rate[j])
            g.countdown[j] -= where(leaps, zero, g.span[j] * rise)
            g.scored[j] = (g.dt - g.span[j]) * rise
        for i in range(model.visible, model.stepped):
            g.x[i] += 0.5 * g.dt * finite_or_zero(g.next[i] - g.leap_origin[i])
        if model.score_leap:
            call(model.score_leap, batch, g)


cdef inline unsigned with_leapers(Group* g, unsigned among) noexcept nogil:
    cdef lanes most = splat(0.0)
    cdef int64_t j
    for j in range(model.processes):
        most = vmax(g.allowance[j], most)
    return among & lane_bits(less(splat(0.0), most))


cdef inline_void make_leaps(Batch* batch) noexcept nogil:
    """In the lanes whose leaps have ended."""
    cdef Group* g
    cdef Group* busy[MOST_GROUPS]
    cdef unsigned ended
    cdef int64_t j
    cdef int count = 0
    for g in batch.live[: batch.groups]:
        ended = g.active & ~g.leaping
        if not ended:
            continue
        g.dt = where(mask_of(ended), g.clock - g.leap_start, splat(0.0))
        if model.varying or with_leapers(g, ended):
            busy[count] = g
            count += 1
        elif batch.on_skeleton:
            draw_for_leap(batch, g)
    predict_leap(batch, busy, count)
    for g in busy[:count]:
        draw_for_leap(batch, g)
    for g in busy[:count]:
        draw_counts(g)
    call_on(model.move_species, batch, busy, count)
    call_on(model.measure_overreach, batch, busy, count)
    for g in busy[:count]:
        keep_within_reach(batch, g)
        for j in range(model.processes):
            g.leapt_jumps += g.count[j]
        if model.score_leap:
            score_leap(batch, g)
        if model.settle_counts:
            g.firing = flags_of(g.active & ~g.leaping)
            call(model.settle_counts, batch, g)
    owe_for_noise(batch, busy, count)
    for g in batch.live[: batch.groups]:
        g.leaps += flags_of(g.active & ~g.leaping)
        for j in range(model.processes):
            g.exposure[j] = where(mask_of(g.leaping), g.exposure[j], splat(0.0))
