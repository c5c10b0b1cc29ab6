"""Usage: compare_with_brian.py NMLCC. Holds a network of leaky cells and an STDP pair to Brian 2, spike for spike.

Both take Euler's step. Brian gives a spike the time at which its step starts, and counts a refractory period from
there, so its spikes are moved by one step, and its refractory period is one step longer.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import brian2
import numpy as np
from brian2 import ms, mV, nS

NMLCC = Path(sys.argv[1]).resolve()
STEP, CELLS = 0.1 * ms, 100
NETWORK = """
model Leaky {{
    d/dt v: volt = (-49 mV - v + 100 Mohm * input) / 20 ms, init = -60 mV, unless refractory;
    spike when v > -50 mV, refractory = 5 ms {{ v = -60 mV; }}
}}
synapse Conductance {{
    param tau = 5 ms;
    param reversal = 0 mV;
    d/dt g: siemens = -g / tau;
    i: ampere = g * (reversal - v);
    on_pre {{ g += weight * 1 nS; }}
}}
group kick = Times(at = [1 ms]);
group cells[100] = Leaky();
connect kick -> cells with Conductance(), weight = j / 10;
connect cells -> cells with Conductance(), pairs = {excitatory}, weight = 0.5, delay = (1 + floor(i / 20)) * 1 ms;
connect cells -> cells with Conductance(tau = 10 ms, reversal = -80 mV), pairs = {inhibitory}, weight = 2;
record spikes of cells to "spikes.dat";
record cells[7].v to "traces.dat";
run 500 ms, method = euler;
"""


def run_nmlcc(text: str, traces: str, spikes: str) -> tuple[np.ndarray, np.ndarray]:
    """Runs a text, and returns the two named files. The traces lack the time and the last row, as Brian's do."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.eqs").write_text(text)
        subprocess.run([NMLCC, "run", "model.eqs", "--method=euler"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return np.loadtxt(Path(folder, traces))[:-1, 1:], np.loadtxt(Path(folder, spikes))


def assert_same(
    name: str, traces: np.ndarray, spikes: np.ndarray, their_traces: np.ndarray, monitor: brian2.SpikeMonitor
) -> None:
    ours = sorted((round(time / float(STEP)), int(cell)) for time, cell in spikes)
    theirs = sorted(
        (round(time / float(STEP)) + 1, int(cell)) for time, cell in zip(monitor.t_, monitor.i, strict=True)
    )
    assert len(ours) > 5 and ours == theirs, f"{name}: the spikes differ"
    error = (abs(traces - their_traces) / abs(their_traces).max(axis=0)).max()
    assert error < 1e-6, f"{name}: the traces differ by {error}"
    print(f"{name}: the same {len(ours)} spikes, and traces within {error:.0e}")


def network() -> None:
    pairs = np.argwhere(np.random.default_rng(1).random((CELLS, CELLS)) < 0.1)
    excitatory, inhibitory = pairs[pairs[:, 0] < 80], pairs[pairs[:, 0] >= 80]
    equations = """dv/dt = (-49*mV - v + 100*Mohm*(ge*(0*mV - v) + gi*(-80*mV - v)))/(20*ms) : volt (unless refractory)
                   dge/dt = -ge/(5*ms) : siemens
                   dgi/dt = -gi/(10*ms) : siemens"""
    cells = brian2.NeuronGroup(
        CELLS, equations, "euler", threshold="v > -50*mV", reset="v = -60*mV", refractory=5 * ms + STEP
    )
    cells.v = -60 * mV
    kick = brian2.SpikeGeneratorGroup(1, [0], [1 * ms - STEP])
    kicks = brian2.Synapses(kick, cells, on_pre="ge += j/10*nS", delay=1 * ms, namespace={"nS": nS})
    kicks.connect()
    exciting = brian2.Synapses(cells, cells, on_pre="ge += 0.5*nS")
    exciting.connect(i=excitatory[:, 0], j=excitatory[:, 1])
    exciting.delay = (1 + excitatory[:, 0] // 20) * ms
    inhibiting = brian2.Synapses(cells, cells, on_pre="gi += 2*nS", delay=1 * ms)
    inhibiting.connect(i=inhibitory[:, 0], j=inhibitory[:, 1])
    spikes, voltage = brian2.SpikeMonitor(cells), brian2.StateMonitor(cells, "v", [7])
    brian2.Network(cells, kick, kicks, exciting, inhibiting, spikes, voltage).run(500 * ms)

    text = NETWORK.format(excitatory=excitatory.tolist(), inhibitory=inhibitory.tolist())
    assert_same("network", *run_nmlcc(text, "traces.dat", "spikes.dat"), voltage.v_.T, spikes)


def stdp_pair() -> None:
    equations = """dv/dt = (100*Mohm*(current + 135*pA*int(t > 9.95*ms)) - v)/(10*ms) : volt
                   dcurrent/dt = -current/(5*ms) : amp"""
    post = brian2.NeuronGroup(1, equations, "euler", threshold="v > 15*mV", reset="v = 0*mV")
    pre = brian2.SpikeGeneratorGroup(1, [0] * 10, np.arange(1, 11) * 50 * ms - STEP)
    traces = """w : 1
                dbefore/dt = -before/(20*ms) : 1 (clock-driven)
                dafter/dt = -after/(20*ms) : 1 (clock-driven)"""
    on_pre = "current += w*200*pA; before += 0.05; w = clip(w - after, 0, 1)"
    on_post = "after += 0.055; w = clip(w + before, 0, 1)"
    plastic = brian2.Synapses(pre, post, traces, on_pre=on_pre, on_post=on_post, delay=1 * ms, method="euler")
    plastic.connect()
    plastic.w = 0.5
    spikes = brian2.SpikeMonitor(post)
    voltage = brian2.StateMonitor(post, "v", True)
    weight = brian2.StateMonitor(plastic, "w", True)
    brian2.Network(post, pre, plastic, spikes, voltage, weight).run(500 * ms)
    assert weight.w[0, -1] > 0.6

    text = (Path(__file__).resolve().parent.parent / "example/stdp-pair.eqs").read_text()
    ours = run_nmlcc(text.replace("of pre, post", "of post"), "results/stdp.dat", "results/stdp.spikes")
    assert_same("STDP pair", *ours, np.column_stack([voltage.v_[0], weight.w_[0]]), spikes)


brian2.prefs.codegen.target = "numpy"
brian2.defaultclock.dt = STEP
network()
stdp_pair()
