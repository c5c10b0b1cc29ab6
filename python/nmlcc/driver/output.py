"""NeuroML's output files. Each grows under a temporary name, and takes its own only when the run is complete.

A run that stops early leaves its whole rows in `<name>.partial`.
"""

from __future__ import annotations

import errno
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .clock import Clock
from .model import Failure, Model, Record, Settings

REASONS = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "your quota of disk space is used up",
    errno.EFBIG: "it has reached the limit on file size, which `ulimit -f` shows",
}


class Spikes(NamedTuple):
    """The spikes of one event file, in their order."""

    seconds: np.ndarray
    sources: np.ndarray
    """The number of each one's source in the file."""


class KeptFile(NamedTuple):
    """A file of a run that has stopped early, and the time up to which it is whole."""

    path: Path
    seconds: float


def place(folder: Path, name: str, settings: Settings) -> Path:
    """Returns the path of a file in a folder, and fails if a link would take it out of that.

    A repository can carry a link to any other folder, which must not be followed.
    """
    if settings.write_anywhere:
        return folder / name
    for parent in reversed(Path(name).parents[:-1]):
        link = folder / parent
        if link.is_symlink() and not (link.exists() and link.resolve().is_relative_to(folder.resolve())):
            raise Failure(
                f"`{folder / name}` would leave its folder through the symbolic link `{link}`. "
                "--write-anywhere allows it"
            )
    return folder / name


class PartialFile:
    """A file that is written under a temporary name, until `complete` gives it its path."""

    def __init__(self, path: Path) -> None:
        self.path, self._has_failed = path, False
        self.partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
        with self._explained():
            if path.is_dir():
                raise IsADirectoryError(0, "it is a folder")
            path.parent.mkdir(parents=True, exist_ok=True)
            # Opening it would follow a link that has this name.
            self.partial.unlink(missing_ok=True)
            self._file = self.partial.open("xb")

    def write(self, content: bytes) -> None:
        with self._explained():
            self._file.write(content)
            self._file.flush()

    def close(self) -> None:
        with self._explained():
            self._file.close()

    def complete(self) -> None:
        with self._explained():
            os.replace(self.partial, self.path)

    def discard(self) -> None:
        with suppress(OSError):
            self._file.close()
        self.partial.unlink(missing_ok=True)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Turns an error of the system into a `Failure` that names this file."""
        try:
            yield
        except OSError as error:
            self._has_failed = True
            raise Failure(f"cannot write {self.path}: {REASONS.get(error.errno or 0, error.strerror)}") from None


class TraceFile(PartialFile):
    """A text file in which each line has a time, as that of traces, of spikes or of rates has."""

    def keep_until(self, seconds: float, column: int) -> KeptFile:
        """Keeps the whole lines up to a time as `<name>.partial`. `column` is the one that has the times."""
        with suppress(Failure):
            self.close()
        length, last = 0, 0.0
        with self.partial.open("rb+") as file:
            for line in file:
                if not line.endswith(b"\n") or (time := float(line.split()[column])) > seconds:
                    break
                length, last = length + len(line), time
            file.truncate(length)
        path = self.partial.replace(self.path.with_name(f"{self.path.name}.partial"))
        return KeptFile(path, last if self._has_failed else seconds)

    def write_rows(self, table: np.ndarray) -> None:
        row = b"\t".join([b"%r"] * table.shape[1]) + b"\n"
        self.write((row * len(table)) % tuple(table.ravel().tolist()))


def traces_of(recording: Record) -> list[Record]:
    """Returns the traces of a file or a figure."""
    return list(recording["columns" if "columns" in recording else "lines"])


def evaluate(recording: Record, samples: list[np.ndarray], clock: Clock, first: int, end: int) -> np.ndarray:
    """Returns the table of a file or a figure, which has the times and each trace in SI, from each probe's samples."""
    traces, rows = traces_of(recording), clock.rows(recording, first, end)
    times = clock.seconds(np.arange(rows.start, rows.stop, rows.step))
    table = np.empty((len(times), 1 + len(traces)))
    table[:, 0] = times
    for column, trace in enumerate(traces, 1):
        values = trace["offset"] + sum(samples[probe] * factor for probe, factor in trace["terms"])
        table[:, column] = values if trace["above"] is None else values > trace["above"]
    return table


class SpikeFormat:
    """Picks the spikes of one event file, and writes a line for each."""

    def __init__(self, file: Record, model: Model, clock: Clock) -> None:
        self._model, self._clock, self._time_first = model, clock, file["time_first"]
        self._ids = np.array([source["id"] for source in file["sources"]], dtype=object)
        keys = np.array([source["gid"] << 32 | source["index"] for source in file["sources"]], dtype=np.int64)
        self._sources = np.argsort(keys, kind="stable")
        self._keys = keys[self._sources]
        # The last row whose spikes are left out.
        self._start = math.ceil(file["start"] / clock.step - clock.slack) if "start" in file else -1

    def select(self, spikes: np.ndarray) -> Spikes:
        """Returns those of the engine's spikes that belong in this file, timed by the bundle's rules."""
        steps, keys = spikes["time"] / self._clock.dt, spikes["gid"] << 32 | spikes["index"]
        steps = np.where(steps % 1 < self._model.keeps_time_before[spikes["gid"]], steps, np.ceil(steps))
        order = np.lexsort((keys, steps))
        order = order[(self._start < steps[order]) & (steps[order] <= self._clock.last_row)]
        # A file may list a detector any number of times.
        first, end = (self._keys.searchsorted(keys[order], side) for side in ("left", "right"))
        counts = end - first
        listed = np.arange(counts.sum()) + np.repeat(end - counts.cumsum(), counts)
        return Spikes(self._clock.seconds(np.repeat(steps[order], counts)), self._sources[listed])

    def write(self, file: TraceFile, spikes: Spikes) -> None:
        seconds, ids = spikes.seconds, self._ids[spikes.sources]
        columns = (seconds, ids) if self._time_first else (ids, seconds)
        file.write((("%s\t%s\n" * len(seconds)) % tuple(np.column_stack(columns).ravel().tolist())).encode())

    def finish(self, file: TraceFile, end: int) -> None:
        """Writes what had to wait for the end of the run, which came before the row `end`."""


class RateFormat(SpikeFormat):
    """Writes the start of each bin and the mean rate of the sources. A spike on a border counts in the bin before."""

    def __init__(self, file: Record, model: Model, clock: Clock) -> None:
        super().__init__(file, model, clock)
        self._steps_per_bin, self._is_written = file["rate_bin"] / clock.step, False
        self._counts = np.zeros(math.ceil((clock.steps - clock.slack) / self._steps_per_bin))

    def write(self, file: TraceFile, spikes: Spikes) -> None:
        bins = (spikes.seconds * 1000 / self._clock.step - self._clock.slack) // self._steps_per_bin
        np.add.at(self._counts, bins.astype(np.int64).clip(0, len(self._counts) - 1), 1)

    def finish(self, file: TraceFile, end: int) -> None:
        if self._is_written:
            return
        self._is_written, starts = True, np.arange(len(self._counts)) * self._steps_per_bin
        missed = np.maximum(self._start - starts, 0)
        steps = np.minimum(self._steps_per_bin, self._clock.steps - starts) - missed
        is_whole = (end > self._clock.steps) | (starts + self._steps_per_bin < end)
        kept = is_whole & (steps > self._clock.slack)
        rates = self._counts[kept] / (steps[kept] * self._clock.step / 1000 * max(1, len(self._ids)))
        file.write_rows(np.column_stack([self._clock.seconds((starts + missed)[kept]), rates]))
