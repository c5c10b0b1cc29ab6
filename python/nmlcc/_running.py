"""Runs a model: on the direct engine in the `nmlcc` program, or on Arbor in this process."""

from __future__ import annotations

import json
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
from ._compiler import Error, ModelWarning, Options, Source, prepare, read_bundle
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
        prepare(model, options, Path(folder))
        if Path(folder, "results.json").is_file():
            return _read_results(Path(folder))
        data, settings = read_bundle(Path(folder), options)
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
                prepare(model, options, again := Path(mkdtemp(dir=folder)))
            data, settings = read_bundle(again, options)
            # With `mixed`, point cells still take Euler's step.
            if method == "mixed" and (data.kinds == "point").any():
                settings = replace(settings, restart_with="exact")


def _read_results(folder: Path) -> Results:
    """Those of the direct engine."""
    index = json.loads((folder / "results.json").read_text(encoding="utf-8"))
    traces: dict[str, Array] = {}
    spikes: dict[str, Array] = {}
    for table in index["tables"]:
        columns = np.fromfile(folder / table["table"], "<f8").reshape(-1, 1 + len(table["traces"])).T[1:].copy()
        traces.update(zip((trace["path"] for trace in table["traces"]), columns, strict=True))
    for file in index["events"]:
        times, numbers = np.fromfile(folder / file["table"], "<f8").reshape(-1, 2).T
        trains = _trains(times, numbers.astype(np.int64), len(file["sources"]))
        spikes.update(zip((source["path"] for source in file["sources"]), trains, strict=True))
    return Results(np.fromfile(folder / "times", "<f8"), traces, spikes)


def _trains(times: Array, numbers: NDArray[np.int64], sources: int) -> list[Array]:
    """The times of each source's spikes."""
    ends = np.cumsum(np.bincount(numbers, minlength=sources))
    return np.split(times[np.argsort(numbers, kind="stable")], ends)[:-1]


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
    trains = _trains(times, numbers, len(sources))
    return Results(table[0], dict(zip(traces, table[1:], strict=True)), dict(zip(sources, trains, strict=True)))


def recipe(model: Source, **options: Unpack[Options]) -> Recipe:
    """The model as a recipe, with its mechanisms built, for `arbor.simulation`."""
    with ExitStack() as cleanup, _as_error():
        if options.get("engine") == "direct":
            raise Error("error: a recipe is for Arbor, and not for the direct engine")
        folder = Path(cleanup.enter_context(TemporaryDirectory(prefix="nmlcc-")))
        prepare(model, {**options, "engine": "arbor"}, folder)
        data, settings = read_bundle(folder, options)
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
