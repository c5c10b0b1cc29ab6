"""Usage: brian_examples.py NAME [numpy]. Runs Brian 2's version of example/NAME.eqs, and writes theirs/results/.

The files have the names and the formats of ours. Brian gives a spike the time at which its step starts, and counts a
refractory period from there, so its spikes are moved by one step, and its refractory periods are one step longer.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import brian2 as b
import numpy as np
from brian2 import Hz, ms, mV, pA, second

NAME, STEP = sys.argv[1], 0.1 * ms
Monitors = dict[str, Any]
"""An example's monitors, by the ending of the file that each is written to."""


def connected(source: Any, target: Any, on_pre: str, delay: Any, **rule: Any) -> Any:
    """Returns synapses between two groups. `rule` has the arguments of Brian's `connect`."""
    synapses = b.Synapses(source, target, on_pre=on_pre, delay=delay)
    synapses.connect(**rule)
    return synapses


def network_of(*parts: Any, monitors: Monitors) -> Any:
    return b.Network(*parts, *monitors.values())


def brunel() -> Monitors:
    equation = "dv/dt = -v/(20*ms) : volt (unless refractory)"
    cells = b.NeuronGroup(12500, equation, "exact", threshold="v > 20*mV", reset="v = 10*mV", refractory=2 * ms + STEP)
    cells.v = "20*mV*rand()"
    exciting = connected(cells[:10000], cells, "v += 0.1*mV", 1.5 * ms, i="k for k in sample(N_pre, size=1000)")
    inhibiting = connected(cells[10000:], cells, "v -= 0.5*mV", 1.5 * ms, i="k for k in sample(N_pre, size=250)")
    background = b.PoissonInput(cells, "v", 1000, 20 * Hz, 0.1 * mV)
    monitors = {".spikes": b.SpikeMonitor(cells[:200]), "-rate.dat": b.PopulationRateMonitor(cells)}
    network_of(cells, exciting, inhibiting, background, monitors=monitors).run(500 * ms)
    return monitors


def cuba() -> Monitors:
    equations = """dge/dt = -ge/(5*ms) : volt
                   dgi/dt = -gi/(10*ms) : volt
                   dv/dt = (ge - gi - (v + 49*mV))/(20*ms) : volt (unless refractory)"""
    cells = b.NeuronGroup(
        4000, equations, "exact", threshold="v > -50*mV", reset="v = -60*mV", refractory=5 * ms + STEP
    )
    cells.v = "-60*mV + 10*mV*rand()"
    exciting = connected(cells[:3200], cells, "ge += 1.62*mV", STEP, p=0.02)
    inhibiting = connected(cells[3200:], cells, "gi += 9*mV", STEP, p=0.02)
    monitors = {".spikes": b.SpikeMonitor(cells)}
    network_of(cells, exciting, inhibiting, monitors=monitors).run(1 * second)
    return monitors


TRACES = """dbefore/dt = -before/(20*ms) : 1 (event-driven)
            dafter/dt = -after/(20*ms) : 1 (event-driven)"""


def competitive_stdp() -> Monitors:
    equations = """dg/dt = -g/(5*ms) : 1
                   dv/dt = (-70*mV - v - g*v)/(20*ms) : volt"""
    cell = b.NeuronGroup(1, equations, "rk4", threshold="v > -54*mV", reset="v = -60*mV")
    cell.v = -60 * mV
    inputs = b.PoissonGroup(1000, 15 * Hz)
    on_pre = "g += w*0.015; before += 0.01; w = clip(w - after, 0, 1)"
    on_post = "after += 0.0105; w = clip(w + before, 0, 1)"
    plastic = b.Synapses(inputs, cell, "w : 1\n" + TRACES, on_pre=on_pre, on_post=on_post, delay=STEP)
    plastic.connect(i=np.arange(1000), j=0)
    plastic.w = "rand()"
    some_weights = b.StateMonitor(plastic, "w", range(10), dt=500 * ms)
    monitors = {".dat": some_weights, "-rate.dat": b.PopulationRateMonitor(cell)}
    network_of(cell, inputs, plastic, monitors=monitors).run(100 * second)
    return monitors | {"-weights.dat": plastic}


