/* Refuses the import on a processor that lacks an instruction set used by this build.
   The module's real entry point is renamed, so that the check runs before any of its code. */

#ifdef __x86_64__
#define OLDEST_PROCESSOR __attribute__((target("arch=x86-64")))
#define NEED(feature) if (!__builtin_cpu_supports(feature)) return feature;

OLDEST_PROCESSOR static const char *missing_feature(void) {
    __builtin_cpu_init();
#ifdef __SSE4_2__
    NEED("ssse3") NEED("sse4.1") NEED("sse4.2") NEED("popcnt")
#endif
#ifdef __AVX__
    NEED("avx")
#endif
#ifdef __AVX2__
    NEED("avx2") NEED("fma") NEED("bmi") NEED("bmi2")
#endif
#ifdef __AVX512DQ__
    NEED("avx512f") NEED("avx512cd") NEED("avx512dq") NEED("avx512bw") NEED("avx512vl")
#endif
    return NULL;
}

#ifdef CYTHON_NO_PYINIT_EXPORT
#define ENTRY_POINT PyObject *
#else
#define ENTRY_POINT PyMODINIT_FUNC
#endif

ENTRY_POINT sdegen_unchecked_entry(void);

OLDEST_PROCESSOR ENTRY_POINT SDEGEN_ENTRY(void) {
    const char *missing = missing_feature();
    if (missing == NULL) return sdegen_unchecked_entry();
    return PyErr_Format(
        PyExc_ImportError,
        "This solver was built for a processor with %s, which this one lacks. Rebuild it here with "
        "`sdegen build`, or for any recent processor with `sdegen build --cpu portable`.",
        missing);
}
#endif
