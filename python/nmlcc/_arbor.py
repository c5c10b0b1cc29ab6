"""Runs a model on Arbor in this process, or hands it over as a recipe."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from arbor import units

from . import driver
from ._compiler import Error, Options
from ._results import Results, trains
from .driver import command, output, simulation
from .driver.timing import Timing


class Recipe(driver.Recipe):
    """An `arbor.recipe` whose gids count through the model's populations.

    A network with connections has one more cell, which never fires.
    """

    @property
    def duration(self) -> units.quantity:
        return self.clock.at(self.clock.steps) * units.ms

    @property
    def dt(self) -> units.quantity:
        """The step that the model's delays and stimuli are fitted to."""
        return self.clock.dt * units.ms

    def address(self, path: str) -> tuple[int, str]:
        """The gid and tag of a recorded quantity's probe, for `simulation.sample`. Its values are in Arbor's units."""
        if path not in (traces := _traces(self.model)):
            raise Error(f"error: `{path}` is not recorded. These are: {', '.join(traces)}")
        match traces[path]["terms"]:
            case [[probe, _]]:
                return self.model.probes[probe]["gid"], str(probe)
            case _:
                raise Error(f"error: `{path}` is not the value of one probe")


def read_bundle(folder: Path, options: Options) -> tuple[driver.Model, driver.Settings]:
    backend, threads = options.get("backend") or "native", options.get("threads")
    return driver.model.read_prepared(folder, backend=backend, threads=threads)


def run(data: driver.Model, settings: driver.Settings) -> Results:
    engine, traces = simulation.start(data, settings, driver.Recipe, Timing()), _traces(data)
    sources = {source["path"]: source for file in data.event_files for source in file["sources"]}
    form = output.SpikeFormat({"time_first": True, "sources": list(sources.values())}, data, engine.clock)
    table, events = np.empty((1 + len(traces), engine.clock.steps + 1)), []
    for first, end, samples, spikes in simulation.batches(engine, Timing()):
        times = engine.clock.seconds(np.arange(first, end))
        table[:, first:end] = output.evaluate(list(traces.values()), samples, times).T
        events.append(form.select(spikes))
    times, numbers = (np.concatenate(column) for column in zip(*events, strict=True))
    own = trains(times, numbers, len(sources))
    return Results(table[0], dict(zip(traces, table[1:], strict=True)), dict(zip(sources, own, strict=True)))


def _traces(model: driver.Model) -> dict[str, driver.model.Record]:
    lists = [file["columns"] for file in model.trace_files] + [figure["lines"] for figure in model.figures]
    return {trace["path"]: trace for traces in lists for trace in traces}


@contextmanager
def as_error() -> Iterator[None]:
    try:
        command.check_arbor()
        yield
    except (driver.Failure, OSError, RuntimeError) as error:
        raise Error(command.explained(error)) from None
