"""Takes a simulation to any step, through the very times that a whole run goes through.

Arbor works out the time of a step from the start of its epoch, and the length of a step from two such times. An epoch
that starts elsewhere would so change the last bits of the results.
"""

from __future__ import annotations

import functools

import arbor
from arbor import units

from ..clock import Clock
from ..engine import Engine


class Timeline:
    """The epochs and batches of a whole run. Without connections, Arbor takes each batch as one epoch."""

    def __init__(self, clock: Clock, steps_per_batch: int) -> None:
        self._clock, self._steps_per_batch = clock, clock.in_whole_epochs(steps_per_batch)
        self._steps_per_epoch = self._steps_per_batch if clock.pace is None else clock.steps_per_epoch
        self.pauses_loosely = False
        """Whether the last bits matter less than speed, so that the rest of an epoch goes in one piece."""

    def end_of_batch(self, step: int) -> int:
        """Returns the end of the batch that a step is in."""
        return step - step % self._steps_per_batch + self._steps_per_batch

    def time(self, step: int) -> float:
        """Returns Arbor's time in ms at the start of a step."""
        within = step % self._steps_per_epoch
        start = self._clock.at(step - within)
        if within and _arbor_fuses():
            return _fused(start, within, self._clock.dt)
        return start + within * self._clock.dt

    def advance(self, engine: Engine, first: int, end: int) -> None:
        """Takes the steps from `first` up to `end`, which are in one batch. The rest of an epoch goes step by step."""
        step, time = first, self.time(first)
        while step < end and step % self._steps_per_epoch and not self.pauses_loosely:
            step += 1
            next_time = self.time(step)
            engine.run_until(next_time, next_time - time)
            time = next_time
        if step < end:
            engine.run_until(self.time(end), self._clock.dt)


def _fused(start: float, count: int, step: float) -> float:
    """Returns `start + count * step`, rounded only once."""
    (a, b), (c, d) = start.as_integer_ratio(), step.as_integer_ratio()
    return (a * d + count * c * b) / (b * d)


class _OneCell(arbor.recipe):  # type: ignore[misc]
    """The least that has a probe."""

    def num_cells(self) -> int:
        return 1

    def cell_kind(self, _: int) -> arbor.cell_kind:
        return arbor.cell_kind.cable

    def cell_description(self, _: int) -> arbor.cable_cell:
        tree = arbor.segment_tree()
        tree.append(arbor.mnpos, arbor.mpoint(0, 0, 0, 1), arbor.mpoint(1, 0, 0, 1), 0)
        return arbor.cable_cell(arbor.morphology(tree), arbor.decor())

    def global_properties(self, _: arbor.cell_kind) -> arbor.cable_global_properties:
        return arbor.neuron_cable_properties()

    def probes(self, _: int) -> list[arbor.probe]:
        return [arbor.cable_probe_membrane_voltage("(location 0 0.5)", "voltage")]


@functools.cache
def _arbor_fuses() -> bool:
    """Says whether this build of Arbor rounds the time of a step only once. The times of some samples show that."""
    start, step, count = 0.3, 0.1, 50
    simulation = arbor.simulation(_OneCell(), arbor.context(threads=1))
    simulation.run(start * units.ms, step * units.ms)
    middles = [(start + (number + 0.5) * step) * units.ms for number in range(count)]
    handle = simulation.sample(0, "voltage", arbor.explicit_schedule(middles))
    simulation.run((start + count * step) * units.ms, step * units.ms)
    times = simulation.samples(handle)[0][0][:, 0].tolist()
    return bool(times == [_fused(start, number, step) for number in range(count)])
