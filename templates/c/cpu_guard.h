/* Refuses the import on a processor that lacks an instruction set used by this build, and if the
   compiler has changed the arithmetic. The module's real entry point is renamed, so that the checks
   run before any of its code. */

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

/* A link with -ffast-math adds a constructor that makes the whole process flush subnormal numbers
   to zero. This one runs before it, and the entry point puts the mode back. */
static unsigned mode_before_loading;
OLDEST_PROCESSOR __attribute__((constructor(101))) static void note_mode(void) {
    mode_before_loading = __builtin_ia32_stmxcsr();
}
OLDEST_PROCESSOR static void restore_mode(void) {
    if (mode_before_loading) __builtin_ia32_ldmxcsr(mode_before_loading);
    mode_before_loading = 0;
}
#else
#define OLDEST_PROCESSOR
static const char *missing_feature(void) { return NULL; }
static void restore_mode(void) {}
#endif

__attribute__((visibility("hidden"))) const char *sdegen_liberty_in_engine(void);
#ifdef CYTHON_NO_PYINIT_EXPORT /* the model is compiled apart */
__attribute__((visibility("hidden"))) const char *sdegen_liberty_in_model(void);
#define ENTRY_POINT PyObject *
#else
#define sdegen_liberty_in_model() NULL
#define ENTRY_POINT PyMODINIT_FUNC
#endif

ENTRY_POINT sdegen_unchecked_entry(void);

OLDEST_PROCESSOR ENTRY_POINT SDEGEN_ENTRY(void) {
    restore_mode();
    const char *missing = missing_feature();
    if (missing) return PyErr_Format(
        PyExc_ImportError,
        "This solver was built for a processor with %s, which this one lacks. Rebuild it here with "
        "`sdegen build`, or for any recent processor with `sdegen build --cpu portable`.",
        missing);
    const char *liberty = sdegen_liberty_in_engine();
    if (!liberty) liberty = sdegen_liberty_in_model();
    if (liberty) return PyErr_Format(
        PyExc_ImportError,
        "This solver would give wrong answers, because the C compiler %s. Take such fast-math "
        "flags out of CFLAGS and CC, and build it again.",
        liberty);
    return sdegen_unchecked_entry();
}
