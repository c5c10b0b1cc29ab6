"""Runs an initialized model, or takes some of its steps, and notes what no variable shows at the start."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from neuron import h

from .mechanisms import Kind, Role

SAMPLES = 100
"""The parameters are looked at this many times, which are spread over the run."""
CLAMP_OUTPUTS = {"IClamp": "i", "SEClamp": "vc"}
"""The variable that shows what a clamp is told to do in a step."""
CLAMP_SETTINGS = {"IClamp": ("del", "dur", "amp"), "SEClamp": ("amp1", "amp2", "amp3")}
"""The parameters that act only through that variable."""


@dataclass(frozen=True)
class Parameter:
    """A number that its mechanism does not assign to, so that only a script can change it."""

    name: str
    mechanism: str | None = None
    point: Any = None
    """The point process that has it, if one does."""

    def __str__(self) -> str:
        return f"`{self.name}`" if self.mechanism is None else f"`{self.name}` of `{self.mechanism}`"

    @property
    def is_clamp_setting(self) -> bool:
        return self.name in CLAMP_SETTINGS.get(self.mechanism or "", ())


@dataclass
class Findings:
    """What the steps have shown. A point process goes by its name."""

    changed: set[Parameter] = field(default_factory=set)
    has_fclamp: bool = False
    courses: dict[str, list[float]] = field(default_factory=dict)
    """The output in each step of each clamp whose settings have changed."""
    idle: set[str] = field(default_factory=set)
    """The point processes whose currents were 0 in every step."""
    unclear: dict[Any, list[float]] = field(default_factory=dict)
    """Those of which that holds only for the currents that a script can read, each with samples of its voltage."""
    peers: dict[Parameter, Any] = field(default_factory=dict)
    """The segment whose voltage a parameter of a point process follows."""
    traces: list[list[float | None]] = field(default_factory=list)
    """The finite values of each reference that was asked for, at the start and after each step."""


class Numbers:
    """Reads many of NEURON's numbers at once."""

    def __init__(self, references: Sequence[Any]) -> None:
        # NEURON has no empty vector of pointers.
        references = references or [h._ref_celsius]
        self._pointers = h.PtrVector(len(references))
        for index, reference in enumerate(references):
            self._pointers.pset(index, reference)
        self._present, self._first, self._drift = (h.Vector(len(references)) for _ in range(3))
        self._pointers.gather(self._first)

    def read(self) -> Any:
        """Returns a vector of the present values, which the next call overwrites."""
        self._pointers.gather(self._present)
        return self._present

    def look(self) -> None:
        """Notes which numbers differ from what they were at first."""
        self._drift.add(self.read().sub(self._first).abs())

    def have_changed(self) -> list[bool]:
        return [drift > 0 for drift in self._drift]

    def restore(self) -> None:
        self._pointers.scatter(self._first)


class Watcher:
    """Watches one pass over the time of a model. Afterwards the parameters have their first values again."""

    def __init__(self, kinds: Mapping[str, Kind]) -> None:
        self._kinds = kinds
        self._parameters = list(_parameters(kinds))
        self._numbers = Numbers([reference for _, reference in self._parameters])
        self._findings = Findings()

    def sample(self, length: float) -> Findings:
        """Takes one step at each of some times up to `length`, and finds only what changes and `fclamp`."""
        # A mechanism may refuse a time that jumps. What has been seen until then still counts.
        with suppress(RuntimeError):
            for sample in range(SAMPLES if length else 1):
                h.t = max(h.t, round(length * sample / SAMPLES / h.dt) * h.dt)
                h.fadvance()
                self._look()
        self._note_changes(self._parameters, self._numbers)
        self._numbers.restore()
        return self._findings

    def run(self, length: float, references: Sequence[Any]) -> Findings:
        """Takes every step up to `length`. It also traces the references."""
        settings = [each for each in self._parameters if each[0].is_clamp_setting]
        clamps = list(dict.fromkeys(parameter.point for parameter, _ in settings))
        currents = list(_currents(self._kinds))
        setting_numbers, current_numbers = (Numbers([each[1] for each in pairs]) for pairs in (settings, currents))
        outputs = Numbers([getattr(each, f"_ref_{CLAMP_OUTPUTS[each.hname().partition('[')[0]]}") for each in clamps])
        hiding = {point: (point.get_segment(), list[float]()) for point in _hiding_currents(self._kinds)}
        traces = [[reference[0]] for reference in references]
        rows: list[list[float]] = []
        steps = round(length / h.dt)
        for step in range(steps):
            h.fadvance()
            row = outputs.read().to_python()
            # Equal rows share their memory.
            rows.append(rows[-1] if rows and rows[-1] == row else row)
            setting_numbers.look()
            current_numbers.look()
            for trace, reference in zip(traces, references, strict=True):
                trace.append(reference[0])
            if step in _sampled(steps):
                self._look()
                for segment, voltages in hiding.values():
                    voltages.append(segment.v)
        found = self._findings
        found.traces = [[value if math.isfinite(value) else None for value in trace] for trace in traces]
        self._note_changes(settings, setting_numbers)
        played = {parameter.point for parameter in found.changed}
        found.courses = {each.hname(): [row[i] for row in rows] for i, each in enumerate(clamps) if each in played}
        current_numbers.restore()
        states = zip(currents, current_numbers.have_changed(), strict=False)
        active = {name for (name, reference), has_changed in states if has_changed or reference[0] != 0}
        found.unclear = {point: voltages for point, (_, voltages) in hiding.items() if point.hname() not in active}
        found.idle = {name for name, _ in currents} - active - {point.hname() for point in hiding}
        self._find_peers()
        self._numbers.restore()
        return found

    def _look(self) -> None:
        self._numbers.look()
        self._findings.has_fclamp |= h.fclampi() != 0

    def _note_changes(self, parameters: Sequence[tuple[Parameter, Any]], numbers: Numbers) -> None:
        pairs = zip(parameters, numbers.have_changed(), strict=False)
        self._findings.changed.update(parameter for (parameter, _), has_changed in pairs if has_changed)

    def _find_peers(self) -> None:
        """Takes a step from voltages that all differ, and sees which parameters of point processes then have one."""
        segments = [segment for section in h.allsec() for segment in section]
        ends = [section(x) for section in h.allsec() for x in (0, 1)]
        for number, segment in enumerate(segments):
            segment.v = -60 - 10 * number / len(segments)
        h.fadvance()
        self._numbers.look()
        self._note_changes(self._parameters, self._numbers)
        by_voltage = {segment.v: segment for segment in ends + segments}
        for parameter, reference in self._parameters:
            if parameter.point is not None and parameter in self._findings.changed and reference[0] in by_voltage:
                self._findings.peers[parameter] = by_voltage[reference[0]]


def _sampled(steps: int) -> range:
    """Returns the steps after which a run is looked at, with the last among them."""
    return range(steps - 1, -1, -(steps // SAMPLES + 1))


def _currents(kinds: Mapping[str, Kind]) -> Iterator[tuple[str, Any]]:
    """Yields a point process's name and a reference for each of its outputs that a script can read."""
    for kind in kinds.values():
        names = kind.outputs()
        for point in kind.placed_points():
            yield from ((point.hname(), getattr(point, f"_ref_{name}")) for name in names if hasattr(point, name))


def _hiding_currents(kinds: Mapping[str, Kind]) -> Iterator[Any]:
    """Yields each point process that has an output which is not `RANGE`, as the current of an ion need not be."""
    for kind in kinds.values():
        names = kind.outputs()
        yield from (point for point in kind.placed_points() if not all(hasattr(point, name) for name in names))


def is_same_without(samples: Mapping[Any, Sequence[float]], length: float, initialize: Callable[[], None]) -> bool:
    """Runs the model with some point processes put aside, and says whether their places have the same voltages."""
    places = {point: point.get_segment() for point in samples}
    aside = h.Section(name="aside")
    try:
        for point in places:
            point.loc(aside(0.5))
        initialize()
        steps = round(length / h.dt)
        found: dict[Any, list[float]] = {point: [] for point in places}
        for step in range(steps):
            h.fadvance()
            for point, segment in places.items() if step in _sampled(steps) else []:
                found[point].append(segment.v)
    finally:
        for point, segment in places.items():
            point.loc(segment)
    return all(abs(a - b) < 1e-6 for point in places for a, b in zip(found[point], samples[point], strict=True))


def _ion_parameters(kinds: Mapping[str, Kind]) -> Iterator[tuple[Parameter, Any]]:
    """Yields each reversal potential and concentration that neither NEURON nor a mechanism computes in a step."""
    outputs = {name: kind.outputs() for name, kind in kinds.items()}
    of_points = {output for name, kind in kinds.items() if kind.placed_points() for output in outputs[name]}
    for section in h.allsec():
        names = [mechanism.name() for mechanism in section(0.5)]
        written = of_points.union(*(outputs.get(name, []) for name in names))
        for ion in (name[:-4] for name in names if name.endswith("_ion")):
            style = int(h.ion_style(f"{ion}_ion", sec=section))
            # Each bit of the style says that the variable is computed.
            for name, bit in ((f"e{ion}", 0o100), (f"{ion}i", 0o200), (f"{ion}o", 0o400)):
                if not style & bit and name not in written:
                    yield from ((Parameter(name), getattr(segment, f"_ref_{name}")) for segment in section)


def _parameters(kinds: Mapping[str, Kind]) -> Iterator[tuple[Parameter, Any]]:
    """Yields each parameter of the model that is no array, with a reference to it."""
    yield Parameter("celsius"), h._ref_celsius
    holders: dict[str, list[Any]] = {name: kind.placed_points() for name, kind in kinds.items()}
    for segment in (segment for section in h.allsec() for segment in section):
        yield Parameter("cm"), segment._ref_cm
        for mechanism in segment:
            holders.setdefault(mechanism.name(), []).append(segment)
    yield from _ion_parameters(kinds)
    for name, instances in holders.items():
        kind = kinds.get(name)
        if not instances or kind is None or not kind.text or not kind.may_act:
            continue
        for roles, owners in (((Role.PARAMETER, Role.ASSIGNED), instances), ((Role.GLOBAL,), [h])):
            for variable in kind.variables(*roles):
                if variable.index is not None or kind.may_change(variable.name):
                    continue
                for owner in (each for each in owners if variable.read(each) is not None):
                    point = owner if kind.is_point and owner is not h else None
                    yield Parameter(variable.name, name, point), getattr(owner, f"_ref_{variable.attribute}")
