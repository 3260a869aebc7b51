"""Errors that a user can mend. Any other exception from the compiler is a bug in it."""


class SdegenError(Exception):
    """Base class of the errors that sdegen reports without a traceback."""


class ModelError(SdegenError, ValueError):
    """The model is incomplete, inconsistent or cannot be compiled."""


class BuildError(SdegenError, RuntimeError):
    """The model is fine, but the solver could not be built or written."""
