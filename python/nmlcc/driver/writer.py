"""Writes the batches of a run to its files, and draws its pictures."""

from __future__ import annotations

import resource
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TypeVar

import numpy as np

from . import plot, report
from .added_probes import AddedTable
from .clock import Clock
from .gathering import Batch
from .model import Failure, Model, Record, Settings
from .output import PartialFile, RateFormat, SpikeFormat, TraceFile, place
from .timing import Timing

SPARE_FILES = 100
"""So many files must be allowed to be open besides those of the results."""

File = TypeVar("File", bound=PartialFile)


@dataclass
class _EventFile:
    description: Record
    file: TraceFile
    form: SpikeFormat


class Writer:
    """The files of one run. They get their names in `complete`, and `close` removes any that has not got its own."""

    def __init__(self, model: Model, settings: Settings) -> None:
        self._model, self._settings = model, settings
        self._clock = Clock(settings.duration, settings.step, model)
        self.reached = 0
        """The end of the last batch that it was given."""
        self._files: list[PartialFile] = []
        self._trace_files: list[TraceFile] = []
        self._event_files: list[_EventFile] = []
        self._added_files: dict[str, TraceFile] = {}
        self._is_drawing = settings.plot and plot.is_available()
        self._trace_plots: dict[int, tuple[str, plot.TracePlot]] = {}
        """By the number of a batch's table: the name of its picture, and that picture."""
        self._added_plots: dict[str, plot.TracePlot] = {}
        self._rasters: dict[str, plot.SpikePlot] = {}

    def open_files(self) -> None:
        """Opens the model's output files, so that one which cannot be written is known before the run."""
        model = self._model
        _allow_open_files(len(model.trace_files) + len(model.event_files) + SPARE_FILES)
        self._trace_files = [self._open(TraceFile, description["name"]) for description in model.trace_files]
        for description in model.event_files:
            form = (RateFormat if description["rate_bin"] else SpikeFormat)(description, model, self._clock)
            self._event_files.append(_EventFile(description, self._open(TraceFile, description["name"]), form))
        if self._is_drawing:
            self._start_plots()
        elif self._settings.plot:
            print("warning: there are no plots, since matplotlib is missing: pip install matplotlib", file=sys.stderr)

    def write(self, batch: Batch, added_tables: dict[str, AddedTable]) -> None:
        """Adds a batch to the files and pictures. If one file fails, the others still get their rows."""
        faults: list[Failure] = []
        for number, (_, picture) in self._trace_plots.items():
            picture.add(batch.tables[number])
        for events, spikes in zip(self._event_files, batch.spikes, strict=True):
            with _noting(faults):
                events.form.write(events.file, spikes)
            if raster := self._rasters.get(events.description["name"]):
                raster.add(spikes.seconds, spikes.sources)
        # They come after the spikes, since they are what fills a disk.
        for file, table in zip(self._trace_files, batch.tables, strict=False):
            with _noting(faults):
                file.write_rows(table)
        for tag, added in added_tables.items():
            with _noting(faults):
                self._write_added(tag, added)
        self.reached = batch.end
        if faults:
            raise faults[0]

    def finish(self, started: datetime, timing: Timing) -> None:
        """Writes what has waited for the end of the run, which is the rates, the pictures and the report."""
        for events in self._event_files:
            events.form.finish(events.file, self.reached)
        picture_format = self._settings.plot_format
        for name, picture in (dict(self._trace_plots.values()) | self._added_plots | self._rasters).items():
            self._open(PartialFile, f"{name}.{picture_format}").write(picture.draw(picture_format))
        if self._model.report:
            self._write_report(self._model.report, started, timing)
        for file in self._files:
            file.close()

    def complete(self) -> list[Path]:
        """Gives each file its name, and returns those."""
        for file in self._files:
            file.complete()
        return [file.path for file in self._files]

    def keep_partial(self, end: int) -> None:
        """Keeps the rows before `end` of a run that has stopped early, as far as the disk allows."""
        if end < 2:
            return
        for events in self._event_files:
            with suppress(Failure):
                events.form.finish(events.file, end)
        time_columns = [(file, 0) for file in [*self._trace_files, *self._added_files.values()]]
        time_columns += [(events.file, 0 if events.description["time_first"] else 1) for events in self._event_files]
        seconds, kept = float(self._clock.seconds(np.array(end - 1))), []
        for file, column in time_columns:
            with suppress(OSError):
                kept.append(file.keep_until(seconds, column))
        if kept:
            time, names = min(file.seconds for file in kept) * 1e3, ", ".join(str(file.path) for file in kept)
            print(f"note: the results up to {time:.10g} ms are kept in {names}", file=sys.stderr)

    def close(self) -> None:
        for file in self._files:
            file.discard()

    def _open(self, kind: type[File], name: str) -> File:
        file = kind(place(self._settings.output, name, self._settings))
        self._files.append(file)
        return file

    def _start_plots(self) -> None:
        """Starts a picture for each display, or else for each trace file, and one for each event file."""
        model = self._model
        drawn = [(figure, figure["title"], figure["lines"]) for figure in model.figures]
        first_table = len(model.trace_files) if drawn else 0
        drawn = drawn or [(file, file["name"], file["columns"]) for file in model.trace_files]
        for number, (recording, title, traces) in enumerate(drawn, first_table):
            if traces:
                picture = plot.TracePlot(title, traces, len(self._clock.rows(recording)))
                self._trace_plots[number] = recording["name"], picture
        for file in model.event_files:
            if file["sources"]:
                name, duration = file["name"], self._settings.duration
                self._rasters[name] = plot.SpikePlot(name, len(file["sources"]), duration, file["rate_bin"])

    def _write_added(self, tag: str, added: AddedTable) -> None:
        """Writes the rows of a probe that an edited recipe has added. Its first rows open its file."""
        name = f"{self._model.name}.probe.{tag}.dat"
        if name not in self._added_files:
            self._added_files[name] = self._open(TraceFile, name)
            if self._is_drawing:
                traces = [{"path": path, "unit": ""} for path in added.paths]
                self._added_plots[name] = plot.TracePlot(f"{tag}, in Arbor's unit", traces, self._clock.steps + 1)
        self._added_files[name].write_rows(added.rows)
        if name in self._added_plots:
            self._added_plots[name].add(added.rows)

    def _write_report(self, description: Record, started: datetime, timing: Timing) -> None:
        content = report.text(description, started, self._settings.seed, timing)
        name = report.file_name(description, started)
        try:
            place(self._settings.output, name, self._settings)
        except Failure as reason:
            # The results do not depend on it.
            print(f"warning: the report is not written: {reason}", file=sys.stderr)
            return
        self._open(PartialFile, name).write(content.encode())


@contextmanager
def _noting(faults: list[Failure]) -> Iterator[None]:
    """Adds a failure of its block to a list, and lets the program go on."""
    try:
        yield
    except Failure as fault:
        faults.append(fault)


def _allow_open_files(count: int) -> None:
    """Raises the limit on open files as far as it may, since published networks write one file for each cell."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < count:
        resource.setrlimit(resource.RLIMIT_NOFILE, (count if hard < 0 else min(hard, count), hard))
