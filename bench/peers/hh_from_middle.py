"""The benchmark's cell on Arbor's `hh`, with its root in the middle as in `nmlcc run`. Prints spike times in s."""

import arbor as A
from arbor import units as U

RADIUS, COMPARTMENTS_PER_HALF = 8.9, 89
SITE = f"(location 1 {0.5 / COMPARTMENTS_PER_HALF})"


class Recipe(A.recipe):  # type: ignore[misc]
    def num_cells(self) -> int:
        return 1

    def cell_kind(self, gid: int) -> A.cell_kind:
        return A.cell_kind.cable

    def global_properties(self, kind: A.cell_kind) -> A.cable_global_properties:
        return A.neuron_cable_properties()

    def cell_description(self, gid: int) -> A.cable_cell:
        tree = A.segment_tree()
        for end in (-RADIUS, RADIUS):
            tree.append(A.mnpos, A.mpoint(0, 0, 0, RADIUS), A.mpoint(end, 0, 0, RADIUS), tag=1)
        decor = A.decor().set_property(Vm=-65 * U.mV, rL=30 * U.Ohm * U.cm).paint("(all)", A.density("hh"))
        decor.place(SITE, A.i_clamp(100 * U.ms, 800 * U.ms, 0.1 * U.nA))
        decor.place(SITE, A.threshold_detector(0 * U.mV), "spike")
        return A.cable_cell(tree, decor, A.label_dict(), A.cv_policy_fixed_per_branch(COMPARTMENTS_PER_HALF))


simulation = A.simulation(Recipe(), A.context(threads=1))
simulation.record(A.spike_recording.local)
simulation.run(1000 * U.ms, 0.0025 * U.ms)
print(*simulation.spikes()["time"] / 1000, sep="\n")
