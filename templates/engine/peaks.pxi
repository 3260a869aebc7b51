# ---- The variates behind the peaks ----
# Each monitor's peak is a quantile of its own law. Monitors that share a noise take theirs from one
# normal vector, each along its own direction, so their peaks are correlated as their noises are.
#
# That joint law is right only as the steps shrink. So a coarse step must take it over its whole
# length, as it does on a level of its own, or no difference of levels would show the error. To stay
# near the finer level even so, it chooses the variates that give one monitor of each family the
# peak of the two halves. That is the leader: the likeliest to reach its level.

cdef inline int family(int j) noexcept nogil:
    """The first variate of the monitors that share this one's noise. It is -1 if it has none."""
    return model.monitor[j].family


cdef inline int first_oblique() noexcept nogil:
    """From this variate on, each belongs to one noise."""
    return model.peak_variates - model.oblique_noises


cdef inline lanes halves_of(Group* g, int j) noexcept nogil:
    """1 where the monitor is bridged in the two halves that the finer level takes."""
    return g.halved if model.monitor[j].sharing == ALONE else splat(0.0)


cdef inline lanes oriented(Group* g, int j, lanes chance) noexcept nogil:
    """Parallel monitors that face the same way peak together, and opposite ones in turn."""
    return where(less(g.noise_direction[j], splat(0.0)), 1.0 - chance, chance)


cdef inline_void draw_chances(Batch* batch, Group* g, int half) noexcept nogil:
    """A step from node to node takes its variates from the skeleton, which all levels share."""
    cdef const double* places[LANES]
    cdef mask whole
    cdef lanes begun
    cdef int f, k, lane
    g.halved = splat(0.0)
    if not batch.on_skeleton:
        for f in range(model.peak_variates):
            g.chance[f] = derived_uniform(g.round_variate, 2 * f + half)
        return
    begun = gather(g.node_time_place, -batch.stride)
    whole = equal(g.clock, begun) & equal(g.next_clock, g.node_time) & equal(g.was_cut, splat(0.0))
    for lane in range(LANES):
        places[lane] = g.chance_place[lane] + (g.node_time_place[lane] - batch.node_times) * (model.peak_variates * LANES)
    for f in range(model.peak_variates):
        g.chance[f] = gather(places, (f - batch.stride * model.peak_variates) * LANES)
        if g.active & ~lane_bits(whole):
            g.chance[f] = where(whole, g.chance[f], derived_uniform(g.round_variate, 2 * f + half))
    if batch.stride == 2:
        g.halved = where(whole, splat(1.0), splat(0.0))
        for f in range(model.peak_variates):
            g.second_chance[f] = gather(places, (f - model.peak_variates) * LANES)
        for k in range(model.noises):
            g.detour[k] = gather(g.node_place, (k - model.noises) * LANES)
            g.detour[k] -= 0.5 * (g.node_brownian[k] + gather(g.node_place, (k - 2 * model.noises) * LANES))


cdef inline lanes whole_variate(Group* g, int f) noexcept nogil:
    """Of a step that is not halved. It is normal in an oblique family, and else uniform."""
    return normal_quantile(g.chance[f]) if f >= first_oblique() else g.chance[f]


cdef inline_void project(Batch* batch, Group* g, const lanes* normals, lanes* components) noexcept nogil:
    """Each oblique monitor's own normal variate, from one for each noise."""
    keep(g.vector, normals, model.peak_variates)
    call(model.project, batch, g)
    keep(components, g.component, model.monitors)


cdef inline_void choose_leaders(Group* g) noexcept nogil:
    """By the step's ends alone, so that the choice says nothing of the variates."""
    cdef lanes distance
    cdef mask nearer
    cdef int j, f
    for f in range(model.peak_variates):
        g.leader[f], g.least_distance[f] = splat(-1.0), splat(INFINITY)
    for j in range(model.monitors):
        if model.monitor[j].sharing != ALONE and lane_bits(g.near[j]):
            f, distance = family(j), (g.level[j] - g.before[j]) * (g.level[j] - g.after[j]) / g.variance[j]
            nearer = less(distance, g.least_distance[f]) & g.near[j] & less(splat(0.0), g.halved * g.variance[j])
            g.leader[f], g.least_distance[f] = where(nearer, splat(j), g.leader[f]), where(nearer, distance, g.least_distance[f])


