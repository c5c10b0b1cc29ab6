"""Talks to `nmlcc serve`. `serve.rs` describes the messages.

An exception may come between any two statements here, from the handler of a signal. So nothing is remembered from one
request to the next: each has an id of its own, and passes over whatever the earlier ones have left in the pipes.
"""

from __future__ import annotations

import json
import os
import re
import signal
import subprocess
from collections.abc import Mapping
from contextlib import suppress

STOP = b"\n"
"""It ends any line that was cut short, and stops the request that is running."""


class Server:
    def __init__(self, binary: str) -> None:
        # In a session of its own, it can be ended with all that it has started, and Ctrl-C reaches only Python.
        self._process = subprocess.Popen(
            [binary, "serve"],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )

    def close(self) -> None:
        with self._process:
            if self._process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(self._process.pid, signal.SIGKILL)

    def ask(self, request: Mapping[str, object]) -> tuple[int | None, str]:
        """Returns the exit status, which is `None` if the program has ended, and what it has said."""
        name = _new_id()
        try:
            self._send(STOP + json.dumps({**request, "id": name}).encode() + b"\n")
            return self._receive(name)
        except BaseException:
            self._stop()
            raise

    def _stop(self) -> None:
        """Returns when the program is idle, so that it has written its partial results and will write no more."""
        name = _new_id()
        self._send(STOP + json.dumps({"id": name}).encode() + b"\n")
        self._receive(name)

    def _send(self, content: bytes) -> None:
        assert self._process.stdin
        rest = memoryview(content)
        # If the program has ended, the answer shows that.
        with suppress(BrokenPipeError):
            while rest:
                rest = rest[os.write(self._process.stdin.fileno(), rest) :]

    def _receive(self, name: str) -> tuple[int | None, str]:
        assert self._process.stdout
        received, status, last_line = bytearray(), None, re.compile(f"{name} ([0-9]+)\n".encode())
        while status is None and (more := os.read(self._process.stdout.fileno(), 1 << 16)):
            received += more
            if found := last_line.search(received[-len(more) - 2 * len(name) :]):
                status = int(found[1])
        said = received.decode(errors="replace").partition(f"{name}\n")[2].partition(f"{name} ")[0]
        return status, said.rstrip()


def _new_id() -> str:
    return os.urandom(16).hex()
