"""Runs NeuroML, LEMS and `.eqs` models, on Arbor or on nmlcc's direct engine.

>>> results = nmlcc.run("LEMS_hh_cell.xml", set={"step/amplitude": "0.2 nA"})
>>> results.time, results.traces["hhpop[0]/v"], results.spikes["hhpop[0]"]
"""

from . import driver as driver  # It checks Arbor before anything imports that.
from ._arbor import Recipe
from ._cell import Cell, cell
from ._compiler import Error, ModelWarning, Options
from ._results import Results
from ._running import Model, load, recipe, run, sweep

__all__ = [
    "Cell",
    "Error",
    "Model",
    "ModelWarning",
    "Options",
    "Recipe",
    "Results",
    "cell",
    "load",
    "recipe",
    "run",
    "sweep",
]
