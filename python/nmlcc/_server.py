"""Talks to `nmlcc serve`. `src/cli/serve` describes the messages.

An exception may come between any two statements here, from the handler of a signal. So nothing is remembered from one
request to the next: each has an id of its own, and passes over whatever the earlier ones have left in the pipes.
"""

from __future__ import annotations

import itertools
import json
import os
import signal
import subprocess
from collections.abc import Mapping
from contextlib import closing, suppress
from typing import Any

import numpy as np

from ._errors import plain_error
from ._shelf import Shelf

STOP = b"\n"
"""It ends any line that was cut short, and stops the request that is running."""


class Server:
    """A process of `nmlcc serve`, and the pipes to it."""

    def __init__(self, binary: str) -> None:
        self.shelf = Shelf()
        # No text that an earlier answer quotes can have these ids.
        self._ids = itertools.count(int.from_bytes(os.urandom(16), "little"))
        # In a session of its own, it can be ended with all that it has started, and Ctrl-C reaches only Python.
        self._process = subprocess.Popen(
            [binary, "serve"],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            pass_fds=list(self.shelf.descriptors.values()),
            start_new_session=True,
        )

    def close(self) -> None:
        """Kills the program and all that it has started."""
        with closing(self.shelf), self._process:
            if self._process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(self._process.pid, signal.SIGKILL)

    def ask(self, message: Mapping[str, object]) -> dict[str, Any]:
        """Sends a message, and returns its answer. An exception that comes meanwhile stops the request."""
        content = _to_json(message).encode()
        try:
            answer = self._exchange(content)
        except BaseException:
            # Once this has its answer, the program has written its partial results and will write no more.
            self._exchange(b'{"request": "wait"}')
            raise
        if isinstance(answer, str):
            raise plain_error(f"the nmlcc program has ended\n{answer}".rstrip())
        return answer

    def _exchange(self, content: bytes) -> dict[str, Any] | str:
        """Returns the answer to a message, or else what the program has printed before it ended."""
        assert self._process.stdout
        start = b"%x " % next(self._ids)
        self._send(STOP + start + content + b"\n")
        received = bytearray()
        while more := os.read(self._process.stdout.fileno(), 1 << 16):
            received += more
            # No request comes after this one, so its answer is the last line.
            if more.endswith(b"\n") and (place := received.rfind(start)) >= 0:
                answer: dict[str, Any] = json.loads(received[place + len(start) :].decode())
                return answer
        return received.decode(errors="replace")

    def _send(self, content: bytes) -> None:
        assert self._process.stdin
        rest = memoryview(content)
        # If the program has ended, the answer shows that.
        with suppress(BrokenPipeError):
            while rest:
                rest = rest[os.write(self._process.stdin.fileno(), rest) :]


def _plain_number(value: object) -> object:
    """Turns one of NumPy's numbers into one that JSON knows."""
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"an option cannot be a {type(value).__name__}")


_to_json = json.JSONEncoder(default=_plain_number).encode
