"""Usage: in_neuron.py LIBRARY SCRIPT. Runs a script in plain NEURON, and writes each cell's voltages to neuron.npz."""

import runpy
import sys

import numpy as np
from neuron import h

h.nrn_load_dll(sys.argv[1])
kept = runpy.run_path(sys.argv[2]) if sys.argv[2].endswith(".py") else h.load_file(sys.argv[2]) or sys.exit(1)
cells = []
for soma in h.allsec():
    if "soma" in soma.name() and "group" not in soma.name():
        segments = [soma(0.5)] + [segment for section in soma.wholetree() for segment in section]
        cells.append(segments)
h.stdinit()
rows = [[[segment.v for segment in cell]] for cell in cells]
for _ in range(round(h.tstop / h.dt)):
    h.fadvance()
    for cell, voltages in zip(cells, rows, strict=True):
        voltages.append([segment.v for segment in cell])
np.savez("neuron.npz", *(np.array(voltages).T for voltages in rows))
