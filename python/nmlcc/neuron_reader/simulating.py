"""Starts and runs the model that NEURON has."""

from __future__ import annotations

import ctypes
import io
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass

from neuron import h

DEFAULT_VOLTAGE = -65.0
DEFAULT_STEP = 0.025
DEFAULT_DURATION = 100.0
"""A model that has no `tstop` runs for this many ms."""


def duration() -> float:
    """Returns how long the model is to run, in ms. After a run, that is at least the time that it reached."""
    stop = float(h.tstop) if h.name_declared("tstop") == 5 else 0.0
    reached = float(h.t if h.CVode().active() or h.dt <= 0 else round(h.t / h.dt) * h.dt)
    # `continuerun` goes past the 5 ms that the standard run system begins with, and leaves `tstop` alone.
    if stop in (0.0, 5.0) and reached > stop:
        return round(reached, 9)
    return stop or DEFAULT_DURATION


def start_voltage() -> float:
    """Returns `v_init`, or its default if the script has none."""
    return float(h.v_init) if h.name_declared("v_init") == 5 else DEFAULT_VOLTAGE


def initialize() -> None:
    """Starts the model as `run()` does. A script's own `init()` often sets parameters, so it is called."""
    if h.name_declared("init") == 1:
        h.init()
    else:
        h.finitialize(start_voltage())


@contextmanager
def fixed_step() -> Iterator[None]:
    """Turns the variable step off for a while. It leaves any `dt` behind, so NEURON's default takes its place."""
    solver = h.CVode()
    was_active, step = solver.active(), h.dt
    if was_active:
        solver.active(0)
        h.dt = DEFAULT_STEP
    try:
        yield
    finally:
        if was_active:
            h.dt = step
            solver.active(1)


def take_step_of_run() -> list[str]:
    """Sets `dt` as `run()` would, and names the one that this replaces. A model that has run keeps its step."""
    step = h.dt
    if h.name_declared("setdt") != 1 or h.t > 0 or step <= 0 or h.CVode().active():
        return []
    h.setdt()
    if h.dt == step:
        return []
    return [f"the `dt` of {step:g} ms, since `run()` makes it {h.dt:g} ms to suit `steps_per_ms`"]


@dataclass(frozen=True)
class Queue:
    """What a script has put into NEURON's queue of events."""

    played_vectors: int
    has_statement: bool
    """`CVode.event` has scheduled one."""

    @staticmethod
    def read() -> Queue:
        listing = _pending_events()
        return Queue(listing.count("VecPlay"), bool(re.search(r"HocEvent \S", listing)))


def _pending_events() -> str:
    """Returns NEURON's listing of its queue of events."""
    listing = io.StringIO()
    # NEURON prints some kinds of event through Python, and others through C.
    flush = ctypes.CDLL(None).fflush
    with tempfile.TemporaryFile() as from_c, redirect_stdout(listing):
        flush(None)
        output = os.dup(1)
        os.dup2(from_c.fileno(), 1)
        try:
            h.CVode().print_event_queue()
        finally:
            flush(None)
            os.dup2(output, 1)
            os.close(output)
        from_c.seek(0)
        return listing.getvalue() + from_c.read().decode(errors="replace")