def inhibitory_plasticity() -> Monitors:
    equations = """dge/dt = -ge/(5*ms) : siemens
                   dgi/dt = -gi/(10*ms) : siemens
                   current = 200*pA + 10*nS*(-60*mV - v) - ge*v + gi*(-80*mV - v) : amp
                   dv/dt = current/(200*pF) : volt (unless refractory)"""
    cells = b.NeuronGroup(10000, equations, "euler", threshold="v > -50*mV", reset="v = -60*mV", refractory=5.1 * ms)
    cells.v = "-60*mV + 10*mV*rand()"
    excitatory, inhibitory, delay = cells[:8000], cells[8000:], 0.8 * ms
    exciting = connected(excitatory, cells, "ge += 0.3*nS", delay, p=0.02)
    inhibiting = connected(inhibitory, inhibitory, "gi += 3*nS", delay, p=0.02)
    rate = "0.01*nS*int(t > 199.85*ms)"
    on_pre = f"gi += w; before += 1; w = clip(w + {rate}*(after - 0.12), 0*nS, 100*nS)"
    on_post = f"after += 1; w = clip(w + {rate}*before, 0*nS, 100*nS)"
    plastic = b.Synapses(inhibitory, excitatory, "w : siemens\n" + TRACES, on_pre=on_pre, on_post=on_post, delay=delay)
    plastic.connect(p=0.02)
    monitors = {".spikes": b.SpikeMonitor(cells[:100]), "-rate.dat": b.PopulationRateMonitor(excitatory)}
    network_of(cells, exciting, inhibiting, plastic, monitors=monitors).run(2 * second)
    return monitors


def depressing_synapse() -> Monitors:
    cells = b.NeuronGroup(3, "dv/dt = (100*Mohm*current - v)/(50*ms) : volt\ncurrent : amp", "exact")
    spikes = [(cell, count / rate) for cell, rate in enumerate([5, 10, 40]) for count in range(1, int(1.5 * rate) + 1)]
    trains = b.SpikeGeneratorGroup(3, [cell for cell, _ in spikes], [time for _, time in spikes] * second - STEP)
    equations = """deffective/dt = -effective/(3*ms) : 1 (clock-driven)
                   dinactive/dt = effective/(3*ms) - inactive/(800*ms) : 1 (clock-driven)
                   current_post = 250*pA*effective : amp (summed)"""
    on_pre = "effective += 0.67*(1 - effective - inactive)"
    synapses = b.Synapses(trains, cells, equations, on_pre=on_pre, delay=1 * ms, method="exact")
    synapses.connect(j="i")
    monitors = {".dat": b.StateMonitor(cells, "v", True, dt=0.5 * ms)}
    network_of(cells, trains, synapses, monitors=monitors).run(1.5 * second)
    return monitors


def synfire_chain() -> Monitors:
    equations = """drise/dt = -rise/(0.3256*ms) : amp
                   dcurrent/dt = (rise - current)/(0.3256*ms) : amp
                   dv/dt = (-70*mV - v)/(10*ms) + current/(250*pF) : volt (unless refractory)"""
    cells = b.NeuronGroup(1000, equations, "exact", threshold="v > -55*mV", reset="v = -70*mV", refractory=1.1 * ms)
    cells.v = -70 * mV
    source = b.SpikeGeneratorGroup(80, range(80), np.random.default_rng(1).normal(100, 1, 80) * ms)
    first = connected(source, cells[:100], "rise += 124*pA", 1 * ms)
    chain = connected(cells, cells, "rise += 124*pA", 1 * ms, condition="j//100 == i//100 + 1")
    exciting = b.PoissonInput(cells, "rise", 17600, 2 * Hz, 124 * pA)
    inhibiting = b.PoissonInput(cells, "rise", 2400, 12.54 * Hz, -124 * pA)
    monitors = {".spikes": b.SpikeMonitor(cells)}
    network_of(cells, source, first, chain, exciting, inhibiting, monitors=monitors).run(150 * ms)
    return monitors


