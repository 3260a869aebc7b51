"""A wheel's tag names what was compiled, whatever Python says of its own platform."""

import struct
import sysconfig

import pytest

from sdegen import driver
from tests.toolchain.support import LANDAU, needs, run

pytestmark = needs("clang")


@pytest.fixture
def binary(tmp_path):
    """An object file has the headers of an extension, and Clang makes one for any target."""

    def compiled(target):
        run("clang", "-target", target, "-c", "-x", "c", "/dev/null", "-o", tmp_path / "empty.o")
        return (tmp_path / "empty.o").read_bytes()

    return compiled


@pytest.fixture
def tag(own_cache, tmp_path, monkeypatch):
    def of_wheel(extension, python_platform):
        def pretend(source, compiler, key, folder, force):
            (folder / "built").write_bytes(extension)
            return folder / "built"

        monkeypatch.setattr(driver, "compile_extension", pretend)
        monkeypatch.setattr(sysconfig, "get_platform", lambda: python_platform)
        wheel = driver.build_files(LANDAU, output=tmp_path / "out", wheel=True).files[".whl"]
        return wheel.stem.rpartition("-")[2]

    return of_wheel


@pytest.mark.parametrize(
    ("target", "python_platform", "expected"),
    [
        ("x86_64-linux-gnu", "linux-x86_64", "linux_x86_64"),
        ("i686-linux-gnu", "linux-x86_64", "linux_i686"),
        ("aarch64-linux-gnu", "linux-x86_64", "linux_aarch64"),
        ("armv7-linux-gnueabihf", "linux-aarch64", "linux_armv7l"),
        ("s390x-linux-gnu", "linux-x86_64", "linux_s390x"),
        ("x86_64-freebsd", "freebsd-14.1-amd64", "freebsd_14_1_amd64"),
        ("arm64-apple-macos14.2", "macosx-10.9-universal2", "macosx_14_0_arm64"),
        ("x86_64-apple-macos10.15", "macosx-10.9-universal2", "macosx_10_15_x86_64"),
        ("x86_64-apple-macos10.9", "macosx-11.0-arm64", "macosx_10_9_x86_64"),
    ],
)
def test_one_architecture(binary, tag, target, python_platform, expected):
    assert tag(binary(target), python_platform) == expected


@pytest.mark.parametrize(
    ("intel", "arm", "expected"),
    [("10.13", "11.0", "10_13"), ("11.0", "11.0", "11_0"), ("10.13", "13.0", "13_0")],
)
def test_a_fat_binary_is_universal(binary, tag, intel, arm, expected):
    parts = binary(f"x86_64-apple-macos{intel}"), binary(f"arm64-apple-macos{arm}")
    header, start = struct.pack(">II", 0xCAFEBABE, 2), 48
    for part in parts:
        header += struct.pack(">5I", *struct.unpack_from("<II", part, 4), start, len(part), 0)
        start += len(part)
    assert tag(header + b"".join(parts), "macosx-14.0-arm64") == f"macosx_{expected}_universal2"
