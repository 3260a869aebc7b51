"""Calls the compiler's stages in turn.

model file → SDE → Itô form → operator terms, Δ*, Δs → program → .pyx → extension
   load    validate  normalise        derive            lower    render    compile
"""

import os
from pathlib import Path
from typing import Any, NamedTuple

from sdegen.collector import rare_collections
from sdegen.common.names import suggestion
from sdegen.errors import BuildError, ModelError
from sdegen.lowering.lower import lower
from sdegen.model.load import ModelFile, load
from sdegen.model.sde import SDE, model_of
from sdegen.rendering.render import render
from sdegen.symbolic.bound_notes import bound_notes
from sdegen.symbolic.derive import Derivation, derive
from sdegen.symbolic.ito import normalise
from sdegen.toolchain.abi import SUFFIX
from sdegen.toolchain.cache import cached_extension, keep_source
from sdegen.toolchain.compile import build_key, compile_extension
from sdegen.toolchain.compiler import CPUS, find_compiler
from sdegen.toolchain.importing import import_solver
from sdegen.toolchain.naming import module_name
from sdegen.toolchain.output import check_folder, check_importable, check_replaceable, write_files
from sdegen.toolchain.wheel import pack_wheel

Location = str | os.PathLike[str]


class Built(NamedTuple):
    """What a build made."""

    name: str
    notes: list[str]
    files: dict[str, Path]  # in the output folder, by suffix
    key: str = ""
    cached: Path = Path()
    changed: bool = False  # the compiler ran, or a file was written
    cross: bool = False  # it is for another architecture

    def solver(self) -> Any:
        """The imported module."""
        if self.cross:
            raise BuildError(
                "CC compiles for another architecture, so its solver cannot run here. Unset CC, or "
                "use the command `sdegen build`, which only writes the files."
            )
        return import_solver(self.name, self.key, self.cached, self.files.get(SUFFIX))


def build(
    model: SDE | Location,
    *,
    output: Location | None = None,
    name: str | None = None,
    cpu: str | None = None,
    source_only: bool = False,
    wheel: bool = False,
    force: bool = False,
) -> Any:
    """Build a solver, unless the cache holds it, and return the imported module.

    Args:
        model: an `SDE`, or the path of a model file. "model.py:name" picks one of several.
            An SBML file is read as jumps, and "model.xml:langevin" as a Langevin equation.
        output: a folder for the source, the extension and the type stub. Default: the cache alone.
        name: of the module. Default: the file's stem followed by "_solver".
        cpu: "native" (the default), "portable" (the default for a wheel), an x86-64 level such
            as "x86-64-v3", or "scalar" for one lane.
        source_only: write the source and the stub, and return the path of the source.
        wheel: also write a wheel.
        force: compile even if the cache holds the solver, and replace generated files that have
            been edited.

    Example:
        >>> from sympy.abc import x
        >>> model = SDE({x: -x * dt + wiener("W")}, initial=1)
        >>> solver = build(model)  # doctest: +SKIP
        >>> print(solver.estimate([0.5, 1], atol=0.01))  # doctest: +SKIP
    """
    built = build_files(
        model, output=output, name=name, cpu=cpu, source_only=source_only, wheel=wheel, force=force
    )
    return built.files[".pyx"] if source_only else built.solver()


def derivation_of(model: SDE | Location) -> Derivation:
    """The symbolic stages."""
    if not isinstance(model, SDE | str | os.PathLike):
        raise ModelError(f"Expected an SDE or the path of a model file, not {model!r}.")
    sde = model if isinstance(model, SDE) else load(ModelFile.parse(model))
    return derive(normalise(model_of(sde)))


@rare_collections()
def build_files(
    model: SDE | Location,
    *,
    output: Location | None = None,
    name: str | None = None,
    cpu: str | None = None,
    source_only: bool = False,
    wheel: bool = False,
    force: bool = False,
) -> Built:
    """All stages. The arguments are those of `build`."""
    cpu = cpu or ("portable" if wheel else "native")
    if cpu not in CPUS:
        raise BuildError(f"There is no cpu {cpu!r}. {suggestion(cpu, CPUS)}")
    if source_only and wheel:
        raise BuildError(
            "A wheel holds the compiled solver. Ask for it or the source alone, not both."
        )
    if output is None and (source_only or wheel):
        output = "generated"

    derivation = derivation_of(model)
    name = module_name(name, "sde" if isinstance(model, SDE) else ModelFile.parse(model).path.stem)
    source = render(lower(derivation), name, derivation.ito.model.tables)
    built = Built(name, bound_notes(derivation.ito, inferred_only=True), {})
    contents: dict[str, bytes] = {}
    if output is not None:
        contents = {".pyx": source.pyx.encode(), ".pyi": source.stub.encode()}
        folder = Path(os.path.expanduser(output))
        check_folder(folder)
        suffixes = [*contents] if source_only else [*contents, SUFFIX]
        built.files.update({suffix: folder / (name + suffix) for suffix in suffixes})
        expected = {path: contents.get(suffix, b"") for suffix, path in built.files.items()}
        check_replaceable(expected, force)
        if not source_only:
            check_importable(built.files[SUFFIX], name)

    if not source_only:
        compiler = find_compiler(cpu)
        key = build_key(source, compiler)
        cached, compiled = cached_extension(
            key, lambda work: compile_extension(source, compiler, key, work, force), force
        )
        keep_source(key, source.code)
        built = built._replace(key=key, cached=cached, changed=compiled, cross=compiler.cross)
        if output is not None:
            contents[SUFFIX] = cached.read_bytes()
    if wheel:
        packed = {name + suffix: content for suffix, content in contents.items()}
        built.files[".whl"], contents[".whl"] = pack_wheel(source, built.key, packed, folder)
    written = write_files({path: contents[suffix] for suffix, path in built.files.items()})
    return built._replace(changed=built.changed or written)
