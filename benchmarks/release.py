"""The first release, from this clone's history, to measure today's code beside."""

import functools
import importlib
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from sdegen import SDE

COMMIT = "66ffa5a"
ROOT = Path(__file__).resolve().parents[1]
_BUILD = """
import pickle, sys, sdegen
sdegen.build(pickle.load(sys.stdin.buffer), name=sys.argv[1], output=sys.argv[2])
"""


@functools.cache
def _workspace() -> tempfile.TemporaryDirectory[str]:
    folder = tempfile.TemporaryDirectory()
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, check=True, capture_output=True)
    subprocess.run(["tar", "-x", "-C", folder.name], input=archive.stdout, check=True)
    return folder


def checkout() -> Path:
    """A folder from which Python imports that release as sdegen."""
    return Path(_workspace().name)


def released_solver(model: SDE | Path) -> Any:
    """The solver that the release builds, imported into this process."""
    output = Path(tempfile.mkdtemp(dir=checkout()))
    name = f"released_{len(list(checkout().glob('tmp*')))}"
    subprocess.run(
        [sys.executable, "-c", _BUILD, name, output],
        input=pickle.dumps(model),
        cwd=checkout(),
        env=os.environ | {"PYTHONPATH": str(checkout())},
        check=True,
    )
    sys.path.insert(0, str(output))
    try:
        return importlib.import_module(name)
    finally:
        sys.path.remove(str(output))
