"""Finds the solver on an executor's worker. It travels as text, so a worker needs only NumPy."""

import importlib.util
import os
import pickle
import sys
import tempfile
from typing import Any


def serve(name: str, key: str, binary: bytes | None, arguments: bytes) -> Any:
    """A task's outcome; or None, to ask for the binary; or the reason for a refusal, as text."""
    solver = sys.modules.get("_sdegen_" + key)
    if solver is None:
        try:
            solver = importlib.import_module(name)
        except ModuleNotFoundError:
            if binary is None:
                return None
            solver = load_copy(name.rpartition(".")[2], key, binary)
    found = getattr(solver, "BUILD", {}).get("key")
    if found != key:
        return f"it has {found} in {solver.__file__}"
    return solver.run_remote_task(*pickle.loads(arguments))


def load_copy(name: str, key: str, binary: bytes) -> Any:
    """Load the caller's own binary, without taking its name from a later build."""
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, name + ".abi3.so")
        with open(path, "wb") as file:
            file.write(binary)
        spec: Any = importlib.util.spec_from_file_location(f"_sdegen_{key}.{name}", path)
        solver = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(solver)
    if sys.modules.get(name) is solver:
        del sys.modules[name]
    return solver
