"""Usage: pyneuroml_firing.py FILE CELL SIMULATOR STEP_MS CELSIUS NANOAMPERES... Writes pyNeuroML's F-I curve."""

import sys

from pyneuroml.analysis import generate_current_vs_frequency_curve

file, cell, simulator, step, celsius, *currents = sys.argv[1:]
rates = generate_current_vs_frequency_curve(
    file,
    cell,
    custom_amps_nA=[float(current) for current in currents],
    analysis_duration=1000,
    dt=float(step),
    temperature=f"{celsius}degC",
    plot_if=False,
    show_plot_already=False,
    simulator=simulator,
)
print("rates:", *rates.values())
