"""Where pickles of the first format look for the class of a result. Solvers do not carry it."""

from .results.result import Result

__all__ = ["Result"]
