"""Joins the data of tables to a compiled extension, so that they never pass through the compiler.

The system's loader ignores what follows an extension's last section. runtime/loader.py reads it.
"""

import hashlib
from pathlib import Path

from sdegen.rendering.render import Source
from sdegen.runtime.loader import TABLES_MARK


def key_with_tables(key: str, source: Source) -> str:
    """The key of the whole solver, from that of its code."""
    return hashlib.sha256(key.encode() + source.tables).hexdigest()[: len(key)]


def join_tables(compiled: Path, source: Source, key: str, folder: Path) -> Path:
    """Write the solver in an empty folder: the code, the data, their length, the key and a mark."""
    (folder / f"{source.name}.pyx").write_text(source.code, encoding="utf-8")
    ending = len(source.tables).to_bytes(8) + key.encode() + TABLES_MARK
    joined = folder / compiled.name
    joined.write_bytes(compiled.read_bytes() + source.tables + ending)
    joined.chmod(compiled.stat().st_mode)
    return joined
