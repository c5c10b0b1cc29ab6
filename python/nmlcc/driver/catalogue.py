"""Builds the mechanisms, in either form, into one catalogue of Arbor."""

from __future__ import annotations

import hashlib
import os
import shutil
import sys
from collections.abc import Callable
from pathlib import Path

import arbor

from .compiler import HEADER, cores, digest, execute, find_compiler, identity, is_whole, native_libraries, store
from .model import Failure, Model

SOURCES = {"native": "native/{}.cpp", "nmodl": "cat/{}.mod"}


def load(
    model: Model, backend: str, cache: Path, before_loading: Callable[[Path], None] | None = None
) -> arbor.catalogue:
    """Returns the model's mechanisms and Arbor's. It tells `before_loading` of each library that it has them from."""
    builders = {"native": _native, "nmodl": _nmodl}
    if backend not in builders:
        raise Failure(f"the backend is 'native' or 'nmodl', not {backend!r}")
    _refuse_unread_edits(model, backend)
    catalogue = arbor.catalogue()
    libraries = builders[backend](model, cache) if model.mechanisms else []
    for library in libraries:
        if before_loading:
            before_loading(library)
        catalogue.extend(arbor.load_catalogue(str(library)), "")
    _add_default_mechanisms(catalogue)
    return catalogue


def _add_default_mechanisms(catalogue: arbor.catalogue) -> None:
    """Adds each of Arbor's mechanisms as `arbor_<name>`, and by its plain name unless the model has taken that."""
    defaults = arbor.default_catalogue()
    if not any(f"arbor_{name}" in catalogue for name in defaults):
        catalogue.extend(defaults, "arbor_")
        for name in set(defaults) - set(catalogue):
            # With the slash, Arbor gives a mechanism a second name.
            catalogue.derive(name, f"arbor_{name}/")


def _refuse_unread_edits(model: Model, backend: str) -> None:
    """Fails if a mechanism was edited only in the form that the backend does not run, where that has no effect."""
    listing = model.bundle / "mechanisms.sha256"
    lines = listing.read_text(encoding="utf-8", errors="replace").splitlines() if listing.is_file() else []
    written = {path: checksum for checksum, _, path in (line.partition("  ") for line in lines)}

    def is_edited(path: str) -> bool:
        file = model.bundle / path
        return path in written and file.is_file() and hashlib.sha256(file.read_bytes()).hexdigest() != written[path]

    unused_backend = "nmodl" if backend == "native" else "native"
    for name in model.mechanisms:
        read, unread = SOURCES[backend].format(name), SOURCES[unused_backend].format(name)
        if is_edited(unread) and not is_edited(read):
            raise Failure(
                f"{unread} was edited, but the {backend} backend runs {read}. To use the edit, "
                f"pass --backend {unused_backend} or set BACKEND in the script. To run without it, delete {unread}"
            )


def _native(model: Model, cache: Path) -> list[Path]:
    return native_libraries(model.bundle, model.mechanisms, _arbor_file(f"include/{HEADER}").parent.parent, cache)


def _nmodl(model: Model, cache: Path) -> list[Path]:
    if missing := [name for name in model.mechanisms if not (model.bundle / f"cat/{name}.mod").is_file()]:
        raise Failure(f"there is no cat/{missing[0]}.mod. NMODL cannot carry the rk45 step: use the native backend")
    return [build_nmodl(model.bundle / "cat", cache)]


def build_nmodl(folder: Path, cache: Path) -> Path:
    """Returns one library for a folder of NMODL. It is built by Arbor's tool, which knows how this Arbor was built."""
    compiler, sources = find_compiler(), sorted(folder.glob("*.mod"))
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
    return library


def _arbor_file(relative: str) -> Path:
    """Finds one of Arbor's headers or tools. A wheel keeps them in the package, and a source build in its prefix."""
    for prefix in (Path(arbor.__path__[0]), Path(arbor.config()["prefix"]), Path(sys.prefix)):
        if (prefix / relative).is_file():
            return prefix / relative
    raise Failure(f"this Arbor has no {relative}. The one from `pip install arbor` does")
