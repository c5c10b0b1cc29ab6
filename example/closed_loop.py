"""Holds a network's firing rate at a target, by feedback on its input. It needs `pip install .`."""

import numpy as np

import nmlcc

NETWORK = """
model Leaky {
    param drive = 15 mV;
    d/dt v: volt = (drive - v) / 20 ms + 2 mV * xi / sqrt(20 ms), init = 20 mV * random();
    state count: 1;
    spike when v > 20 mV { v = 0; count += 1; }
}
group cells[500] = Leaky();
run 1 s;
"""
INTERVAL = 0.01  # s
GAIN = 4e-5  # V for each Hz that the rate is off

simulation = nmlcc.load(NETWORK).start()
for target in (10, 40, 20):
    rates = []
    for _ in range(100):
        simulation.set("cells/count", 0)
        simulation.advance(f"{INTERVAL} s")
        rates.append(simulation.get("cells/count").mean() / INTERVAL)
        simulation.set("cells/drive", simulation.get("cells/drive") + GAIN * (target - rates[-1]))
    drive = simulation.get("cells[0]/drive")[0] * 1e3
    print(f"at {simulation.time:.0f} s: {np.mean(rates[50:]):.1f} Hz for a target of {target} Hz, with {drive:.1f} mV")
