"""The error that a solver raises."""


class SolverError(RuntimeError):
    """A path diverged, or used up `max_steps`. No result is given without it.

    Its attributes are None if no single path is at fault.

    >>> try:
    ...     result = solver.estimate(1, dt=0.001, paths=10, max_steps=5)
    ... except solver.SolverError as error:
    ...     print(error.path)
    0
    """

    path: int | None = None
    """The index of the failed path."""
    time: float | None = None
    """When it failed."""
    state: dict[str, float] | None = None
    """Its last finite state."""
