"""Two converted cells in a recipe of our own. The squid cell fires, and excites the forked one through 200 synapses.

Run it in a folder that these commands have filled:

    nmlcc nmodl example/nml-hh-cell.nml example/nml-calcium-cell.nml --dir cat
    nmlcc acc example/nml-hh-cell.nml example/nml-calcium-cell.nml
    arbor-build-catalogue cells cat
    PYTHONPATH=. python example/two_cells.py
"""

import random

import arbor as A
import forked
import hhcell
from arbor import units as U

SYNAPSES = 200
DENDRITES = [1, 2, 3]  # NeuroML's ids of the segments


class Pair(A.recipe):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self.properties = A.neuron_cable_properties()
        for script in (hhcell, forked):
            script.add_properties(self.properties, "cells-catalogue.so")

    def num_cells(self) -> int:
        return 2

    def cell_kind(self, gid: int) -> A.cell_kind:
        return A.cell_kind.cable

    def global_properties(self, kind: A.cell_kind) -> A.cable_global_properties:
        return self.properties

    def cell_description(self, gid: int) -> A.cable_cell:
        if gid == 0:
            return A.cable_cell(*hhcell.parts())
        tree, decor, labels, policy = forked.parts(clamps=False)
        dice = random.Random(1)
        for number in range(SYNAPSES):
            place = forked.place(dice.choice(DENDRITES), dice.random())
            decor.place(place, A.synapse("expsyn", tau=2), f"synapse {number}")
        return A.cable_cell(tree, decor, labels, policy)

    def connections_on(self, gid: int) -> list[A.connection]:
        targets = [f"synapse {number}" for number in range(SYNAPSES)] if gid == 1 else []
        return [A.connection((0, "spike"), target, 0.0002, 1 * U.ms) for target in targets]


simulation = A.simulation(Pair())
simulation.record(A.spike_recording.local)
simulation.run(150 * U.ms, 0.01 * U.ms)
for (gid, _), time in simulation.spikes():
    print(f"cell {gid} fires at {time:.2f} ms")
