# ---- Steps that several runs share ----
# A path at nearby parameters would choose other steps, and so meet other noise. It takes those of
# a leading run instead, until one is far longer than its own rule allows.

cdef called_void share_steps(Batch* batch, Group* g) noexcept nogil:
    """Writes `wanted` to the schedule, or reads it from there. A step of 0 ends a path's list."""
    cdef lanes target = vmin(g.stop, g.node_time) if batch.on_skeleton else g.stop
    cdef lanes left = target - g.clock
    cdef int64_t row
    cdef double* step
    cdef int lane
    for lane in range(LANES):
        row = batch.tick - g.born[lane] - 1
        if not g.active >> lane & 1 or g.astray[lane] or row + 1 >= batch.schedule_rows:
            continue
        step = batch.schedule + row * batch.paths + g.path[lane]
        if batch.leading:
            step[0], step[batch.paths] = get_lane(&g.wanted, lane), 0
        elif 0 < min(step[0], get_lane(&left, lane)) <= 3 * get_lane(&g.wanted, lane):
            set_lane(&g.wanted, lane, step[0])
        else:
            g.astray[lane] = True
