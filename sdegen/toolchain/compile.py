"""Stage 7: runs Cython and the C compiler."""

import hashlib
import importlib.metadata
import json
import shlex
import subprocess
import sys
from pathlib import Path

from sdegen.errors import BuildError
from sdegen.rendering.render import KERNEL_FLAGS, Source
from sdegen.toolchain.compiler import Compiler

SUFFIX = ".abi3.so"
_MODULE_FLAGS = (
    *("-shared", "-fPIC", "-fvisibility=hidden", "-fwrapv", "-Wno-psabi", "-DNDEBUG"),
    *("-DPy_LIMITED_API=0x030B0000", "-DCYTHON_COMPRESS_STRINGS=1"),
    '-DCYTHON_SMALL_CODE=__attribute__((optimize("O0")))',  # it runs once, at import
    *(("-undefined", "dynamic_lookup") if sys.platform == "darwin" else ()),
)

# Cython keeps nearly all that it allocates, so frequent collections only cost time. It would also
# pack the runtime's text in every way that it knows, of which one is enough.
_CYTHON = """
import gc, runpy
gc.set_threshold(10**5)
from Cython.Compiler import Code
ways = getattr(Code, "compression_algorithms", [])
ways[:] = [way for way in ways if "zlib" in way]
runpy.run_module("cython", None, "__main__")
"""


def build_key(source: Source, compiler: Compiler) -> str:
    """A hash of all that can change the extension."""
    tools = [compiler.command, compiler.identity, importlib.metadata.version("Cython")]
    parts = [source.name, source.code, compiler.flags, _MODULE_FLAGS, tools]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]


def compile_extension(source: Source, compiler: Compiler, key: str, folder: Path) -> Path:
    """Build in an empty folder. Returns the extension."""
    pyx, c_file, extension = (source.name + suffix for suffix in (".pyx", ".c", SUFFIX))
    (folder / pyx).write_text(source.code, encoding="utf-8")
    _run("Cython", [sys.executable, "-c", _CYTHON, "-X", "emit_code_comments=False", pyx], folder)
    flags = [*compiler.flags, *KERNEL_FLAGS]
    command = [
        *compiler.command,
        *flags,
        *_MODULE_FLAGS,
        *(f"-I{headers}" for headers in compiler.headers),
        f"-DSDEGEN_KEY={json.dumps(key)}",
        f"-DSDEGEN_FLAGS={json.dumps(shlex.join(flags))}",
        *("-pipe", c_file, "-o", extension, "-lm"),
    ]
    _run("The C compiler", command, folder)
    return folder / extension


def _run(tool: str, command: list[str], folder: Path) -> None:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if done.returncode:
        output = "\n".join((done.stdout + done.stderr).splitlines()[-40:])
        raise BuildError(
            f"{tool} failed with status {done.returncode}. Check the free disk space and memory, "
            f"and any CC or CFLAGS that you set. It said:\n{output}"
        )
