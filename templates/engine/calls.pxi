# ---- Calling the model ----

cdef Model model = sdegen_model  # a copy, so that one file and two compile to the same arithmetic

cdef int GROUPS = 1 if LANES == 1 else model.groups


cdef inline_void call(Routine routine, Batch* batch, Group* g) noexcept nogil:
    routine(<void**>&g, 1, 0, &batch.c)


cdef inline_void call_on(Routine routine, Batch* batch, Group** groups, int count) noexcept nogil:
    routine(<void**>groups, count, 0, &batch.c)


cdef inline_void call_on_all(Routine routine, Batch* batch) noexcept nogil:
    routine(<void**>batch.live, batch.groups, 0, &batch.c)


cdef inline unsigned step_all(Routine routine, Batch* batch, int half) noexcept nogil:
    """The routine reads the noise `half`."""
    return routine(<void**>batch.live, batch.groups, half, &batch.c)


cdef inline lanes* noise_of(Group* g, int half) noexcept nogil:
    """A variate for each noise, then a sign for each, then a normal one for each skewed state."""
    return g.first_noise + <int64_t>half * model.noise_rows
