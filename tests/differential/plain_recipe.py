"""Usage: plain_recipe.py LEMS CATALOGUE. Records a simulation's voltages with the cells' scripts and Arbor alone."""

import runpy
import sys
from xml.etree import ElementTree

import arbor as A
import numpy as np
from arbor import units as U

lems = ElementTree.parse(sys.argv[1])
length, step = (float(lems.find("Simulation").get(key).removesuffix("ms")) for key in ("length", "step"))
columns = [column.get("quantity").split("/")[2:4] for column in lems.iter("OutputColumn")]
names = list(dict.fromkeys(name for name, _ in columns))
scripts = [runpy.run_path(f"converted/{name}.py") for name in names]
cells = [A.cable_cell(*script["parts"]()) for script in scripts]
properties = A.neuron_cable_properties()
for script in scripts:
    script["add_properties"](properties, sys.argv[2])


class Recipe(A.recipe):
    def num_cells(self):
        return len(cells)

    def cell_kind(self, gid):
        return A.cell_kind.cable

    def cell_description(self, gid):
        return cells[gid]

    def global_properties(self, kind):
        return properties

    def event_generators(self, gid):
        return [
            A.event_generator(label, weight, A.explicit_schedule([(time + 0.999 * step) * U.ms for time in times]))
            for label, weight, times in scripts[gid].get("EVENTS", [])
        ]

    def probes(self, gid):
        return [A.cable_probe_membrane_voltage_cell("v")]


simulation, rows = A.simulation(Recipe()), round(length / step) + 1
times = A.explicit_schedule([(row + 0.25) * step * U.ms for row in range(rows)])
handles = [simulation.sample(gid, "v", times) for gid in range(len(cells))]
simulation.run(rows * step * U.ms, step * (1 + 1e-12) * U.ms)
table = [np.arange(rows) * step]
for name, segment in columns:
    gid = names.index(name)
    (place,) = cells[gid].locations(scripts[gid]["place"](int(segment)))
    ((values, cables),) = simulation.samples(handles[gid])
    # A point between two compartments belongs to the far one.
    on_branch = [k for k, cable in enumerate(cables) if cable.branch == place.branch and cable.prox < cable.dist]
    begun = [k for k in on_branch if cables[k].prox <= place.pos + 1e-9]
    table.append(values[:, 1 + max(begun, key=lambda k: cables[k].prox)])
np.savetxt(lems.find(".//OutputFile").get("fileName"), np.column_stack(table) / 1000)
