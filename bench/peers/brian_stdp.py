"""Runs the network with plastic synapses of direct.py, as a C++ program of Brian 2."""

import shutil

import brian2
from brian2 import Hz, ms, mV, second

CELL = """
dv/dt = (-53.5*mV - v - 100*Mohm*g*v)/(10*ms) : volt
dg/dt = -g/(5*ms) : siemens
"""
SYNAPSE = """
w : 1
dbefore/dt = -before/(20*ms) : 1 (event-driven)
dafter/dt = -after/(20*ms) : 1 (event-driven)
"""
ON_PRE = "g_post += w*0.002*nS; before += 0.01; w = clip(w - after, 0, 1)"
ON_POST = "after += 0.0105; w = clip(w + before, 0, 1)"


def main() -> None:
    shutil.rmtree("brian", ignore_errors=True)
    brian2.set_device("cpp_standalone", directory="brian")
    brian2.defaultclock.dt = 0.1 * ms
    inputs = brian2.PoissonGroup(1000, 15 * Hz)
    cells = brian2.NeuronGroup(100, CELL, "exponential_euler", threshold="v > -54*mV", reset="v = -60*mV")
    cells.v = -60 * mV
    synapses = brian2.Synapses(inputs, cells, SYNAPSE, on_pre=ON_PRE, on_post=ON_POST)
    synapses.connect()
    synapses.w = 0.5
    spikes = brian2.SpikeMonitor(cells)
    brian2.Network(inputs, cells, synapses, spikes).run(2 * second)
    with open("brian.spikes", "w", encoding="utf-8") as file:
        file.writelines(f"{cell}\t{time}\n" for cell, time in zip(spikes.i[:], spikes.t_[:], strict=True))
    print(f"simulation took {brian2.get_device()._last_run_time} s")


if __name__ == "__main__":
    main()
