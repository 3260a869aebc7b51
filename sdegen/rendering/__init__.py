"""Stage 6: render a `Program` and the runtime into one Cython module and its stub."""
