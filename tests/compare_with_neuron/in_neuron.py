"""Usage: in_neuron.py FOLDER. Runs the folder's cases with the mechanisms that are compiled here, into neuron.npz."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from neuron import h
from protocol import (
    CELSIUS,
    END,
    EVENTS,
    IONS,
    LEAK,
    LEVELS,
    PEER_DELAY,
    REST,
    SIZE,
    STEP,
    TIMES,
    WEIGHT,
    Case,
    injected,
    load_cases,
)


def compartment(delay: float) -> tuple[Any, list[Any]]:
    """Returns a section and its clamps."""
    section = h.Section()
    section.L = section.diam = SIZE
    section.insert("pas")
    section.g_pas, section.e_pas = LEAK, REST
    clamps = [h.IClamp(section(0.5)) for _ in LEVELS]
    for clamp, (start, length, level) in zip(clamps, LEVELS, strict=True):
        clamp.delay, clamp.dur, clamp.amp = start + delay, length, injected(level)
    return section, clamps


def build(case: Case) -> tuple[Any, list[Any]]:
    """Returns a section, and what must be kept alive with it, of which the last is the connection if there is one."""
    section, parts = compartment(0)
    if case.name:
        placed = (
            getattr(h, case.name)(section(0.5)) if case.is_point else getattr(section.insert(case.name)(0.5), case.name)
        )
        for name, value in case.settings.items():
            setattr(placed, name, value)
        if case.pointer:
            parts.append(compartment(PEER_DELAY))
            h.setpointer(parts[-1][0](0.5)._ref_v, case.pointer, placed)
        parts.append(placed)
    if case.writes_reversal:
        section.insert("follower")
    if case.concentrations:
        section.insert("feed")
    for ion, (_, inside, outside, reversal) in IONS.items():
        if h.ismembrane(f"{ion}_ion", sec=section):
            is_written = any(name[:-1] == ion for name in case.concentrations)
            h.ion_style(f"{ion}_ion", 3 if is_written else 1, 1, 0, 0, int(is_written), sec=section)
            for name, value in [(f"{ion}i", inside), (f"{ion}o", outside)]:
                setattr(section, name, value)
                setattr(h, f"{name}0_{ion}_ion", value)
            setattr(section, f"e{ion}", reversal)
    if case.takes_events:
        parts.append(h.NetCon(None, parts[-1], 0, 0, WEIGHT))
    return section, parts


def run(case: Case) -> dict[str, np.ndarray]:
    """Runs a case on its own, since the instances of a mechanism share some variables."""
    section, parts = build(case)
    names = ["v", *case.concentrations]
    vectors = [h.Vector().record(getattr(section(0.5), f"_ref_{name}")) for name in names]
    h.celsius, h.dt = CELSIUS, STEP
    h.finitialize(REST)
    for time in EVENTS if case.takes_events else []:
        parts[-1].event(time)
    context = h.ParallelContext()
    context.set_maxstep(10)
    context.psolve(END)
    rows = np.rint(np.array(TIMES) / STEP).astype(int)
    return {name: np.array(vector)[rows] for name, vector in zip(names, vectors, strict=True)}


folder = Path(sys.argv[1])
results = {case.name: run(case) for case in load_cases(folder)}
for traces in results.values():
    traces["current"] = LEAK * (results[""]["v"] - traces["v"])
np.savez(folder / "neuron.npz", **{f"{name}.{key}": each for name in results for key, each in results[name].items()})
