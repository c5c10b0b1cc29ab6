"""Applies a bundle's rules of timing to the chosen step, and fits that step to the way that Arbor keeps time."""

from __future__ import annotations

import math

import numpy as np

from .model import Failure, Model, Record

NO_END = 1 << 52
"""A row that no run reaches."""


class Clock:
    """Turns times into steps and back. All times are in ms. `docs/bundles.md` in nmlcc describes the rules.

    Arbor runs in epochs of half the least delay, which is a `float`, and cuts an epoch's last step to fit. So that no
    step is cut, `dt` is a whole part of such an epoch. It then exceeds the nominal step by at most 1.2e-7 of it.
    """

    def __init__(self, duration: float, step: float, model: Model, *, is_open_ended: bool = False) -> None:
        """A run that is open-ended may go on beyond its duration."""
        if not (math.isfinite(duration) and math.isfinite(step) and duration > 0 and step > 0):
            raise Failure("the duration and the step must be above 0")
        self._rules = rules = model.clock
        self.step = step
        """The model's step."""
        self.dt = step
        """Arbor's step."""
        self.slack: float = rules["slack"]
        self.steps = max(1, int(self._in_steps(duration, rules["duration"])))
        """The number of steps in the duration."""
        self.last_row = NO_END if is_open_ended else self.steps
        """The row with which the run ends. A recording of only the end has this one."""
        self._sums: dict[tuple[float, int], np.ndarray] = {}
        """By its scale and its parts of a step: what a reference's clock shows after each step."""
        self.steps_per_epoch = 1
        self.pace: float | None = None
        """The delay of the idle connection that sets the length of an epoch."""
        if rules["least_delay"] is not None:
            least = self._in_steps(rules["least_delay"], rules["least_delay_rule"])
            self.steps_per_epoch = min(max(1, math.floor(least / 2 + self.slack)), rules["most_steps_per_epoch"])
            nominal = 2 * self.steps_per_epoch * step
            pace = np.float32(nominal)
            self.pace = float(pace if float(pace) >= nominal else np.nextafter(pace, np.float32(np.inf)))
            self.dt = self.pace / (2 * self.steps_per_epoch)

    def at(self, steps: int) -> float:
        """Returns Arbor's time after some steps, which is exact at the end of an epoch."""
        epochs, rest = divmod(steps, self.steps_per_epoch)
        return epochs * (self.dt if self.pace is None else self.pace / 2) + rest * self.dt

    def in_whole_epochs(self, steps: int) -> int:
        """Rounds a number of steps down to whole epochs, but to no less than one."""
        return self.steps_per_epoch * max(1, steps // self.steps_per_epoch)

    def scaled(self, time: float) -> float:
        """Turns a time of the model into Arbor's time after as many steps."""
        return time * (self.dt / self.step)

    def delay(self, delay: float, rule: Record) -> float:
        """Returns the delay that Arbor gets for one of the model's. It is at least two epochs."""
        if rule["round"] == "none":
            return max(self.scaled(delay) + float(rule["shift"]) * self.dt, self.pace or 0.0)
        return max(self._in_steps(delay, rule) * self.dt, self.pace or 0.0)

    def first_event_time(self, delay: float, rule: Record) -> float:
        """Returns when a spike at the time 0 arrives. It counts as one at the very end of the step before."""
        return max(0.0, self.delay(delay, rule) - (1 - float(self._rules["end_of_step"])) * self.dt)

    def spike_time(self, time: float) -> float:
        """Returns when Arbor sends a spike from a list of times, which is just before the step that it is due in."""
        return (self._due_step(time, self._rules["source_spike"]) - 1 + float(self._rules["end_of_step"])) * self.dt

    def event_time(self, time: float, rule: Record) -> float:
        """Returns when Arbor delivers an event with a fixed time, which is in the middle of the step it is due in."""
        return (self._due_step(time, rule) + 0.5) * self.dt

    def rows(self, recording: Record, first: int = 0, end: int | None = None) -> range:
        """Returns the rows in which a probe, a file or a figure has a value, from `first` and before `end`."""
        every = recording.get("every")
        end = self.last_row + 1 if end is None else end
        if every == "end":
            return range(max(first, self.last_row), end)
        first = max(first, math.ceil(recording.get("from", 0) / self.step - 1e-6))
        stride = min(max(1, math.floor((every or 0) / self.step + 0.5)), self.steps + 1)
        return range(first + -first % stride, end, stride)

    def seconds(self, steps: np.ndarray) -> np.ndarray:
        """Turns numbers of steps into the model's times in seconds, with no rounding noise in their decimals."""
        digits = 11 - math.floor(math.log10(self.step * self.steps / 1000))
        return np.asarray(np.round(steps * (self.step / 1000), digits))

    def _in_steps(self, time: float, rule: Record) -> float:
        """Turns a time into steps, and shifts and rounds those as a rule says."""
        steps: float = time / self.step + rule["shift"]
        match rule["round"]:
            case "up":
                return math.ceil(steps - self.slack)
            case "down":
                return math.floor(steps + self.slack)
            case "nearest":
                return math.floor(steps + 0.5)
        return steps

    def _due_step(self, time: float, rule: Record) -> int:
        """Returns the step in which a time is due, which is never the first.

        A reference's clock is a sum of steps, so its rounding decides where a time is a whole number of them.
        """
        step = max(1, int(self._in_steps(time, rule)))
        last = min(self.last_row, self._rules["most_summed_steps"])
        if not rule["sum"] or abs(time / self.step - step) > self.slack or step > last:
            return step
        key = scale, parts = rule["sum"]["scale"], rule["sum"]["parts"]
        if key not in self._sums or len(self._sums[key]) < step:
            count = min(last, max(self.steps, 2 * step))
            self._sums[key] = np.cumsum(np.full(parts * count, self.step * scale / parts))[parts - 1 :: parts]
        clock = self._sums[key][step - 1]
        is_due = clock >= time * scale if rule["sum"]["is_due_when_equal"] else clock > time * scale
        return step if is_due else step + 1
