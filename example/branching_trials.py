"""Warms a branched cell up once, and draws 20 trials from there as branching_trials.png. It needs `pip install .`."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

import nmlcc

CELL = Path(__file__).with_name("LEMS_calcium_cell.xml")
STIMULUS = {"long_step/delay": "510 ms", "long_step/duration": "70 ms"}

trials = []
with nmlcc.load(CELL, set=STIMULUS) as model, model.start() as simulation:
    # The calcium takes this long to settle.
    simulation.advance("500 ms")
    warm = simulation.snapshot()
    for current in np.linspace(0.02, 0.4, 20):
        simulation.restore(warm)
        simulation.set("long_step/amplitude", f"{current} nA")
        simulation.advance("100 ms")
        trials.append((current, simulation.results()))

figure = Figure(figsize=(7, 5), layout="constrained")
calcium, raster = figure.subplots(2, sharex=True)
for (current, results), colour in zip(trials, colormaps["viridis"](np.linspace(0, 0.9, len(trials))), strict=True):
    calcium.plot(results.time * 1e3, results.traces["cells/0/forked/0/caConc"] * 1e3, color=colour, linewidth=1)
    spikes = results.spikes["cells[0]"]
    raster.plot(spikes * 1e3, np.full(len(spikes), current), "|", color=colour)
calcium.set(ylabel="calcium in the soma (µM)")
raster.set(xlabel="time (ms)", ylabel="current (nA)")
figure.savefig("branching_trials.png")
print("wrote branching_trials.png")
