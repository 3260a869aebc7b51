"""The per-user cache of extensions and engines. A build appears in it whole, or not at all."""

import contextlib
import errno
import hashlib
import os
import re
import shutil
import socket
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import platformdirs

from sdegen.errors import BuildError

# Nothing else in the folder is ours: SDEGEN_CACHE_DIR may name one that the user shares.
_OWN_FILE = re.compile(r"build-([0-9a-f]{24})\.(abi3\.so|object|pyx|lock|work-\w+)")
_NO_FLOCK = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP}
_LONGEST_BUILD = 24 * 3600  # seconds


def cache_folder() -> Path:
    """Where builds are kept."""
    chosen = os.environ.get("SDEGEN_CACHE_DIR")
    return Path(os.path.expanduser(chosen or platformdirs.user_cache_path("sdegen"))).absolute()


def extension_path(key: str) -> Path:
    """Where the cache holds this build, if it does."""
    return cache_folder() / f"build-{key}.abi3.so"


def cached_extension(key: str, build: Callable[[Path], Path], force: bool) -> tuple[Path, bool]:
    """The extension for `key`, and whether it had to be built.

    `build` gets an empty folder. The .pyx that it leaves there is kept too, for tracebacks to read.
    """
    extension = extension_path(key)
    with _reporting():
        if extension.exists() and not force:
            return extension, False
        with _lock(key) as locked:
            if extension.exists() and not force:
                return extension, False
            with _work_folder(key, locked) as work:
                built = build(work)
                for source in work.glob("*.pyx"):
                    _publish(source, cache_folder() / f"build-{key}.pyx", force)
                _publish(built, extension, force)  # last, as it marks the build complete
    return extension, True


def cached_object(key: str, build: Callable[[Path], Path], force: bool) -> bytes:
    """A part that solvers are linked with. It has a checksum, and is built again if damaged."""
    path = cache_folder() / f"build-{key}.object"
    with _reporting():
        if not force and (content := _checked_content(path)):
            return content
        with _lock(key) as locked:
            if not force and (content := _checked_content(path)):
                return content
            with _work_folder(key, locked) as work:
                content = build(work).read_bytes()
                (work / "checked").write_bytes(hashlib.sha256(content).digest() + content)
                _publish(work / "checked", path, force=True)
    return content


def cached_files() -> list[Path]:
    """The extensions, sources and object files in the cache."""
    found = ((path, _OWN_FILE.fullmatch(path.name)) for path in cache_folder().glob("build-*"))
    return [path for path, name in found if name and name[2] in ("abi3.so", "object", "pyx")]


def clear_cache() -> None:
    """Remove every build. One that is under way is waited for, or without locks left alone."""
    folder = cache_folder()
    found = (_OWN_FILE.fullmatch(path.name) for path in folder.glob("build-*"))
    for key in sorted({name[1] for name in found if name}):
        with _lock(key) as locked:
            _remove_abandoned(key, locked)
            for suffix in "abi3.so", "object", "pyx", "lock":
                (folder / f"build-{key}.{suffix}").unlink(missing_ok=True)


@contextlib.contextmanager
def _reporting() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BuildError(
            f"Cannot build in the cache folder {cache_folder()}: {error.strerror or error}. "
            "Free some space there, or point SDEGEN_CACHE_DIR at a folder that you can write to."
        ) from None


@contextlib.contextmanager
def _work_folder(key: str, locked: bool) -> Iterator[Path]:
    _remove_abandoned(key, locked)
    with tempfile.TemporaryDirectory(prefix=_work_prefix(key, locked), dir=cache_folder()) as work:
        yield Path(work)


def _checked_content(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except FileNotFoundError:
        return None
    checksum, content = stored[:32], stored[32:]
    return content if hashlib.sha256(content).digest() == checksum else None


def _publish(built: Path, target: Path, force: bool) -> None:
    """Of builds that race, the first stays: a job may have loaded it over a network."""
    with built.open("rb") as file:
        os.fsync(file.fileno())
    if not force:
        with contextlib.suppress(OSError):  # it exists, or there are no hard links
            os.link(built, target)
    if force or not target.exists():
        built.replace(target)


def _work_prefix(key: str, locked: bool) -> str:
    """Names the machine that holds the lock, as some file systems lock within one machine only."""
    holder = hashlib.sha256(os.fsencode(socket.gethostname())).hexdigest()[:8]
    return f"build-{key}.work-{holder if locked else 'unlocked'}_"


def _remove_abandoned(key: str, locked: bool) -> None:
    """Remove the scratch folders of dead builds: those that had our lock, and the very old."""
    for work in cache_folder().glob(f"build-{key}.work-*"):
        with contextlib.suppress(FileNotFoundError):  # its build has just ended
            had_our_lock = locked and work.name.startswith(_work_prefix(key, locked))
            old = time.time() - work.stat().st_mtime > _LONGEST_BUILD
            if _OWN_FILE.fullmatch(work.name) and (had_our_lock or old):
                shutil.rmtree(work, ignore_errors=True)


@contextlib.contextmanager
def _lock(key: str) -> Iterator[bool]:
    """Whether it is held. The system releases flock when its holder dies, so it cannot go stale.

    Any substitute could, so a file system without flock gets no lock, and may build twice.
    """
    import fcntl  # only here, as a system without it can still write the source

    path = cache_folder() / f"build-{key}.lock"
    path.parent.mkdir(parents=True, exist_ok=True)
    while True:
        with open(os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666), "rb") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX)
            except OSError as error:
                if error.errno in _NO_FLOCK:
                    break
                raise
            try:
                if _is_at(path, file.fileno()):  # or else the cache was cleared while we waited
                    yield True
                    return
            finally:
                fcntl.flock(file, fcntl.LOCK_UN)  # closing is not enough after a fork
    yield False


def _is_at(path: Path, descriptor: int) -> bool:
    try:
        return os.path.samestat(path.stat(), os.fstat(descriptor))
    except FileNotFoundError:
        return False
