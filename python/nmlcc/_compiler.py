"""Keeps a model in a process of the `nmlcc` program, and sends it requests. `messages.rs` has their types."""

from __future__ import annotations

import functools
import io
import os
import shutil
import threading
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from tempfile import mkdtemp
from typing import Any, NamedTuple, Protocol

from ._errors import Diagnostic, error_of, plain_error, read_diagnostic
from ._options import Arrays, Options, encode_arrays, encode_path
from ._results import Array
from ._server import Server


class Document(Protocol):
    """libNeuroML's `NeuroMLDocument`."""

    def export(self, *arguments: Any, **options: Any) -> Any: ...


Source = str | os.PathLike[str] | Document


class Reply(NamedTuple):
    """What a request that has succeeded gives."""

    warnings: list[Diagnostic]
    value: Any


class Compiler:
    """A process of the `nmlcc` program that keeps one model's files in memory. The first request reads them."""

    def __init__(self, source: Source, include: Sequence[str | os.PathLike[str]], arrays: Arrays | None = None) -> None:
        file, text = _file_and_text(source)
        encoded = encode_arrays(arrays or {})
        self._server = Server(_binary())
        self._owner = os.getpid()
        self._lock = threading.Lock()
        self.dropped_simulations: list[int] = []
        """The numbers of the live simulations that nothing refers to any more."""
        self._finalizer = weakref.finalize(self, _close, self._owner, self._server)
        folders = list(map(encode_path, include))
        self.ask({"open": {"file": encode_path(file), "text": text, "include": folders, "arrays": encoded}})

    @property
    def is_open(self) -> bool:
        """Whether the process still runs, and belongs to this Python."""
        return self._finalizer.alive and os.getpid() == self._owner

    def close(self) -> None:
        self._finalizer()

    @property
    def shelf(self) -> Mapping[str, int]:
        """What the program must know to pass arrays."""
        return self._server.shelf.descriptors

    def ask(self, request: Mapping[str, Any] | str, folder: list[int] | None = None) -> Reply:
        """Sends a request and waits for its answer, or raises its error. The program first enters any `folder`."""
        self._check_open()
        with self._lock:
            return self._ask(request, folder)

    def ask_for_array(self, request: Mapping[str, Any]) -> Reply:
        """As `ask`, for a request that leaves an array on the shelf. That is the value of the reply."""
        self._check_open()
        with self._lock:
            warnings, count = self._ask(request)
            return Reply(warnings, self._server.shelf.take(count))

    def ask_with_array(self, numbers: Array, request: Callable[[object], Mapping[str, Any]]) -> Reply:
        """As `ask`, for a request that takes an array from the shelf. It is made from what stands for that."""
        self._check_open()
        with self._lock:
            return self._ask(request(self._server.shelf.put(numbers)))

    def _check_open(self) -> None:
        if not self.is_open:
            raise plain_error("this model is closed, or another process has loaded it: load it again")

    def _ask(self, request: Mapping[str, Any] | str, folder: list[int] | None = None) -> Reply:
        answer = self._server.ask({"folder": folder, "request": request})
        if answer["error"] == "interrupted":
            raise KeyboardInterrupt
        diagnostics = [read_diagnostic(fields) for fields in answer["diagnostics"]]
        if answer["error"]:
            raise error_of(diagnostics)
        return Reply(diagnostics, answer["value"])


def current_folder(options: Options) -> list[int] | None:
    """Returns the current folder for a request. If that is gone, a run that names no file there can do without it."""
    try:
        return encode_path(os.getcwdb())
    except FileNotFoundError:
        paths = (options.get("output"), options.get("electrodes"))
        if any(isinstance(path, str | os.PathLike) and not os.path.isabs(path) for path in paths):
            raise plain_error("the current folder no longer exists") from None
        return None


@contextmanager
def scratch() -> Iterator[Path]:
    """Gives a temporary folder, which is removed afterwards."""
    try:
        folder = Path(mkdtemp(prefix="nmlcc-"))
    except OSError as error:
        # An error with no number is not the system's. It may be the `TimeoutError` of a signal's handler.
        if error.errno is None:
            raise
        raise plain_error(f"cannot write to the temporary folder: {error}. TMPDIR chooses another") from None
    try:
        yield folder
    finally:
        _remove(folder)


def _remove(path: Path) -> None:
    """Removes what it can of a file or a folder. A network file system keeps results that are still mapped.

    `shutil.rmtree` will not do, since it closes a descriptor twice if the handler of a signal raises just then.
    """
    try:
        if path.is_dir() and not path.is_symlink():
            for name in os.listdir(path):
                _remove(path / name)
            path.rmdir()
        else:
            path.unlink()
    except OSError as error:
        if error.errno is None:
            raise


def _close(owner: int, server: Server) -> None:
    """Ends the server, unless this is a fork of the process that has started it."""
    if os.getpid() == owner:
        server.close()


def _file_and_text(source: Source) -> tuple[str, str | None]:
    """Returns the name of a model's file, and its text unless it is on the disk."""
    # Every text of equations has a semicolon.
    if isinstance(source, str) and ";" in source and not os.path.exists(source):
        return "equations.eqs", source
    if isinstance(source, str | os.PathLike):
        return os.fspath(source), None
    if type(source).__name__ != "NeuroMLDocument":
        raise TypeError(f"expected a path or a NeuroMLDocument, not {type(source).__name__}")
    from neuroml.writers import NeuroMLWriter

    text = io.StringIO()
    NeuroMLWriter.write(source, text, close=False)
    return "document.nml", text.getvalue()


@functools.cache
def _binary() -> str:
    """Returns the `nmlcc` program that came with this package, whose bundles this driver reads."""
    try:
        installed = [str(file.locate()) for file in metadata.files("nmlcc") or [] if file.name == "nmlcc"]
    except metadata.PackageNotFoundError:
        installed = []
    if path := next(iter(installed), None) or shutil.which("nmlcc"):
        return path
    raise plain_error("the nmlcc program is missing: install the package again")
