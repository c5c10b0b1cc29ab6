"""Draws the squid cell's firing rate against its current, as firing_rate.png. It needs `pip install .`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import nmlcc

CELL = Path(__file__).with_name("nml-hh-cell.nml")


def firing_rate(results: nmlcc.Results) -> float:
    """In Hz, once the first spikes are over."""
    spikes = results.spikes["hhpop[0]"]
    late = spikes[spikes > 0.1]
    return float(1 / np.diff(late).mean()) if len(late) > 1 else 0.0


figure = Figure(figsize=(6, 4), layout="constrained")
panel = figure.subplots()
currents = np.linspace(0, 0.4, 21)
for density in (100, 120, 160):
    changes = {"step/duration": "1 s", "hhcell/sodium/condDensity": f"{density} mS_per_cm2"}
    amplitudes = {"step/amplitude": [f"{current} nA" for current in currents]}
    runs = nmlcc.sweep(CELL, amplitudes, set=changes, duration="300 ms", step="0.025 ms")
    panel.plot(currents, [firing_rate(results) for results in runs], ".-", label=f"{density} mS/cm²")
panel.set(xlabel="current (nA)", ylabel="firing rate (Hz)")
panel.legend(title="sodium", frameon=False)
figure.savefig("firing_rate.png")
print("wrote firing_rate.png")
