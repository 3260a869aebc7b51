"""Imports the runtime from the source that a solver carries, each file when it is first needed.

The solver runs this file first, on its own, so it imports nothing of the runtime.
"""

import contextlib
import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

TABLES_MARK = b"sdegen tables"


def install(solver: Any, built_as: str) -> None:
    """Give the extension its Python side."""
    solver.__getattr__ = RuntimeLoader(solver).attribute
    solver.__dir__ = lambda: solver.__all__
    # Workers that lack the solver are sent this copy. By then the file may hold a later build.
    solver.BINARY = b""
    with contextlib.suppress(OSError), open(solver.__file__, "rb") as file:
        solver.BINARY = file.read()
    if solver.BINARY.endswith(TABLES_MARK):
        _take_tables(solver)
    # Tasks find their solver by build, whatever name it was imported under.
    sys.modules["_sdegen_" + solver.BUILD["key"]] = solver
    # Cython assumes that the module is in no package, and so would hide another of its name.
    if solver.__name__ != built_as and sys.modules.get(built_as) is solver:
        del sys.modules[built_as]


def _take_tables(solver: Any) -> None:
    """They follow the extension, with a key that counts them. See toolchain/table_data.py."""
    content = memoryview(solver.BINARY)[: -len(TABLES_MARK)]
    key = len(content) - len(solver.BUILD["key"])
    solver.BUILD["key"] = bytes(content[key:]).decode()
    solver.TABLE_DATA = content[key - 8 - int.from_bytes(content[key - 8 : key]) : key - 8]


class RuntimeLoader:
    """The finder and loader of one solver's private package."""

    def __init__(self, solver: Any) -> None:
        self._solver = solver
        self._package = f"_sdegen_runtime_{id(solver):x}"
        self._pyx: tuple[str, str] | None = None
        self._made: dict[str, Any] = {}
        sys.meta_path.insert(0, self)

    def attribute(self, name: str) -> Any:
        """The solver's `__getattr__`."""
        if name.startswith("_") and name != "__all__":  # which importing asks for
            raise AttributeError(f"module {self._solver.__name__!r} has no attribute {name!r}")
        if not self._made:
            module = importlib.import_module(f"{self._package}.runtime.solver")
            self._made.setdefault("solver", module.Solver(self._solver))  # threads may race
        value = self._made["solver"].attribute(name)
        setattr(self._solver, name, value)
        return value

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Claims the modules of this package alone."""
        file = self._file(name) if name.partition(".")[0] == self._package else None
        if file is None:
            return None
        loader: Any = self
        return ModuleSpec(name, loader, is_package=file.endswith("__init__.py"))

    def create_module(self, spec: ModuleSpec) -> None:
        """An ordinary module will do."""

    def exec_module(self, module: ModuleType) -> None:
        """Run one file."""
        place, source = self._placed(module.__name__)
        callers_rounding = self._solver.set_rounding(None)  # it would change the constants
        try:
            exec(compile(source, place, "exec", dont_inherit=True), vars(module))
        finally:
            self._solver.set_rounding(callers_rounding)

    def get_source(self, name: str) -> str:
        """For tracebacks, where the solver's .pyx is not at hand."""
        return self._placed(name)[1]

    def _file(self, name: str) -> str | None:
        stem = "/".join(name.split(".")[1:])
        files = (f"{stem}.py", f"{stem}/__init__.py".lstrip("/"))
        return next((file for file in files if file in self._solver.RUNTIME_SOURCES), None)

    def _placed(self, name: str) -> tuple[str, str]:
        """A file name, and the module's source at the lines that it has there.

        Before 3.13, Python shows the lines of an uncaught error only from a real file.
        """
        file = str(self._file(name))
        source = self._solver.RUNTIME_SOURCES[file]
        if self._pyx is None:
            stem = self._solver.__file__.removesuffix(".so").rpartition(".")[0]
            pyx = stem + ".pyx", ""
            with contextlib.suppress(OSError, ValueError), open(pyx[0], encoding="utf-8") as text:
                pyx = pyx[0], text.read()
            self._pyx = pyx
        before, found, _ = self._pyx[1].partition(source or "\0")
        if found:
            return self._pyx[0], "\n" * before.count("\n") + source
        return f"{self._package}/{file}", source
