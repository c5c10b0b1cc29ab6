"""Arbor's simulation of a recipe, driven in whole steps."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import arbor
import numpy as np
from arbor import units

from .recipe import Recipe

SPIKE = np.dtype([("gid", np.int64), ("index", np.int64), ("time", np.float64)])


class Engine:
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
        context = recipe.cluster.context(threads, recipe.settings.gpu)
        balanced = arbor.partition_load_balance(recipe, context, hints).groups
        # Arbor 0.12 looks up the branch of a voltage probe on the first cell of its group, which must have it.
        ordered = [
            arbor.group_description(group.kind, sorted(group.gids, key=recipe.branches, reverse=True), group.backend)
            for group in balanced
        ]
        self.packs = {pack for group in ordered for pack in group.gids}
        """Those of this rank."""
        self.lost_cells: set[int] = set()
        self._arbor = arbor.simulation(recipe, context, arbor.partition_by_group(recipe, context, ordered))
        self._arbor.record(arbor.spike_recording.local)

    def unpacked(self, suspect: int | None = None) -> Engine:
        """Starts again, with a pack for each cell."""
        recipe = self.recipe
        del self._arbor
        settings = dataclasses.replace(recipe.settings, pack=False, suspect=suspect)
        return Engine(type(recipe)(recipe.model, settings, recipe.catalogue))

    def batches(self, steps: int, length: int) -> list[tuple[int, int]]:
        """The first step and the end of each. They are whole epochs, and about `length` steps long."""
        length = self.clock.steps_per_epoch * max(1, length // self.clock.steps_per_epoch)
        return [(first, min(first + length, steps)) for first in range(0, steps, length)]

    def advance_to(self, step: int) -> None:
        """Forgets the samples and spikes so far."""
        self._arbor.clear_samplers()
        self._arbor.run(self.clock.at(step) * units.ms, self.clock.dt * units.ms)

    def sample(self, pack: int, tag: str, rows: range) -> int:
        """The first row must be a multiple of their distance."""
        # A hair longer than a step, so that rounding never puts a sample in the step before.
        step = self.clock.dt * (1 + 1e-12)
        start, interval, stop = (
            own * step * units.ms for own in (max(0, rows.start - 0.5), rows.step, rows.stop - 0.5)
        )
        return int(self._arbor.sample(pack, tag, arbor.regular_schedule(start, interval, stop)))

    def sample_at(self, pack: int, tag: str, steps: list[int]) -> int:
        schedule = arbor.explicit_schedule([(step + 0.25) * self.clock.dt * units.ms for step in steps])
        return int(self._arbor.sample(pack, tag, schedule))

    def samples(self, handle: int) -> np.ndarray:
        """The values of one place after another."""
        places = [table[:, 1] for table, _ in self._arbor.samples(handle)]
        return places[0] if len(places) == 1 else np.concatenate([np.empty(0), *places])

    def columns(self, handle: int) -> list[np.ndarray]:
        """The values at each place, for any kind of probe."""
        return [column for table, _ in self._arbor.samples(handle) for column in table.T[1:]]

    def samples_of_cell(self, handle: int) -> tuple[np.ndarray, list[Any]]:
        """Of a probe on a whole cell: a column for each place, and what Arbor says of those."""
        table, places = self._arbor.samples(handle)[0]
        return table[:, 1:], places

    def spikes(self) -> np.ndarray:
        """With the model's numbers for cells and detectors."""
        found, packing, detectors = self._arbor.spikes(), self.recipe.packing, self.recipe.model.detectors
        packs = found["source"]["gid"]
        spikes = np.empty(len(found), SPIKE)
        spikes["gid"], spikes["index"], spikes["time"] = packing.firsts[packs], found["source"]["index"], found["time"]
        is_packed = packing.firsts[packs + 1] - spikes["gid"] > 1
        rows = detectors.starts[spikes["gid"][is_packed]] + spikes["index"][is_packed]
        gids = detectors.rows["gid"][rows]
        spikes["gid"][is_packed], spikes["index"][is_packed] = gids, rows - detectors.starts[gids]
        return spikes
