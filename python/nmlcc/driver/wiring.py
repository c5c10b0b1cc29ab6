"""The table of connections as Arbor's objects."""

from __future__ import annotations

from collections.abc import Iterable

import arbor
import numpy as np
from arbor import units

from .clock import Clock
from .model import Model
from .packing import Seating


class Wiring:
    """Connections share their sources, targets and delays, and no Python code runs for each one."""

    def __init__(self, model: Model, seating: Seating, clock: Clock) -> None:
        self._model, self._seating, self._clock = model, seating, clock
        self._first_labels = seating.offsets(model.placements)
        hosts = seating.hosts[model.detectors.rows["gid"]]
        numbers = np.arange(len(hosts)) - model.detectors.starts[seating.firsts[hosts]]
        self._sources = _objects(map(arbor.cell_member, hosts.tolist(), numbers.tolist()))
        most_labels = np.diff(model.placements.starts[seating.firsts]).max()
        self._targets = _objects(arbor.cell_local_label(str(label)) for label in range(most_labels))

    def connections_on(self, host: int) -> list[arbor.raw_connection]:
        gids, table = self._seating.cells(host), self._model.connections
        if not len(rows := table.on(gids)):
            return []
        sources = self._sources[self._model.detectors.starts[rows["source_gid"]] + rows["source_index"]]
        targets = self._targets[self._first_labels[rows["gid"]] + rows["index"]]
        distinct, choices = np.unique(rows["delay"], return_inverse=True)
        is_point = self._model.kinds[gids.start] == "point"
        delays = _objects(self._clock.delay(delay, is_point) * units.ms for delay in distinct.tolist())[choices]
        columns = (column.tolist() for column in (sources, targets, rows["weight"], delays))
        connections = list(map(arbor.raw_connection, *columns))
        if self._clock.pace is not None and table.rows["gid"][0] == rows["gid"][0]:
            idle = arbor.cell_member(self._seating.size, 0)
            connections.append(arbor.raw_connection(idle, targets[0], 0, self._clock.pace * units.ms))
        return connections


def _objects(items: Iterable[object]) -> np.ndarray:
    return np.fromiter(items, dtype=object)
