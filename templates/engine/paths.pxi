# ---- Paths as data ----
# A path is one lane of the rows that `list_path_rows` names. It starts, moves to another lane, is
# saved and is restored by that list alone.

cdef inline_void copy_lane(Batch* batch, Group* to, int lane, Group* source, int source_lane) noexcept nogil:
    cdef int64_t row
    for row in batch.path_rows[: batch.path_row_count]:
        copy_entry(<double*>to + row + lane, <double*>source + row + source_lane)


cdef inline_void copy_group(Batch* batch, Group* to, Group* source) noexcept nogil:
    cdef int64_t row
    for row in batch.path_rows[: batch.path_row_count]:
        copy_row(<double*>to + row, <double*>source + row)


cdef called_void clear_paths(Batch* batch, Group* g) noexcept nogil:
    cdef lanes zero = splat(0.0)
    cdef int64_t row
    for row in batch.path_rows[: batch.path_row_count]:
        copy_row(<double*>g + row, <double*>&zero)


cdef called_void save_path(Batch* batch, Group* g, int lane) noexcept nogil:
    cdef double* saved = batch.saved + g.path[lane] * batch.path_row_count
    cdef int64_t i
    set_lane(&g.phase, lane, batch.tick % batch.period)
    for i in range(batch.path_row_count):
        copy_entry(saved + i, <double*>g + batch.path_rows[i] + lane)


cdef called_void restore_path(Batch* batch, Group* g, int lane) noexcept nogil:
    cdef const double* saved = batch.saved + g.path[lane] * batch.path_row_count
    cdef int64_t i
    for i in range(batch.path_row_count):
        copy_entry(<double*>g + batch.path_rows[i] + lane, saved + i)


cdef inline const double* skeleton_of(Batch* batch, int64_t path) noexcept nogil:
    """The path's entry in the first row. Its rows are LANES apart."""
    cdef uint64_t place = batch.skipped_lanes + path
    return <const double*>(batch.skeletons + place // LANES * batch.skeleton_rows) + place % LANES
