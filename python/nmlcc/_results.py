"""What a run has recorded."""

from __future__ import annotations

import itertools
import json
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
MOST_BYTES_TO_COPY = 1 << 24
"""Larger results are mapped into memory, which holds a file open as long as they live."""


@dataclass(frozen=True)
class SegmentPlace:
    """The middle of a segment of a cell. Its lengths are in metres."""

    segment: int
    position: tuple[float, float, float]
    """Its x, y and z, in the coordinates of the cell's morphology."""
    distance: float
    """The length of the way through the cell from the middle of the soma."""
    diameter: float
    part: str
    """This is `soma`, `axon` or `dendrite`."""


@dataclass(frozen=True)
class Results:
    """What a run has recorded, in SI units and by LEMS path."""

    time: Array
    traces: dict[str, Array]
    """Each has a value for each time, unless `time_of` has other times for it."""
    spikes: dict[str, Array]
    """The times of each cell's spikes."""
    error: str | None = None
    """For a variant of a sweep that became NaN: where that began. Its traces are then all NaN, and it has no spikes."""
    other_times: dict[str, Array] = field(default_factory=dict)
    """The times of each trace that was recorded less often than the others."""
    at_spikes: dict[str, Array] = field(default_factory=dict)
    """For each variable that was recorded `at spikes`, its value at each of its cell's `spikes`."""
    rates: dict[str, tuple[Array, Array]] = field(default_factory=dict)
    """For each `record rate of`, by the name of its file: the start of each bin, and the mean rate of a cell in it."""
    places: dict[str, SegmentPlace] = field(default_factory=dict)
    """For each trace of a cell that has a morphology, the segment that it was recorded on."""

    def time_of(self, path: str) -> Array:
        """Returns the times of a trace's values."""
        return self.other_times.get(path, self.time)

    def __getitem__(self, path: str) -> Array:
        """Returns a trace, a cell's spikes, or for `"t"` the time."""
        if path in self.traces:
            return self.traces[path]
        return self.time if path == "t" and path not in self.spikes else self.spikes[path]


def read(folder: Path) -> list[Results]:
    """Reads the results of each run that the `nmlcc` program has written into a folder. `store.rs` has the format."""
    runs: dict[int, Results] = {}
    # Each thread of a sweep has a folder of its own.
    for index in folder.rglob("results.json"):
        path = index.with_name("values")
        is_large = path.stat().st_size > MOST_BYTES_TO_COPY
        values = np.memmap(path, "<f8", "c").view(np.ndarray) if is_large else np.fromfile(path, "<f8")
        runs |= {int(place): _of_run(run, values) for place, run in json.loads(index.read_bytes()).items()}
    return [runs[place] for place in sorted(runs)]


def _of_run(run: dict[str, Any], values: Array) -> Results:
    """Cuts the arrays of one run out of the values of all, at the places that its index gives."""
    tables = [_of_table(table, values) for table in run["tables"]]
    spikes: dict[str, Array] = {}
    at_spikes: dict[str, Array] = {}
    rates: dict[str, tuple[Array, Array]] = {}
    for file in run["events"]:
        if file["is_rate"] and not run["error"]:
            starts, means = values[slice(*file["rates"])].reshape(-1, 2).T
            # A sweep gives the files of each variant a folder.
            rates[re.sub(r"^sweep/[^/]+/", "", file["name"])] = starts, means
        times, numbers = values[slice(*file["values"])].reshape(-1, 2)[: 0 if run["error"] else None].T
        trains = _trains(times, numbers.astype(np.int64), len(file["sources"]))
        for path, train in zip(file["sources"], trains, strict=True):
            # Another file of the same cell may start earlier.
            spikes[path] = max(spikes.get(path, train), train, key=len)
        if file["at_spikes"]:
            paths, place = file["at_spikes"]
            kept = values[slice(*place)][: len(times)]
            at_spikes.update(zip(paths, _trains(kept, numbers.astype(np.int64), len(paths)), strict=True))
    time = values[slice(*run["time"])]
    results = _of_tables(tables or [(time, {})], spikes)
    if run["error"]:
        lost = {path: np.full(len(time), np.nan) for path in results.traces}
        results = Results(time.copy(), lost, spikes, run["error"])
    listed = (table["traces"] for table in run["tables"])
    places = {each["paths"][int(index)]: _place(**place) for each in listed for index, place in each["places"].items()}
    return replace(results, at_spikes=at_spikes, rates=rates, places=places)


def _of_table(table: dict[str, Any], values: Array) -> tuple[Array, dict[str, Array]]:
    """Cuts the times and the traces of one table out of the values of all runs."""
    time = values[slice(*table["time"])]
    paths, start, room = (table["traces"][name] for name in ("paths", "start", "room"))
    rows = values[start : start + len(paths) * room].reshape(len(paths), room)[:, : len(time)]
    return time, dict(zip(paths, rows, strict=True))


def _place(position: list[float], **others: Any) -> SegmentPlace:
    x, y, z = position
    return SegmentPlace(position=(x, y, z), **others)


def _of_tables(tables: list[tuple[Array, dict[str, Array]]], spikes: dict[str, Array]) -> Results:
    """Joins tables, each of which has its times and its traces. Of several with one path, the finest counts."""
    finest_last = sorted(tables, key=lambda table: (bool(table[1]), len(table[0])))
    finest_time = finest_last[-1][0]
    traces: dict[str, Array] = {}
    for _, table_traces in tables:
        traces |= table_traces
    has_repeats = len(traces) < sum(len(table_traces) for _, table_traces in tables)
    other_times: dict[str, Array] = {}
    for time, table_traces in finest_last:
        if has_repeats:
            traces |= table_traces
        if not np.array_equal(time, finest_time):
            other_times.update(zip(table_traces, np.tile(time, (len(table_traces), 1)), strict=True))
        elif has_repeats:
            for path in other_times.keys() & table_traces.keys():
                del other_times[path]
    return Results(finest_time.copy(), traces, spikes, None, other_times)


def _trains(times: Array, numbers: NDArray[np.int64], sources: int) -> list[Array]:
    """Returns the times, or the values, of each source's spikes. `numbers` has the source of each spike."""
    ends = np.cumsum(np.bincount(numbers, minlength=sources))
    ordered = times[np.argsort(numbers, kind="stable")]
    return [ordered[start:end] for start, end in itertools.pairwise([0, *ends.tolist()])]