cdef inline lanes chance_of_halves(Group* g, int j, lanes detour, lanes first, lanes second) noexcept nogil:
    """The uniform variate that gives one bridge the peak that these two give its halves."""
    cdef lanes variance = g.variance[j] * g.dt
    cdef lanes peak = peak_of_halves(0.5 * g.rise[j] + detour, g.rise[j], 0.5 * variance, positive_log(first), positive_log(second))
    return chance_of_peak(peak, g.rise[j], variance)


cdef inline_void join_parallel_halves(Group* g) noexcept nogil:
    cdef lanes chance
    cdef mask leads
    cdef int j, f
    for j in range(model.monitors):
        if model.monitor[j].sharing == PARALLEL:
            f = family(j)
            leads = equal(g.leader[f], splat(j))
            if g.active & lane_bits(leads):
                chance = chance_of_halves(g, j, g.detour_shift[j], oriented(g, j, g.chance[f]), oriented(g, j, g.second_chance[f]))
                g.joint[f] = where(leads, oriented(g, j, chance), g.joint[f])


cdef inline_void join_oblique_halves(Batch* batch, Group* g) noexcept nogil:
    """The vector is that of the areas under the bridges, but for its part along each leader."""
    cdef mask leads, halved = less(splat(0.0), g.halved)
    cdef lanes* first = g.parts_along
    cdef lanes* second = first + model.monitors
    cdef lanes* middle = second + model.monitors
    cdef lanes chance
    cdef int j, f
    project(batch, g, g.joint, first)
    for f in range(first_oblique(), model.peak_variates):
        g.second_chance[f] = normal_quantile(g.second_chance[f])
        g.vector[f] = 2.0 * g.detour[model.oblique_noise[f - first_oblique()]] * recip(g.root_dt)
        g.joint[f] = where(halved, area_of_halves(g.joint[f], g.second_chance[f], g.vector[f]), g.joint[f])
    project(batch, g, g.vector, middle)
    project(batch, g, g.second_chance, second)
    for j in range(model.monitors):
        if model.monitor[j].sharing == OBLIQUE:
            leads, g.component[j] = equal(g.leader[family(j)], splat(j)), splat(0.0)
            if g.active & lane_bits(leads):
                chance = chance_of_halves(g, j, 0.5 * vsqrt(g.variance[j] * g.dt) * middle[j], normal_tail(first[j]), normal_tail(second[j]))
                g.component[j] = where(leads, -normal_quantile(chance) - area_of_halves(first[j], second[j], middle[j]), splat(0.0))
    call(model.combine, batch, g)
    for f in range(first_oblique(), model.peak_variates):
        g.joint[f] += g.vector[f]


cdef called_void share_chances(Batch* batch, Group* g) noexcept nogil:
    """The variates of the whole step, for the monitors that share a noise."""
    cdef int f
    for f in range(model.peak_variates):
        g.joint[f] = whole_variate(g, f)
    if lane_bits(less(splat(0.0), g.halved)):
        choose_leaders(g)
        join_parallel_halves(g)
        if model.oblique_noises:
            join_oblique_halves(batch, g)


cdef inline_void weigh_chances(Batch* batch, Group** groups, int count) noexcept nogil:
    """The logarithm of the uniform variate behind each peak that may matter."""
    cdef Group* g
    cdef int j
    for g in groups[: count if model.oblique_noises else 0]:
        project(batch, g, g.joint, g.component)
    for j in range(model.monitors):
        for g in groups[: count if family(j) >= 0 else 0]:
            if not g.active & lane_bits(g.near[j]):
                continue
            if model.monitor[j].sharing == ALONE:
                g.log_u[j] = positive_log(oriented(g, j, g.chance[family(j)]))
                if lane_bits(less(splat(0.0), g.halved)):
                    g.second_log_u[j] = positive_log(oriented(g, j, g.second_chance[family(j)]))
            elif model.monitor[j].sharing == PARALLEL:
                g.log_u[j] = positive_log(oriented(g, j, g.joint[family(j)]))
            else:
                g.log_u[j] = positive_log(normal_tail(g.component[j]))


cdef called_void draw_along(Batch* batch, Group* g, uint64_t purpose) noexcept nogil:
    """Further normal variates for the oblique monitors, which are correlated as their peaks are."""
    cdef int f
    for f in range(first_oblique(), model.peak_variates):
        g.vector[f] = normal_quantile(derived_uniform(g.chance[f], purpose))
    call(model.project, batch, g)
