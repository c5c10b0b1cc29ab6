"""Runs NeuroML, LEMS and `.eqs` models, on Arbor or on nmlcc's direct engine.

>>> results = nmlcc.run("LEMS_hh_cell.xml", set={"step/amplitude": "0.2 nA"})
>>> results.time, results.traces["hhpop[0]/v"], results.spikes["hhpop[0]"]
"""

from ._compiler import Error, ModelWarning, Options
from ._running import Recipe, Results, recipe, run

__all__ = ["Error", "ModelWarning", "Options", "Recipe", "Results", "recipe", "run"]
