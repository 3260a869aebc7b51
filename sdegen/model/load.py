"""Runs a model file and finds the SDE in it."""

import contextlib
import os
import re
import sys
import threading
import traceback
import types
from pathlib import Path
from typing import NamedTuple

from sdegen.collector import rare_collections
from sdegen.common.names import suggestion
from sdegen.errors import ModelError
from sdegen.model.sde import SDE
from sdegen.model.siblings import compile_source, fresh_siblings

_PACKAGE_FOLDER = Path(__file__).resolve().parents[1]
_SBML_SUFFIXES = (".xml", ".sbml")

# Python's own words for the commonest mistakes, and the way out of each.
_HINTS = {
    r"loop of ufunc|ufunc '\w+' not supported|Cannot convert expression to float": (
        "NumPy's and math's functions need numbers. On symbols use SymPy's: sympy.sin, sympy.exp."
    ),
    r"cannot determine truth value": (
        "Python's if, and, or, min and max cannot take symbols. Use sympy.Piecewise((a, x > 0), "
        "(b, True)), & and |, sympy.Min and sympy.Max."
    ),
    r"unsupported operand.*(Than|'And'|'Or')": (
        "A condition is not a number. Use sympy.Piecewise((1, condition), (0, True))."
    ),
    r"unsupported operand.*('SingletonRegistry'|'FunctionClass'|'function'|'AssumptionKeys')": (
        "SymPy has its own S, N, Q, beta, gamma and zeta. Define yours first: S = Symbol('S')."
    ),
    r"(unsupported operand|bad operand|not supported between).*'Table'": (
        "A table is a function. Call it on its arguments, as in rate(t)."
    ),
    r"unsupported operand.*([&|^]:|'Xor')|expecting bool or Boolean": (
        "For a power write **, not ^. Put each comparison in brackets: (x > 0) & (x < 1)."
    ),
    r"'(Symbol|Indexed)' object is not callable": (
        "A state or a parameter takes no argument: write x, not x(t). Delays, as in x(t - tau), "
        "are not supported: approximate one by a chain of states, each relaxing to the one before."
    ),
    r"can't decode|Non-UTF-8|null bytes|\(unicode error\)": (
        "Save the file as UTF-8, or declare its encoding on line 1: # coding: cp1252"
    ),
}

# Loading borrows sys.path and sys.modules, which all threads share.
_LOADING = threading.RLock()


class ModelFile(NamedTuple):
    """A path, and the variable picked with `model.py:name` or the kind in `model.xml:kind`."""

    path: Path
    variable: str | None

    @classmethod
    def parse(cls, location: str | os.PathLike[str]) -> "ModelFile":
        """Split off `:name`, unless the colon is part of the file's own name."""
        text = os.fspath(location)
        path, colon, variable = text.rpartition(":")
        if colon and variable.isidentifier() and not os.path.exists(text):
            return cls(Path(path), variable)
        return cls(Path(text), None)


@rare_collections()
def load(file: ModelFile) -> SDE:
    """The SDE that the file defines. Its `__main__` block does not run."""
    if file.path.suffix.lower() in _SBML_SUFFIXES:
        from sdegen.model.sbml.read import read_sbml

        return read_sbml(file.path, kind=file.variable or "jumps")
    try:
        source = file.path.read_bytes()
    except OSError as error:
        reason = "it does not exist" if isinstance(error, FileNotFoundError) else error.strerror
        raise ModelError(f"Cannot read the model file {file.path}: {reason}.") from None
    module = types.ModuleType("_sdegen_model")
    module.__file__ = str(file.path.resolve())
    with _LOADING, fresh_siblings(module), contextlib.redirect_stdout(sys.stderr):
        try:
            exec(compile_source(source, module.__file__), vars(module))
        except (Exception, SystemExit) as error:
            raise ModelError(_describe(error, Path(module.__file__))) from error
    return _pick(vars(module), file)


def _describe(error: BaseException, model: Path) -> str:
    """The error with the user's own file and line, and a hint where we know the mistake."""
    if isinstance(error, SyntaxError):
        file, line, text, message = error.filename, error.lineno, error.text, error.msg
    else:
        frames = traceback.extract_tb(error.__traceback__)
        in_model = [frame for frame in frames if _is_users(Path(frame.filename), model)]
        file, line, text = (
            (in_model[-1].filename, in_model[-1].lineno, in_model[-1].line)
            if in_model
            else (None,) * 3
        )
        message = str(error)
    if not isinstance(error, ModelError):
        message = f"{type(error).__name__}: {message}"
    lines = [f"{file or model}" + (f", line {line}" if line else "") + f": {message}"]
    if text and not isinstance(error, ModelError):
        lines.append("    " + text.strip())
    lines += [hint for pattern, hint in _HINTS.items() if re.search(pattern, message)]
    if any(map(_is_sympys_given, traceback.extract_tb(error.__traceback__))):
        lines.append(
            "sympy.stats.given fails on most limits that are not numbers, and on an empty range. "
            "Use sdegen.given, which is called in the same way."
        )
    if isinstance(error, SystemExit):
        lines.append('The file exits when it is loaded. Put that under if __name__ == "__main__":')
    return "\n".join(lines)


def _is_sympys_given(frame: traceback.FrameSummary) -> bool:
    return frame.name == "given" and Path(frame.filename).parts[-3:-1] == ("sympy", "stats")


def _is_users(file: Path, model: Path) -> bool:
    library = "site-packages" in file.parts or file.is_relative_to(_PACKAGE_FOLDER)
    return file == model or (file.is_relative_to(model.parent) and not library)


def _pick(namespace: dict[str, object], file: ModelFile) -> SDE:
    models = {name: value for name, value in namespace.items() if isinstance(value, SDE)}
    if not models:
        raise ModelError(
            f"{file.path} defines no SDE. Assign one at the top level, outside any "
            "__main__ block: model = SDE(...)."
        )
    if file.variable is not None:
        if file.variable not in models:
            hint = suggestion(file.variable, models)
            raise ModelError(f"{file.path} has no SDE called {file.variable!r}. {hint}")
        return models[file.variable]
    if len(set(models.values())) > 1:
        raise ModelError(
            f"{file.path} defines several SDEs: {', '.join(models)}. "
            f"Pick one, as in {file.path}:{next(iter(models))}."
        )
    return next(iter(models.values()))
