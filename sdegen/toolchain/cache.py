"""The per-user cache of built extensions. A build appears in it whole, or not at all."""

import os
import re
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

import filelock
import platformdirs

from sdegen.errors import BuildError

# Nothing else in the folder is ours: SDEGEN_CACHE_DIR may name one that the user shares.
_OWN_FILE = re.compile(r"build-([0-9a-f]{24})\.(abi3\.so|lock|work-\w+)")


def cache_folder() -> Path:
    """Where builds are kept."""
    chosen = os.environ.get("SDEGEN_CACHE_DIR")
    return Path(os.path.expanduser(chosen or platformdirs.user_cache_path("sdegen"))).absolute()


def cached_extension(key: str, build: Callable[[Path], Path], force: bool) -> tuple[Path, bool]:
    """The extension for `key`, and whether it had to be built. `build` gets an empty folder."""
    folder = cache_folder()
    extension = folder / f"build-{key}.abi3.so"
    try:
        if extension.exists() and not force:
            return extension, False
        folder.mkdir(parents=True, exist_ok=True)
        with _lock(key):
            if extension.exists() and not force:
                return extension, False
            for abandoned in folder.glob(f"build-{key}.work-*"):
                shutil.rmtree(abandoned, ignore_errors=True)
            with tempfile.TemporaryDirectory(prefix=f"build-{key}.work-", dir=folder) as work:
                built = build(Path(work))
                with built.open("rb") as file:
                    os.fsync(file.fileno())
                built.replace(extension)
    except OSError as error:
        raise BuildError(
            f"Cannot build in the cache folder {folder}: {error.strerror or error}. "
            "Free some space there, or point SDEGEN_CACHE_DIR at a folder that you can write to."
        ) from None
    return extension, True


def cached_builds() -> list[Path]:
    """The extensions in the cache."""
    return [path for path in cache_folder().glob("build-*.so") if _OWN_FILE.fullmatch(path.name)]


def clear_cache() -> None:
    """Remove every build, waiting for any that is under way."""
    for path in sorted(cache_folder().glob("build-*")):
        if own := _OWN_FILE.fullmatch(path.name):
            with _lock(own[1]) as lock:
                if path.is_dir():
                    shutil.rmtree(path)
                else:
                    path.unlink(missing_ok=True)
                Path(lock.lock_file).unlink(missing_ok=True)


def _lock(key: str) -> filelock.BaseFileLock:
    """The system releases it when its holder dies, so it cannot go stale."""
    return filelock.FileLock(cache_folder() / f"build-{key}.lock")
