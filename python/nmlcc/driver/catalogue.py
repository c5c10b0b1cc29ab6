"""Builds the mechanisms, in either form, into one catalogue of Arbor."""

from __future__ import annotations

import os
import shutil
import sys
from pathlib import Path

import arbor

from .compiler import HEADER, cores, digest, execute, find_compiler, identity, is_whole, native_libraries, store
from .model import Failure, Model


def load(model: Model, backend: str, cache: Path) -> arbor.catalogue:
    builders = {"native": _native, "nmodl": _nmodl}
    if backend not in builders:
        raise Failure(f"the backend is 'native' or 'nmodl', not {backend!r}")
    catalogue = arbor.catalogue()
    for library in builders[backend](model, cache) if model.mechanisms else []:
        catalogue.extend(arbor.load_catalogue(str(library)), "")
    return catalogue


def _native(model: Model, cache: Path) -> list[Path]:
    return native_libraries(model.bundle, model.mechanisms, _arbor_file(f"include/{HEADER}").parent.parent, cache)


def _nmodl(model: Model, cache: Path) -> list[Path]:
    """One library for all of cat/, from Arbor's own tool, which knows how this Arbor was built."""
    compiler, sources = find_compiler(), sorted((model.bundle / "cat").glob("*.mod"))
    if missing := sorted(set(model.mechanisms) - {source.stem for source in sources}):
        raise Failure(f"there is no cat/{missing[0]}.mod. NMODL cannot carry the rk45 step: use the native backend")
    texts = [source.read_bytes() for source in sources]
    library = cache / f"nmodl-{digest([*identity(compiler), repr(arbor.config()), *texts])}.so"

    def build_in(scratch: Path) -> Path:
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
        for tool, remedy in (("cmake", "pip install cmake"), ("make", "your system's package manager")):
            if not shutil.which(tool, path=path):
                raise Failure(f"building NMODL needs {tool}. Get it with {remedy}, or use the native backend")
        print(f"building {len(sources)} NMODL mechanisms", file=sys.stderr)
        (scratch / "mod").mkdir()
        for source in sources:
            shutil.copyfile(source, scratch / "mod" / source.name)
        command = [sys.executable, str(_arbor_file("bin/arbor-build-catalogue")), "nmlcc", "mod", "--cxx", compiler[0]]
        execute(command, scratch, "cannot build the NMODL files", {"PATH": path, "MAKEFLAGS": f"-j{cores()}"})
        return scratch / "nmlcc-catalogue.so"

    if not is_whole(library):
        store(library, build_in)
    return [library]


def _arbor_file(relative: str) -> Path:
    """A wheel keeps Arbor's headers and tools in the package, and a build from source under its prefix."""
    for prefix in (Path(arbor.__path__[0]), Path(arbor.config()["prefix"]), Path(sys.prefix)):
        if (prefix / relative).is_file():
            return prefix / relative
    raise Failure(f"this Arbor has no {relative}. The one from `pip install arbor` does")
