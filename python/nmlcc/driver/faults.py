"""Notices a state that is no longer finite, and finds where and when that began."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .engine import Engine
from .model import Divergence, Record
from .recipe import WATCH, Recipe

MOST_SUSPECTS = 200
"""The search for the first fault follows at most so many cells."""
MOST_STEPS_PER_BATCH = 1000
"""A batch is no longer than this while every suspect is sampled at every step."""
NEAR_OVERFLOW = 1e299
"""A point cell gives up a little before its states are infinite."""
STEPS_TO_SPREAD = 4
"""A fault takes at most so many steps to get from a state to the voltage."""


class _LostVoltage(NamedTuple):
    step: int
    gid: int


class _LostState(NamedTuple):
    step: int
    description: str


class Watch:
    """Samples every voltage at a few steps. Doing so at every step would be slow."""

    def __init__(self, engine: Engine, steps: Iterable[int]) -> None:
        self._engine, self._steps = engine, set(steps)
        packs = (pack for pack in sorted(engine.packs) if not engine.recipe.is_source(pack))
        self._handles = {pack: engine.sample_at(pack, WATCH, sorted(self._steps)) for pack in packs}
        self._healthy_until = 0

    def check(self, end: int) -> None:
        """Raises `Divergence` if a voltage is lost. Call it after each batch, with the step at which that ends."""
        if end - 1 not in self._steps:
            return
        engine, recipe = self._engine, self._engine.recipe
        suspects = [
            gid
            for pack, handle in self._handles.items()
            if not np.isfinite(engine.samples(handle)).all()
            for gid in recipe.packing.cells(pack)
        ]
        if recipe.settings.outlives_faults:
            engine.lost_cells.update(suspects)
        elif suspects := sorted(recipe.cluster.share(suspects)):
            engine.close()
            raise first_fault(recipe, suspects, range(self._healthy_until, end))
        self._healthy_until = end


def first_fault(recipe: Recipe, suspects: list[int], steps: range) -> Divergence:
    """Describes the first fault, given the cells that may have it and the steps in which a voltage was lost.

    It repeats the run with each cell on its own, since a fault spreads over a whole pack at once.
    """
    lost = _first_lost_voltage(recipe, suspects[:MOST_SUSPECTS], steps)
    states = recipe.cluster.share(_lost_states(recipe, lost))
    recipe.cluster.leave_to_first()
    model, step = recipe.model, lost.step
    culprit = f"the voltage of the component `{_label(model.cell(lost.gid))}`"
    if states:
        step = states[0].step
        # Once the voltage of a cable is lost, all that reads it is lost too.
        if step < lost.step or model.kinds[lost.gid] == "point":
            culprit = states[0].description
    time = step * recipe.clock.step
    return Divergence(
        f"the cell {model.describe(lost.gid)} became NaN or infinite at {time:.10g} ms, in {culprit}", step
    )


def _unpacked(recipe: Recipe, suspect: int | None = None) -> Engine:
    """Starts the simulation again, with a pack for each cell, and with probes on all states of the suspect."""
    settings = dataclasses.replace(recipe.settings, pack=False, suspect=suspect)
    return Engine(type(recipe)(recipe.model, settings, recipe.catalogue))


def _first_lost_voltage(recipe: Recipe, suspects: list[int], steps: range) -> _LostVoltage:
    """Finds the suspect whose voltage is lost first. If none is lost this time, it names the first, at the end."""
    engine = _unpacked(recipe)
    handles = {gid: engine.sample(gid, WATCH, steps) for gid in suspects if gid in engine.packs}
    for span in engine.batches(steps.stop, min(MOST_STEPS_PER_BATCH, recipe.model.grouping["steps_per_batch"])):
        engine.advance_to(span.stop)
        faults = []
        for gid, handle in handles.items():
            is_lost = ~np.isfinite(engine.samples(handle))
            if is_lost.any():
                faults.append(_LostVoltage(max(span.start, steps.start) + int(is_lost.argmax()), gid))
        if faults := recipe.cluster.share(faults):
            return min(faults)
    return _LostVoltage(steps.stop, suspects[0])


def _lost_states(recipe: Recipe, voltage: _LostVoltage) -> list[_LostState]:
    """Returns the states of a cell that are lost in the last steps up to its voltage, with the earliest first.

    Only the rank that has the cell finds any.
    """
    engine, model, gid = _unpacked(recipe, voltage.gid), recipe.model, voltage.gid
    steps = range(max(0, voltage.step - STEPS_TO_SPREAD), voltage.step + 1)
    states = engine.recipe.states_of(gid) if gid in engine.packs else []
    handles = [engine.sample(gid, state.tag, steps) for state in states]
    engine.advance_to(steps.stop)
    faults = []
    for state, handle in zip(states, handles, strict=True):
        values, places = engine.samples_of_cell(handle)
        lost = np.argwhere(~(np.abs(values) < NEAR_OVERFLOW))
        if not len(lost):
            continue
        row, column = lost[0].tolist()
        component = model.cell(gid)
        if not state.is_of_density:
            placement = model.placements.on(range(gid, gid + 1))[int(places[column].target)]
            component = model.devices[placement["device"]]
        path = model.states[state.mechanism][state.name]
        faults.append(_LostState(steps[row], f"the state `{path}` of the component `{_label(component)}`"))
    return sorted(faults, key=lambda fault: fault.step)


def _label(component: Record) -> str:
    """Returns what messages call a cell or a device. In an older bundle, a cell has only a name, and a device an id."""
    return str(component.get("label") or component.get("name") or component["id"])
