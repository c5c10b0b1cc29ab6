"""Calls the `nmlcc` binary."""

from __future__ import annotations

import functools
import os
import shutil
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from importlib import metadata
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal, Protocol, TypedDict

import numpy as np
from numpy.typing import NDArray

from ._results import Results
from ._server import Server


class Error(Exception):
    """A fault in the model or the run. Its text is what the command line prints."""

    partial: Results | None = None
    """What the run had recorded before it stopped, if anything. A `KeyboardInterrupt` has this too."""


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
    record: str | Sequence[str]
    record_spikes: str | Sequence[str]
    every: str | float
    electrodes: Sequence[Sequence[float]] | NDArray[np.float64] | str | os.PathLike[str]
    conductivity: float
    output: str | os.PathLike[str]


LISTS = ("set", "include", "record", "record_spikes", "electrodes")
"""The options that become any number of flags."""

Source = str | os.PathLike[str] | Document


Variant = Sequence[tuple[str, str]]
"""Each path, with its value."""


class Compiler:
    """A process of the `nmlcc` program that keeps one model's files in memory."""

    def __init__(self, source: Source) -> None:
        with ExitStack() as cleanup:
            self._path = _path_of(source, lambda: cleanup.enter_context(scratch()))
            self._server = Server(_binary())
            cleanup.callback(self._server.close)
            self._owner, self._lock = os.getpid(), threading.Lock()
            self._finalizer = weakref.finalize(self, _close, self._owner, cleanup.pop_all())

    def close(self) -> None:
        self._finalizer()

    def prepare(
        self, options: Options, folder: Path, variants: Sequence[Variant] | None = None, more: Sequence[str] = ()
    ) -> str:
        """Writes results into a folder, or for a single run on Arbor its bundle. Returns any warnings."""
        if not self._finalizer.alive or os.getpid() != self._owner:
            raise Error("error: this model is closed, or another process has loaded it: load it again")
        arguments = [f"--prepare={folder}", f"--python={sys.executable}", *_flags(options), *more, "--", self._path]
        request = {"folder": _current_folder(options), "arguments": arguments, "variants": variants}
        with self._lock:
            status, said = self._server.ask(request)
        if status == 130:
            raise KeyboardInterrupt
        if status != 0:
            raise _error(said)
        return said


def _current_folder(options: Options) -> list[int] | None:
    """As bytes, since its name need not be text. A run that names no file there can do without it."""
    try:
        return list(os.getcwdb())
    except FileNotFoundError:
        paths = (options.get("output"), options.get("electrodes"))
        if any(isinstance(path, str | os.PathLike) and not os.path.isabs(path) for path in paths):
            raise Error("error: the current folder no longer exists") from None
        return None


@contextmanager
def scratch() -> Iterator[Path]:
    with _writing_temporary_files():
        # Large results stay mapped, and a network file system cannot then remove their folder.
        folder = TemporaryDirectory(prefix="nmlcc-", ignore_cleanup_errors=True)
    with folder as name:
        yield Path(name)


@contextmanager
def _writing_temporary_files() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        # Such as the `TimeoutError` of a signal's handler.
        if error.errno is None:
            raise
        raise Error(f"error: cannot write to the temporary folder: {error}. TMPDIR chooses another") from None


def convert(source: Source, folder: Path, commands: Sequence[Sequence[str]], options: Options) -> str:
    """Runs commands that write files. Returns their warnings, each once."""
    path, warnings = _path_of(source, lambda: folder), list[str]()
    for command in commands:
        arguments = [_binary(), *command, *_flags(options), "--", path]
        result = subprocess.run(arguments, capture_output=True, encoding="utf-8", errors="replace", check=False)
        if result.returncode:
            raise _error(result.stderr.rstrip())
        warnings += filter(None, result.stderr.rstrip().split("\n\n"))
    return "\n\n".join(dict.fromkeys(warnings))


def _error(said: str) -> Error:
    """Without the advice to try `--help`, which is for the command line."""
    return Error(said.partition("\n\nFor more information, try")[0] or "error: the nmlcc program has ended")


def _close(owner: int, cleanup: ExitStack) -> None:
    if os.getpid() == owner:
        cleanup.close()


def _flags(options: Options) -> list[str]:
    if unknown := sorted(options.keys() - Options.__annotations__.keys()):
        raise TypeError(f"there is no option `{unknown[0]}`; there are {', '.join(Options.__annotations__)}")
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    flags = [f"--{name}={value}" for name, value in given.items() if name not in LISTS]
    for name in ("record", "record_spikes"):
        paths = given.get(name, [])
        flags += [f"--{name.replace('_', '-')}={path}" for path in ([paths] if isinstance(paths, str) else paths)]
    flags += [f"--electrode={own}" for own in _electrodes(given.get("electrodes", []))]
    flags += [f"--set={path}={value}" for path, value in (options.get("set") or {}).items()]
    return flags + [f"-I={os.fspath(path)}" for path in options.get("include") or []]


def _electrodes(given: Any) -> list[str]:
    if isinstance(given, str | os.PathLike):
        return [str(os.fspath(given))]
    positions = np.asarray(given, float)
    if positions.size and positions.shape[1:] != (3,):
        raise ValueError("`electrodes` must be a file, or a list of positions such as [(0, 50, 0)]")
    return [",".join(map(repr, position)) for position in positions.tolist()]


def _path_of(source: Source, folder: Callable[[], Path]) -> str:
    """`folder` is asked for only if the model has to be written to a file."""
    if isinstance(source, str) and ";" in source and not os.path.exists(source):
        # Every text of equations has a semicolon.
        path = folder() / "equations.eqs"
        with _writing_temporary_files():
            path.write_text(source, encoding="utf-8")
        return str(path)
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    if type(source).__name__ != "NeuroMLDocument":
        raise TypeError(f"expected a path or a NeuroMLDocument, not {type(source).__name__}")
    from neuroml.writers import NeuroMLWriter

    path = folder() / "document.nml"
    with _writing_temporary_files(), path.open("w", encoding="utf-8") as file:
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
