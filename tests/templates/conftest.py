"""The solver of the general model, and the C headers on their own at every lane width."""

import ctypes
import os
import platform
import subprocess
from pathlib import Path

import numpy as np
import pytest

import sdegen
from sdegen.rendering.engine import KERNEL_FLAGS
from sdegen.toolchain.compiler import find_compiler
from tests.templates.general_model import model

HERE = Path(__file__).parent
HEADERS = HERE.parents[1] / "templates" / "c"

# By lane count: the build's `cpu`, and the macro that shows that this processor runs it.
TARGETS = {
    1: ("scalar", ""),
    2: ("x86-64", "") if platform.machine() == "x86_64" else ("native", ""),
    4: ("x86-64-v3", "__AVX2__"),
    8: ("x86-64-v4", "__AVX512DQ__"),
}


@pytest.fixture(scope="session")
def general(shared_cache):
    return sdegen.build(model, name="general")


@pytest.fixture(scope="session", params=TARGETS, ids="{} lanes".format)
def harness(request, tmp_path_factory):
    """`harness(name, *arguments)` calls a function of harness.c with integers and arrays."""
    cpu, macro = TARGETS[request.param]
    if macro and macro not in _native_macros():
        pytest.skip(f"this processor does not run {cpu}")
    compiler, file = find_compiler(cpu), tmp_path_factory.mktemp("harness") / "harness.so"
    flags = [*compiler.flags, *KERNEL_FLAGS, "-shared", "-fPIC", "-Wno-psabi", f"-I{HEADERS}"]
    subprocess.run([*compiler.command, *flags, HERE / "harness.c", "-o", file, "-lm"], check=True)
    library = ctypes.CDLL(str(file))
    assert library.lane_count() == request.param

    def call(name, *arguments):
        library[name](
            *(a.ctypes if isinstance(a, np.ndarray) else ctypes.c_int64(a) for a in arguments)
        )

    return call


def _native_macros():
    compiler = find_compiler("native")
    command = [*compiler.command, *compiler.flags, "-dM", "-E", "-x", "c", os.devnull]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout
