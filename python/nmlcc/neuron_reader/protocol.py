"""Watches the runs that a script makes itself, and holds the model that it leaves to the last of them."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from neuron import h

from . import connections, mechanisms, places, simulating
from .mechanisms import Kind, Role, Variable
from .watching import Watcher

MOST_FILES = 200
"""The search for a script's own `run()` reads no more files than this."""
AT_FIRST_STEP = 'execute1("{ nmlcc_first_step.__call__() }", 0)'
"""A `SaveState` may write this statement to a file, so it is in hoc, and does no harm where nmlcc is not."""


@dataclass(frozen=True)
class Tolerance:
    """How far a voltage may lie from those that another run has at about the same time."""

    millivolts: float
    steps: int
    share_of_time: float


FOR_FIXED_STEP = Tolerance(millivolts=0.1, steps=1, share_of_time=0.0)
FOR_VARIABLE_STEP = Tolerance(millivolts=5.0, steps=8, share_of_time=0.02)


@dataclass(frozen=True)
class Start:
    """The states, and the events on their way along each `NetCon`, just before the first step of a run."""

    states: Mapping[object, float | None]
    events: Mapping[str, Sequence[float]]

    @staticmethod
    def read(kinds: Mapping[str, Kind]) -> Start:
        states = {key: variable.read(holder) for key, holder, variable in _states(kinds)}
        return Start(states, connections.pending_events())

    def impose(self, kinds: Mapping[str, Kind]) -> None:
        """Initializes the model, and then gives it these states and the events that it lacks."""
        simulating.initialize()
        for key, holder, variable in _states(kinds):
            if (value := self.states.get(key)) is not None:
                variable.write(holder, value)
        pending = connections.pending_events()
        for connection in connections.acting():
            name = connection.hname()
            for time in (Counter(self.events.get(name, [])) - Counter(pending.get(name, []))).elements():
                connection.event(time)
        h.fcurrent()


@dataclass(frozen=True)
class Run:
    """A run that the script has made."""

    start: Start | None
    times: Sequence[float]
    voltages: Mapping[object, Sequence[float]]
    """The voltage at those times, by the identity of the soma."""
    tolerance: Tolerance


class RunWatcher:
    """Notes how each run starts, which NEURON does not keep, and records its somas."""

    def __init__(self, may_mark: bool) -> None:
        """The states before the first step are noted only if it may put a point process on a soma."""
        self._may_mark = may_mark
        h("objref nmlcc_first_step")
        h.nmlcc_first_step = self._note_start
        self._voltage: float | None = None
        self._declared = simulating.DEFAULT_VOLTAGE
        self._kinds: Mapping[str, Kind] = {}
        self._start: Start | None = None
        self._tolerance = FOR_FIXED_STEP
        self._mark: Any = None
        """An idle point process, to which the event before the first step belongs."""
        self._times: Any = []
        self._traces: dict[object, Any] = {}
        stages = [(3, self._prepare), (0, self._note_voltage), (2, self._await_first_step)]
        self._handlers = [h.FInitializeHandler(stage, action) for stage, action in stages]

    def _prepare(self) -> None:
        # With a step for each cell, the times of one are not those of another.
        somas = places.somas()[: 1 if h.CVode().use_local_dt() else places.MOST_TRACES]
        self._mark = h.PointProcessMark(somas[0](0.5)) if somas and self._may_mark else None
        self._times = h.Vector().record(h._ref_t, sec=somas[0]) if somas else []
        self._traces = {places.identity(soma): h.Vector().record(soma(0.5)._ref_v, sec=soma) for soma in somas}
        self._kinds = mechanisms.loaded()
        mechanisms.list_variables_in_use(self._kinds)

    def _note_voltage(self) -> None:
        voltages = {segment.v for section in h.allsec() for segment in section}
        self._voltage = voltages.pop() if len(voltages) == 1 else None
        self._declared = simulating.start_voltage()

    def _await_first_step(self) -> None:
        self._start = None
        self._tolerance = FOR_VARIABLE_STEP if h.CVode().active() else FOR_FIXED_STEP
        if (
            self._mark is not None
            and self._mark.has_loc()
            and not h.CVode().use_local_dt()
            and h.ParallelContext().nthread() == 1
        ):
            # An event that belongs to no point process would come only after the step.
            h.CVode().event(0, AT_FIRST_STEP, self._mark, 0)

    def _note_start(self) -> None:
        self._start = Start.read(self._kinds)

    @property
    def has_marked(self) -> bool:
        return self._mark is not None

    @property
    def has_run(self) -> bool:
        return len(self._times) > 1 and h.t > 0

    def adopt_voltage(self) -> None:
        """Makes the voltage of the last `finitialize` that of `v_init`, unless the script has set that since.

        In that case the start of the last run no longer counts.
        """
        if self._declared != simulating.start_voltage():
            self._start = None
        elif self._voltage is not None:
            h(f"v_init = {self._voltage!r}")

    def stop(self) -> Run | None:
        """Stops watching, and returns the run since the last start, if there was one."""
        run = None
        if self.has_run:
            voltages = {soma: trace.to_python() for soma, trace in self._traces.items()}
            run = Run(self._start, self._times.to_python(), voltages, self._tolerance)
        self._handlers, self._mark, self._times, self._traces = [], None, [], {}
        return run


