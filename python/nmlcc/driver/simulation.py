"""Runs a model in batches of steps, and writes the results of each before the next."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import datetime
from pathlib import Path

import arbor

from . import catalogue
from .added_probes import AddedProbes
from .cluster import Cluster, check_gpu
from .engine import Engine
from .faults import Watch
from .gathering import Batch, Gatherer
from .model import Divergence, Failure, Model, Settings
from .output import place
from .recipe import Recipe
from .timing import Timing
from .writer import Writer

CHECKS_PER_RUN = 8
"""So many times a run looks for voltages that are not finite."""


def run(
    model: Model,
    settings: Settings,
    recipe_type: type[Recipe] = Recipe,
    on_progress: Callable[[float], None] = lambda _: None,
) -> list[Path]:
    """Runs a model, and returns the files that it wrote. Of several ranks, only the first writes any."""
    timing, started = Timing(), datetime.now().astimezone()
    if Cluster.current.rank > 0:
        engine = start(model, settings, recipe_type, timing)
        for _ in batches(engine, timing, AddedProbes(engine)):
            pass
        return []
    with closing(Writer(model, settings)) as writer:
        writer.open_files()
        engine = start(model, settings, recipe_type, timing)
        added = AddedProbes(engine)
        try:
            for batch in batches(engine, timing, added):
                writer.write(batch, added.tables)
                on_progress(min(1.0, batch.end / engine.clock.steps))
            writer.finish(started, timing)
        except (KeyboardInterrupt, Failure, RuntimeError) as error:
            writer.keep_partial(error.row if isinstance(error, Divergence) else writer.reached)
            raise
        paths = writer.complete()
    if settings.timing:
        print(timing, file=sys.stderr)
    return paths


def mechanisms(
    model: Model, settings: Settings, before_loading: Callable[[Path], None] | None = None
) -> arbor.catalogue:
    """Returns the model's catalogue, which it builds if need be. `before_loading` is told of each of its libraries."""
    check_gpu(settings)
    cache = (settings.cache or place(model.bundle, "build/*", settings).parent).absolute()
    with Cluster.current.first_goes_first():
        return catalogue.load(model, settings.backend, cache, before_loading)


def start(model: Model, settings: Settings, recipe_type: type[Recipe], timing: Timing) -> Engine:
    """Builds the mechanisms, and returns a simulation that stands at the time 0."""
    with timing.of("building"):
        built = mechanisms(model, settings)
    with timing.of("set-up"):
        return Engine(recipe_type(model, settings, built))


def batches(engine: Engine, timing: Timing, added: AddedProbes | None = None) -> Iterator[Batch]:
    """Runs the whole simulation. The first rank gets its batches, and prints its warnings."""
    # A sample is taken at the start of a step, so the last row takes one step more.
    spans = engine.batches(engine.clock.steps + 1, engine.recipe.model.grouping["steps_per_batch"])
    with timing.of("set-up"):
        gatherer = Gatherer(engine)
        watch = Watch(engine, (span[-1] for span in spans[:: -math.ceil(len(spans) / CHECKS_PER_RUN)]))
    has_warned = False
    for span in spans:
        with timing.of("simulation"):
            engine.advance_to(span.stop)
        if added:
            added.collect(span.start, span.stop)
        batch = gatherer.take(span.start, span.stop, engine.spikes())
        if gatherer.late_spike_warning and not has_warned:
            print(f"warning: {gatherer.late_spike_warning}", file=sys.stderr)
            has_warned = True
        if batch:
            yield batch
        watch.check(span.stop)
    if gatherer.lost_value_warning and not engine.lost_cells:
        print(f"warning: {gatherer.lost_value_warning}", file=sys.stderr)
