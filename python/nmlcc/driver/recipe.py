"""The model as an Arbor recipe."""

from __future__ import annotations

import hashlib
import math
import os
import re
import threading
from collections import Counter, defaultdict
from typing import NamedTuple

import arbor
import numpy as np
from arbor import units

from . import scaling
from .clock import Clock
from .cluster import Cluster
from .compiler import cores
from .model import Clamp, Failure, Model, Record, Settings
from .packing import Packing
from .template import Placement, Template
from .wiring import Wiring

WATCH = "watch"
"""The tag of each pack's probe for voltages that are not finite."""
CURRENTS, CLAMP_CURRENTS = "currents", "clamp currents"
"""The tags of the probes on a whole cell whose field is recorded."""
PROBES = {
    "voltage": arbor.cable_probe_membrane_voltage,
    "density": arbor.cable_probe_density_state,
    "placement": arbor.cable_probe_point_state,
    "ion_current": arbor.cable_probe_ion_current_density,
}


class State(NamedTuple):
    """A state of a mechanism on some cell."""

    mechanism: str
    name: str
    is_of_density: bool

    @property
    def tag(self) -> str:
        """The tag of its probe, on a cell that is suspected of a fault."""
        return f"{self.mechanism}/{self.name}"


def uniform(key: str) -> float:
    """Returns a number between 0 and 1 that depends on the key alone."""
    return (int.from_bytes(hashlib.sha256(key.encode()).digest()[:8], "big") >> 11) / (1 << 53)


