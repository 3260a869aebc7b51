"""Imports the files beside a model afresh, so that an edit to one is never missed."""

import contextlib
import importlib
import os
import sys
import types
from collections.abc import Iterator, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path


def compile_source(source: bytes, file: str) -> types.CodeType:
    """Compile a file as it was saved: with a byte-order mark, CRLF or a declared encoding."""
    # Windows PowerShell redirects text into UTF-16, which Python itself does not read.
    utf16 = source[:2] in (b"\xff\xfe", b"\xfe\xff")
    return compile(source.decode("utf-16") if utf16 else source, file, "exec", dont_inherit=True)


@contextlib.contextmanager
def fresh_siblings(model: types.ModuleType) -> Iterator[None]:
    """Let the model import the files beside it as they are now, and forget them afterwards."""
    folder = Path(str(model.__file__)).parent
    hidden = {name: sys.modules.pop(name) for name in _siblings(folder)}
    path = list(sys.path)
    sys.path.insert(0, str(folder))
    sys.modules[model.__name__] = model
    finder = _SiblingFinder(folder)
    sys.meta_path.insert(sys.meta_path.index(PathFinder), finder)
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path[:] = path
        sys.meta_path.remove(finder)
        for name in [*_siblings(folder), model.__name__]:
            sys.modules.pop(name, None)
        sys.modules.update(hidden)


class _SourceOnlyLoader(SourceFileLoader):
    """Skips bytecode, which is matched by size and whole seconds and so misses a quick edit."""

    def get_code(self, fullname: str) -> types.CodeType:
        return compile_source(self.get_data(self.path), self.path)


class _SiblingFinder:
    """Finds modules as usual, and has those in the model's folder read from their source."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: types.ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target)
        if spec and spec.origin and _is_sibling(name, spec.origin, self._folder):
            spec.loader = _SourceOnlyLoader(name, spec.origin)
            return spec
        return None


def _is_sibling(name: str, file: object, folder: Path) -> bool:
    if not isinstance(file, str) or not file.startswith(str(folder)):
        return False
    top = name.partition(".")[0]
    if not file.endswith(".py") or top in ("sdegen", "__main__"):
        return False
    root = os.path.join(folder, top)
    return file == root + ".py" or file.startswith(root + os.sep)


def _siblings(folder: Path) -> list[str]:
    """The loaded source modules that an import from `folder` would find."""
    return [
        name
        for name, module in list(sys.modules.items())
        if _is_sibling(name, getattr(module, "__dict__", {}).get("__file__"), folder)
    ]