def wilson_cowan() -> Monitors:
    b.defaultclock.dt = 0.02 * ms
    equations = """slope : 1 (constant)
                   threshold : 1 (constant)
                   recurrent : 1
                   drive = 1.25*int(i == 0 and t > 99.99*ms and t < 499.99*ms) : 1 (constant over dt)
                   least = 1/(1 + exp(slope*threshold)) : 1
                   response = 1/(1 + exp(-slope*(recurrent + drive - threshold))) - least : 1
                   dactivity/dt = ((1 - least - activity)*response - activity)/(8*ms) : 1"""
    populations = b.NeuronGroup(2, equations, "rk4")
    populations.slope, populations.threshold = [1.3, 2], [4, 3.7]
    coupling = b.Synapses(populations, populations, "w : 1\nrecurrent_post = w*activity_pre : 1 (summed)")
    coupling.connect(i=[0, 1, 0, 1], j=[0, 0, 1, 1])
    coupling.w = [16, -12, 15, -3]
    monitors = {".dat": b.StateMonitor(populations, "activity", True, dt=0.5 * ms)}
    network_of(populations, coupling, monitors=monitors).run(600 * ms)
    return monitors


def gap_junctions() -> Monitors:
    b.defaultclock.dt = 0.05 * ms
    equations = """gap : amp
                   m = (1 + tanh((v + 1.2*mV)/(18*mV)))/2 : 1
                   ionic = 2*nS*(-60*mV - v) + 4.4*nS*m*(120*mV - v) + 8*nS*w*(-84*mV - v) : amp
                   dw/dt = ((1 + tanh((v - 2*mV)/(30*mV)))/2 - w)*cosh((v - 2*mV)/(60*mV))/(25*ms) : 1
                   dv/dt = (95*pA + 30*pA*i/N + ionic + gap)/(20*pF) : volt"""
    cells = b.NeuronGroup(10, equations, "rk4")
    cells.v = -60 * mV
    gaps = b.Synapses(cells, cells, "gap_post = 0.1*nS*int(t > 499.99*ms)*(v_pre - v_post) : amp (summed)")
    gaps.connect("i != j")
    monitors = {".dat": b.StateMonitor(cells, "v", True, dt=0.5 * ms)}
    network_of(cells, gaps, monitors=monitors).run(1 * second)
    return monitors


def distance_sheet() -> Monitors:
    equations = """x : metre (constant)
                   y : metre (constant)
                   dv/dt = (10*mV - v)/(10*ms) + 2*mV*sqrt(2/(10*ms))*xi : volt (unless refractory)"""
    cells = b.NeuronGroup(2500, equations, "euler", threshold="v > 20*mV", reset="v = 0*mV", refractory=20 * ms + STEP)
    cells.x, cells.y, cells.v = "20*um*(i % 50)", "20*um*(i // 50)", 10 * mV
    kick = b.SpikeGeneratorGroup(1, [0], [20 * ms - STEP])
    kicks = connected(kick, cells, "v += 20*mV", 1 * ms, condition="y_post < 50*um")
    distance = "sqrt((x_pre - x_post)**2 + (y_pre - y_post)**2)"
    local = connected(cells, cells, "v += 1.5*mV", None, condition="i != j", p=f"exp(-({distance}/(50*um))**2/2)")
    local.delay = f"0.5*ms + {distance}/(0.05*metre/second)"
    monitors = {".spikes": b.SpikeMonitor(cells)}
    network_of(cells, kick, kicks, local, monitors=monitors).run(100 * ms)
    return monitors


def rows(monitor: Any) -> Any:
    """Returns what a monitor has recorded as the rows of our file. For synapses, that is one row of their weights."""
    if isinstance(monitor, b.SpikeMonitor):
        return np.column_stack([monitor.t_ + float(STEP), monitor.i])
    if isinstance(monitor, b.PopulationRateMonitor):
        return np.column_stack([monitor.t_, monitor.rate_]).reshape(-1, 10, 2).mean(axis=1)
    if isinstance(monitor, b.Synapses):
        return [[np.nan, *monitor.w_]]
    return np.column_stack([monitor.t_, *getattr(monitor, f"{monitor.record_variables[0]}_")])


def main(model: Callable[[], Monitors]) -> None:
    if sys.argv[2:] == ["numpy"]:
        b.prefs.codegen.target = "numpy"
    else:
        b.set_device("cpp_standalone", directory="brian")
    b.defaultclock.dt = STEP
    b.seed(1)
    Path("theirs/results").mkdir(parents=True, exist_ok=True)
    for ending, monitor in model().items():
        np.savetxt(f"theirs/results/{NAME}{ending}", rows(monitor))


main(globals()[NAME.replace("-", "_")])
