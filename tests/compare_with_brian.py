"""Usage: compare_with_brian.py NMLCC. Holds some networks to Brian 2, spike for spike, and `docs/brian.md` to both.

Both take the same method. Brian gives a spike the time at which its step starts, and counts a refractory period from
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


def run_nmlcc(text: str, traces: str, spikes: str, method: str = "euler") -> tuple[np.ndarray, np.ndarray]:
    """Runs a text, and returns the two named files. The traces lack the time and the last row, as Brian's do."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.eqs").write_text(text)
        subprocess.run(
            [NMLCC, "run", "model.eqs", f"--method={method}"], cwd=folder, check=True, stdout=subprocess.DEVNULL
        )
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


def signals_and_events() -> None:
    samples = np.random.default_rng(2).random((60, 3)) * 4
    source = brian2.NeuronGroup(1, "y : 1", name="a_source")
    source.run_regularly("y = sign(sin(t/ms)) * 0.3", dt=0.7 * ms)
    equations = """dv/dt = (drive(t - 0.25*ms, i) + x + arctan(total) - v)/(2*ms) : 1 (unless refractory)
                   dgate/dt = -gate/ms/exprel(v) : 1
                   x : 1 (linked)
                   total : 1"""
    events = {"reset": "gate += 0.5; v = -gate; gate += v**2", "refractory": "gate > 0.4", "events": {"low": "v < 0"}}
    namespace = {"drive": brian2.TimedArray(samples, dt=0.5 * ms)}
    cells = brian2.NeuronGroup(3, equations, "euler", threshold="v > 1", namespace=namespace, **events)
    cells.x = brian2.linked_var(source, "y")
    synapses = brian2.Synapses(cells, cells, on_pre="total += 0.01/N_incoming", on_event="low", delay=0.3 * ms)
    synapses.connect("i <= j")
    spikes, states = brian2.SpikeMonitor(cells), brian2.StateMonitor(cells, ["v", "total"], True)
    brian2.Network(source, cells, synapses, spikes, states).run(40 * ms)

    text = f"""signal drive = {samples.tolist()}, every = 0.5 ms;
        model Source {{ state y: 1; every 0.7 ms {{ y = sign(sin(t / 1 ms)) * 0.3; }} }}
        model Cell {{
            d/dt v: 1 = (drive(t - 0.25 ms, i) + x + atan(total) - v) / 2 ms, unless refractory;
            d/dt gate: 1 = -gate / 1 ms / exprel(v);
            linked x: 1;
            state total: 1;
            event low while v < 0;
            spike while v > 1, refractory = gate > 0.4, in turn {{ gate += 0.5; v = -gate; gate += v^2; }}
        }}
        synapse Add {{ on_pre {{ total_post += 0.01 / N_incoming; }} }}
        group source = Source(); group cells[3] = Cell(); link cells.x = source.y;
        connect cells -> cells with Add(), if i <= j, event = low, delay = 0.3 ms;
        record cells.v, cells.total to "traces.dat"; record spikes of cells to "spikes.dat"; run 40 ms;"""
    ours = run_nmlcc(text, "traces.dat", "spikes.dat")
    assert_same("signals and events", *ours, np.vstack([states.v, states.total]).T, spikes)


