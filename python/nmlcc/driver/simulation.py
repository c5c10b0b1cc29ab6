"""Runs a model in batches of steps, and writes the results of each before the next."""

from __future__ import annotations

import math
import resource
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import TypeVar

import arbor
import numpy as np

from . import catalogue, plot, report
from .added_probes import AddedProbes
from .clock import Clock
from .cluster import Cluster, check_gpu
from .engine import SPIKE, Engine
from .faults import Watch, first_lost_value
from .field import Fields
from .model import Divergence, Failure, Model, Record, Settings
from .output import PartialFile, RateFormat, SpikeFormat, TraceFile, evaluate, place
from .recipe import Recipe
from .timing import Timing

CHECKS_PER_RUN = 8
NOTHING = np.empty(0)
BACKLOG = 20
"""So many intervals of two steps in a row are a sign that spikes are waiting, and too many for chance."""

File = TypeVar("File", bound=PartialFile)


def run(
    model: Model,
    settings: Settings,
    recipe_type: type[Recipe] = Recipe,
    on_progress: Callable[[float], None] = lambda _: None,
) -> list[Path]:
    """Returns the files that it wrote. Of several ranks, only the first writes any."""
    timing, started = Timing(), datetime.now().astimezone()
    if Cluster.current.rank > 0:
        engine = start(model, settings, recipe_type, timing)
        for _ in batches(engine, timing, AddedProbes(engine)):
            pass
        return []
    with ExitStack() as cleanup:
        files: list[PartialFile] = []

        def tracked(file: File) -> File:
            files.append(file)
            cleanup.callback(file.discard)
            return file

        def path_of(name: str) -> Path:
            return place(settings.output, name, settings)

        _allow_open_files(len(model.trace_files) + len(model.event_files))
        trace_files = [(tracked(TraceFile(path_of(file["name"]))), file) for file in model.trace_files]
        event_files = [tracked(TraceFile(path_of(file["name"]))) for file in model.event_files]
        engine = start(model, settings, recipe_type, timing)
        clock = engine.clock
        formats = [(RateFormat if file["rate_bin"] else SpikeFormat)(file, model, clock) for file in model.event_files]
        trace_plots, rasters = _plots(model, settings, clock)

        added, added_files = AddedProbes(engine), dict[str, TraceFile]()
        added_plots: dict[str, plot.TracePlot] = {}

        def write_added(tag: str, paths: list[str], table: np.ndarray) -> None:
            if (name := f"{model.name}.probe.{tag}.dat") not in added_files:
                added_files[name] = tracked(TraceFile(path_of(name)))
                if settings.plot and plot.is_available():
                    traces = [{"path": path, "unit": ""} for path in paths]
                    added_plots[name] = plot.TracePlot(f"{tag}, in Arbor's unit", traces, clock.steps + 1)
            added_files[name].write_rows(table)
            if name in added_plots:
                added_plots[name].add(table)

        events, reached = list(zip(event_files, formats, model.event_files, strict=True)), 0
        try:
            for first, end, samples, spikes in batches(engine, timing, added):
                faults: list[Failure] = []
                for picture, description in trace_plots.values():
                    picture.add(evaluate(description, samples, clock, first, end))
                for event_file, form, description in events:
                    seconds, sources = form.select(spikes)
                    with _noting(faults):
                        form.write(event_file, seconds, sources)
                    if raster := rasters.get(description["name"]):
                        raster.add(seconds, sources)
                # They come after the spikes, since they are what fills a disk.
                for trace_file, description in trace_files:
                    with _noting(faults):
                        trace_file.write_rows(evaluate(description, samples, clock, first, end))
                for tag, (paths, table) in added.tables.items():
                    with _noting(faults):
                        write_added(tag, paths, table)
                reached = end
                if faults:
                    raise faults[0]
                on_progress(min(1.0, end / clock.steps))
            for event_file, form, _ in events:
                form.finish(event_file, reached)
            for name, drawing in (
                {name: own for name, (own, _) in trace_plots.items()} | added_plots | rasters
            ).items():
                picture_file = tracked(PartialFile(path_of(f"{name}.{settings.plot_format}")))
                picture_file.write(drawing.draw(settings.plot_format))
            if model.report:
                content = report.text(model.report, started, settings.seed, timing)
                try:
                    report_path = path_of(report.file_name(model.report, started))
                except Failure as reason:
                    # The results do not depend on it.
                    print(f"warning: the report is not written: {reason}", file=sys.stderr)
                else:
                    tracked(PartialFile(report_path)).write(content.encode())
            for file in files:
                file.close()
        except (KeyboardInterrupt, Failure, RuntimeError) as error:
            traces = [file for file, _ in trace_files] + list(added_files.values())
            _keep_partial(traces, events, clock, error.row if isinstance(error, Divergence) else reached)
            raise

        for file in files:
            file.complete()
        if settings.timing:
            print(timing, file=sys.stderr)
        return [file.path for file in files]


