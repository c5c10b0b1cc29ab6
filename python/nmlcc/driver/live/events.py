"""Keeps the spikes whose events may still be on their way, and works out those events again."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ..model import Record
from ..recipe import Recipe

SENT = np.dtype([("gid", np.int64), ("branch", np.int64), ("position", np.float64), ("time", np.float64)])
"""A spike, with the place of its detector. The number of that would depend on which other detectors are recorded."""


class Traffic:
    """The recent spikes of a simulation. An event that is worked out from them has its connection's present weight."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self.spikes = np.empty(0, SENT)
        delays = recipe.model.connections.rows["delay"]
        # The rules of timing add at most two steps, and no delay is shorter than two epochs.
        longest = recipe.clock.scaled(float(delays.max())) + 4 * recipe.clock.dt if len(delays) else 0.0
        self._longest_delay = longest * (1 + 1e-6)

    def add(self, spikes: np.ndarray, now: float) -> None:
        """Notes some spikes of the engine, and forgets those whose events have all arrived by Arbor's time `now`."""
        detectors = self._recipe.model.detectors
        numbers = detectors.starts[spikes["gid"]] + spikes["index"]
        # A source fires even if nothing takes its spikes, and then has no detector.
        is_detected = numbers < detectors.starts[spikes["gid"] + 1]
        if not is_detected.any():
            return
        spikes, rows = spikes[is_detected], detectors.rows[numbers[is_detected]]
        sent = np.empty(len(spikes), SENT)
        for column in ("gid", "branch", "position"):
            sent[column] = rows[column]
        sent["time"] = spikes["time"]
        sent = np.concatenate([self.spikes, sent])
        self.spikes = sent[sent["time"] + self._longest_delay >= now]

    def events(self, now: float) -> dict[int, list[Record]]:
        """Returns the events that have not arrived by Arbor's time `now`, in the form of `Engine.restart_at`."""
        model, clock, packing = self._recipe.model, self._recipe.clock, self._recipe.packing
        times_of_detector: dict[int, list[float]] = defaultdict(list)
        for gid, branch, position, time in self.spikes.tolist():
            for row, detector in enumerate(model.detectors.on(range(gid, gid + 1)), model.detectors.starts[gid]):
                if (detector["branch"], detector["position"]) == (branch, position):
                    times_of_detector[int(row)].append(time)
        if not times_of_detector:
            return {}
        connections = model.connections.rows
        detectors = model.detectors.starts[connections["source_gid"]] + connections["source_index"]
        is_busy = np.isin(detectors, list(times_of_detector))
        connections, detectors = connections[is_busy], detectors[is_busy]
        # Arbor numbers the synapses of a pack without the junction ends, which are the last placements of each cell.
        is_junction = np.array([device["is_junction"] for device in model.devices], bool)
        synapses_before = np.concatenate([[0], (~is_junction[model.placements.rows["device"]]).cumsum()])
        packs, starts = packing.packs[connections["gid"]], model.placements.starts
        targets = synapses_before[starts[connections["gid"]]] - synapses_before[starts[packing.firsts[packs]]]

        events: dict[int, list[Record]] = defaultdict(list)
        columns = (connections, detectors, packs, targets + connections["index"])
        for (gid, *_, weight, delay), detector, pack, target in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            # Arbor keeps a delay in single precision.
            delay = float(np.float32(clock.delay(delay, model.population(gid)["timing"]["delay"])))
            for time in times_of_detector[detector]:
                if time + delay >= now:
                    events[pack].append({"target": target, "time": time + delay, "weight": weight})
        return events
