"""Notices a state that is no longer finite, and finds where and when that began."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from .clock import Clock
from .engine import Engine
from .model import Divergence, Model, Record
from .output import evaluate, traces_of
from .recipe import WATCH

MOST_SUSPECTS = 200
MOST_STEPS_PER_BATCH = 1000
"""While every suspect is sampled at every step."""
NEAR_OVERFLOW = 1e299
"""A point cell gives up a little before its states are infinite."""
STEPS_TO_SPREAD = 4
"""From a state to the voltage."""


class Watch:
    """Samples every voltage at a few steps. Doing so at every step would be slow."""

    def __init__(self, engine: Engine, steps: Iterable[int]) -> None:
        self._engine, self._steps = engine, set(steps)
        packs = (pack for pack in sorted(engine.packs) if not engine.recipe.is_source(pack))
        self._handles = {pack: engine.sample_at(pack, WATCH, sorted(self._steps)) for pack in packs}
        self._healthy_until = 0

    def check(self, end: int) -> None:
        """Call it after each batch, with the step at which that ends."""
        if end - 1 not in self._steps:
            return
        suspects = [
            gid
            for pack, handle in self._handles.items()
            if not np.isfinite(self._engine.samples(handle)).all()
            for gid in self._engine.recipe.packing.cells(pack)
        ]
        if self._engine.recipe.settings.outlives_faults:
            self._engine.lost_cells.update(suspects)
        elif suspects := sorted(self._engine.recipe.cluster.share(suspects)):
            raise self._first_fault(suspects[:MOST_SUSPECTS], self._healthy_until, end)
        self._healthy_until = end

    def _first_fault(self, suspects: list[int], start: int, end: int) -> Divergence:
        """Repeats the run with each cell on its own, since a fault spreads over a whole pack at once."""
        engine = self._engine.unpacked()
        handles = {gid: engine.sample(gid, WATCH, range(start, end)) for gid in suspects if gid in engine.packs}
        faults: list[tuple[int, int]] = []
        length = min(MOST_STEPS_PER_BATCH, engine.recipe.model.grouping["steps_per_batch"])
        for first, last in engine.batches(end, length):
            engine.advance_to(last)
            for gid, handle in handles.items():
                bad = np.flatnonzero(~np.isfinite(engine.samples(handle)))
                faults += [(max(first, start) + int(row), gid) for row in bad[:1]]
            if faults := engine.recipe.cluster.share(faults):
                break
        step, gid = min(faults, default=(end, suspects[0]))
        engine = engine.unpacked(gid)
        first, culprit = min(engine.recipe.cluster.share(_faulty_state(engine, gid, step)), default=(step, ""))
        engine.recipe.cluster.leave_to_first()
        model = engine.recipe.model
        # Once the voltage is lost, all that reads it is lost too.
        is_cause = first < step or (culprit and model.kinds[gid] == "point")
        voltage = f"the voltage of the component `{_label(model.cell(gid))}`"
        return Divergence(
            f"the cell {model.describe(gid)} became NaN or infinite at {first * engine.clock.step:.10g} ms, "
            f"in {culprit if is_cause else voltage}",
            first,
        )


def first_lost_value(model: Model, samples: list[np.ndarray], clock: Clock, first: int, end: int) -> str:
    """Describes a recorded value of a batch that is not finite. It is empty if there is none."""
    if not samples or np.isfinite(np.concatenate(samples)).all():
        return ""
    for owner in model.trace_files + model.figures:
        table = evaluate(owner, samples, clock, first, end)
        for row, column in np.argwhere(~np.isfinite(table))[:1].tolist():
            path, value = traces_of(owner)[column - 1]["path"], str(table[row, column]).replace("nan", "NaN")
            return f"the recorded `{path}` is {value} at {1e3 * table[row, 0]:.10g} ms"
    return ""


def _label(component: Record) -> str:
    """A cell has a name and a device has an id, and only newer bundles give either a label."""
    return str(component.get("label") or component.get("name") or component["id"])


def _faulty_state(engine: Engine, gid: int, step: int) -> list[tuple[int, str]]:
    """The first of a cell's states to be lost, in the last steps up to this one, and when. Empty if none is."""
    model, start = engine.recipe.model, max(0, step - STEPS_TO_SPREAD)
    states = engine.recipe.states_of(gid) if gid in engine.packs else []
    handles = [engine.sample(gid, f"{mechanism}/{state}", range(start, step + 1)) for mechanism, state, _ in states]
    engine.advance_to(step + 1)
    faults = []
    for (mechanism, state, is_density), handle in zip(states, handles, strict=True):
        values, places = engine.samples_of_cell(handle)
        for row, column in np.argwhere(~(np.abs(values) < NEAR_OVERFLOW))[:1].tolist():
            owner = f"`{_label(model.cell(gid))}`"
            if not is_density:
                placement = model.placements.on(range(gid, gid + 1))[int(places[column].target)]
                owner = f"`{_label(model.devices[placement['device']])}`"
            faults.append((start + row, f"the state `{model.states[mechanism][state]}` of the component {owner}"))
    return sorted(faults, key=lambda fault: fault[0])[:1]
