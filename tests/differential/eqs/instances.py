"""One cell, synapse or stimulus in the interpreter: its values, its step and its events."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from .reader import Definition, Event, Expression

# The docs let a time that should equal another count as just past it.
HEAD_START = 1 + 1e-9


def backward_slope(slopes_after: Callable[[list[float]], list[float]], guess: list[float]) -> list[float]:
    """Returns the slopes that hold at the end of the step which they make, as backward Euler's do."""
    slope = np.array(guess)
    for _ in range(20):
        there = np.array(slopes_after(slope.tolist()))
        shifts = np.diag(1e-6 * (np.abs(slope) + np.abs(there)) + 1e-20)
        columns = [(np.array(slopes_after((slope + shift).tolist())) - there) / shift.sum() for shift in shifts]
        correction = np.linalg.solve(np.eye(len(guess)) - np.array(columns).T, there - slope)
        slope = slope + correction
        if np.all(np.abs(correction) <= 1e-13 * np.abs(slope)):
            break
    return list(map(float, slope))


class Clock:
    def __init__(self, step: float, method: str) -> None:
        self.step, self.method, self.time = step, method, 0.0
        self.start_of_step, self.is_in_every = 0.0, False


class Instance:
    """`outside` gives whatever the instance does not define. `given` has a function for each parameter with a value."""

    def __init__(self, definitions: dict[str, Definition], name: str, given: dict, outside: Callable, clock: Clock):
        self.definition, self.given, self.outside, self.clock = definitions[name], given, outside, clock
        self.states: dict[str, float] = {}
        # During a step, the equations that keep the value from its start.
        self.held: dict[str, float] = {}
        self.regime = next(iter(self.definition.regimes), None)
        self.refractory_end: float | None = None
        self.crossed: set[int] = set()
        self.next_times: dict[int, float] = {}
        # What the block that is being taken in turn has added to the states of the cell.
        self.changes_so_far: dict[str, float] = {}
        # The endings of the names by which it changes what it is not on, and each such change that has not yet left.
        # That is a name, whether it is assigned, and the new or the added value.
        self.far_ends: tuple[str, ...] = ("_pre",)
        self.far_changes: list[tuple[str, bool, float]] = []
        # Those of the block that is being taken in turn.
        self.far_so_far: dict[str, tuple[bool, float]] = {}
        # For each thing that it sends and each variable that is recorded then, the values so far.
        self.kept: dict[tuple[str, str], list[float]] = {}
        self.parts = {}
        for part, (kind, arguments) in self.definition.parts.items():
            values = {key: lambda value=value: value(self.value) for key, value in arguments.items()}
            self.parts[part] = Instance(definitions, kind, values, self.value, clock)

    @cached_property
    def is_level(self) -> list[bool]:
        return [self._changes_what_it_reads(event) for event in self.definition.events]

    def value(self, name: str):
        definition = self.definition
        if name in self.states:
            return self.states[name]
        if name in self.held:
            return self.held[name]
        if name in self.far_so_far:
            is_assigned, change = self.far_so_far[name]
            return change if is_assigned else self.outside(name) + change
        if name in self.given:
            return self.given[name]()
        if formula := definition.equations.get(name) or definition.parameters.get(name):
            return formula(self.value)
        if name in definition.states:
            start = definition.states[name].get("init")
            return self.states.setdefault(name, start(self.value) if start else 0.0)
        part, _, rest = name.partition(".")
        return self.parts[part].value(rest) if rest else self.outside(name)

    def with_parts(self) -> Iterator["Instance"]:
        """In the order in which their conditions are tested."""
        for part in self.parts.values():
            yield from part.with_parts()
        yield self

    def start(self) -> None:
        for instance in self.with_parts():
            for name in instance.definition.states:
                instance.value(name)
        for instance in (instance for instance in self.with_parts() if instance.definition.is_model):
            for number, event in enumerate(instance.definition.events):
                if event.period and instance._is_due(number, event, has_cell_fired=False):
                    instance.perform(event)

    def reads(self, names: set[str]) -> set[str]:
        """Some names, and all that they are computed from."""
        found = set(names)
        for name in names:
            part, _, rest = name.partition(".")
            if formula := self.definition.equations.get(name):
                found |= self.reads(formula.names)
            elif rest:
                arguments, inner = self.definition.parts[part][1], self.parts[part].reads({rest})
                found |= self.reads({name for key in inner & set(arguments) for name in arguments[key].names})
        return found

    def _changes_what_it_reads(self, event: Event) -> bool:
        if event.trigger != "when":
            return True
        read = self.reads(event.condition.names)
        read |= {"v_post"} if "v" in read and "v" not in self.definition.states else set()
        changed = {name for name, _, _ in event.assignments if not name.endswith(self.far_ends)}
        return bool(event.regime and event.goto) or bool(changed & read)

    def is_resting(self, state: str) -> bool:
        return self.refractory_end is not None and "refractory" in self.definition.states[state]

    def advance(self, step: float) -> None:
        """Takes one step from the clock's time."""
        clock, start, moving = self.clock, self.clock.time, []
        for instance in self.with_parts():
            instance.held = {name: instance.value(name) for name in instance.definition.held}
            rates = instance.definition.rates
            for name in instance.definition.states:
                rate = rates.get((name, instance.regime)) or rates.get((name, None))
                moving += [(instance, name, rate)] if rate and not instance.is_resting(name) else []

        def slopes(time: float, first: list[float], length: float, by: list[float]) -> list[float]:
            clock.time = time
            for (instance, name, _), value, slope in zip(moving, first, by, strict=True):
                instance.states[name] = value + length * slope
            return [rate(instance.value) for instance, _, rate in moving]

        # For `auto`, short steps of order 4 stand for the exact solution.
        count = 8 if clock.method == "auto" else 1
        length = step / count
        for time in (start + k * length for k in range(count if moving else 0)):
            first = [instance.states[name] for instance, name, _ in moving]
            slope = slopes(time, first, 0, first)
            if clock.method == "implicit":
                slope = backward_slope(partial(slopes, time + length, first, length), slope)
            elif clock.method == "rk2":
                slope = slopes(time + length / 2, first, length / 2, slope)
            elif clock.method == "heun":
                slope = [(a + b) / 2 for a, b in zip(slope, slopes(time + length, first, length, slope), strict=True)]
            elif clock.method not in ("euler", "milstein"):
                second = slopes(time + length / 2, first, length / 2, slope)
                third = slopes(time + length / 2, first, length / 2, second)
                last = slopes(time + length, first, length, third)
                slope = [(a + 2 * b + 2 * c + d) / 6 for a, b, c, d in zip(slope, second, third, last, strict=True)]
            for (instance, name, _), value, by in zip(moving, first, slope, strict=True):
                instance.states[name] = value + length * by
        clock.time = start
        for instance in self.with_parts():
            instance.held = {}

    def perform(self, event: Event) -> dict[str, float]:
        """Returns what the event adds to each state of the cell."""
        changes, values, named, far = Counter(), {}, {}, {}
        for (sent, variable), kept in self.kept.items():
            kept += [self.value(variable)] if sent == event.sent else []
        period = event.refractory and event.refractory(self.value)
        self.clock.is_in_every = event.trigger == "every" and self.definition.is_model
        for name, sign, formula in event.assignments:
            value = formula(lambda read: named[read] if read in named else self.value(read))
            if sign == "let":
                named[name] = value
            elif name in self.definition.states:
                old = self.value(name)
                values[name] = {"=": value, "+=": old + value, "-=": old - value}[sign]
            elif name.endswith(self.far_ends):
                is_assigned, before = far.get(name, (False, 0))
                far[name] = (
                    (True, value) if sign == "=" else (is_assigned, before + (value if sign == "+=" else -value))
                )
            else:
                changes[name.removesuffix("_post")] += {"=": value - self.value(name), "+=": value, "-=": -value}[sign]
            if event.is_in_turn:
                self.states |= values
                self.changes_so_far, self.far_so_far = changes, far
        self.clock.is_in_every, self.changes_so_far, self.far_so_far = False, {}, {}
        self.far_changes += [(name, *change) for name, change in far.items()]
        if event.refractory:
            self.refractory_end = math.inf if isinstance(period, bool) else self.clock.time + period
        self.states |= values
        self.regime = event.goto or self.regime
        return changes

    def receive(self, pathway: str | None) -> Iterator[dict[str, float]]:
        for event in self.definition.events:
            if event.trigger == "on_pre" and event.pathway == pathway and event.regime in (None, self.regime):
                yield self.perform(event)

    def test_conditions(self, has_cell_fired: bool = False) -> tuple[Counter, list[dict[str, float]]]:
        """Returns how often each thing was sent, and the changes to the cell."""
        sent, changes = Counter(), []
        for instance in self.with_parts():
            for number, event in enumerate(instance.definition.events):
                if instance._is_due(number, event, has_cell_fired):
                    changes.append(instance.perform(event))
                    sent[event.sent] += 1
                if event.refractory and instance.refractory_end == math.inf and not event.refractory(instance.value):
                    instance.refractory_end = None
        return sent, changes

    def _reaches_multiple(self, number: int, event: Event) -> bool:
        """Whether the time has reached the next multiple of an event's period, and then notes the one after."""
        if self.clock.time < self.next_times.get(number, 0):
            return False
        period = event.period(self.value)
        self.next_times[number] = (self.clock.time // period + 1) * period
        return True

    def _is_due(self, number: int, event: Event, has_cell_fired: bool) -> bool:
        holds = event.regime in (None, self.regime)
        if event.period:
            return self._reaches_multiple(number, event) and holds
        if not event.condition:
            return holds and (event.trigger == "each_step" or (event.trigger == "on_post" and has_cell_fired))
        holds = holds and event.condition(self.value)
        if not holds:
            self.crossed.discard(number)
        if event.refractory and self.refractory_end is not None:
            if self.clock.time < self.refractory_end:
                return False
            self.refractory_end = None
        if not holds or number in self.crossed:
            return False
        self.crossed |= set() if self.is_level[number] else {number}
        return True


def steps_until(time: float, step: float, slack: float = 1e-6) -> int:
    return math.ceil(time / step - slack)


def constant(expression: Expression, lookup: Callable) -> Callable[[], float]:
    value = expression(lookup)
    return lambda: value
