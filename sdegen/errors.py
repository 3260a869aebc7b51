"""Errors that a user can mend. Any other exception from the compiler is a bug in it."""


class SdegenError(Exception):
    """Base class of the errors that sdegen reports without a traceback.

    Example:
        >>> try:
        ...     build("missing.py")
        ... except SdegenError as error:
        ...     print(error)
        Cannot read the model file missing.py: it does not exist.
    """


class ModelError(SdegenError, ValueError):
    """The model is incomplete, inconsistent or cannot be compiled.

    Example:
        >>> from sympy.abc import k, x
        >>> try:
        ...     SDE({x: -k * x * dt}, initial=1)
        ... except ModelError as error:
        ...     print(error)
        The differential of 'x' uses the symbol 'k', which has no value. ...
    """


class BuildError(SdegenError, RuntimeError):
    """The model is fine, but the solver could not be built or written.

    Example:
        >>> from sympy.abc import x
        >>> try:
        ...     build(SDE({x: -x * dt}, initial=1), cpu="portible")
        ... except BuildError as error:
        ...     print(error)
        There is no cpu 'portible'. Did you mean 'portable'?
    """