@contextmanager
def _noting(faults: list[Failure]) -> Iterator[None]:
    """One file that is too large must not cost the others their rows."""
    try:
        yield
    except Failure as fault:
        faults.append(fault)


def _keep_partial(
    traces: list[TraceFile], events: list[tuple[TraceFile, SpikeFormat, Record]], clock: Clock, end: int
) -> None:
    """Keeps the rows before `end`, as far as the disk allows."""
    if end < 2:
        return
    seconds, kept = float(clock.seconds(np.array(end - 1))), []
    for file, form, _ in events:
        with suppress(Failure):
            form.finish(file, end)
    columns = [(file, 0) for file in traces] + [(file, int(not own["time_first"])) for file, _, own in events]
    for file, column in columns:
        with suppress(OSError):
            kept.append(file.keep_until(seconds, column))
    if kept:
        time, names = min(reached for _, reached in kept) * 1e3, ", ".join(str(path) for path, _ in kept)
        print(f"note: the results up to {time:.10g} ms are kept in {names}", file=sys.stderr)


def mechanisms(model: Model, settings: Settings) -> arbor.catalogue:
    check_gpu(settings)
    cache = (settings.cache or place(model.bundle, "build/*", settings).parent).absolute()
    with Cluster.current.first_goes_first():
        return catalogue.load(model, settings.backend, cache)


def start(model: Model, settings: Settings, recipe_type: type[Recipe], timing: Timing) -> Engine:
    with timing.of("building"):
        built = mechanisms(model, settings)
    with timing.of("set-up"):
        return Engine(recipe_type(model, settings, built))


def _allow_open_files(count: int) -> None:
    """Published networks write one file for each cell."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < count + 100:
        resource.setrlimit(resource.RLIMIT_NOFILE, (count + 100 if hard < 0 else min(hard, count + 100), hard))


def _plots(
    model: Model, settings: Settings, clock: Clock
) -> tuple[dict[str, tuple[plot.TracePlot, Record]], dict[str, plot.SpikePlot]]:
    """Each by the name of its picture: the simulation's displays, or else its trace files, and its event files."""
    if not settings.plot:
        return {}, {}
    if not plot.is_available():
        print("warning: there are no plots, since matplotlib is missing: pip install matplotlib", file=sys.stderr)
        return {}, {}
    wanted = [(figure, figure["title"], figure["lines"]) for figure in model.figures]
    wanted = wanted or [(file, file["name"], file["columns"]) for file in model.trace_files]
    lines = {
        own["name"]: (plot.TracePlot(title, traces, len(clock.rows(own))), own)
        for own, title, traces in wanted
        if traces
    }
    rasters = {
        file["name"]: plot.SpikePlot(file["name"], len(file["sources"]), settings.duration, file["rate_bin"])
        for file in model.event_files
        if file["sources"]
    }
    return lines, rasters


