"""What a run has recorded."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Results:
    """In SI units, by LEMS path."""

    time: Array
    traces: dict[str, Array]
    """Each has a value for each time."""
    spikes: dict[str, Array]
    """The times of each cell's spikes."""
    error: str | None = None
    """For a variant of a sweep that became NaN: where that began. Its traces are then all NaN, and it has no spikes."""

    def __getitem__(self, path: str) -> Array:
        """A trace, a cell's spikes, or for `"t"` the time."""
        return {"t": self.time, **self.spikes, **self.traces}[path]


def read(folder: Path) -> list[Results]:
    """Those that the `nmlcc` program has written."""
    values = np.fromfile(folder / "values", "<f8")
    return [_of_run(run, values) for run in json.loads((folder / "results.json").read_text(encoding="utf-8"))]


def _of_run(run: dict[str, Any], values: Array) -> Results:
    traces = {trace["path"]: values[slice(*trace["values"])] for table in run["tables"] for trace in table["traces"]}
    spikes: dict[str, Array] = {}
    for file in run["events"]:
        times, numbers = values[slice(*file["values"])].reshape(-1, 2)[: 0 if "error" in run else None].T
        own = trains(times, numbers.astype(np.int64), len(file["sources"]))
        spikes.update(zip((source["path"] for source in file["sources"]), own, strict=True))
    for trace in traces.values() if "error" in run else []:
        trace.fill(np.nan)
    return Results(values[slice(*run["time"])].copy(), traces, spikes, run.get("error"))


def trains(times: Array, numbers: NDArray[np.int64], sources: int) -> list[Array]:
    """The times of each source's spikes."""
    ends = np.cumsum(np.bincount(numbers, minlength=sources))
    return np.split(times[np.argsort(numbers, kind="stable")], ends)[:-1]
