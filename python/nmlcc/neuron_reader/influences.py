"""Finds what acts on a model during a run and is no mechanism, such as a played vector or a callback."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from neuron import h

from . import simulating
from .mechanisms import Kind, Role

SAMPLES = 100
"""The model takes one step at this many times, which are spread over the run."""
MEANS = "as `Vector.play`, `Random.play` or a callback such as `extra_scatter_gather` makes them"
SCHEDULED = r"HocEvent \S"
Weights = Mapping[Any, Sequence[float]]


def weights() -> Weights:
    """Returns all weights of each `NetCon` that has a target."""
    connections = [each for each in h.List("NetCon") if each.syn() is not None]
    return {each: [each.weight[index] for index in range(int(each.wcnt()))] for each in connections}


def find(kinds: Mapping[str, Kind], length: float, first_weights: Weights) -> list[str]:
    """Names each influence on an initialized model. It takes steps for that, and then initializes the model again."""
    queue = simulating.pending_events()
    meanings = {
        "VecPlay": "what `Vector.play` changes during the run",
        SCHEDULED: "the statements that `CVode.event` has scheduled",
    }
    found = [meaning for pattern, meaning in meanings.items() if re.search(pattern, queue)]
    found += [f"the currents of `{name}`" for name in ("fstim", "fsyn") if h.execute1(f"{{{name}i(0)}}", 0)]
    found += _further_weights(first_weights)
    # A scheduled statement may do anything, so the time does not advance to it.
    found += _changes(kinds, 0.0 if re.search(SCHEDULED, queue) else length)
    for connection, values in first_weights.items():
        for index, value in enumerate(values):
            connection.weight[index] = value
    simulating.initialize()
    return found


def _further_weights(first_weights: Weights) -> list[str]:
    """Names the weights after the first that have their value from the script, and not from an `INITIAL` block."""
    further = [(each, index, value) for each, row in first_weights.items() for index, value in enumerate(row) if index]
    if not any(value for _, _, value in further):
        return []
    for connection, index, _ in further:
        connection.weight[index] = 0
    h.finitialize()
    given = {
        (each.syn().hname().partition("[")[0], index) for each, index, value in further if each.weight[index] != value
    }
    return [f"the `weight[{index}]` that the script gives a NetCon to `{name}`" for name, index in sorted(given)]


def _changes(kinds: Mapping[str, Kind], length: float) -> list[str]:
    """Takes steps, and names `fclamp` if it acts and the parameters that change. Those get their values back."""
    names, references = zip(*_parameters(kinds), strict=True)
    pointers = h.PtrVector(len(names))
    for index, reference in enumerate(references):
        pointers.pset(index, reference)
    first, present = h.Vector(len(names)), h.Vector(len(names))
    pointers.gather(first)
    changed: set[str] = set()
    is_clamped = False
    # A mechanism may refuse a time that jumps. What has been seen until then still counts.
    with suppress(RuntimeError):
        for sample in range(SAMPLES if length else 1):
            h.t = max(h.t, round(length * sample / SAMPLES / h.dt) * h.dt)
            h.fadvance()
            is_clamped = is_clamped or h.fclampi() != 0
            pointers.gather(present)
            places = h.Vector().indvwhere(present.sub(first).abs(), ">", 0)
            changed.update(names[int(place)] for place in places)
    pointers.scatter(first)
    found = ["the voltage clamp of `fclamp`"] if is_clamped else []
    return found + [f"the changes of {name} during the run, {MEANS}" for name in sorted(changed)]


def _parameters(kinds: Mapping[str, Kind]) -> Iterator[tuple[str, Any]]:
    """Yields a name and a reference for each number of the model that only a script can change."""
    yield "`celsius`", h._ref_celsius
    holders: dict[str, list[Any]] = {name: list(h.List(name)) for name, kind in kinds.items() if kind.is_point}
    for segment in (segment for section in h.allsec() for segment in section):
        yield "`cm`", segment._ref_cm
        for mechanism in segment:
            holders.setdefault(mechanism.name(), []).append(segment)
    for name, instances in holders.items():
        kind = kinds.get(name)
        if not instances or kind is None or not kind.text or kind.is_artificial or not kind.may_act:
            continue
        placed = [each for each in instances if not kind.is_point or each.has_loc()]
        code = re.sub(r"\bPARAMETER\s*\{[^}]*\}", "", re.sub(r"(?s:\bCOMMENT\b.*?ENDCOMMENT)|:.*", "", kind.text))
        for role, owners in ((Role.PARAMETER, placed), (Role.GLOBAL, [h])):
            for variable in kind.variables(role):
                if variable.index is None and not re.search(rf"\b{re.escape(variable.name)}\s*=(?!=)", code):
                    label = f"`{variable.name}` of `{name}`"
                    readable = (each for each in owners if variable.read(each) is not None)
                    yield from ((label, getattr(each, f"_ref_{variable.attribute}")) for each in readable)
