"""Runs NeuroML, LEMS and `.eqs` models, on Arbor or on nmlcc's direct engine.

>>> results = nmlcc.run("LEMS_hh_cell.xml", set={"step/amplitude": "0.2 nA"})
>>> results.time, results.traces["hhpop[0]/v"], results.spikes["hhpop[0]"]

Only `cell`, `recipe`, `Recipe` and `driver` import Arbor, when they are first used.
"""

import importlib
from typing import TYPE_CHECKING

from ._cell import Cell, cell
from ._characterising import Characterisation, characterise
from ._errors import Diagnostic, Error, ModelWarning
from ._kernel import kernel
from ._neuron import from_neuron
from ._options import Options
from ._results import Results, SegmentPlace
from ._running import Model, load, recipe, run, sweep
from ._simulation import Projection, Simulation
from ._snapshot import Snapshot
from ._stimulus import Stimulus

if TYPE_CHECKING:
    from . import driver as driver
    from ._arbor import Recipe
else:

    def __getattr__(name: str) -> object:
        if name == "driver":
            return importlib.import_module(".driver", __name__)
        if name == "Recipe":
            return importlib.import_module("._arbor", __name__).Recipe
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


characterize = characterise

__all__ = [
    "Cell",
    "Characterisation",
    "Diagnostic",
    "Error",
    "Model",
    "ModelWarning",
    "Options",
    "Projection",
    "Recipe",
    "Results",
    "SegmentPlace",
    "Simulation",
    "Snapshot",
    "Stimulus",
    "cell",
    "characterise",
    "characterize",
    "from_neuron",
    "kernel",
    "load",
    "recipe",
    "run",
    "sweep",
]
