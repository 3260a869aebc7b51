"""Joins the runtime's files into one namespace, and reads the stub's declarations from them."""

import ast
import copy
import threading
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import sdegen.runtime

_FOLDER = Path(sdegen.runtime.__file__).parent
_PACKAGE = "sdegen.runtime."
_ENTRY_FILES = ("estimate", "sample", "step_sizes")
_FROM_TEMPLATES = "compiled"
_PARSING = threading.Lock()  # in Python 3.11, ast.parse fails if two threads are in it at once

PUBLIC_NAMES = (
    "estimate",
    "sample",
    "trajectory",
    "step_size",
    "first_step",
    "Result",
    "SolverError",
)


class Runtime(NamedTuple):
    """The text that goes into a module and its stub."""

    imports: str
    code: str
    worker: str
    declarations: tuple[str, ...]


def splice_runtime() -> Runtime:
    """Every file that the entry files need, each after those that it imports."""
    files: dict[str, tuple[str, ast.Module]] = {}

    def visit(name: str) -> None:
        if name not in files and name != _FROM_TEMPLATES:
            text = _read(name)
            with _PARSING:
                tree = ast.parse(text)
            for node in tree.body:
                if isinstance(node, ast.ImportFrom) and str(node.module).startswith(_PACKAGE):
                    visit(str(node.module).removeprefix(_PACKAGE))
            files[name] = text, tree

    for name in _ENTRY_FILES:
        visit(name)
    nodes = [node for _, tree in files.values() for node in tree.body]
    return Runtime(
        imports="\n".join(_imports(nodes)),
        code="\n\n\n".join(_section(*file) for file in files.values()),
        worker=_read("worker"),
        declarations=tuple(_declarations(nodes)),
    )


def _read(name: str) -> str:
    return (_FOLDER / f"{name}.py").read_text(encoding="utf-8")


def _is_import(node: ast.stmt) -> bool:
    for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    return for_types or isinstance(node, ast.Import | ast.ImportFrom)


def _imports(nodes: list[ast.stmt]) -> list[str]:
    lines = {ast.unparse(node) for node in nodes if isinstance(node, ast.Import)}
    names: dict[str | None, set[str]] = defaultdict(set)
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and not str(node.module).startswith((_PACKAGE, "__")):
            names[node.module] |= {alias.name for alias in node.names} - {"TYPE_CHECKING"}
    from_lines = [f"from {module} import {', '.join(sorted(own))}" for module, own in names.items()]
    return sorted(lines) + sorted(from_lines)


def _section(text: str, tree: ast.Module) -> str:
    """A file's code, under the first line of its docstring."""
    last = max(node.end_lineno or 0 for node in [tree.body[0], *filter(_is_import, tree.body)])
    title = str(ast.get_docstring(tree)).splitlines()[0].removesuffix(".")
    return f"# ---- {title} ----\n\n" + "\n".join(text.splitlines()[last:]).strip()


def _declarations(nodes: list[ast.stmt]) -> Iterator[str]:
    for node in nodes:
        name = getattr(node, "name", "")
        if name in PUBLIC_NAMES or name.endswith("Keywords"):
            declaration = copy.deepcopy(node)
            for function in ast.walk(declaration):
                if isinstance(function, ast.FunctionDef):
                    docstring = function.body[: ast.get_docstring(function) is not None]
                    function.body = docstring or [ast.Expr(ast.Constant(...))]
            yield ast.unparse(declaration)
