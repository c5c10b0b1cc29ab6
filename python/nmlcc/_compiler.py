"""Calls the `nmlcc` binary."""

from __future__ import annotations

import functools
import json
import os
import select
import shutil
import signal
import subprocess
import sys
import threading
import weakref
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from importlib import metadata
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal, Protocol, TypedDict

import numpy as np
from numpy.typing import NDArray

from ._results import Results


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
            folder = Path(cleanup.enter_context(TemporaryDirectory(prefix="nmlcc-")))
            self._path = _path_of(source, folder)
            log = cleanup.enter_context((folder / "said").open("ab"))
            self._said = cleanup.enter_context((folder / "said").open("r", encoding="utf-8", errors="replace"))
            pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": log}
            self._process = cleanup.enter_context(subprocess.Popen([_binary(), "serve"], **pipes))
            # A process that was forked from this one may hold the pipe open.
            cleanup.callback(self._process.kill)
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
        with self._lock:
            status = self._ask(json.dumps({"arguments": arguments, "variants": variants}))
            said = self._said.read().rstrip()
        if status == b"130":
            raise KeyboardInterrupt
        if status != b"0":
            raise _error(said)
        return said

    def _ask(self, request: str) -> bytes:
        assert self._process.stdin and self._process.stdout
        try:
            self._process.stdin.write(request.encode() + b"\n")
            self._process.stdin.flush()
            return bytes(self._process.stdout.readline().strip())
        except BrokenPipeError:
            return b""
        except KeyboardInterrupt:
            # It must answer this request before it gets another, and takes no notice of a signal that comes too soon.
            while not select.select([self._process.stdout], [], [], 0.05)[0]:
                self._process.send_signal(signal.SIGINT)
            self._process.stdout.readline()
            self._said.read()
            raise


def convert(source: Source, folder: Path, commands: Sequence[Sequence[str]], options: Options) -> str:
    """Runs commands that write files. Returns their warnings, each once."""
    path, warnings = _path_of(source, folder), list[str]()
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
        with suppress(BrokenPipeError):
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


def _path_of(source: Source, folder: Path) -> str:
    if isinstance(source, str) and ";" in source and not os.path.exists(source):
        # Every text of equations has a semicolon.
        (path := folder / "equations.eqs").write_text(source, encoding="utf-8")
        return str(path)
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
