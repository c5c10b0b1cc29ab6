"""The voltages that stimuli give: in NEURON for a cell with a membrane, and by Euler's step for a point cell."""

import math

import numpy as np
from neuron import h

from .cells import REST, Cell
from .protocols import DURATION, STEP, Stimulus

MIDDLES = (np.arange(round(DURATION / STEP)) + 0.5) * STEP
CAPACITANCE, LEAK = 0.1, 0.01


def voltages(cell: Cell, stimuli: list[Stimulus]) -> np.ndarray:
    """Returns a row for each step, with the voltage in mV at the middle of each segment."""
    return _in_neuron(cell, stimuli) if cell.sections else _of_point_cell(stimuli)


def _conductance(stimulus: Stimulus, time: float) -> float:
    peak, rise, decay, _ = stimulus.synapse
    top = rise * decay / (decay - rise) * math.log(decay / rise)
    wave = lambda age: math.exp(-age / decay) - math.exp(-age / rise)  # noqa: E731
    return peak * sum(wave(time - spike) for spike in stimulus.spikes if spike < time) / wave(top)


def _of_point_cell(stimuli: list[Stimulus]) -> np.ndarray:
    rows = [REST]
    for time in MIDDLES:
        voltage = rows[-1]
        current = LEAK * (REST - voltage) + sum(one.current(time) for one in stimuli if one.current)
        current += sum(_conductance(one, time) * (one.synapse[3] - voltage) for one in stimuli if one.synapse)
        clamps = [(one.level(time), one.resistance) for one in stimuli if one.level and one.level(time) is not None]
        pull = sum(level / resistance for level, resistance in clamps)
        conductance = sum(1 / resistance for _, resistance in clamps)
        rows.append((CAPACITANCE / STEP * voltage + current + pull) / (CAPACITANCE / STEP + conductance))
    return np.array(rows)[:, None]


def _in_neuron(cell: Cell, stimuli: list[Stimulus]) -> np.ndarray:
    sections, middles = [], []
    for described in cell.sections:
        section = h.Section()
        for x, diameter in described.points:
            section.pt3dadd(x, 0, 0, diameter)
        section.nseg, section.Ra, section.cm = described.divisions, 100, 1
        section.insert("pas")
        section.g_pas, section.e_pas = 1e-4, REST
        if described.parent is not None:
            section.connect(sections[described.parent](described.parent_end))
        sections.append(section)
        pairs = zip(described.points, described.points[1:], strict=False)
        middles += [section(min((a + b) / 2 / described.length + 1e-9, 1)) for (a, _), (b, _) in pairs]

    devices, connections = [], []
    for stimulus in stimuli:
        kind = h.Exp2Syn if stimulus.synapse else h.SEClamp if stimulus.level else h.IClamp
        devices.append(device := kind(sections[stimulus.place[0]](stimulus.place[1])))
        if stimulus.synapse:
            weight, device.tau1, device.tau2, device.e = stimulus.synapse
            connections.append((h.NetCon(None, device, 0, 0, weight), stimulus.spikes))
        else:
            setattr(device, "dur1" if stimulus.level else "dur", 1e9)
    h.dt = STEP
    h.finitialize(REST)
    for connection, spikes in connections:
        for spike in spikes:
            connection.event(spike)

    rows = [[middle.v for middle in middles]]
    for time in MIDDLES:
        for stimulus, device in zip(stimuli, devices, strict=True):
            if stimulus.current:
                device.amp = stimulus.current(time)
            elif stimulus.level:
                level = stimulus.level(time)
                device.amp1, device.rs = (0, 1e30) if level is None else (level, stimulus.resistance)
        h.fadvance()
        rows.append([middle.v for middle in middles])
    return np.array(rows)
