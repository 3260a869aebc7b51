# ---- Sums, as Python sees them ----

MOMENTS_SIZE = <int>MOMENTS_LENGTH


def moments_of(values, int64_t block, int scramblings):
    cdef int64_t i, paths = values.shape[2], size = MOMENTS_LENGTH + scramblings
    result = np.empty((*values.shape[:2], size))
    cdef int64_t cells = result.size // size
    cdef double* records = <double*>address(result)
    cdef const double* data = <double*>address(values)
    cdef FloatMode mode
    with nogil:
        mode = enter_kernel_mode()
        for i in range(cells):
            tree_record(data + i * paths, paths, block, scramblings, records + i * size)
        leave_kernel_mode(mode)
    return result


def merge_moments(earlier, later):
    result = later.copy()
    cdef double* records = <double*>address(result)
    cdef const double* first = <double*>address(earlier)
    cdef int64_t i, size = result.shape[2], cells = result.size // size
    cdef FloatMode mode = enter_kernel_mode()
    for i in range(cells):
        merge_records(first + i * size, records + i * size, size - MOMENTS_LENGTH)
    leave_kernel_mode(mode)
    return result


HISTOGRAM_CELLS = <int>CELLS


def count_values(values, int64_t first_path, thresholds, widths, double weight, cells):
    cdef int64_t k, times = values.shape[0], paths = values.shape[1]
    cdef const double* data = <double*>address(values)
    cdef const double* threshold = <double*>address(thresholds)
    cdef const double* width = <double*>address(widths)
    cdef double* counts = <double*>address(cells)
    cdef FloatMode mode
    with nogil:
        mode = enter_kernel_mode()
        for k in range(times):
            count_in_cells(
                data + k * paths, paths, first_path, threshold[k], width[k], weight,
                counts + k * CELLS * (SCRAMBLINGS + 2),
            )
        leave_kernel_mode(mode)
