"""The two files through which arrays pass between Python and `nmlcc serve`. `shelf.rs` is the other end."""

from __future__ import annotations

import fcntl
import itertools
import os
import tempfile
from io import FileIO

import numpy as np

from ._errors import plain_error
from ._results import Array


class Shelf:
    """It holds one array in each direction, until the next one replaces that."""

    def __init__(self) -> None:
        self._to_server, self._to_python = _nameless_file(), _nameless_file()
        self._marks = itertools.count(1)
        self.descriptors = {"to_server": self._to_server.fileno(), "to_python": self._to_python.fileno()}
        """The server must inherit these."""

    def close(self) -> None:
        self._to_server.close()
        self._to_python.close()

    def put(self, numbers: Array) -> dict[str, int]:
        """Leaves some numbers for the server, and returns what stands for them in a request."""
        mark, rest = next(self._marks), np.ascontiguousarray(numbers, "<f8").view(np.uint8).data
        # The mark changes first. A request that was given up, and is still running, then cannot take these numbers.
        place = os.pwrite(self._to_server.fileno(), mark.to_bytes(8, "little"), 0)
        while rest:
            written = os.pwrite(self._to_server.fileno(), rest, place)
            place, rest = place + written, rest[written:]
        return {"count": numbers.size, "mark": mark}

    def take(self, count: int) -> Array:
        """Returns the numbers that the server has left for the last request."""
        numbers = np.empty(count, "<f8")
        rest = numbers.view(np.uint8).data
        self._to_python.seek(0)
        while rest:
            if not (length := self._to_python.readinto(rest)):
                raise plain_error("an array from the nmlcc program is cut short")
            rest = rest[length:]
        return numbers


def _nameless_file() -> FileIO:
    """Makes a file that has no name, and is in memory where the system allows that."""
    with FileIO(os.memfd_create("nmlcc"), "r+") if hasattr(os, "memfd_create") else tempfile.TemporaryFile() as file:
        # If Python has no standard streams, the file has the number of one, which the server needs for a pipe.
        return FileIO(fcntl.fcntl(file, fcntl.F_DUPFD_CLOEXEC, 3), "r+")
