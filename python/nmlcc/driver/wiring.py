"""The table of connections as Arbor's objects."""

from __future__ import annotations

from collections.abc import Iterable

import arbor
import numpy as np
from arbor import units

from .clock import Clock
from .model import Failure, Model
from .packing import Packing


class Wiring:
    """Makes Arbor's connections. They share their sources, targets and delays, so no Python code runs for each one."""

    def __init__(self, model: Model, packing: Packing, clock: Clock) -> None:
        self._model, self._packing, self._clock = model, packing, clock
        self._first_labels = packing.offsets(model.placements)
        packs = packing.packs[model.detectors.rows["gid"]]
        numbers = np.arange(len(packs)) - model.detectors.starts[packing.firsts[packs]]
        self._sources = _objects(map(arbor.cell_member, packs.tolist(), numbers.tolist()))
        self._first_sources = np.array([gid << 32 | index for gid, index in model.first_spikes], np.int64)
        most_labels = np.diff(model.placements.starts[packing.firsts]).max()
        self._targets = _objects(arbor.cell_local_label(str(label)) for label in range(most_labels))

    def connections_on(self, pack: int) -> list[arbor.raw_connection]:
        """Returns the connections onto a pack. The first pack that has any also gets the one that sets the epoch."""
        gids, table = self._packing.cells(pack), self._model.connections
        if not len(rows := table.on(gids)):
            return []
        sources = self._sources[self._model.detectors.starts[rows["source_gid"]] + rows["source_index"]]
        targets = self._targets[self._first_labels[rows["gid"]] + rows["index"]]
        distinct, choices = np.unique(rows["delay"], return_inverse=True)
        if (least := self._model.clock["least_delay"]) is None or distinct[0] < least:
            raise Failure("connections.npy has a delay below the `least_delay` of model.json: change the two together")
        rule = self._model.population(gids.start)["timing"]["delay"]
        delays = _objects(self._clock.delay(delay, rule) * units.ms for delay in distinct.tolist())[choices]
        columns = (column.tolist() for column in (sources, targets, rows["weight"], delays))
        connections = list(map(arbor.raw_connection, *columns))
        if self._clock.pace is not None and table.rows["gid"][0] == rows["gid"][0]:
            idle = arbor.cell_member(self._packing.size, 0)
            connections.append(arbor.raw_connection(idle, targets[0], 0, self._clock.pace * units.ms))
        return connections

    def first_events_on(self, pack: int) -> list[arbor.event_generator]:
        """Returns the events onto a pack from the spikes at the time 0, which Arbor's detectors do not send."""
        gids = self._packing.cells(pack)
        rows, rule = self._model.connections.on(gids), self._model.population(gids.start)["timing"]["delay"]
        rows = rows[np.isin(rows["source_gid"].astype(np.int64) << 32 | rows["source_index"], self._first_sources)]
        return [
            arbor.event_generator(
                str(self._first_labels[row["gid"]] + row["index"]),
                float(row["weight"]),
                arbor.explicit_schedule([self._clock.first_event_time(float(row["delay"]), rule) * units.ms]),
            )
            for row in rows
        ]


def _objects(objects: Iterable[object]) -> np.ndarray:
    """Puts objects into an array, which another array can then index."""
    return np.fromiter(objects, dtype=object)
