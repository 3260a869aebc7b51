"""Packs a built solver as a wheel that depends on NumPy alone."""

import sysconfig
import tempfile
import zipfile
from pathlib import Path

from wheel.wheelfile import WheelFile

from sdegen.errors import BuildError
from sdegen.rendering.render import Source
from sdegen.version import __version__

_GENERATOR = "Generator: sdegen "


def pack_wheel(
    source: Source, key: str, files: dict[str, bytes], folder: Path
) -> tuple[Path, bytes]:
    """The path of the wheel in `folder`, and its content."""
    # The key in the version makes pip replace an installed solver with a rebuilt one.
    project, version = source.name.strip("_").lower(), f"{__version__}+{key[:8]}b"
    tag = "cp311-abi3-" + sysconfig.get_platform().replace("-", "_").replace(".", "_")
    path, info = folder / f"{project}-{version}-{tag}.whl", f"{project}-{version}.dist-info"
    if path.exists() and not _is_ours(path):
        raise BuildError(f"{path} exists, and sdegen did not write it. Move it.")
    texts = {
        # Type checkers ignore a stub that is installed beside a lone module.
        f"{source.name}-stubs/__init__.pyi": source.stub,
        f"{info}/METADATA": (
            f"Metadata-Version: 2.1\nName: {project}\nVersion: {version}\n"
            "Summary: A Monte Carlo solver for one stochastic differential equation\n"
            "Requires-Python: >=3.11\nRequires-Dist: numpy>=1.26\n"
        ),
        f"{info}/WHEEL": (
            f"Wheel-Version: 1.0\n{_GENERATOR}{__version__}\nRoot-Is-Purelib: false\nTag: {tag}\n"
        ),
    }
    with tempfile.TemporaryDirectory() as work:
        with WheelFile(Path(work, path.name), "w") as wheel:
            for name, content in (files | texts).items():
                wheel.writestr(name, content)
        return path, Path(work, path.name).read_bytes()


def _is_ours(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as wheel:
        records = [name for name in wheel.namelist() if name.endswith(".dist-info/WHEEL")]
        return any(_GENERATOR.encode() in wheel.read(name) for name in records)
