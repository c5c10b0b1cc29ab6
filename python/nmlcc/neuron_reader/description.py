"""Describes the sections, mechanisms, point processes and connections that NEURON has."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from neuron import h

from . import influences, mechanisms, simulating
from .mechanisms import Kind, Role

FORMAT = 1
Json = dict[str, Any]


class NothingBuiltError(Exception):
    """NEURON has no section."""


def describe(files: Mapping[str, str] | None = None) -> Json:
    """Returns the description of the model, which it initializes for that. It may also run it, for its spike sources.

    `files` has the path for the name of each .mod file that was compiled from a copy.
    """
    sections = list(h.allsec())
    if not sections:
        raise NothingBuiltError
    kinds = mechanisms.loaded()
    length = simulating.duration()
    omissions = _unread_features() + _step_of_run()
    with simulating.fixed_step():
        simulating.initialize()
        weights = influences.weights()
        numbers = {section: number for number, section in enumerate(sections)}
        described = _sections(sections, numbers, kinds)
        objects = [(kind, point) for kind in kinds.values() if kind.is_point for point in h.List(kind.name)]
        points = _points(objects, numbers)
        used = {name for section in described for name in section["mechanisms"]} | {kind.name for kind, _ in objects}
        description = {
            "format": FORMAT,
            "celsius": h.celsius,
            "dt": h.dt,
            "duration": length,
            "somas": [numbers[soma] for soma in _somas(sections)],
            "mechanisms": {name: _mechanism(kind, files or {}) for name, kind in kinds.items() if name in used},
            "valences": {name[:-4]: h.ion_charge(name) for name in kinds if name.endswith("_ion")},
            "sections": described,
            "points": points,
            "connections": _connections([point for _, point in objects], numbers, omissions),
            "omissions": omissions,
        }
        omissions += _states_set_by_script(sections, kinds)
        _add_spikes(description, objects)
        omissions += influences.find(kinds, length, weights)
    return description


def _somas(sections: Sequence[Any]) -> list[Any]:
    """Returns the soma of each tree. That is its first section with "soma" in its name, or else its root."""
    somas: dict[Any, Any] = {}
    for section in sections:
        root = h.SectionRef(sec=section).root
        if not _is_soma(somas.setdefault(root, root)) and _is_soma(section):
            somas[root] = section
    # A script may leave a stray section, which must not be the first to be recorded.
    return sorted(somas.values(), key=lambda soma: (not list(soma(0.5)), not _is_soma(soma)))


def _is_soma(section: Any) -> bool:
    return "soma" in section.name().rpartition(".")[2].lower()


def _mechanism(kind: Kind, files: Mapping[str, str]) -> Json:
    """Describes a kind of mechanism. Its file is named only if it is still as it was compiled."""
    path = Path(kind.file)
    is_built_in = path.parent.name == "nrnoc"
    file = files.get(path.name, kind.file if _is_unchanged(path, kind.text) else None)
    return {
        "file": None if is_built_in else file,
        "text": kind.text,
        "may_act": kind.may_act and not kind.is_artificial,
        "globals": mechanisms.values(kind.variables(Role.GLOBAL), h),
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
                variables[name] = (
                    kinds[name].variables(Role.PARAMETER, Role.ASSIGNED) if name != "extracellular" else []
                )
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


def _ion(section: Any, ion: str) -> Json:
    return {
        "style": int(h.ion_style(f"{ion}_ion", sec=section)),
        "reversal": [getattr(segment, f"e{ion}") for segment in section],
        "inner": [getattr(segment, f"{ion}i") for segment in section],
        "outer": [getattr(segment, f"{ion}o") for segment in section],
    }


def _place(segment: Any, numbers: Mapping[Any, int]) -> Json:
    return {"section": numbers[segment.sec], "x": segment.x}


def _points(objects: Sequence[tuple[Kind, Any]], numbers: Mapping[Any, int]) -> list[Json]:
    """Describes each point process and artificial cell."""
    variables = {kind: kind.variables(Role.PARAMETER, Role.ASSIGNED) for kind in {kind for kind, _ in objects}}
    return [
        {
            "name": point.hname(),
            "mechanism": kind.name,
            "place": _place(point.get_segment(), numbers) if not kind.is_artificial and point.has_loc() else None,
            "values": mechanisms.values(variables[kind], point) if kind.is_artificial or point.has_loc() else {},
            "spikes": None,
        }
        for kind, point in objects
    ]


def _connections(points: Sequence[Any], numbers: Mapping[Any, int], omissions: list[str]) -> list[Json]:
    """Describes each active `NetCon` that has a target. One whose source cannot be told is added to the omissions."""
    point_numbers = {point.hname(): number for number, point in enumerate(points)}
    described = []
    for connection in h.List("NetCon"):
        target = connection.syn()
        if target is None or not connection.active():
            continue
        source: Json
        if (sender := connection.pre()) is not None:
            source = {"point": point_numbers[sender.hname()]}
        elif (segment := _watched_segment(connection)) is not None:
            source = {"voltage": _place(segment, numbers)}
        else:
            omissions.append(f"{connection.hname()}, whose source is neither a voltage nor a point process")
            continue
        described.append(
            {
                "name": connection.hname(),
                "source": source,
                "target": point_numbers[target.hname()],
                "weight": connection.weight[0],
                "delay": connection.delay,
                "threshold": connection.threshold,
            }
        )
    return described


def _watched_segment(connection: Any) -> Any:
    """Returns the segment whose voltage a `NetCon` watches, or None."""
    try:
        return connection.preseg()
    except RuntimeError:
        return None


def _add_spikes(description: Json, objects: Sequence[tuple[Kind, Any]]) -> None:
    """Runs the model, if any point process sends events, and notes the times of those."""
    sources = [connection["source"] for connection in description["connections"]]
    senders = sorted({source["point"] for source in sources if "point" in source})
    if not senders:
        return
    trains = simulating.spikes_of([objects[number][1] for number in senders], description["duration"])
    for number, train in zip(senders, trains, strict=True):
        description["points"][number]["spikes"] = train
    simulating.initialize()


def _unread_features() -> list[str]:
    """Names what NEURON has that a description cannot hold."""
    found = [each.hname() for each in h.List("LinearMechanism")]
    if h.CVode().active():
        found.append(f"the variable step of CVode: the simulation takes fixed steps of {simulating.DEFAULT_STEP} ms")
    if h.secondorder:
        found.append("`secondorder`: the simulation takes implicit Euler steps")
    if branched := [section.name() for section in h.allsec() if section.rallbranch != 1]:
        found.append(f"`rallbranch`, which is not 1 in `{branched[0]}`: each section counts once")
    species = sys.modules.get("neuron.rxd.species")
    if any(reference() is not None for reference in getattr(species, "_all_species", [])):
        found.append("the species and reactions of rxd")
    return found


def _step_of_run() -> list[str]:
    """Sets `dt` as `run()` would, and names the one that this replaces. A model that has run keeps its step."""
    step = h.dt
    if h.name_declared("setdt") != 1 or h.t > 0 or step <= 0 or h.CVode().active():
        return []
    h.setdt()
    if h.dt == step:
        return []
    return [f"the `dt` of {step:g} ms, since `run()` makes it {h.dt:g} ms to suit `steps_per_ms`"]


def _states_set_by_script(sections: Sequence[Any], kinds: Mapping[str, Kind]) -> list[str]:
    """Names the mechanisms whose states the script's `init()` leaves otherwise than `finitialize` does."""
    inserted = [(each, mechanism.name()) for section in sections for each in section for mechanism in each]
    names = {name for _, name in inserted if not name.endswith("_ion") and name != "extracellular"}
    states = {name: kinds[name].variables(Role.STATE) for name in names}
    holders = [(each, name, state) for each, name in inserted for state in states.get(name, [])]
    before = [state.read(each) or 0.0 for each, _, state in holders]
    h.finitialize()
    changed = {
        name
        for (each, name, state), value in zip(holders, before, strict=True)
        if abs((state.read(each) or 0.0) - value) > 1e-3 * abs(value) + 1e-9
    }
    simulating.initialize()
    return [f"the states that the script's `init()` gives `{name}`" for name in sorted(changed)]
