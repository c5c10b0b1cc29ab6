"""A cell whose mechanisms all have core types. One channel has other kinetics in the dendrite.

A strong leak keeps it from firing, so that each current shows in the voltage and no error grows.
"""

from neuron import h

h.load_file("stdrun.hoc")
h.celsius, h.tstop, h.v_init, h.dt, h.steps_per_ms = 12, 80, -65, 0.001, 1000
soma, dend = h.Section(name="soma"), h.Section(name="dend")
soma.L, soma.diam, dend.L, dend.diam = 20, 20, 50, 4
dend.connect(soma(1))
for name in ["hh", "floor_k", "scheme", "fractions", "permeable", "shell", "bound"]:
    soma.insert(name)
for name in ["pas", "fractions"]:
    dend.insert(name)
soma.gl_hh, soma.gnabar_hh, soma.gkbar_hh = 0.02, 0.02, 0.005
dend.gbar_fractions, dend.share_fractions = 0.01, 0.2

clamps = [h.IClamp(soma(0.5)) for _ in range(2)]
for clamp, delay, amplitude in zip(clamps, [5, 25], [-12, 20], strict=True):
    clamp.delay, clamp.dur, clamp.amp = delay, 20, amplitude
source, synapse = h.NetStim(), h.blocked(dend(0.5))
source.start, source.interval, source.number = 35, 20, 2
connection = h.NetCon(source, synapse, 0, 1, 0.3)