class Recipe(arbor.recipe):  # type: ignore[misc]
    """Describes a model to Arbor, whose cells are the packs of `packing.py`.

    A placement's label is its number on its pack.
    In a subclass that defines anything, each cell is a pack of its own, and cells are numbered through the populations.
    A network with connections has one more pack, which never fires. Its one connection sets the length of an epoch.
    """

    def __init__(self, model: Model, settings: Settings, catalogue: arbor.catalogue) -> None:
        super().__init__()
        self.model, self.settings, self.catalogue = model, settings, catalogue
        self.cluster = Cluster.current
        self.clock = Clock(settings.duration, settings.step, model, is_open_ended=settings.is_open_ended)
        # Ranks must agree on it, since it decides the packing.
        self.threads = min(self.cluster.share([settings.threads or self._useful_threads()]))
        scaling.check(model, settings.scale)
        self._properties = self._global_properties(catalogue)
        self._templates: dict[tuple[str, int], Template] = {}
        self.has_added_probes = type(self).probes is not Recipe.probes
        self.pack_of_thread: dict[int, int] = {}
        """By a thread's ident, the pack whose probes it has asked for last. It starts that pack's mechanisms next."""
        self._labelled_cells: list[arbor.cable_cell] = []
        """Arbor 0.12 looks up a label in a probe on the cell that it was given, even after that has been freed."""
        self._clamps: dict[int, list[Clamp]] = defaultdict(list)
        for clamp in settings.clamps:
            if not 0 <= clamp.gid < model.size:
                raise Failure(f"a clamp is on cell {clamp.gid}, but the cells are numbered from 0 to {model.size - 1}")
            self._clamps[clamp.gid].append(clamp)
        self._probes: dict[int, list[int]] = defaultdict(list)
        self._fields: set[int] = set()
        """The first cell of each population whose field is recorded."""
        for number, probe in enumerate(model.probes):
            if probe["kind"] == "field":
                self._fields.add(probe["gid"])
            else:
                self._probes[probe["gid"]].append(number)
        self.packing = Packing(model, [self._pack_size(population) for population in model.populations])
        self._first_labels = self.packing.offsets(model.placements)
        self._wiring = Wiring(model, self.packing, self.clock)

    def num_cells(self) -> int:
        return self.packing.size + (self.clock.pace is not None)

    def is_source(self, pack: int) -> bool:
        """Says whether a pack only sends spikes at given times, and so has no membrane."""
        return pack == self.packing.size or bool(self.model.kinds[self.packing.firsts[pack]] == "source")

    def branches(self, pack: int) -> int:
        """Returns how many branches a pack has."""
        if self.is_source(pack):
            return 0
        return int(self._template_of(pack).morphology.num_branches)

    def _template_of(self, pack: int) -> Template:
        gids = self.packing.cells(pack)
        return self.template(self.model.cell(gids.start), len(gids))

    def morphology(self, gid: int) -> arbor.morphology:
        return self.template(self.model.cell(gid), 1).morphology

    def has_clamp(self, gid: int) -> bool:
        return gid in self._clamps or len(self.model.clamps.on(range(gid, gid + 1))) > 0

    def cell_kind(self, pack: int) -> arbor.cell_kind:
        return arbor.cell_kind.spike_source if self.is_source(pack) else arbor.cell_kind.cable

    def global_properties(self, kind: arbor.cell_kind) -> arbor.cable_global_properties | None:
        return self._properties if kind == arbor.cell_kind.cable else None

    def cell_description(self, pack: int) -> arbor.cable_cell | arbor.spike_source_cell:
        if pack == self.packing.size:
            return arbor.spike_source_cell("0", schedule([]))
        gids = self.packing.cells(pack)
        if (cell := self.model.cell(gids.start))["kind"] == "source":
            times = self.model.own_times.get(gids.start) or cell["times"]
            return arbor.spike_source_cell("0", schedule([self.clock.spike_time(time) for time in times]))
        template = self._template_of(pack)
        decor = template.decor_with(self.placements_on(gids))
        self.decorate(pack, decor)
        whole = arbor.cable_cell(template.morphology, decor, template.labels, template.policy)
        if self.has_added_probes:
            self._labelled_cells.append(whole)
        return whole

    def decorate(self, pack: int, decor: arbor.decor) -> None:
        """Adds what belongs to this one pack to a decor that has its type's paints, and the pack's synapses."""
        model, gids = self.model, self.packing.cells(pack)
        if (cell := model.cell(gids.start))["kind"] == "point":
            self._paint_point_cells(cell, gids, decor)
        for number, paint in enumerate(cell.get("noisy", [])):
            name = paint["mechanism"]["name"]
            values = self._values(paint["mechanism"], 1.0, gids.start, f"paint {number}")
            values = {key: value * scaling.factor(self.settings.scale, name, key) for key, value in values.items()}
            decor.paint(paint["region"], arbor.density(name, values))
        for index, (gid, branch, position, threshold) in enumerate(model.detectors.on(gids).tolist()):
            detector = arbor.threshold_detector(threshold * units.mV)
            decor.place(location(branch + gid - gids.start, position), detector, f"detector {index}")
        rows = model.clamps.on(gids).tolist()
        clamps = [Clamp(gid, location(branch + gid - gids.start, at), *shape) for gid, branch, at, *shape in rows]
        for series in _in_series(clamps):
            decor.place(series[0].where, self._current_clamp(series))
        for clamp in (clamp for gid in gids for clamp in self._clamps.get(gid, [])):
            decor.place(self._on_pack(clamp.gid, clamp.where), self._current_clamp([clamp]))

    def _paint_point_cells(self, cell: Record, gids: range, decor: arbor.decor) -> None:
        """Paints the mechanism of a pack's point cells: once if their values are the same, and else on each branch."""
        model, mechanism = self.model, cell["model"]
        differ = mechanism["seeds"] or mechanism["stream"] or any(gid in model.own_values for gid in gids)
        regions = [f"(branch {branch})" for branch in range(len(gids))] if differ else ["(all)"]
        population = model.population(gids.start)
        for gid, region in zip(gids, regions, strict=False):
            position, ids = gid - population["first_gid"], population["instance_ids"]
            stream = population["stream"], ids[position] % (1 << 32) if ids else position
            values = self._values(mechanism, 1.0, gid, "", stream)
            decor.paint(region, arbor.density(mechanism["name"], values | model.own_values.get(gid, {})))
        decor.paint("(all)", arbor.voltage_process(cell["voltage_process"]))

    def raw_connections_on(self, pack: int) -> list[arbor.raw_connection]:
        return self._wiring.connections_on(pack) if pack < self.packing.size else []

    def gap_junctions_on(self, pack: int) -> list[arbor.gap_junction_connection]:
        rows = self.model.junctions.on(self.packing.cells(pack)).tolist() if pack < self.packing.size else []
        return [
            arbor.gap_junction_connection(
                (self.packing.pack_of(peer), self._label(peer, far)), self._label(gid, near), 1
            )
            for gid, near, peer, far in rows
        ]

    def event_generators(self, pack: int) -> list[arbor.event_generator]:
        if pack == self.packing.size:
            return []
        first = self._wiring.first_events_on(pack) if self.model.first_spikes else []
        return first + self._timed_events(pack) if any(device["events"] for device in self.model.devices) else first

    def _timed_events(self, pack: int) -> list[arbor.event_generator]:
        """Returns the generators of the events that a pack's devices receive at fixed times."""
        gids = self.packing.cells(pack)
        rule = self.model.population(gids.start)["timing"]["event"]
        generators = []
        for label, (*_, number, weight) in enumerate(self.model.placements.on(gids).tolist()):
            device = self.model.devices[number]
            times = [self.clock.event_time(time, rule) for time in device["events"]]
            # A generator has one weight. Of the samples that fall into one step, only the last counts.
            samples = dict(zip(times, device.get("event_weights", []), strict=False))
            for time, sample in samples.items():
                generators.append(arbor.event_generator(str(label), sample, schedule([time])))
            if times and not samples:
                generators.append(arbor.event_generator(str(label), weight, schedule(times)))
        return generators

    def probes(self, pack: int) -> list[arbor.probe]:
        if self.is_source(pack):
            return []
        self.pack_of_thread[threading.get_ident()] = pack
        gids = self.packing.cells(pack)
        probes = [arbor.cable_probe_membrane_voltage("(on-branches 0.5)" if len(gids) > 1 else location(0, 0.5), WATCH)]
        for number in (number for gid in gids for number in self._probes.get(gid, [])):
            gid, kind, where, names = (self.model.probes[number][key] for key in ("gid", "kind", "where", "names"))
            where = self._label(gid, int(where)) if kind == "placement" else self._on_pack(gid, where)
            probes.append(PROBES[kind](where, *names, str(number)))
        if self.model.population(gids.start)["first_gid"] in self._fields:
            probes.append(arbor.cable_probe_total_current_cell(CURRENTS))
            probes.append(arbor.cable_probe_stimulus_current_cell(CLAMP_CURRENTS))
        if self.settings.suspect in gids:
            for state in self.states_of(gids.start):
                if state.is_of_density:
                    probes.append(arbor.cable_probe_density_state_cell(state.mechanism, state.name, state.tag))
                else:
                    probes.append(arbor.cable_probe_point_state_cell(state.mechanism, state.name, state.tag))
        return probes

    def states_of(self, gid: int) -> list[State]:
        """Returns those of a cell's states that a probe can read."""
        model, cell = self.model, self.model.cell(gid)
        devices = (model.devices[number] for number in np.unique(model.placements.on(range(gid, gid + 1))["device"]))
        mechanisms = {device["mechanism"]["name"]: False for device in devices if not device["is_junction"]}
        mechanisms |= dict.fromkeys([cell["model"]["name"]] if cell["kind"] == "point" else cell["densities"], True)
        return [
            State(name, state, is_density)
            for name, is_density in mechanisms.items()
            for state in model.states.get(name, ())
        ]

    def _useful_threads(self) -> int:
        """Returns how many threads to start. They wait for each other at every epoch, so only long epochs gain."""
        if self.cluster.size > 1:
            return int(os.environ.get("SLURM_CPUS_PER_TASK", "1"))
        steps = self.clock.steps if self.clock.pace is None else self.clock.steps_per_epoch
        grouping = self.model.grouping
        return min(int(grouping["most_threads"]), cores()) if steps > grouping["threads_above_steps"] else 1

    def _pack_size(self, population: Record) -> int:
        """Returns how many cells of a population share a pack.

        The bundle gives the most. Each thread needs a pack, and an edited script or decor may rule packs out.
        """
        workers = self.threads * self.cluster.size
        size: int = min(population["cells_per_pack"], math.ceil(population["size"] / workers))
        subclasses = type(self).__mro__[: type(self).__mro__.index(Recipe)]
        is_edited = any(callable(member) for subclass in subclasses for member in vars(subclass).values())
        if not self.settings.pack or is_edited or size <= 1:
            return 1
        clamps = (clamp for clamp in self.settings.clamps if self.model.population(clamp.gid) is population)
        are_clamps_plain = all(re.fullmatch(r"\(location 0 [\d.]+\)", clamp.where) for clamp in clamps)
        return size if are_clamps_plain and self.template(population["cell"], 1).can_be_packed() else 1

    def _on_pack(self, gid: int, where: str) -> str:
        """Turns a place on a cell into a place on its pack."""
        is_alone = len(self.packing.cells(self.packing.pack_of(gid))) == 1
        return where if is_alone else location(self.packing.place_in_pack(gid), 0.5)

    def _label(self, gid: int, index: int) -> str:
        """Returns the label on its pack of the placement that has this index on a cell."""
        return str(self._first_labels[gid] + index)

    def _global_properties(self, catalogue: arbor.catalogue) -> arbor.cable_global_properties:
        properties = arbor.neuron_cable_properties()
        properties.catalogue = catalogue
        # The tables have merged those synapses that can be merged.
        properties.coalesce_synapses = False
        properties.set_property(tempK=(self.settings.temperature + 273.15) * units.Kelvin)
        for ion in self.model.ions:
            inner, outer = ion["inner"] * units.mM, ion["outer"] * units.mM
            properties.set_ion(ion["name"], valence=ion["valence"], int_con=inner, ext_con=outer, rev_pot=0 * units.mV)
        return properties

    def template(self, cell: Record, size: int) -> Template:
        """Returns the template for a pack of so many cells of a type. Each is made only once."""
        if (key := (cell["name"], size)) not in self._templates:
            if size > 1:
                self._templates[key] = self.template(cell, 1).packed(size)
            else:
                self._templates[key] = Template.load(self.model, cell, self.settings.scale, self.catalogue)
        return self._templates[key]

    def placements_on(self, gids: range) -> list[Placement]:
        """Returns the synapses, inputs and junction ends of a pack's cells, in the order of the table."""
        placements = []
        counts: Counter[tuple[int, str]] = Counter()
        first, starts = self.model.placements.starts[gids.start], self.model.placements.starts
        streams = {
            starts[gid] + index: (name, place) for gid, index, name, place in self.model.streams.on(gids).tolist()
        }
        for row, (gid, branch, position, number, weight) in enumerate(self.model.placements.on(gids).tolist(), first):
            device = self.model.devices[number]
            instance = f"{device.get('key', device['id'])}:{counts[gid, device['id']]}"
            values = self._values(device["mechanism"], weight, gid, instance, streams.get(row, (0, 0)))
            counts[gid, device["id"]] += 1
            where = location(branch + gid - gids.start, position)
            kind = "junction" if device["is_junction"] else "synapse"
            placements.append(Placement(where, kind, device["mechanism"]["name"], values))
        return placements

    def _values(
        self, mechanism: Record, weight: float, gid: int, instance: str, stream: tuple[int, int] = (0, 0)
    ) -> dict[str, float]:
        """Returns the parameters of one instance of a mechanism, with its weight, the step and its seeds.

        `instance` names it on its cell. Seeds go by names, so that the order of things in a file does not change them.
        """
        values, is_native = dict(mechanism["values"]), self.settings.backend == "native"
        if mechanism["weight"]:
            values[mechanism["weight"]] = weight
        if mechanism["step"]:
            values[mechanism["step"]] = self.settings.step * 0.001
        if mechanism["stream"] and is_native:
            values.update(zip(mechanism["stream"], (self.settings.seed % (1 << 53), *stream), strict=True))
        for number, name in enumerate(mechanism["seeds" if is_native else "seeds_in_nmodl"]):
            values[name] = uniform(f"{self.settings.seed}/{self.model.describe(gid)}/{instance}/{number}")
        return values

    def _current_clamp(self, series: list[Clamp]) -> arbor.i_clamp:
        """Returns one clamp for some that follow each other."""
        # Arbor takes the current at the start of a step, and the middle is what counts.
        lead = self.clock.dt / 2
        points: list[tuple[float, float]] = []
        for clamp in series:
            start, end = (self.clock.scaled(time) - lead for time in (clamp.delay, clamp.delay + clamp.duration))
            if points:
                start = max(start, points[-1][0])
                points.append((start, 0))
            last = clamp.amplitude if clamp.final_amplitude is None else clamp.final_amplitude
            points += [(start, clamp.amplitude), (end, last), (end, 0)]
        envelope = [(time * units.ms, current * units.nA) for time, current in points]
        phase = clamp.phase + math.tau * clamp.frequency * lead
        return arbor.i_clamp(envelope, frequency=clamp.frequency * units.kHz, phase=phase * units.rad)


def _in_series(clamps: list[Clamp]) -> list[list[Clamp]]:
    """Groups the pulses and ramps that follow each other at one place, since Arbor's set-up is quadratic in clamps."""
    groups: list[list[Clamp]] = []
    for clamp in clamps:
        if groups and _follows(clamp, groups[-1][-1]):
            groups[-1].append(clamp)
        else:
            groups.append([clamp])
    return groups


def _follows(clamp: Clamp, earlier: Clamp) -> bool:
    are_plain = all(each.frequency == 0 and each.duration > 1e-6 for each in (clamp, earlier))
    return are_plain and clamp.where == earlier.where and clamp.delay > earlier.delay + earlier.duration - 1e-9


def location(branch: int, position: float) -> str:
    return f"(location {branch} {position!r})"


def schedule(times: list[float]) -> arbor.explicit_schedule:
    return arbor.explicit_schedule([time * units.ms for time in times])
