"""Describes the sections, mechanisms, point processes and connections that NEURON has."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from neuron import h

from . import connections, influences, mechanisms, places, protocol, simulating, tables
from .mechanisms import Kind, Role
from .watching import Findings, Watcher, is_same_without

FORMAT = 1
Json = dict[str, Any]
OF_INSTANCE = (Role.PARAMETER, Role.ASSIGNED, Role.STATE)


class NothingBuiltError(Exception):
    """NEURON has no section."""


@dataclass(frozen=True)
class Reading:
    description: Json
    traces: list[list[float | None]]
    """The finite values of the references that were asked for, at the start and after each step."""


def read(
    files: Mapping[str, str],
    traced: Callable[[Sequence[Any]], Sequence[Any]] = lambda somas: [],
    last_run: protocol.Run | None = None,
) -> Reading:
    """Describes the model, which it initializes for that. It also runs it, if only a run can show something.

    `files` has the path for the name of each .mod file that was compiled from a copy. `traced` is given the somas,
    and returns the references whose values are wanted. All comes from one start, since the next may differ from it.
    The model starts as it did in the script's `last_run`, if only that makes it follow that run.
    """
    if next(iter(h.allsec()), None) is None:
        raise NothingBuiltError
    kinds = mechanisms.loaded()
    length = simulating.duration()
    omissions = influences.of_setup() + simulating.take_step_of_run()
    with simulating.fixed_step():
        mechanisms.list_variables_in_use(kinds)
        initialize, departure = (
            protocol.closest_start(last_run, kinds, length) if last_run else (simulating.initialize, None)
        )
        recorder = connections.SpikeRecorder()
        initialize()
        if any([recorder.add_senders(), mechanisms.list_variables_in_use(kinds)]):
            initialize()
        sections = list(h.allsec())
        numbers = {section: number for number, section in enumerate(sections)}
        somas = places.somas()
        described = _sections(sections, numbers, kinds)
        # The events of a `PatternStim` are found with the `NetCon`s that they are on.
        of_points = [kind for kind in kinds.values() if kind.is_point and kind.name != "PatternStim"]
        objects = [(kind, point) for kind in of_points for point in h.List(kind.name)]
        used = {name for section in described for name in section["mechanisms"]} | {kind.name for kind, _ in objects}
        description = {
            "format": FORMAT,
            "celsius": h.celsius,
            "dt": h.dt,
            "duration": length,
            "departure": departure,
            "somas": [numbers[soma] for soma in somas],
            "mechanisms": {name: _mechanism(kind, files) for name, kind in kinds.items() if name in used},
            "valences": {name[:-4]: h.ion_charge(name) for name in kinds if name.endswith("_ion")},
            "sections": described,
            "points": _points(objects, numbers),
            "connections": connections.describe(
                [point for _, point in objects], partial(_place, numbers=numbers), recorder.spikes(), omissions
            ),
        }
        weights, queue = influences.weights(), simulating.Queue.read()
        omissions += influences.of_start(queue) + connections.patterns_cut_short(length)
        findings = _watch(kinds, length, queue, bool(recorder.spikes()), traced(somas), initialize)
        spikes = recorder.spikes()
        recorder.stop()
        if findings.unclear and is_same_without(findings.unclear, length, initialize):
            findings.idle.update(point.hname() for point in findings.unclear)
        for point in description["points"]:
            times = spikes.get(point["name"])
            point["spikes"] = times and [time for time in times if 0 <= time <= length]
        _add_findings(description["points"], findings, kinds, numbers)
        description["omissions"] = omissions + influences.of_run(findings, queue) + influences.of_weights(weights)
        simulating.initialize()
    return Reading(description, findings.traces)


def _watch(
    kinds: Mapping[str, Kind],
    length: float,
    queue: simulating.Queue,
    has_senders: bool,
    traced: Sequence[Any],
    initialize: Callable[[], None],
) -> Findings:
    """Runs the model if there is a reason to, and else takes only some steps."""
    has_points_of_user = any(kind.may_act and not kind.is_built_in and kind.placed_points() for kind in kinds.values())
    if not (has_senders or traced or queue.played_vectors or has_points_of_user):
        # A scheduled statement may do anything, so the time does not advance to it.
        findings = Watcher(kinds).sample(0.0 if queue.has_statement else length)
        if queue.has_statement or not any(parameter.is_clamp_setting for parameter in findings.changed):
            return findings
        initialize()
    return Watcher(kinds).run(length, traced)


def _add_findings(
    points: Sequence[Json], findings: Findings, kinds: Mapping[str, Kind], numbers: Mapping[Any, int]
) -> None:
    """Adds to the description of each point process what it has done in the run."""
    by_name = {point["name"]: point for point in points}
    for name, point in by_name.items():
        point.update(course=findings.courses.get(name), is_idle=name in findings.idle)
    for parameter in findings.changed:
        if parameter.point is None:
            continue
        point = by_name[parameter.point.hname()]
        if parameter in findings.peers:
            point["peers"][parameter.name] = _place(findings.peers[parameter], numbers)
        if parameter.name in kinds[point["mechanism"]].pointers():
            del point["values"][parameter.name]


def _mechanism(kind: Kind, files: Mapping[str, str]) -> Json:
    """Describes a kind of mechanism. Its file is named only if it is still as it was compiled."""
    path = Path(kind.file)
    file = files.get(path.name, kind.file if _is_unchanged(path, kind.text) else None)
    return {
        "file": None if kind.is_built_in else file,
        "text": kind.text,
        "may_act": kind.may_act,
        "globals": mechanisms.values(kind.variables(Role.GLOBAL), h),
        "tables": tables.read(kind),
    }


def _is_unchanged(file: Path, compiled: str) -> bool:
    """Says whether a file exists and, as far as can be told, has the text that was compiled."""
    try:
        text = file.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return False
    return not compiled or "INCLUDE" in text or re.findall(r"[!-~]", text) == re.findall(r"[!-~]", compiled)


def _sections(sections: Iterable[Any], numbers: Mapping[Any, int], kinds: Mapping[str, Kind]) -> list[Json]:
    """Describes each section, with a value for each of its compartments."""
    variables: dict[str, list[mechanisms.Variable]] = {}
    described = []
    for section in sections:
        segments = list(section)
        inserted, ions = {}, {}
        for name in [mechanism.name() for mechanism in segments[0]]:
            if name.endswith("_ion"):
                ions[name[:-4]] = _ion(section, name[:-4])
                continue
            if name not in variables:
                variables[name] = kinds[name].variables(*OF_INSTANCE) if name != "extracellular" else []
            columns = {variable.name: [variable.read(each) for each in segments] for variable in variables[name]}
            inserted[name] = {variable: column for variable, column in columns.items() if None not in column}
        parent = section.parentseg()
        count = section.n3d()
        described.append(
            {
                "name": section.name(),
                "parent": None if parent is None else _place(parent, numbers),
                "is_reversed": section.orientation() == 1,
                "points": [[section.x3d(i), section.y3d(i), section.z3d(i), section.diam3d(i)] for i in range(count)],
                "spine_areas": _spine_areas(section),
                "length": section.L,
                "resistivity": section.Ra,
                "compartments": [
                    {"diameter": each.diam, "capacitance": each.cm, "voltage": each.v} for each in segments
                ],
                "mechanisms": inserted,
                "ions": ions,
            }
        )
    return described


def _spine_areas(section: Any) -> list[float]:
    """Returns the area that spines add to each compartment, from the first 3D point on, or nothing if none does."""
    spine = h.getSpineArea()
    arcs = [section.arc3d(index) for index in range(section.n3d()) if spine and h.spine3d(index, sec=section)]
    areas = [0.0] * section.nseg if arcs else []
    for arc in arcs:
        starts = [index * (section.L / section.nseg) for index in range(1, section.nseg)]
        areas[sum(start <= arc for start in starts)] += spine
    return areas


def _ion(section: Any, ion: str) -> Json:
    return {
        "style": int(h.ion_style(f"{ion}_ion", sec=section)),
        "reversal": [getattr(segment, f"e{ion}") for segment in section],
        "inner": [getattr(segment, f"{ion}i") for segment in section],
        "outer": [getattr(segment, f"{ion}o") for segment in section],
    }


def _place(segment: Any, numbers: Mapping[Any, int]) -> Json:
    section, x = places.locate(segment)
    return {"section": numbers[section], "x": x}


def _points(objects: Sequence[tuple[Kind, Any]], numbers: Mapping[Any, int]) -> list[Json]:
    """Describes each point process and artificial cell."""
    variables = {kind: kind.variables(*OF_INSTANCE) for kind in {kind for kind, _ in objects}}
    return [
        {
            "name": point.hname(),
            "mechanism": kind.name,
            "place": _place(point.get_segment(), numbers) if not kind.is_artificial and point.has_loc() else None,
            "values": mechanisms.values(variables[kind], point) if kind.is_artificial or point.has_loc() else {},
            "peers": {},
        }
        for kind, point in objects
    ]
