"""Finds the solver on an executor's worker. It travels as text, so a worker needs only NumPy."""

import importlib.util
import os
import sys
import tempfile
import threading
from typing import Any


def serve(name: str, key: str, binary: bytes | None, arguments: Any) -> Any:
    """The solver's answer; or None, to ask for the binary; or the reason for a refusal, as text."""
    try:
        # This text runs afresh for each task, so the lock that threads share must live elsewhere.
        with vars(sys).setdefault("_sdegen_loading", threading.Lock()):
            solver = sys.modules.get("_sdegen_" + key) or find_solver(name, key, binary)
    except (ImportError, OSError) as error:
        return f"Loading it failed: {error}"
    if solver is None:
        return None
    found = getattr(solver, "BUILD", {}).get("key")
    if found != key:
        return (
            f"It has a different build: {found} in {solver.__file__}, where the caller has {key}. "
            "Install the same build everywhere, and restart the workers."
        )
    return solver.run_remote_task(arguments)


def find_solver(name: str, key: str, binary: bytes | None) -> Any:
    """The worker's own module of that name, or else the caller's if it was sent."""
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError:
        return None if binary is None else load_copy(name.rpartition(".")[2], key, binary)


def load_copy(name: str, key: str, binary: bytes) -> Any:
    """Load the caller's own binary, without taking its name from a later build."""
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, name + ".abi3.so")
        with open(path, "wb") as file:
            file.write(binary)
        spec: Any = importlib.util.spec_from_file_location(f"_sdegen_{key}.{name}", path)
        solver = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(solver)
    return solver
