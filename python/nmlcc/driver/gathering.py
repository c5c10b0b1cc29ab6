"""Gathers the results of the steps that Arbor has just taken. Every kind of run gets its results here."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .engine import SPIKE, Engine
from .field import Fields
from .model import Failure, Record
from .output import SpikeFormat, Spikes, evaluate, traces_of
from .recipe import Recipe

NO_SAMPLES = np.empty(0)
BACKLOG = 20
"""So many intervals of two steps in a row are a sign that spikes are waiting, and too many for chance."""


@dataclass
class Batch:
    """The results of the steps from `first` up to `end`, without the latter."""

    first: int
    end: int
    tables: list[np.ndarray]
    """For each trace file and then each figure: a row for each time, which has that time and the traces, in SI."""
    spikes: list[Spikes]
    """The spikes of each event file."""


@dataclass
class _Share:
    """What one rank has of a batch. The samples are by the numbers of their probes."""

    samples: dict[int, np.ndarray]
    fields: dict[int, np.ndarray]
    spikes: np.ndarray


class Gatherer:
    """Samples the model's probes on an engine, and turns the samples and spikes of all ranks into batches."""

    def __init__(self, engine: Engine) -> None:
        self._engine, recipe = engine, engine.recipe
        self._handles: dict[int, int] = {}
        for number, probe in enumerate(recipe.model.probes):
            pack = recipe.packing.pack_of(probe["gid"])
            if pack in engine.packs and probe["kind"] != "field":
                self._handles[number] = engine.sample(pack, str(number), engine.clock.rows(probe))
        self._fields = Fields(engine)
        self._formats = [SpikeFormat(file, recipe.model, engine.clock) for file in recipe.model.event_files]
        self.late_spike_warning: str | None = None
        """The warning of the first spikes that came later than they should."""
        self.lost_value_warning: str | None = None
        """The warning of the first recorded value that was not finite."""

    def take(self, first: int, end: int, spikes: np.ndarray) -> Batch | None:
        """Returns the batch of the steps since the engine last forgot its results, or `None` on any rank but the first.

        `spikes` are those of this rank. Every rank must call it.
        """
        recipe, model = self._engine.recipe, self._engine.recipe.model
        shares = recipe.cluster.gather(_Share(self._samples(first, end), self._fields.samples(first, end), spikes))
        if not shares:
            return None
        by_probe = {number: values for share in shares for number, values in share.samples.items()}
        by_probe |= {number: np.sum([share.fields[number] for share in shares], 0) for number in shares[0].fields}
        samples = [by_probe[number] for number in range(len(model.probes))]
        recordings = model.trace_files + model.figures
        tables = [evaluate(recording, samples, recipe.clock, first, end) for recording in recordings]
        if not self.lost_value_warning and samples and not np.isfinite(np.concatenate(samples)).all():
            self.lost_value_warning = _lost_value(recordings, tables)

        spikes = np.concatenate([share.spikes for share in shares])
        if not self.late_spike_warning and len(spikes):
            self.late_spike_warning = _backlog(spikes, recipe) or _late_spike(spikes, recipe)
        if first == 0:
            at_the_start = np.array([(gid, index, 0.0) for gid, index in model.first_spikes], SPIKE)
            spikes = np.concatenate([at_the_start, spikes])
        return Batch(first, end, tables, [form.select(spikes) for form in self._formats])

    def _samples(self, first: int, end: int) -> dict[int, np.ndarray]:
        """Returns the samples of this rank's probes, but for those of fields."""
        engine, probes = self._engine, self._engine.recipe.model.probes
        schedules = {_schedule(probe): probe for probe in probes}
        counts = {schedule: len(engine.clock.rows(probe, first, end)) for schedule, probe in schedules.items()}
        samples = {}
        for number, handle in self._handles.items():
            count = counts[_schedule(probes[number])]
            samples[number] = engine.samples(handle) if count else NO_SAMPLES
            if len(samples[number]) != count:
                raise Failure("Arbor did not return a sample for every step; please report this")
        return samples


def _lost_value(recordings: list[Record], tables: list[np.ndarray]) -> str | None:
    """Returns a warning of the first value in the tables that is not finite, if there is one."""
    for recording, table in zip(recordings, tables, strict=True):
        lost = np.argwhere(~np.isfinite(table))
        if len(lost):
            row, column = lost[0]
            path, value = traces_of(recording)[column - 1]["path"], str(table[row, column]).replace("nan", "NaN")
            return f"the recorded `{path}` is {value} at {1e3 * table[row, 0]:.10g} ms: look for a division by zero"
    return None


def _schedule(probe: Record) -> tuple[object, object]:
    """Returns what decides the rows of a probe."""
    return probe.get("every"), probe.get("from")


def _backlog(spikes: np.ndarray, recipe: Recipe) -> str | None:
    """Returns a warning if a cell spikes as fast as it can.

    A detector must see its signal fall between two spikes, so spikes that come faster wait their turn.
    """
    spikes = spikes[(recipe.model.kinds[spikes["gid"]] != "source") & (spikes["index"] == 0)]
    spikes = spikes[np.lexsort((spikes["time"], spikes["gid"]))]
    gids, steps = spikes["gid"], spikes["time"] / recipe.clock.dt
    is_waiting = (gids[BACKLOG:] == gids[:-BACKLOG]) & (steps[BACKLOG:] - steps[:-BACKLOG] < 2 * BACKLOG + 0.5)
    if not is_waiting.any():
        return None
    first = is_waiting.argmax()
    return (
        f"from {steps[first] * recipe.clock.step:.4g} ms, {recipe.model.describe(int(gids[first]))} "
        "spikes in every second step, which is the most that a cell can. "
        "Any further spikes are late or lost: use a smaller step, or several slower sources"
    )


def _late_spike(spikes: np.ndarray, recipe: Recipe) -> str | None:
    """Returns a warning if a spike had to wait, in a model that follows the references. One is a difference already."""
    model, steps = recipe.model, spikes["time"] / recipe.clock.dt
    late = spikes[steps % 1 < model.is_late_before[spikes["gid"]]]
    if not len(late):
        return None
    gid, _, time = np.sort(late, order="time")[0].tolist()
    return (
        f"at {time:.4g} ms, a spike of {model.describe(gid)} is later than in jNeuroML, since on Arbor "
        "a cell cannot spike in two steps in a row. Others may be late too: a smaller step makes that rarer"
    )
