"""Stage 7: compile, cache, publish and import the rendered module."""
