"""Answers the requests of nmlcc, which come on the standard input. `messages.rs` there describes them."""

from __future__ import annotations

import json
import signal
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..command import reporting_faults
from ..model import Divergence, read_prepared
from ..stream import Message, Pipe, Request
from ..timing import Timing
from .run import LiveRun
from .snapshot import Misfit, Snapshot


def main(bundle: Path, choices: dict[str, Any], wait_for_kernels: Callable[[], None]) -> None:
    """Starts the simulation of a bundle that nmlcc has prepared, and serves it until the standard input ends."""
    pipe, timing = Pipe(), Timing()
    with reporting_faults():
        pauses_loosely = choices.pop("pauses_loosely", False)
        model, settings = read_prepared(bundle, **choices)
        roles = json.loads((bundle / "roles.json").read_text(encoding="utf-8"))
        with timing.of("building"):
            wait_for_kernels()
        run = LiveRun(model, settings, roles, timing)
        run.timeline.pauses_loosely = pauses_loosely
        # From here on nmlcc decides what Ctrl-C stops, and the simulation outlives it.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        answer = b""
        while True:
            while run.warnings:
                pipe.send(Message.WARNING, run.warnings.pop(0))
            pipe.send_timing(timing)
            request, index, content = pipe.answer_and_wait(answer, run.now)
            answer = b""
            try:
                answer = _answer(run, request, index, content, pipe)
            except Divergence as error:
                pipe.send_divergence(error, model, settings)
            except Misfit as error:
                pipe.send(Message.REFUSAL, str(error))


def _answer(run: LiveRun, request: Request, index: int, content: bytes, pipe: Pipe) -> bytes:
    """Does what is asked, sends any rows and spikes, and returns the content of the answer."""
    match request:
        case Request.ADVANCE:
            batch = run.advance_towards(index)
            pipe.send_batch(batch)
            run.check(batch)
        case Request.PRESENT_ROW:
            pipe.send_batch(run.present_row())
        case Request.GET:
            return np.array(run.get(json.loads(content)), "<f8").tobytes()
        case Request.SET:
            run.set(json.loads(content[:index]), np.frombuffer(content[index:], "<f8").tolist())
        case Request.SAVE:
            return run.save().to_bytes()
        case Request.RESTORE if index and not content:
            run.reseed(index)
        case Request.RESTORE:
            run.restore(Snapshot.from_bytes(content), index or None)
    return b""
