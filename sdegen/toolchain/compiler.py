"""Finds the C compiler, and the flags for a processor."""

import os
import platform
import shlex
import shutil
import subprocess
import sysconfig
from pathlib import Path
from typing import NamedTuple

from sdegen.errors import BuildError

# Each level with a macro that the compiler defines from that level on, newest first.
_X86_LEVELS = {
    "x86-64-v4": "__AVX512DQ__",
    "x86-64-v3": "__AVX2__",
    "x86-64-v2": "__SSE4_2__",
    "x86-64": "__x86_64__",
}
CPUS = ("native", "portable", "scalar", *reversed(_X86_LEVELS))

_INSTALL_COMPILER = (
    "Install GCC 11 or Clang 12 or later (Debian, Ubuntu: apt install build-essential; "
    "Fedora: dnf install gcc), or point CC at one. --source-only needs no compiler."
)


class Compiler(NamedTuple):
    """A C compiler, set up for one processor."""

    command: tuple[str, ...]
    flags: tuple[str, ...]
    headers: tuple[str, ...]  # the folders of Python's
    identity: str  # changes with its version, the headers', and the processor that "native" means


def find_compiler(cpu: str) -> Compiler:
    """The compiler that CC names, or else the system's."""
    command = _command()
    flags = _words("CFLAGS")
    identity = _ask(command, "--version")
    if flags or command[1:]:
        flags += _strict_flags("clang" in identity)
    if platform.machine() != "x86_64":
        if cpu in _X86_LEVELS:
            raise BuildError(f"This machine cannot build for {cpu}. Use --cpu native.")
    elif cpu in ("native", "scalar"):
        macros = _ask(command, "-march=native", "-dM", "-E", "-x", "c", os.devnull)
        # A named level, not -march=native, so that the module can check for all that it uses.
        level = next((name for name, macro in _X86_LEVELS.items() if macro in macros), "x86-64")
        flags += [f"-march={level}", "-mtune=native"]
        identity += macros
    else:
        flags += [f"-march={'x86-64-v2' if cpu == 'portable' else cpu}", "-mtune=generic"]
    if cpu == "scalar":
        flags.append("-DSDEGEN_ONE_LANE")
    headers = _python_headers()
    return Compiler(command, tuple(flags), headers, identity + _version_of(headers))


def _strict_flags(is_clang: bool) -> list[str]:
    """They undo the user's fast-math flags. The import checks the arithmetic all the same."""
    flags = ["-fno-fast-math", "-fno-unsafe-math-optimizations"]
    flags += [] if is_clang else ["-fno-single-precision-constant"]
    return flags + (["-mfpmath=sse"] if platform.machine() == "x86_64" else [])


def _command() -> tuple[str, ...]:
    if chosen := _words("CC"):
        if not shutil.which(chosen[0]):
            raise BuildError(
                f"CC names the C compiler {chosen[0]}, which was not found. {_INSTALL_COMPILER}"
            )
        # The compiler runs in another folder, where a relative path would miss.
        return (os.path.abspath(chosen[0]) if os.sep in chosen[0] else chosen[0], *chosen[1:])
    for name in ("cc", "gcc", "clang"):
        if shutil.which(name):
            return (name,)
    raise BuildError(f"No C compiler was found. {_INSTALL_COMPILER}")


def _words(variable: str) -> list[str]:
    try:
        return shlex.split(os.environ.get(variable, ""))
    except ValueError as error:
        raise BuildError(f"Cannot read the environment variable {variable}: {error}.") from None


def _ask(command: tuple[str, ...], *arguments: str) -> str:
    try:
        answer = subprocess.run(
            [*command, *arguments], capture_output=True, text=True, errors="replace"
        )
    except OSError as error:
        raise BuildError(
            f"The C compiler {command[0]} cannot run: {error}. {_INSTALL_COMPILER}"
        ) from None
    if answer.returncode:
        said = answer.stderr.strip()
        raise BuildError(
            f"The C compiler {command[0]} does not work. {_INSTALL_COMPILER}\n{said}".strip()
        )
    return answer.stdout


def _python_headers() -> tuple[str, ...]:
    folders = tuple(dict.fromkeys(sysconfig.get_paths()[key] for key in ("include", "platinclude")))
    if not any((Path(folder) / "Python.h").exists() for folder in folders):
        raise BuildError(
            f"Python's headers are missing: there is no Python.h in {folders[0]}. Install them "
            "(Debian, Ubuntu: apt install python3-dev; Fedora: dnf install python3-devel)."
        )
    return folders


def _version_of(headers: tuple[str, ...]) -> str:
    """Their macros become part of the extension, and differ even between patch releases."""
    files = [Path(folder, "patchlevel.h") for folder in headers]
    return "".join(file.read_text("utf-8", "replace") for file in files if file.exists())
