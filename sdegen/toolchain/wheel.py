"""Packs a built solver as a wheel that depends on NumPy alone."""

import base64
import hashlib
import io
import re
import stat
import struct
import sysconfig
import zipfile
from pathlib import Path

from sdegen.errors import BuildError
from sdegen.rendering.render import Source
from sdegen.runtime.execution import sobol_numbers
from sdegen.toolchain.compile import SUFFIX
from sdegen.version import __version__

_GENERATOR = "Generator: sdegen "
_NOTICE = "LICENSE-sobol-numbers.txt"

# By the machine number in an ELF header, the bits of an address, and the byte order.
_ELF_MACHINES = {
    (3, 32, "<"): "i686",
    (21, 64, ">"): "ppc64",
    (21, 64, "<"): "ppc64le",
    (22, 64, ">"): "s390x",
    (40, 32, "<"): "armv7l",
    (62, 64, "<"): "x86_64",
    (183, 64, "<"): "aarch64",
    (243, 64, "<"): "riscv64",
    (258, 64, "<"): "loongarch64",
}
_ELF, _MACH_O, _FAT_MACH_O = b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe"
_MACH_O_MACHINES = {0x01000007: "x86_64", 0x0100000C: "arm64"}
# Where LC_VERSION_MIN_MACOSX and LC_BUILD_VERSION hold the oldest system that can load the file.
_MACOS_VERSION_OFFSETS = {0x24: 8, 0x32: 12}


def pack_wheel(
    source: Source, key: str, files: dict[str, bytes], folder: Path
) -> tuple[Path, bytes]:
    """The path of the wheel in `folder`, and its content."""
    # The key in the version makes pip replace an installed solver with a rebuilt one.
    project = re.sub("_+", "_", source.name.strip("_").lower())  # pip refuses two in a row
    version = f"{__version__}+{key[:8]}b"
    tag = "cp311-abi3-" + platform_tag(files[source.name + SUFFIX])
    path, info = folder / f"{project}-{version}-{tag}.whl", f"{project}-{version}.dist-info"
    if path.exists() and not _is_ours(path):
        raise BuildError(f"{path} exists, and sdegen did not write it. Move it.")
    texts = {
        # Type checkers ignore a stub that is installed beside a lone module.
        f"{source.name}-stubs/__init__.pyi": source.stub,
        f"{info}/METADATA": (
            f"Metadata-Version: 2.4\nName: {project}\nVersion: {version}\n"
            "Summary: A Monte Carlo solver for one stochastic differential equation\n"
            "Requires-Python: >=3.11\nRequires-Dist: numpy>=1.26\n"
            f"License-File: {_NOTICE}\n"
        ),
        f"{info}/licenses/{_NOTICE}": sobol_numbers.LICENCE,
        f"{info}/WHEEL": (
            f"Wheel-Version: 1.0\n{_GENERATOR}{__version__}\nRoot-Is-Purelib: false\nTag: {tag}\n"
        ),
    }
    members = files | {name: text.encode() for name, text in texts.items()}
    return path, _archive(members, f"{info}/RECORD")


def platform_tag(extension: bytes) -> str:
    """Where the binary runs. Python's own platform may be a fat one, or only its kernel's."""
    platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
    if extension.startswith(_ELF) and platform.startswith("linux"):
        bits, order = 32 * extension[4], "<" if extension[5] == 1 else ">"
        (number,) = struct.unpack_from(order + "H", extension, 18)
        if machine := _ELF_MACHINES.get((number, bits, order)):
            return f"linux_{machine}"
    elif extension.startswith((_MACH_O, _FAT_MACH_O)):
        return _macos_tag(extension)
    return platform


def _macos_tag(extension: bytes) -> str:
    starts = [0]
    if extension.startswith(_FAT_MACH_O):
        (count,) = struct.unpack_from(">I", extension, 4)
        starts = [struct.unpack_from(">I", extension, 16 + 20 * i)[0] for i in range(count)]
    oldest = dict(_mach_o_target(extension[start:]) for start in starts)
    machine = "universal2" if len(oldest) > 1 else next(iter(oldest))
    # No ARM Mac is older than 11.0, so that much limits only a binary for ARM alone.
    if len(oldest) > 1 and oldest["arm64"] <= (11, 0):
        del oldest["arm64"]
    major, minor = max(oldest.values())
    # From macOS 11 on, installers know only whole versions.
    return f"macosx_{major}_{minor if major < 11 else 0}_{machine}"


def _mach_o_target(binary: bytes) -> tuple[str, tuple[int, int]]:
    """The architecture, and the oldest macOS."""
    number, commands = struct.unpack_from("<I8xI", binary, 4)
    position = 32
    for _ in range(commands):
        kind, size = struct.unpack_from("<II", binary, position)
        if kind in _MACOS_VERSION_OFFSETS and number in _MACH_O_MACHINES:
            minor, major = struct.unpack_from(
                "<xBH", binary, position + _MACOS_VERSION_OFFSETS[kind]
            )
            return _MACH_O_MACHINES[number], (major, minor)
        position += size
    raise BuildError("Cannot tell which Macs the solver runs on. Check any CC or CFLAGS you set.")


def _archive(members: dict[str, bytes], record: str) -> bytes:
    """A zip that ends with the list of its members. It holds no dates, so its bytes repeat."""
    rows = [f"{name},sha256={_digest(data)},{len(data)}\n" for name, data in members.items()]
    listing = "".join([*rows, f"{record},,\n"]).encode()
    with io.BytesIO() as buffer:
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, data in (members | {record: listing}).items():
                entry = zipfile.ZipInfo(name)
                entry.external_attr = (stat.S_IFREG | 0o644) << 16
                archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
        return buffer.getvalue()


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")


def _is_ours(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as wheel:
        records = [name for name in wheel.namelist() if name.endswith(".dist-info/WHEEL")]
        return any(_GENERATOR.encode() in wheel.read(name) for name in records)
