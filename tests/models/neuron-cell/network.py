"""A chain of three cells that a noisy source drives, and a fourth under a voltage clamp."""

from neuron import h

h.load_file("stdrun.hoc")


class Relay:
    def __init__(self):
        self.soma, self.dend = (h.Section(name=name, cell=self) for name in ("soma", "dend"))
        self.soma.L = self.soma.diam = 15
        self.soma.insert("hh")
        self.dend.L, self.dend.diam, self.dend.nseg = 200, 1.5, 5
        self.dend.insert("pas")
        self.dend.g_pas, self.dend.e_pas = 2e-4, -65
        self.dend.connect(self.soma)


def connect(source, synapse, weight, delay, threshold=10):
    if isinstance(source, Relay):
        return h.NetCon(source.soma(0.5)._ref_v, synapse, threshold, delay, weight, sec=source.soma)
    return h.NetCon(source, synapse, 0, delay, weight)


cells = [Relay() for _ in range(4)]
drive = h.NetStim()
drive.start, drive.interval, drive.number, drive.noise = 5, 25, 4, 0.3
drive.noiseFromRandom123(1, 2, 3)
fast, double, blocked = h.ExpSyn(cells[0].dend(0.3)), h.Exp2Syn(cells[1].dend(0.9)), h.Blocked(cells[2].soma(0.5))
fast.tau, double.tau1, double.tau2, blocked.tau = 1.5, 0.4, 2.5, 3
connections = [
    connect(drive, fast, 0.02, 1),
    connect(cells[0], double, 0.015, 2, threshold=-10),
    connect(cells[1], blocked, 0.03, 3.5),
]
alpha = h.AlphaSynapse(cells[2].dend(0.5))
alpha.onset, alpha.tau, alpha.gmax = 120, 1, 0.02
clamp = h.SEClamp(cells[3].soma(0.5))
clamp.dur1, clamp.amp1, clamp.dur2, clamp.amp2, clamp.rs = 20, -65, 40, -90, 5

h.finitialize(-66)
h.continuerun(140)