def redefines_run(script: Path) -> bool:
    """Says whether a script, or a file of hoc that it names, replaces a procedure that `run()` is made of."""
    files = [script.resolve()]
    for file in files:
        text = re.sub(r"//.*", "", file.read_text(encoding="utf-8", errors="replace"))
        if re.search(r"\bproc\s+(run|stdinit|continuerun|advance)\s*\(", text):
            return True
        for name in re.findall(r"""["']([\w./ -]{1,200}\.hoc)["']""", text):
            for named in {(folder / name).resolve() for folder in (script.parent, file.parent)}:
                if named not in files and named.is_file() and len(files) < MOST_FILES:
                    files.append(named)
    return False


def closest_start(run: Run, kinds: Mapping[str, Kind], length: float) -> tuple[Callable[[], None], float | None]:
    """Returns the way to start the model, and the time at which it then departs from a run, if it does.

    That run's start counts only if the model then follows all of the run. Otherwise it may be another model's.
    """
    departure = _departure(run, simulating.initialize, kinds, length)
    if departure == math.inf:
        return simulating.initialize, None
    if run.start is not None and _departure(run, impose := partial(run.start.impose, kinds), kinds, length) == math.inf:
        return impose, None
    return simulating.initialize, departure


def _departure(run: Run, initialize: Callable[[], None], kinds: Mapping[str, Kind], length: float) -> float:
    """Runs the model, and returns the first time at which a soma is not as in an earlier run, or else infinity."""
    initialize()
    somas = [soma for soma in places.somas() if places.identity(soma) in run.voltages]
    traces = Watcher(kinds).run(min(length, run.times[-1]), [soma(0.5)._ref_v for soma in somas]).traces
    earlier = [run.voltages[places.identity(soma)] for soma in somas]
    return min((_first_miss(run, *pair) for pair in zip(earlier, traces, strict=True)), default=math.inf)


def _first_miss(run: Run, earlier: Sequence[float], trace: Sequence[float | None]) -> float:
    tolerance, step = run.tolerance, h.dt
    # The first voltage is recorded before the script can change it, and an `init()` may take steps and set `t` back.
    first = max((index for index in range(1, len(run.times)) if run.times[index] < run.times[index - 1]), default=1)
    for time, voltage in zip(run.times[first:], earlier[first:], strict=False):
        index = round(time / step)
        if not 0 < index < len(trace) or abs((trace[index] or 0.0) - voltage) <= tolerance.millivolts:
            continue
        slack = tolerance.steps + int(tolerance.share_of_time * index)
        near = [value for value in trace[max(index - slack, 0) : index + slack + 1] if value is not None]
        if not (near and min(near) - tolerance.millivolts <= voltage <= max(near) + tolerance.millivolts):
            return time
    return math.inf


def _states(kinds: Mapping[str, Kind]) -> Iterator[tuple[object, Any, Variable]]:
    """Yields each voltage, concentration and state, with a key and with the segment or point process that has it."""
    of_density: dict[str, list[Variable]] = {}
    for section in h.allsec():
        identity = places.identity(section)
        variables = [Variable("v", "v", None)]
        for name in [mechanism.name() for mechanism in section(0.5)]:
            if name.endswith("_ion"):
                variables += [Variable(each, each, None) for each in (f"{name[:-4]}i", f"{name[:-4]}o")]
            elif name != "extracellular" and name in kinds:
                if name not in of_density:
                    of_density[name] = kinds[name].variables(Role.STATE)
                variables += of_density[name]
        for index, segment in enumerate(section):
            yield from (((identity, index, variable), segment, variable) for variable in variables)
    for kind in kinds.values():
        for point in kind.placed_points():
            yield from (((point.hname(), variable), point, variable) for variable in kind.variables(Role.STATE))
