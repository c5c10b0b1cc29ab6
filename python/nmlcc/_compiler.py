"""Calls the `nmlcc` binary."""

from __future__ import annotations

import functools
import json
import os
import shutil
import subprocess
import warnings
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, Literal, Protocol, TypedDict

from .driver import Clamp, Model, Settings


class Error(Exception):
    """A fault in the model or the run. Its text is what the command line prints."""


class ModelWarning(UserWarning):
    """Something that is legal, and probably wrong."""


class Document(Protocol):
    """libNeuroML's `NeuroMLDocument`."""

    def export(self, *arguments: Any, **options: Any) -> Any: ...


class Options(TypedDict, total=False):
    """Those of `nmlcc run`. A time is a number of ms, or a text such as `"2 s"`."""

    set: Mapping[str, str | float]
    duration: str | float
    step: str | float
    seed: int
    method: Literal["auto", "cnexp", "euler", "exact", "exponential_euler", "rk4", "rk45", "mixed"]
    random: Literal["reference", "own"]
    tolerance: float
    engine: Literal["auto", "direct", "arbor"]
    backend: Literal["native", "nmodl"]
    threads: int
    include: Sequence[str | os.PathLike[str]]


Source = str | os.PathLike[str] | Document


def prepare(source: Source, options: Options, folder: Path) -> None:
    """Writes a bundle for Arbor into a folder. The direct engine runs at once, and writes its results there."""
    if unknown := sorted(options.keys() - Options.__annotations__.keys()):
        raise TypeError(f"there is no option `{unknown[0]}`; there are {', '.join(Options.__annotations__)}")
    flags = [
        f"--{name}={value}" for name, value in options.items() if name not in ("set", "include") and value is not None
    ]
    flags += [f"--set={path}={value}" for path, value in (options.get("set") or {}).items()]
    flags += [f"-I={os.fspath(path)}" for path in options.get("include") or []]
    command = [_binary(), "run", f"--prepare={folder}", *flags, "--", _path_of(source, folder)]
    result = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", check=False)
    if result.returncode:
        raise Error(result.stderr.rstrip())
    if result.stderr:
        warnings.warn(result.stderr.rstrip(), ModelWarning, stacklevel=3)


def read_bundle(folder: Path, options: Options) -> tuple[Model, Settings]:
    data = json.loads((folder / "settings.json").read_text(encoding="utf-8"))
    name, clamps, cache = data.pop("name"), [Clamp(*row) for row in data.pop("clamps")], Path(data.pop("cache"))
    backend, threads = options.get("backend") or "native", options.get("threads")
    return Model(folder, name), Settings(**data, backend=backend, threads=threads, clamps=clamps, cache=cache)


def _path_of(source: Source, folder: Path) -> str:
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    if type(source).__name__ != "NeuroMLDocument":
        raise TypeError(f"expected a path or a NeuroMLDocument, not {type(source).__name__}")
    from neuroml.writers import NeuroMLWriter

    path = folder / "document.nml"
    with path.open("w", encoding="utf-8") as file:
        NeuroMLWriter.write(source, file, close=False)
    return str(path)


@functools.cache
def _binary() -> str:
    """The one that came with this package, whose bundles this driver reads."""
    try:
        installed = [str(file.locate()) for file in metadata.files("nmlcc") or [] if file.name == "nmlcc"]
    except metadata.PackageNotFoundError:
        installed = []
    if path := next(iter(installed), None) or shutil.which("nmlcc"):
        return path
    raise Error("error: the nmlcc program is missing: install the package again")
