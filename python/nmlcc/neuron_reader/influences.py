"""Names what acts on a model and cannot be carried, such as a callback or another method of integration."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from typing import Any

from neuron import h

from . import simulating
from .watching import Findings

MEANS = "as `Vector.play`, `Random.play` or a callback such as `extra_scatter_gather` makes them"
Weights = Mapping[Any, Sequence[float]]


def of_setup() -> list[str]:
    """Names what shows without a start."""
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


def of_start(queue: simulating.Queue) -> list[str]:
    """Names what shows in a model that has just been initialized."""
    found = [f"the currents of `{name}`" for name in ("fstim", "fsyn") if h.execute1(f"{{{name}i(0)}}", 0)]
    if queue.has_statement:
        found.append("the statements that `CVode.event` has scheduled")
    if abs(h.t) > h.dt / 2:
        found.append(f"the time of {h.t:g} ms at which `init()` ends: the simulation starts at 0")
    return found


def of_run(findings: Findings, queue: simulating.Queue) -> list[str]:
    """Names the changes that neither the course of a clamp nor a junction accounts for."""
    played = {each for each in findings.changed if each.is_clamp_setting and each.point.hname() in findings.courses}
    others = {str(each) for each in findings.changed - played - findings.peers.keys()}
    found = [f"the changes of {name} during the run, {MEANS}" for name in sorted(others)]
    if findings.has_fclamp:
        found.append("the voltage clamp of `fclamp`")
    if queue.played_vectors > len(played):
        found.append("what `Vector.play` changes, other than the current of an `IClamp` or the level of an `SEClamp`")
    return found


def weights() -> Weights:
    """Returns all weights of each `NetCon` that has a target."""
    connections = [each for each in h.List("NetCon") if each.syn() is not None]
    return {each: [each.weight[index] for index in range(int(each.wcnt()))] for each in connections}


def of_weights(first_weights: Weights) -> list[str]:
    """Names the weights after the first that have their value from the script, and not from an `INITIAL` block.

    It starts the model for that, and then gives all weights their first values back.
    """
    further = [(each, index, value) for each, row in first_weights.items() for index, value in enumerate(row) if index]
    given = set()
    if any(value for _, _, value in further):
        for connection, index, _ in further:
            connection.weight[index] = 0
        h.finitialize(simulating.start_voltage())
        given = {(each.syn().hname().partition("[")[0], i) for each, i, value in further if each.weight[i] != value}
    for connection, values in first_weights.items():
        for index, value in enumerate(values):
            connection.weight[index] = value
    return [f"the `weight[{index}]` that the script gives a NetCon to `{name}`" for name, index in sorted(given)]
