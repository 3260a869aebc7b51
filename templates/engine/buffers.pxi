# ---- Python's memory ----

cdef void* address(array) except? NULL:
    """The data of a contiguous array, which the caller keeps alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void* data = view.buf
    PyBuffer_Release(&view)
    return data


cdef inline void* aligned(void* memory) noexcept:
    """The first place in the next 64 bytes at which a vector may stand."""
    return <void*>((<uintptr_t>memory + 63) & ~<uintptr_t>63)
