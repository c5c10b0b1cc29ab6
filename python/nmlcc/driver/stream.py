"""Sends the results of a run to nmlcc, which writes them faster. `child.rs` there describes the messages."""

from __future__ import annotations

import os
import struct
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from . import simulation
from .clock import Clock
from .cluster import Cluster
from .command import reporting_faults
from .model import Divergence, Model, Settings, read_prepared
from .output import SpikeFormat, evaluate
from .recipe import Recipe
from .timing import Timing

ROWS, SPIKES, PROGRESS, LOST_CELLS, TIMING, FAULT = range(6)


def main(bundle: Path, choices: dict[str, Any], wait_for_kernels: Callable[[], None]) -> None:
    # Nothing else that prints may get between the messages.
    out, timing = os.fdopen(os.dup(1), "wb"), Timing()
    os.dup2(2, 1)
    with reporting_faults():
        Cluster.current = Cluster.join()
        model, settings = read_prepared(bundle, **choices)
        with timing.of("building"):
            wait_for_kernels()
        try:
            _run(model, settings, timing, out)
        except Divergence as error:
            _send(out, PROGRESS, 0, [error.row / Clock(settings.duration, settings.step, model).steps])
            _send(out, FAULT, 0, str(error).encode())
        out.flush()
    if settings.timing:
        print(timing, file=sys.stderr)
    if Cluster.current.size == 1:
        # Taking Arbor and NumPy apart takes as long as a small run.
        os._exit(0)


def _send(out: BinaryIO, kind: int, index: int, values: ArrayLike | bytes) -> None:
    content = values if isinstance(values, bytes) else np.asarray(values, "<f8").tobytes()
    out.write(struct.pack("<3Q", kind, index, len(content)))
    out.write(content)


def _run(model: Model, settings: Settings, timing: Timing, out: BinaryIO) -> None:
    engine = simulation.start(model, settings, Recipe, timing)
    clock = engine.clock
    formats = [SpikeFormat(file, model, clock) for file in model.event_files]
    for first, end, samples, spikes in simulation.batches(engine, timing):
        for index, form in enumerate(formats if len(spikes) else []):
            _send(out, SPIKES, index, np.column_stack(form.select(spikes)))
        for index, owner in enumerate(model.trace_files + model.figures):
            _send(out, ROWS, index, evaluate(owner, samples, clock, first, end))
        _send(out, PROGRESS, 0, [min(1.0, end / clock.steps)])
        out.flush()
    _send(out, LOST_CELLS, 0, sorted(engine.lost_cells))
    _send(out, TIMING, 0, [timing.seconds(phase) for phase in ("building", "set-up", "simulation")])
