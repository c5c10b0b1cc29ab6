"""Usage: brian_network.py hh|iaf|izhikevich MS. Runs network.npz, from models.py, as a C++ program of Brian 2."""

import shutil
import sys

import brian2
import numpy as np
from brian2 import ms, mV

SYNAPSES = """
current = ge*(0*mV - v) + gi*(-80*mV - v) + kick*0.2*nA*{is_kicked} : amp
dge/dt = -ge/(5*ms) : siemens
dgi/dt = -gi/(10*ms) : siemens
kick : 1 (constant)
"""
HH = """
dv/dt = (10*nS*(-60*mV - v) + 20*uS*m*m*m*h*(50*mV - v) + 6*uS*n*n*n*n*(-90*mV - v) + current)/(200*pF) : volt
dm/dt = alpha_m*(1 - m) - beta_m*m : 1
dh/dt = alpha_h*(1 - h) - beta_h*h : 1
dn/dt = alpha_n*(1 - n) - beta_n*n : 1
alpha_m = 1.28/exprel(-(v + 50*mV)/(4*mV))/ms : Hz
beta_m = 1.4/exprel((v + 23*mV)/(5*mV))/ms : Hz
alpha_h = 0.128*exp(-(v + 46*mV)/(18*mV))/ms : Hz
beta_h = 4/(1 + exp(-(v + 23*mV)/(5*mV)))/ms : Hz
alpha_n = 0.16/exprel(-(v + 48*mV)/(5*mV))/ms : Hz
beta_n = 0.5*exp(-(v + 53*mV)/(40*mV))/ms : Hz
"""
IAF = "dv/dt = (10*nS*(-49*mV - v) + current)/(200*pF) : volt (unless refractory)"
IZHIKEVICH = """
dv/dt = (0.7*nS/mV*(v + 60*mV)*(v + 40*mV) - u + current)/(100*pF) : volt
du/dt = 0.03/ms*(-2*nS*(v + 60*mV) - u) : amp
"""


def main(kind: str, duration: float) -> None:
    shutil.rmtree("brian", ignore_errors=True)
    brian2.set_device("cpp_standalone", directory="brian")
    brian2.defaultclock.dt = 0.1 * ms
    data = np.load("network.npz")
    size = len(data["kicks"])
    inputs = SYNAPSES.format(is_kicked="1" if kind == "izhikevich" else "int(t < 20*ms)")
    if kind == "izhikevich":
        cells = brian2.NeuronGroup(
            size, IZHIKEVICH + inputs, "euler", threshold="v > 35*mV", reset="v = -50*mV; u += 100*pA"
        )
        cells.v = -60 * mV
    elif kind == "hh":
        above = "v > -20*mV"
        cells = brian2.NeuronGroup(size, HH + inputs, "exponential_euler", threshold=above, refractory=above)
        cells.v = -65 * mV
        for gate in "mhn":
            setattr(cells, gate, f"alpha_{gate}/(alpha_{gate} + beta_{gate})")
    else:
        spiking = {"threshold": "v > -50*mV", "reset": "v = -60*mV", "refractory": 5 * ms}
        cells = brian2.NeuronGroup(size, IAF + inputs, "euler", **spiking)
        cells.v = -49 * mV
    cells.kick = data["kicks"]
    spikes = brian2.SpikeMonitor(cells)
    network = brian2.Network(cells, spikes)
    for effect, chosen in (("ge += 6*nS", data["is_excitatory"]), ("gi += 67*nS", ~data["is_excitatory"])):
        delays = data["delays"][chosen]
        common = delays[0] * ms if np.ptp(delays) == 0 else None
        synapses = brian2.Synapses(cells, cells, on_pre=effect, delay=common)
        synapses.connect(i=data["sources"][chosen], j=data["targets"][chosen])
        if common is None:
            synapses.delay = delays * ms
        network.add(synapses)
    network.run(duration * ms)
    with open("brian.spikes", "w", encoding="utf-8") as file:
        file.writelines(f"{cell}\t{time}\n" for cell, time in zip(spikes.i[:], spikes.t_[:], strict=True))
    print(f"simulation took {brian2.get_device()._last_run_time} s")


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]))