def batches(
    engine: Engine, timing: Timing, added: AddedProbes | None = None
) -> Iterator[tuple[int, int, list[np.ndarray], np.ndarray]]:
    """Yields the first row, the end of the rows, each probe's samples, and the spikes, on the first rank."""
    recipe, clock, probes = engine.recipe, engine.clock, engine.recipe.model.probes
    # A sample is taken at the start of a step, so the last row takes one step more.
    spans = engine.batches(clock.steps + 1, recipe.model.grouping["steps_per_batch"])
    with timing.of("set-up"):
        packs = enumerate(recipe.packing.locate(probe["gid"])[0] for probe in probes)
        handles = {
            number: engine.sample(pack, str(number), clock.rows(probes[number]))
            for number, pack in packs
            if pack in engine.packs and probes[number]["kind"] != "field"
        }
        fields = Fields(engine)
        watch = Watch(engine, (end - 1 for _, end in spans[:: -math.ceil(len(spans) / CHECKS_PER_RUN)]))
    lost, has_warned, intervals = "", False, [probe.get("every") for probe in probes]
    for first, end in spans:
        with timing.of("simulation"):
            engine.advance_to(end)
        if added:
            added.collect(first, end)
        counts = {every: len(clock.rows({"every": every}, first, end)) for every in set(intervals)}
        own = {
            number: engine.samples(handle) if counts[intervals[number]] else NOTHING
            for number, handle in handles.items()
        }
        if any(len(values) != counts[intervals[number]] for number, values in own.items()):
            raise Failure("Arbor did not return a sample for every step; please report this")
        if parts := recipe.cluster.gather((own, fields.samples(first, end), engine.spikes())):
            samples = {number: values for part, _, _ in parts for number, values in part.items()}
            samples |= {number: np.sum([part[number] for _, part, _ in parts], 0) for number in parts[0][1]}
            spikes = np.concatenate([part for _, _, part in parts])
            has_warned = has_warned or _warn_of_backlog(spikes, recipe) or _warn_of_late_spike(spikes, recipe)
            if first == 0:
                at_the_start = np.array([(gid, index, 0.0) for gid, index in recipe.model.first_spikes], SPIKE)
                spikes = np.concatenate([at_the_start, spikes])
            in_order = [samples[number] for number in range(len(probes))]
            lost = lost or first_lost_value(recipe.model, in_order, clock, first, end)
            yield first, end, in_order, spikes
        watch.check(end)
    if lost and not engine.lost_cells:
        print(f"warning: {lost}: look for a division by zero", file=sys.stderr)


def _warn_of_backlog(spikes: np.ndarray, recipe: Recipe) -> bool:
    """A detector must see its signal fall between two spikes, so spikes that come faster wait their turn."""
    spikes = spikes[(recipe.model.kinds[spikes["gid"]] != "source") & (spikes["index"] == 0)]
    spikes = spikes[np.lexsort((spikes["time"], spikes["gid"]))]
    gids, steps = spikes["gid"], spikes["time"] / recipe.clock.dt
    is_waiting = (gids[BACKLOG:] == gids[:-BACKLOG]) & (steps[BACKLOG:] - steps[:-BACKLOG] < 2 * BACKLOG + 0.5)
    for first in np.flatnonzero(is_waiting)[:1]:
        print(
            f"warning: from {steps[first] * recipe.clock.step:.4g} ms, {recipe.model.describe(int(gids[first]))} "
            "spikes in every second step, which is the most that a cell can. "
            "Any further spikes are late or lost: use a smaller step, or several slower sources",
            file=sys.stderr,
        )
    return bool(is_waiting.any())


def _warn_of_late_spike(spikes: np.ndarray, recipe: Recipe) -> bool:
    """Where the references are followed, one spike that had to wait is a difference already."""
    model, steps = recipe.model, spikes["time"] / recipe.clock.dt
    late = np.sort(spikes[steps % 1 < model.is_late_before[spikes["gid"]]], order="time")[:1]
    for gid, _, time in late.tolist():
        print(
            f"warning: at {time:.4g} ms, a spike of {model.describe(gid)} is later than in jNeuroML, since on Arbor "
            "a cell cannot spike in two steps in a row. Others may be late too: a smaller step makes that rarer",
            file=sys.stderr,
        )
    return bool(len(late))
