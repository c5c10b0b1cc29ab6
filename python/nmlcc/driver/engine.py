"""Arbor's simulation of a recipe, driven in whole steps."""

from __future__ import annotations

import json
import math
import sys
from typing import Any

import arbor
import numpy as np
from arbor import units

from .model import Record
from .recipe import Recipe

SPIKE = np.dtype([("gid", np.int64), ("index", np.int64), ("time", np.float64)])
"""A spike: its cell, the number of its detector on that cell, and Arbor's time of it in ms."""


class Engine:
    """One simulation of Arbor, with its cells divided into groups as the bundle advises."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe, self.clock = recipe, recipe.clock
        model, threads = recipe.model, recipe.threads
        packs = max(1, sum(not recipe.is_source(pack) for pack in range(recipe.packing.size)))
        workers = threads * recipe.cluster.size
        groups = workers * math.ceil(model.grouping["groups"] / workers)
        hints = {
            arbor.cell_kind.cable: arbor.partition_hint(math.ceil(packs / groups)),
            arbor.cell_kind.spike_source: arbor.partition_hint(model.size + 1),
        }
        context = recipe.cluster.context(threads, gpu=recipe.settings.gpu)
        balanced = arbor.partition_load_balance(recipe, context, hints).groups
        # Arbor 0.12 looks up the branch of a voltage probe on the first cell of its group, which must have it.
        ordered = [
            arbor.group_description(group.kind, sorted(group.gids, key=recipe.branches, reverse=True), group.backend)
            for group in balanced
        ]
        self.groups: list[list[int]] = [group.gids for group in ordered]
        """The packs of each of this rank's groups, in Arbor's order."""
        self.packs = {pack for group in self.groups for pack in group}
        """The packs of this rank."""
        self.lost_cells: set[int] = set()
        """The cells whose voltage is not finite, in a run that outlives faults."""
        self._handles: list[int] = []
        self._arbor = arbor.simulation(recipe, context, arbor.partition_by_group(recipe, context, ordered))
        self._arbor.record(arbor.spike_recording.local)

    def close(self) -> None:
        """Frees Arbor's simulation. The engine cannot be used after that."""
        del self._arbor

    def batches(self, steps: int, length: int) -> list[range]:
        """Divides some steps into batches, which are whole epochs and about `length` steps long."""
        length = self.clock.in_whole_epochs(length)
        return [range(first, min(first + length, steps)) for first in range(0, steps, length)]

    def advance_to(self, step: int) -> None:
        """Forgets the samples and spikes so far, and takes the steps before this one."""
        self.forget_results()
        self.run_until(self.clock.at(step), self.clock.dt)

    def forget_results(self) -> None:
        self._arbor.clear_samplers()

    def run_until(self, time: float, step: float) -> None:
        """Goes on to a time of Arbor's, in steps of a length. Both are in ms."""
        self._arbor.run(time * units.ms, step * units.ms)

    def restart_at(self, time: float, events: dict[int, list[Record]]) -> None:
        """Gives every state its initial value, and sets Arbor's time and the events on their way to each pack.

        An event has the number of its `target` among the synapses of its pack, a `time` and a `weight`.
        """
        self._arbor.reset()
        # This is the form of `serialize`. Arbor leaves alone whatever a list does not have.
        arrays = ("ion_data", "storage", "streams", "voltage", "conductivity", "time_since_spike")
        cells: Record = {"time": time, "time_to": time, "dt": 0.0, "cbprng_seed": 0} | {name: [] for name in arrays}
        # A group of spike sources reads the `time_sequences_`, and one of cable cells what is `lowered_`.
        any_group = {"gids_": [], "spikes_": [], "time_sequences_": [], "lowered_": {"seed_": 0, "state_": cells}}
        state = {
            "t_interval_": sys.float_info.max / 2 if self.clock.pace is None else self.clock.pace / 2,
            "epoch_": {"id": 0, "t0": time, "t1": time},
            "pending_events_": [events.get(pack, []) for group in self.groups for pack in group] if events else [],
            "event_lanes_": [[], []],
            "cell_groups_": [any_group] * len(self.groups),
            "local_spikes_": [[], []],
        }
        self._arbor.deserialize(json.dumps(state))

    def sample(self, pack: int, tag: str, rows: range) -> int:
        """Samples a probe in some rows, and returns a handle. The first row must be a multiple of their distance."""
        # A hair longer than a step, so that rounding never puts a sample in the step before.
        step = self.clock.dt * (1 + 1e-12)
        start = max(0, rows.start - 0.5) * step * units.ms
        interval = rows.step * step * units.ms
        stop = (max(rows.start, rows.stop) - 0.5) * step * units.ms
        return self._add_sampler(pack, tag, arbor.regular_schedule(start, interval, stop))

    def stop_sampling(self) -> None:
        """Removes all samplers, whose handles are then void."""
        # Arbor 0.12 binds `remove_all_samplers` to the wrong function.
        while self._handles:
            self._arbor.remove_sampler(self._handles.pop())

    def sample_at(self, pack: int, tag: str, steps: list[int]) -> int:
        """Samples a probe in each of some steps, and returns a handle."""
        schedule = arbor.explicit_schedule([(step + 0.25) * self.clock.dt * units.ms for step in steps])
        return self._add_sampler(pack, tag, schedule)

    def _add_sampler(self, pack: int, tag: str, schedule: arbor.schedule_base) -> int:
        self._handles.append(self._arbor.sample(pack, tag, schedule))
        return self._handles[-1]

    def samples(self, handle: int) -> np.ndarray:
        """Returns the samples of a probe that has one value at each place: all of one place, and then of the next."""
        places = [table[:, 1] for table, _ in self._arbor.samples(handle)]
        return places[0] if len(places) == 1 else np.concatenate([np.empty(0), *places])

    def columns(self, handle: int) -> list[np.ndarray]:
        """Returns the samples at each place, for any kind of probe."""
        return [column for table, _ in self._arbor.samples(handle) for column in table.T[1:]]

    def samples_of_cell(self, handle: int) -> tuple[np.ndarray, list[Any]]:
        """Returns the samples of a probe on a whole cell, with a column for each place, and Arbor's list of those."""
        table, places = self._arbor.samples(handle)[0]
        return table[:, 1:], places

    def spikes(self) -> np.ndarray:
        """Returns this rank's spikes as an array of `SPIKE`, with the model's numbers for cells and detectors."""
        packing, detectors = self.recipe.packing, self.recipe.model.detectors
        recorded = self._arbor.spikes()
        packs = recorded["source"]["gid"]
        spikes = np.empty(len(recorded), SPIKE)
        spikes["gid"] = packing.firsts[packs]
        spikes["index"] = recorded["source"]["index"]
        spikes["time"] = recorded["time"]
        is_packed = packing.firsts[packs + 1] - spikes["gid"] > 1
        rows = detectors.starts[spikes["gid"][is_packed]] + spikes["index"][is_packed]
        gids = detectors.rows["gid"][rows]
        spikes["gid"][is_packed], spikes["index"][is_packed] = gids, rows - detectors.starts[gids]
        return spikes