def pathways_and_links() -> None:
    equations = "dv/dt = (1.2 + 0.2*i + drive - v)/(3*ms) : 1\ndrive : 1\nused : 1\ndage/dt = 1/ms : 1"
    cells = brian2.NeuronGroup(3, equations, "euler", threshold="v > 1", reset="v = 0; age = 0")
    glia = brian2.NeuronGroup(2, "dlevel/dt = (total - level)/(5*ms) : 1\ntotal : 1", "euler")
    model = "dy/dt = (opened*(1 - level) - y)/ms : 1 (clock-driven)\nopened : 1\nlevel : 1"
    on_pre = {"up": "opened += 1; drive_post += 0.1; used_pre += 1", "down": "opened -= 1; drive_post -= 0.1"}
    synapses = brian2.Synapses(cells, cells, model, on_pre=on_pre, method="euler")
    synapses.connect("i != j")
    synapses.up.delay, synapses.down.delay = 0.3 * ms, "(1 + j)*ms"
    sensing = brian2.Synapses(synapses, glia, "total_post = y_pre : 1 (summed)")
    sensing.connect(i=np.arange(6), j=synapses.i[:] % 2)
    acting = brian2.Synapses(glia, synapses, "level_post = level_pre : 1 (summed)")
    acting.connect(i=synapses.j[:] % 2, j=np.arange(6))
    spikes = brian2.SpikeMonitor(cells, "age")
    states = [brian2.StateMonitor(cells, ["v", "used"], True), brian2.StateMonitor(glia, "level", True)]
    brian2.Network(cells, glia, synapses, sensing, acting, spikes, states).run(40 * ms)

    text = """model Cell {
            d/dt v: 1 = (1.2 + 0.2 * i + drive - v) / 3 ms; state drive: 1; state used: 1; d/dt age: 1 = 1 / 1 ms;
            spike when v > 1 { v = 0; age = 0; }
        }
        model Glia { d/dt level: 1 = (total - level) / 5 ms; summed total: 1; }
        synapse S {
            d/dt y: 1 = (opened * (1 - level) - y) / 1 ms; state opened: 1; linked level: 1;
            on_pre { opened += 1; drive_post += 0.1; used_pre += 1; } on_pre down { opened -= 1; drive_post -= 0.1; }
        }
        group cells[3] = Cell(); group glia[2] = Glia();
        connect s: cells -> cells with S(), if i != j, delay = 0.3 ms, down.delay = (1 + j) * 1 ms;
        link glia[i % 2].total += s.y; link s.level = glia[j % 2].level;
        record cells.v, glia.level, cells.used to "traces.dat"; record cells.age to "spikes.dat", at spikes;
        run 40 ms;"""
    traces, ours = run_nmlcc(text, "traces.dat", "spikes.dat")
    assert_same("pathways and links", traces[:, :5], ours[:, :2], np.vstack([states[0].v, states[1].level]).T, spikes)
    np.testing.assert_allclose(ours[:, 2], spikes.age, rtol=1e-9)
    np.testing.assert_array_equal(traces[1:, 5:], states[0].used.T[:-1])


def held_gate() -> None:
    """Brian's exponential step holds the gate still with no flag. Its other methods need one."""
    text = """model Cell {
            m: 1 = (1 + tanh((v - 0.4) / 0.3)) / 2, held;
            d/dt v: 1 = (0.5 + 0.2 * i - v + 3 * m^2 * (2 - v)) / 2 ms;
            spike when v > 1.2 { v = 0; }
        }
        group cells[2] = Cell(); record cells.v to "traces.dat"; record spikes of cells to "spikes.dat"; run 30 ms;"""
    for method, flag in (("exponential_euler", ""), ("rk4", "(constant over dt)")):
        equations = f"""m = (1 + tanh((v - 0.4)/0.3))/2 : 1 {flag}
                        dv/dt = (0.5 + 0.2*i - v + 3*m**2*(2 - v))/(2*ms) : 1"""
        cells = brian2.NeuronGroup(2, equations, method, threshold="v > 1.2", reset="v = 0")
        spikes, states = brian2.SpikeMonitor(cells), brian2.StateMonitor(cells, "v", True)
        brian2.Network(cells, spikes, states).run(30 * ms)
        assert_same(f"held gate, {method}", *run_nmlcc(text, "traces.dat", "spikes.dat", method), states.v.T, spikes)


