"""Sends the results of a run to nmlcc, which writes them faster. `messages.rs` there describes the messages."""

from __future__ import annotations

import gc
import json
import os
import struct
import sys
from collections.abc import Callable
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import simulation
from .clock import Clock
from .cluster import Cluster
from .command import reporting_faults
from .gathering import Batch
from .model import Divergence, Model, Settings, read_prepared
from .recipe import Recipe
from .timing import Timing

HEAD = struct.Struct("<3Q")
"""What opens a message or a request: its kind, an index, and the length of its content in bytes."""


class Message(IntEnum):
    ROWS = 0
    SPIKES = 1
    PROGRESS = 2
    LOST_CELLS = 3
    TIMING = 4
    FAULT = 5
    WARNING = 6
    REFUSAL = 7
    ANSWER = 8


class Request(IntEnum):
    ADVANCE = 0
    PRESENT_ROW = 1
    GET = 2
    SET = 3
    SAVE = 4
    RESTORE = 5
    RUN = 6


class Pipe:
    """The way to nmlcc. It takes over the standard output, and whatever else prints there goes to the errors."""

    def __init__(self) -> None:
        self._file = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)

    def send(self, kind: Message, content: ArrayLike | bytes | str, index: int = 0) -> None:
        if isinstance(content, str):
            content = content.encode()
        if not isinstance(content, bytes):
            content = np.asarray(content, "<f8").tobytes()
        self._file.write(HEAD.pack(kind, index, len(content)))
        self._file.write(content)

    def send_batch(self, batch: Batch) -> None:
        for index, spikes in enumerate(batch.spikes):
            if len(spikes.seconds):
                self.send(Message.SPIKES, np.column_stack([spikes.seconds, spikes.sources]), index)
        for index, table in enumerate(batch.tables):
            self.send(Message.ROWS, table, index)

    def send_timing(self, timing: Timing) -> None:
        self.send(Message.TIMING, [timing.seconds(phase) for phase in ("building", "set-up", "simulation")])

    def send_divergence(self, error: Divergence, model: Model, settings: Settings) -> None:
        """Tells nmlcc how far the results are sound, and what was lost there."""
        self.send(Message.PROGRESS, [error.row / Clock(settings.duration, settings.step, model).steps])
        self.send(Message.FAULT, str(error))

    def flush(self) -> None:
        self._file.flush()

    def answer_and_wait(self, answer: bytes = b"", now: int = 0) -> tuple[Request, int, bytes]:
        """Sends an answer, and returns the next request with its index and content. If none comes, the process ends."""
        sys.stderr.flush()
        self.send(Message.ANSWER, answer, now)
        self.flush()
        if len(head := sys.stdin.buffer.read(HEAD.size)) < HEAD.size:
            os._exit(0)
        kind, index, length = HEAD.unpack(head)
        return Request(kind), index, sys.stdin.buffer.read(length)


def main(bundle: Path, choices: dict[str, Any], wait_for_kernels: Callable[[], None], *, stays: bool) -> None:
    """Runs the whole simulation of a bundle that nmlcc has prepared. `choices` are fields of `Settings`.

    A driver that `stays` then runs each further bundle that it is asked to, unless it is one of several ranks.
    """
    pipe = Pipe()
    with reporting_faults():
        Cluster.current = Cluster.join()
        # What has been imported stays, so no collection need look at it.
        gc.freeze()
        _run_bundle(bundle, choices, wait_for_kernels, pipe)
        while stays and Cluster.current.size == 1:
            gc.collect()
            _, end_of_choices, content = pipe.answer_and_wait()
            bundle, choices = Path(os.fsdecode(content[end_of_choices:])), json.loads(content[:end_of_choices])
            _run_bundle(bundle, choices, lambda: None, pipe)
    if Cluster.current.size == 1:
        # Taking Arbor and NumPy apart takes as long as a small run.
        os._exit(0)


def _run_bundle(bundle: Path, choices: dict[str, Any], wait_for_kernels: Callable[[], None], pipe: Pipe) -> None:
    """Runs one bundle, and sends its results, or those up to its divergence."""
    timing = Timing()
    model, settings = read_prepared(bundle, **choices)
    with timing.of("building"):
        wait_for_kernels()
    try:
        _run(model, settings, timing, pipe)
    except Divergence as error:
        pipe.send_divergence(error, model, settings)
    pipe.flush()
    if settings.timing:
        print(timing, file=sys.stderr)


def _run(model: Model, settings: Settings, timing: Timing, pipe: Pipe) -> None:
    engine = simulation.start(model, settings, Recipe, timing)
    for batch in simulation.batches(engine, timing):
        pipe.send_batch(batch)
        pipe.send(Message.PROGRESS, [min(1.0, batch.end / engine.clock.steps)])
        pipe.flush()
    pipe.send(Message.LOST_CELLS, sorted(engine.lost_cells))
    pipe.send_timing(timing)
