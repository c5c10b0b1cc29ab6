"""Draws the squid cell's firing rate against its current, as firing_rate.png. It needs `pip install .`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import nmlcc

CELL = Path(__file__).with_name("nml-hh-cell.nml")


def firing_rate(nanoamperes: float, sodium: int) -> float:
    """In Hz, once the first spikes are over."""
    changes = {
        "step/amplitude": f"{nanoamperes} nA",
        "step/duration": "1 s",
        "hhcell/sodium/condDensity": f"{sodium} mS_per_cm2",
    }
    spikes = nmlcc.run(CELL, set=changes, duration="300 ms", step="0.025 ms").spikes["hhpop[0]"]
    late = spikes[spikes > 0.1]
    return float(1 / np.diff(late).mean()) if len(late) > 1 else 0.0


figure = Figure(figsize=(6, 4), layout="constrained")
panel = figure.subplots()
currents = np.linspace(0, 0.4, 21)
for density in (100, 120, 160):
    panel.plot(currents, [firing_rate(current, density) for current in currents], ".-", label=f"{density} mS/cm²")
panel.set(xlabel="current (nA)", ylabel="firing rate (Hz)")
panel.legend(title="sodium", frameon=False)
figure.savefig("firing_rate.png")
print("wrote firing_rate.png")