def timing() -> None:
    """Each column of either simulator first changes in the row that the manual's table of differences gives."""
    text = """model Counter { state n: 1; } synapse Add { on_pre { n_post += 1; } }
        model Once { state n: 1; spike when t > 0.95 ms; }
        model Held { d/dt v: 1 = 1 / 1 ms, init = 2, unless refractory;
            spike when v > 1, refractory = 0.54 ms { v = 0; } }
        model Stepper { state n: 1; each_step { n += 1; } }
        model Reset { state n: 1; spike when t > 0.95 ms { n = 0; } }
        group listed[3] = Times(at = [0 ms, 1 ms, 1.04 ms], cell = [0, 1, 2]); group once = Once();
        group by_list[3] = Counter(); group by_delay[3] = Counter(); group kicked = Counter();
        group held = Held(); group stepper = Stepper(); group reset = Reset();
        connect listed -> by_list with Add(), one_to_one;
        connect once -> by_delay with Add(), delay = [0.5 ms, 0.52 ms, 0.58 ms];
        connect once -> reset with Add(), delay = 0;
        inject PoissonInput(target = n, count = 1000, rate = 5 kHz, weight = 1) into kicked;
        record by_list.n, by_delay.n, kicked.n, stepper.n, reset.n, held.v to "traces.dat";
        record spikes of once, held to "spikes.dat"; run 3 ms;"""
    traces, spikes = run_nmlcc(text, "traces.dat", "spikes.dat")

    def counters(size: int, **options: str) -> brian2.NeuronGroup:
        return brian2.NeuronGroup(size, "n : 1", **options)

    listed = brian2.SpikeGeneratorGroup(3, [0, 1, 2], [0, 1, 1.04] * ms)
    in_step_9 = "abs(t - 0.9*ms) < 0.01*ms"
    once, often = (counters(1, threshold=test, reset="") for test in (in_step_9, "t > 0.85*ms"))
    groups = [counters(3), counters(3), counters(1), counters(1), counters(1, threshold=in_step_9, reset="n = 0")]
    by_list, by_delay, kicked, stepper, reset = groups
    rising = "dn/dt = 1/ms : 1 (unless refractory)"
    held = brian2.NeuronGroup(1, rising, "euler", threshold="n > 1", reset="n = 0", refractory=0.54 * ms)
    held.n = 2
    stepper.run_regularly("n += 1")
    ends = [(listed, by_list), (once, by_delay), (once, reset)]
    synapses = [brian2.Synapses(pre, post, on_pre="n_post += 1") for pre, post in ends]
    for each, pairs, delays in zip(synapses, ["i == j", True, True], [1, [0.5, 0.52, 0.58], 0], strict=True):
        each.connect(pairs)
        each.delay = delays * ms
    kicks = brian2.PoissonInput(kicked, "n", 1000, 5000 * brian2.Hz, 1)
    monitors, repeated = (
        [brian2.StateMonitor(group, "n", True) for group in [*groups, held]],
        brian2.SpikeMonitor(often),
    )
    brian2.Network(listed, once, often, held, groups, synapses, kicks, monitors, repeated).run(3 * ms)

    def first_rows(columns: np.ndarray) -> list[int | None]:
        """The first row above 0 of each column. The last column starts above 0, so its first row is passed over."""
        columns[-1, 0] = 0
        return [int(np.argmax(column > 0)) if column.any() else None for column in columns]

    ours, theirs = first_rows(traces.T), first_rows(np.vstack([monitor.n for monitor in monitors]))
    assert ours == [11, 20, 21, 15, 16, 16, 0, 1, 10, 8], ours
    assert theirs == [11, 21, 21, 15, 15, 16, 1, 0, None, 6], theirs
    assert sum(spikes[:, 1] == 0) == 1 and repeated.num_spikes == 21
    print("timing: the differences are those of the manual")


brian2.prefs.codegen.target = "numpy"
brian2.defaultclock.dt = STEP
network()
stdp_pair()
signals_and_events()
pathways_and_links()
held_gate()
timing()
