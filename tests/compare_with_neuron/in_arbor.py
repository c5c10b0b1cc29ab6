"""Usage: in_arbor.py FOLDER. Runs the folder's cases with the catalogue in it, into arbor.npz."""

import sys
from pathlib import Path

import arbor
import numpy as np
from arbor import units
from protocol import (
    CELSIUS,
    END,
    EVENTS,
    IONS,
    LEAK,
    LEVELS,
    PEER_DELAY,
    REST,
    SIZE,
    STEP,
    TIMES,
    WEIGHT,
    Case,
    injected,
    load_cases,
)

FOLDER = Path(sys.argv[1])
CATALOGUE = arbor.load_catalogue(str(FOLDER / "compared-catalogue.so"))
CENTRE = "(location 0 0.5)"


class Experiment(arbor.recipe):
    def __init__(self, case: Case) -> None:
        super().__init__()
        self.case = case
        self.properties = arbor.neuron_cable_properties()
        self.properties.set_property(Vm=REST * units.mV, tempK=(273.15 + CELSIUS) * units.Kelvin)
        self.properties.catalogue = arbor.default_catalogue()
        self.properties.catalogue.extend(CATALOGUE, "")
        # NEURON gives any other ion these concentrations and this reversal potential.
        for ion, (valence, inside, outside, reversal) in {**dict.fromkeys(case.ions, (1, 1, 1, 0)), **IONS}.items():
            concentrations = {"int_con": inside * units.mM, "ext_con": outside * units.mM}
            method = "nernst/x=ca" if case.writes_reversal and ion == "ca" else None
            self.properties.set_ion(ion, valence=valence, rev_pot=reversal * units.mV, method=method, **concentrations)

    def num_cells(self) -> int:
        return 2 if self.case.pointer else 1

    def cell_kind(self, gid: int) -> arbor.cell_kind:
        return arbor.cell_kind.cable

    def global_properties(self, kind: arbor.cell_kind) -> arbor.cable_global_properties:
        return self.properties

    def cell_description(self, gid: int) -> arbor.cable_cell:
        case, tree, decor = self.case, arbor.segment_tree(), arbor.decor()
        tree.append(arbor.mnpos, arbor.mpoint(0, 0, 0, SIZE / 2), arbor.mpoint(SIZE, 0, 0, SIZE / 2), 1)
        decor.paint("(all)", arbor.density(f"pas/e={REST}", g=LEAK))
        for start, length, level in LEVELS:
            onset = (start + gid * PEER_DELAY) * units.ms
            decor.place(CENTRE, arbor.i_clamp(onset, length * units.ms, injected(level) * units.nA))
        if case.pointer:
            decor.place(
                CENTRE, arbor.junction("gj", g=0) if gid else arbor.junction(case.name, case.settings), "placed"
            )
        elif case.is_point:
            decor.place(CENTRE, arbor.synapse(case.name, case.settings), "placed")
        elif case.name:
            decor.paint("(all)", arbor.density(case.name, case.settings))
        if case.concentrations:
            decor.paint("(all)", arbor.density("feed"))
        if case.writes_reversal:
            decor.paint("(all)", arbor.density("follower"))
        return arbor.cable_cell(tree, decor, arbor.label_dict(), arbor.cv_policy_single())

    def gap_junctions_on(self, gid: int) -> list[arbor.gap_junction_connection]:
        return [arbor.gap_junction_connection((1 - gid, "placed"), "placed", 1)] if self.case.pointer else []

    def event_generators(self, gid: int) -> list[arbor.event_generator]:
        schedule = arbor.explicit_schedule([time * units.ms for time in EVENTS])
        return [arbor.event_generator("placed", WEIGHT, schedule)] if self.case.takes_events else []

    def probes(self, gid: int) -> list[arbor.probe]:
        kinds = {"i": arbor.cable_probe_ion_int_concentration, "o": arbor.cable_probe_ion_ext_concentration}
        concentrations = [kinds[name[-1]](CENTRE, name[:-1], name) for name in self.case.concentrations]
        return [arbor.cable_probe_membrane_voltage(CENTRE, "v"), *concentrations]


def run(case: Case) -> dict[str, np.ndarray]:
    simulation = arbor.simulation(Experiment(case), arbor.context(threads=1))
    schedule = arbor.explicit_schedule([(time + STEP / 2) * units.ms for time in TIMES])
    handles = {name: simulation.sample((0, name), schedule) for name in ["v", *case.concentrations]}
    simulation.run(END * units.ms, STEP * units.ms)
    return {name: simulation.samples(handle)[0][0][:, 1] for name, handle in handles.items()}


results = {case.name: run(case) for case in load_cases(FOLDER)}
for traces in results.values():
    traces["current"] = LEAK * (results[""]["v"] - traces["v"])
np.savez(FOLDER / "arbor.npz", **{f"{name}.{key}": each for name in results for key, each in results[name].items()})
