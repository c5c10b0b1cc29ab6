"""Runs a model on Arbor in this process, or hands it over as a recipe."""

from __future__ import annotations

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from arbor import units

from . import driver
from ._compiler import Error, Options
from ._results import Results, of_tables, trains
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
    """An exception that stops it carries what there is, as `partial`."""
    engine, owners = simulation.start(data, settings, driver.Recipe, Timing()), data.trace_files + data.figures
    sources = {source["path"]: source for file in data.event_files for source in file["sources"]}
    clock = engine.clock
    form = output.SpikeFormat({"time_first": True, "sources": list(sources.values())}, data, clock)
    paths = [[trace["path"] for trace in output.traces_of(owner)] for owner in owners]
    tables = [np.empty((1 + len(own), len(clock.rows(owner)))) for own, owner in zip(paths, owners, strict=True)]
    events: list[tuple[np.ndarray, np.ndarray]] = []

    def before(end: int) -> Results:
        cut = [table[:, : len(clock.rows(owner, 0, end))] for table, owner in zip(tables, owners, strict=True)]
        traces = [(table[0], dict(zip(own, table[1:], strict=True))) for table, own in zip(cut, paths, strict=True)]
        times, numbers = (np.concatenate(column) for column in zip(*events, strict=True))
        is_sound = times <= clock.seconds(np.array(end - 1))
        spikes = dict(zip(sources, trains(times[is_sound], numbers[is_sound], len(sources)), strict=True))
        return of_tables(traces or [(clock.seconds(np.arange(end)), {})], spikes)

    reached = 0
    try:
        for first, end, samples, spikes in simulation.batches(engine, Timing()):
            for table, owner in zip(tables, owners, strict=True):
                rows = slice(*(len(clock.rows(owner, 0, own)) for own in (first, end)))
                table[:, rows] = output.evaluate(owner, samples, clock, first, end).T
            events.append(form.select(spikes))
            reached = end
    except (KeyboardInterrupt, driver.Failure, RuntimeError) as error:
        reached = error.row if isinstance(error, driver.model.Divergence) else reached
        vars(error)["partial"] = before(reached) if reached > 1 else None
        raise
    return before(reached)


def _traces(model: driver.Model) -> dict[str, driver.model.Record]:
    return {trace["path"]: trace for owner in model.trace_files + model.figures for trace in output.traces_of(owner)}


@contextmanager
def as_error() -> Iterator[None]:
    try:
        yield
    except (driver.Failure, OSError, RuntimeError) as error:
        if _comes_from_the_caller(error):
            raise
        explained = Error(command.explained(error))
        explained.partial = vars(error).get("partial")
        raise explained from None


def _comes_from_the_caller(error: Exception) -> bool:
    """The handler of a signal may raise anything, such as a `TimeoutError`, and its caller expects just that."""
    if isinstance(error, OSError):
        return error.errno is None
    *_, (innermost, _) = traceback.walk_tb(error.__traceback__)
    return not Path(innermost.f_code.co_filename).is_relative_to(Path(__file__).parent)
