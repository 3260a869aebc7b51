"""Imports the runtime from the copy that a solver carries, each file when it is first needed.

The solver runs this file first, on its own, so it imports nothing of the runtime.
"""

import importlib
import marshal
import sys
import zlib
from importlib.machinery import ModuleSpec
from importlib.util import MAGIC_NUMBER
from types import CodeType, ModuleType
from typing import Any


def install(solver: Any) -> None:
    """Give the extension its Python side."""
    # Solvers that carry the same files share one package.
    package = f"_sdegen_runtime_{hash(tuple(solver.RUNTIME_SOURCES.items())) % 2**64:x}"
    if not any(getattr(finder, "runtime_package", None) == package for finder in sys.meta_path):
        sys.meta_path.insert(0, RuntimeLoader(package, solver))
    made: dict[str, Any] = {}

    def attribute(name: str) -> Any:
        if name.startswith("_") and name != "__all__":  # which importing asks for
            raise AttributeError(f"module {solver.__name__!r} has no attribute {name!r}")
        if not made:
            module = importlib.import_module(f"{package}.runtime.solver")
            made.setdefault("solver", module.Solver(solver))  # threads may race
        value = made["solver"].attribute(name)
        setattr(solver, name, value)
        return value

    solver.__getattr__, solver.__dir__ = attribute, lambda: solver.__all__
    # Workers that lack the solver are sent this copy. By then the file may hold a later build.
    solver.BINARY = _content(solver.__file__)
    # Tasks find their solver by build, whatever name it was imported under.
    sys.modules["_sdegen_" + solver.BUILD["key"]] = solver
    # Cython enters the module under the name that it was compiled as, which may be another's.
    compiled_as = solver.Kernel.__module__
    if solver.__name__ != compiled_as and sys.modules.get(compiled_as) is solver:
        del sys.modules[compiled_as]


def _content(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read()
    except OSError:
        return b""


class RuntimeLoader:
    """The finder and loader of a carried package."""

    def __init__(self, package: str, solver: Any) -> None:
        self.runtime_package, self._solver = package, solver
        self._pyx_path = solver.__file__.removesuffix(".so").rpartition(".")[0] + ".pyx"
        self._lines: dict[str, int] | None = None
        self._bytecode: dict[str, bytes] = {}
        # sdegen links in what its own Python compiles. Any other Python compiles the text.
        if solver.RUNTIME_BYTECODE[: len(MAGIC_NUMBER)] == MAGIC_NUMBER:
            self._bytecode = marshal.loads(solver.RUNTIME_BYTECODE[len(MAGIC_NUMBER) :])

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Claims the modules of this package alone."""
        file = self._file(name) if name.partition(".")[0] == self.runtime_package else None
        if file is None:
            return None
        loader: Any = self
        return ModuleSpec(name, loader, is_package=file.endswith("__init__.py"))

    def create_module(self, spec: ModuleSpec) -> None:
        """An ordinary module will do."""

    def exec_module(self, module: ModuleType) -> None:
        """Run one file."""
        file = str(self._file(module.__name__))
        callers_rounding = self._solver.set_rounding(None)  # it would change the constants
        try:
            if file in self._bytecode:
                code = marshal.loads(zlib.decompress(self._bytecode[file]))
            else:
                code = compile(self._solver.RUNTIME_SOURCES[file], file, "exec", dont_inherit=True)
            exec(_moved(code, *self._place(file)), vars(module))
        finally:
            self._solver.set_rounding(callers_rounding)

    def get_source(self, name: str) -> str:
        """For tracebacks, where the solver's .pyx is not at hand."""
        file = str(self._file(name))
        return "\n" * self._place(file)[1] + self._solver.RUNTIME_SOURCES[file]

    def _file(self, name: str) -> str | None:
        stem = "/".join(name.split(".")[1:])
        files = (f"{stem}.py", f"{stem}/__init__.py".lstrip("/"))
        return next((file for file in files if file in self._solver.RUNTIME_SOURCES), None)

    def _place(self, file: str) -> tuple[str, int]:
        """The path that tracebacks give for a file, and the lines that precede its text there.

        Before 3.13, Python shows the lines of an uncaught error only from a real file.
        """
        if self._lines is None:
            self._lines = _first_lines(_content(self._pyx_path), self._solver.RUNTIME_SOURCES)
        if file in self._lines:
            return self._pyx_path, self._lines[file]
        return f"{self.runtime_package}/{file}", 0


def _first_lines(pyx: bytes, sources: dict[str, str]) -> dict[str, int]:
    """By file, the lines before it. The .pyx holds them in their order, unless it is another's."""
    found, done, lines = {}, 0, 0
    for file, source in sources.items():
        if (start := pyx.find(source.encode(), done)) < 0:
            break
        found[file] = lines = lines + pyx.count(b"\n", done, start)
        done = start
    return found


def _moved(code: CodeType, path: str, lines: int) -> CodeType:
    inner = [_moved(c, path, lines) if isinstance(c, CodeType) else c for c in code.co_consts]
    first = code.co_firstlineno + lines
    return code.replace(co_filename=path, co_firstlineno=first, co_consts=tuple(inner))
