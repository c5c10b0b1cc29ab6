"""Starts and runs the model that NEURON has."""

from __future__ import annotations

import ctypes
import io
import math
import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any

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


class StartWatcher:
    """Notes the voltage that a script passes to `finitialize`, which NEURON does not keep."""

    def __init__(self) -> None:
        self._voltage: float | None = None
        self._declared = DEFAULT_VOLTAGE
        self._handler = h.FInitializeHandler(0, self._note)

    def _note(self) -> None:
        voltages = {segment.v for section in h.allsec() for segment in section}
        self._voltage = voltages.pop() if len(voltages) == 1 else None
        self._declared = start_voltage()

    def apply(self) -> None:
        """Makes the last such voltage `v_init`, unless the script has set that since. It then stops watching."""
        if self._voltage is not None and self._declared == start_voltage():
            h(f"v_init = {self._voltage!r}")
        self._voltage = self._handler = None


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


def pending_events() -> str:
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


def run(length: float, references: Sequence[Any] = ()) -> list[list[float | None]]:
    """Starts and runs the model for `length` ms. Returns the finite values of references, at 0 and after each step."""
    vectors = [h.Vector().record(reference) for reference in references]
    initialize()
    h.frecord_init()
    for _ in range(round(length / h.dt)):
        h.fadvance()
    return [[value if math.isfinite(value) else None for value in vector] for vector in vectors]


def spikes_of(sources: Sequence[Any], length: float) -> list[list[float]]:
    """Runs the model for `length` ms, and returns the times at which each of these point processes sends an event."""
    # A source records into only one vector, so those that the script has set are put back afterwards.
    recording = [(connection, connection.get_recordvec()) for connection in h.List("NetCon")]
    times = [h.Vector() for _ in sources]
    watchers = [h.NetCon(source, None) for source in sources]
    for watcher, vector in zip(watchers, times, strict=True):
        watcher.record(vector)
    run(length)
    found = [list(vector) for vector in times]
    for connection, vector in recording:
        if vector is not None and connection.pre() is not None:
            connection.record(vector)
    return found
