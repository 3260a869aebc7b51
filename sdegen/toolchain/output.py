"""Writes a build into the user's folder, never over a file of theirs."""

import contextlib
import os
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path

from sdegen.errors import BuildError
from sdegen.rendering.stamp import is_edited, is_generated


def check_folder(folder: Path) -> None:
    """Refuse, before the compiler runs, a folder that a file stands in the way of."""
    nearest = next(filter(os.path.lexists, (folder, *folder.absolute().parents)))
    if not nearest.is_dir():
        raise BuildError(f"{nearest} is not a folder. Choose another output folder.")


def check_replaceable(paths: Iterable[Path], force: bool) -> None:
    """Refuse a file that sdegen did not write, and unless forced one that has been edited."""
    for path in filter(os.path.lexists, paths):
        content = path.read_bytes() if path.is_file() else b""
        if not is_generated(content):
            raise BuildError(
                f"{path} exists, and sdegen did not write it, so it will not be overwritten. "
                "Move it, or choose another --name or output folder."
            )
        if is_edited(content) and not force:
            raise BuildError(
                f"{path} was edited after sdegen wrote it. Move it to keep your changes, or "
                "discard them with --force."
            )


def check_importable(extension: Path, name: str) -> None:
    """Refuse a name under which `import` would find something else, or hide it."""
    folder = extension.parent
    for rival in folder / f"{name}.py", folder / name / "__init__.py", *folder.glob(f"{name}.*so"):
        if rival != extension and rival.exists():
            raise BuildError(
                f"{rival} and the solver would both be imported as {name}. "
                "Move it, or choose another --name or output folder."
            )


def write_files(contents: Mapping[Path, bytes]) -> bool:
    """Replace all of the files or none. A process that has an old one open keeps it.

    Returns whether any differed.
    """
    staged = {}
    try:
        for path, content in contents.items():
            if path.is_file() and path.read_bytes() == content:
                continue
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
            with staged[path].open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for path, temporary in staged.items():
            temporary.replace(path)
    except OSError as error:
        raise BuildError(
            f"Cannot write {path}: {error.strerror or error}. Free some space, or choose a "
            "folder that you can write to."
        ) from None
    finally:
        for temporary in staged.values():
            with contextlib.suppress(OSError):
                temporary.unlink()
    return bool(staged)
