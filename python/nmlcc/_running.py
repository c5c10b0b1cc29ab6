"""Runs a model in this process, on the driver that bundles carry."""

from __future__ import annotations

import warnings
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import TYPE_CHECKING

import numpy as np
from arbor import units
from numpy.typing import NDArray

from . import driver
from ._compiler import Error, ModelWarning, Options, Source, prepare
from .driver import command, output, simulation
from .driver.timing import Timing

if TYPE_CHECKING:
    from typing_extensions import Unpack

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Results:
    """In SI units, by LEMS path."""

    time: Array
    traces: dict[str, Array]
    """Each has a value for each time."""
    spikes: dict[str, Array]
    """The times of each cell's spikes."""

    def __getitem__(self, path: str) -> Array:
        """A trace, a cell's spikes, or for `"t"` the time."""
        return {"t": self.time, **self.spikes, **self.traces}[path]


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


def run(model: Source, **options: Unpack[Options]) -> Results:
    """Runs a simulation, as `nmlcc run` does, and writes no file.

    `model` is a path, or a libNeuroML document. The results are what its output files list, or else its displays.
    Plain NeuroML gives the voltage of each population's first cell, and the spikes of every cell.
    """
    with TemporaryDirectory(prefix="nmlcc-") as folder, _as_error():
        data, settings = prepare(model, options, Path(folder))
        while True:
            try:
                return _results(data, settings)
            except driver.model.Divergence as error:
                if not (method := settings.restart_with):
                    raise
                warnings.warn(command.restart_warning(error, method), ModelWarning, stacklevel=2)
            options["method"] = "mixed" if method == "mixed" else "exact"
            with warnings.catch_warnings():
                # The model's own warnings have been given.
                warnings.simplefilter("ignore", ModelWarning)
                data, settings = prepare(model, options, Path(mkdtemp(dir=folder)))
            # With `mixed`, point cells still take Euler's step.
            if method == "mixed" and (data.kinds == "point").any():
                settings = replace(settings, restart_with="exact")


def _results(data: driver.Model, settings: driver.Settings) -> Results:
    engine, traces = simulation.start(data, settings, driver.Recipe, Timing()), _traces(data)
    sources = {source["path"]: source for file in data.event_files for source in file["sources"]}
    form = output.SpikeFormat({"time_first": True, "sources": list(sources.values())}, data, engine.clock)
    table, events = np.empty((1 + len(traces), engine.clock.steps + 1)), []
    for first, end, samples, spikes in simulation.batches(engine, Timing()):
        times = engine.clock.seconds(np.arange(first, end))
        table[:, first:end] = output.evaluate(list(traces.values()), samples, times).T
        events.append(form.select(spikes))
    times, numbers = (np.concatenate(column) for column in zip(*events, strict=True))
    ends = np.cumsum(np.bincount(numbers, minlength=len(sources)))
    trains = np.split(times[np.argsort(numbers, kind="stable")], ends)[:-1]
    return Results(table[0], dict(zip(traces, table[1:], strict=True)), dict(zip(sources, trains, strict=True)))


def recipe(model: Source, **options: Unpack[Options]) -> Recipe:
    """The model as a recipe, with its mechanisms built, for `arbor.simulation`."""
    with ExitStack() as cleanup, _as_error():
        data, settings = prepare(model, options, Path(cleanup.enter_context(TemporaryDirectory(prefix="nmlcc-"))))
        result = Recipe(data, settings, simulation.mechanisms(data, settings))
        # Arbor reads the cells only when it is given the recipe.
        weakref.finalize(result, cleanup.pop_all().close)
    return result


def _traces(model: driver.Model) -> dict[str, driver.model.Record]:
    lists = [file["columns"] for file in model.trace_files] + [figure["lines"] for figure in model.figures]
    return {trace["path"]: trace for traces in lists for trace in traces}


@contextmanager
def _as_error() -> Iterator[None]:
    try:
        command.check_arbor()
        yield
    except (driver.Failure, OSError, RuntimeError) as error:
        raise Error(command.explained(error)) from None
