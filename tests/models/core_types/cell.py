"""Two cells whose mechanisms all have core types. One channel has other kinetics in the dendrite.

A strong leak keeps the first from firing, so that each current shows in the voltage and no error grows.
"""

from neuron import h

h.load_file("stdrun.hoc")
h.celsius, h.tstop, h.v_init, h.dt, h.steps_per_ms = 12, 80, -65, 0.001, 1000


class Cell:
    def __init__(self, amplitudes: list[float]) -> None:
        self.soma, self.dend = soma, dend = h.Section(name="soma", cell=self), h.Section(name="dend", cell=self)
        soma.L, soma.diam, dend.L, dend.diam = 20, 20, 50, 4
        dend.connect(soma(1))
        for name in ["hh", "floor_k", "scheme", "fractions", "permeable", "shell", "bound"]:
            soma.insert(name)
        for name in ["pas", "fractions"]:
            dend.insert(name)
        dend.gbar_fractions, dend.share_fractions = 0.01, 0.2

        self.clamps = [h.IClamp(soma(0.5)) for _ in amplitudes]
        for clamp, delay, amplitude in zip(self.clamps, [5, 25], amplitudes, strict=True):
            clamp.delay, clamp.dur, clamp.amp = delay, 20, amplitude
        self.source, self.synapse = h.NetStim(), h.blocked(dend(0.5))
        self.source.start, self.source.interval, self.source.number = 35, 20, 2
        self.connection = h.NetCon(self.source, self.synapse, 0, 1, 0.3)


quiet, firing = Cell([-12, 20]), Cell([-0.2, 0.6])
quiet.soma.gl_hh, quiet.soma.gnabar_hh, quiet.soma.gkbar_hh = 0.02, 0.02, 0.005
