"""Fits the model's steps and delays to the way that Arbor keeps time."""

from __future__ import annotations

import math

import numpy as np

from .model import Failure, Model

SLACK = 1e-6
"""The part of a step by which a time may miss the grid and still count as on it."""
END_OF_STEP = 0.999
"""Where in its step a point cell's spike is detected."""
LATE_SPIKE = 0.9985
"""A spike that had to wait for a later step is detected before this."""
MOST_SUMMED_STEPS = 4_000_000
"""Past these, a time that falls on a step is due in that step, whatever a reference's clock has lost by rounding."""


class Clock:
    """All times are in ms.

    Arbor runs in epochs of half the least delay, which is a `float`, and cuts an epoch's last step to fit. So that no
    step is cut, `dt` is a whole part of such an epoch. It then exceeds the nominal step by at most 1.2e-7 of it.
    """

    def __init__(self, duration: float, step: float, least_delay: float | None, model: Model) -> None:
        if not (math.isfinite(duration) and math.isfinite(step) and duration > 0 and step > 0):
            raise Failure("the duration and the step must be above 0")
        self.step = self.dt = step
        self.follows_references = model.follows_references
        self.steps = (
            max(1, math.floor(duration / step + 0.5)) if self.follows_references else self.firing_step(duration)
        )
        self._has_cables = bool((model.kinds == "cable").any())
        self._sums: dict[bool, np.ndarray] = {}
        self.steps_per_epoch = 1
        self.pace: float | None = None
        """The delay of the idle connection that sets the length of an epoch."""
        if least_delay is not None:
            least = self._delay_in_steps(least_delay, bool((model.kinds == "point").any()))
            self.steps_per_epoch = min(max(1, math.floor(least / 2 + SLACK)), 1 << 10)
            nominal = 2 * self.steps_per_epoch * step
            pace = np.float32(nominal)
            self.pace = float(pace if float(pace) >= nominal else np.nextafter(pace, np.float32(np.inf)))
            self.dt = self.pace / (2 * self.steps_per_epoch)

    def at(self, steps: int) -> float:
        """Arbor's time after some steps, exact at the end of an epoch."""
        epochs, rest = divmod(steps, self.steps_per_epoch)
        return epochs * (self.dt if self.pace is None else self.pace / 2) + rest * self.dt

    def stretch(self, time: float) -> float:
        return time * (self.dt / self.step)

    def delay(self, delay: float, onto_point_cell: bool) -> float:
        """A spike counts at the end of its step, while Arbor applies an event at the start of one."""
        steps = self._delay_in_steps(delay, onto_point_cell)
        return max(steps * self.dt if self.follows_references else self.stretch(delay) + self.dt, self.pace or 0.0)

    def _delay_in_steps(self, delay: float, onto_point_cell: bool) -> float:
        """jLEMS applies an event before the step in which it is due, and NEURON at the nearest start of a step."""
        if not self.follows_references:
            return delay / self.step + 1
        return math.ceil(delay / self.step - SLACK) if onto_point_cell else math.floor(delay / self.step + 1.5 + SLACK)

    def firing_step(self, time: float) -> int:
        """The number of steps after which a spike that is due at a time is sent."""
        return max(1, math.ceil(time / self.step - SLACK))

    def spike_time(self, time: float) -> float:
        return (self._due_step(time, not self._has_cables) - 1 + END_OF_STEP) * self.dt

    def event_time(self, time: float, onto_point_cell: bool) -> float:
        if self.follows_references and not onto_point_cell:
            # NEURON delivers an event at the start of the nearest step.
            return (max(1, math.ceil(time / self.step - 0.5 - SLACK)) + 0.5) * self.dt
        return (self._due_step(time, True) + 0.5) * self.dt

    def _due_step(self, time: float, in_jlems: bool) -> int:
        """A reference's clock is a sum of steps, so its rounding decides where a time is a whole number of them."""
        step, last = self.firing_step(time), min(self.steps, MOST_SUMMED_STEPS)
        if not self.follows_references or abs(time / self.step - step) > SLACK or step > last:
            return step
        if in_jlems not in self._sums:
            parts = np.full(last, self.step * 0.001) if in_jlems else np.full(2 * last, self.step / 2)
            self._sums[in_jlems] = np.cumsum(parts) if in_jlems else np.cumsum(parts)[1::2]
        clock = self._sums[in_jlems][step - 1]
        return step if (clock >= time * 0.001 if in_jlems else clock > time) else step + 1

    def seconds(self, steps: np.ndarray) -> np.ndarray:
        """Nominal times, with no rounding noise in their decimals."""
        digits = 11 - math.floor(math.log10(self.step * self.steps / 1000))
        return np.asarray(np.round(steps * (self.step / 1000), digits))
