"""Cython sets up much of itself only when it first compiles."""

import tempfile
from pathlib import Path

from Cython.Compiler import Main

with tempfile.TemporaryDirectory() as folder:
    (source := Path(folder, "empty.pyx")).write_text("def nothing(): pass")
    Main.compile(str(source), language_level=3)
