"""The model as an Arbor recipe."""

from __future__ import annotations

import hashlib
import math
import os
import re
from collections import Counter, defaultdict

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


def uniform(key: str) -> float:
    """A number between 0 and 1 that depends on the key alone."""
    return (int.from_bytes(hashlib.sha256(key.encode()).digest()[:8], "big") >> 11) / (1 << 53)


class Recipe(arbor.recipe):  # type: ignore[misc]
    """Arbor's cells are the packs of `packing.py`. A placement's label is its number on its pack.

    In a subclass that defines anything, each cell is a pack of its own, and cells are numbered through the populations.
    A network with connections has one more pack, which never fires. Its one connection sets the length of an epoch.
    """

    def __init__(self, model: Model, settings: Settings, catalogue: arbor.catalogue) -> None:
        super().__init__()
        self.model, self.settings, self.catalogue = model, settings, catalogue
        self.cluster = Cluster.current
        self.clock = Clock(settings.duration, settings.step, model)
        # Ranks must agree on it, since it decides the packing.
        self.threads = min(self.cluster.share([settings.threads or self._useful_threads()]))
        scaling.check(model, settings.scale)
        self._properties = self._global_properties(catalogue)
        self._templates: dict[tuple[str, int], Template] = {}
        self.has_added_probes = type(self).probes is not Recipe.probes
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
        return pack == self.packing.size or bool(self.model.kinds[self.packing.firsts[pack]] == "source")

    def branches(self, pack: int) -> int:
        if self.is_source(pack):
            return 0
        gids = self.packing.cells(pack)
        return int(self._template(self.model.cell(gids.start), len(gids)).morphology.num_branches)

    def morphology(self, gid: int) -> arbor.morphology:
        return self._template(self.model.cell(gid), 1).morphology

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
        template = self._template(cell, len(gids))
        decor = template.decor_with(self._placements(gids))
        self.decorate(pack, decor)
        whole = arbor.cable_cell(template.morphology, decor, template.labels, template.policy)
        if self.has_added_probes:
            self._labelled_cells.append(whole)
        return whole

    def decorate(self, pack: int, decor: arbor.decor) -> None:
        """Adds what belongs to this one pack to a decor that has its type's paints, and its own synapses."""
        model, gids = self.model, self.packing.cells(pack)
        if (cell := model.cell(gids.start))["kind"] == "point":
            differ = cell["model"]["seeds"] or cell["model"]["stream"] or any(gid in model.own_values for gid in gids)
            regions = [f"(branch {branch})" for branch in range(len(gids))] if differ else ["(all)"]
            population = model.population(gids.start)
            for gid, region in zip(gids, regions, strict=False):
                position, ids = gid - population["first_gid"], population["instance_ids"]
                stream = population["stream"], ids[position] % (1 << 32) if ids else position
                values = self._values(cell["model"], 1.0, gid, "", stream)
                decor.paint(region, arbor.density(cell["model"]["name"], values | model.own_values.get(gid, {})))
            decor.paint("(all)", arbor.voltage_process(cell["voltage_process"]))
        for number, paint in enumerate(cell.get("noisy", [])):
            name = paint["mechanism"]["name"]
            values = self._values(paint["mechanism"], 1.0, gids.start, f"paint {number}")
            values = {key: value * scaling.factor(self.settings.scale, name, key) for key, value in values.items()}
            decor.paint(paint["region"], arbor.density(name, values))
        for index, (gid, branch, position, threshold) in enumerate(model.detectors.on(gids).tolist()):
            detector = arbor.threshold_detector(threshold * units.mV)
            decor.place(location(branch + gid - gids.start, position), detector, f"detector {index}")
        for gid, branch, position, *shape in model.clamps.on(gids).tolist():
            decor.place(location(branch + gid - gids.start, position), self._current_clamp(Clamp(gid, "", *shape)))
        for clamp in (clamp for gid in gids for clamp in self._clamps.get(gid, [])):
            decor.place(self._on_pack(clamp.gid, clamp.where), self._current_clamp(clamp))

    def raw_connections_on(self, pack: int) -> list[arbor.raw_connection]:
        return self._wiring.connections_on(pack) if pack < self.packing.size else []

    def gap_junctions_on(self, pack: int) -> list[arbor.gap_junction_connection]:
        rows = self.model.junctions.on(self.packing.cells(pack)).tolist() if pack < self.packing.size else []
        return [
            arbor.gap_junction_connection(
                (self.packing.locate(peer)[0], self._label(peer, far)), self._label(gid, near), 1
            )
            for gid, near, peer, far in rows
        ]

    def event_generators(self, pack: int) -> list[arbor.event_generator]:
        if pack == self.packing.size:
            return []
        first = self._wiring.first_events_on(pack) if self.model.first_spikes else []
        return first + self._timed_events(pack) if any(device["events"] for device in self.model.devices) else first

    def _timed_events(self, pack: int) -> list[arbor.event_generator]:
        gids = self.packing.cells(pack)
        rule = self.model.population(gids.start)["timing"]["event"]
        generators = []
        for label, (*_, number, weight) in enumerate(self.model.placements.on(gids).tolist()):
            device = self.model.devices[number]
            times = [self.clock.event_time(time, rule) for time in device["events"]]
            # A generator has one weight. Of the samples that fall into one step, only the last counts.
            samples = dict(zip(times, device.get("event_weights", []), strict=False))
            groups = [(own, [time]) for time, own in samples.items()] or [(weight, times)]
            generators += [arbor.event_generator(str(label), own, schedule(at)) for own, at in groups if at]
        return generators

    def probes(self, pack: int) -> list[arbor.probe]:
        if self.is_source(pack):
            return []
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
            for mechanism, state, is_density in self.states_of(gids.start):
                probe = arbor.cable_probe_density_state_cell if is_density else arbor.cable_probe_point_state_cell
                probes.append(probe(mechanism, state, f"{mechanism}/{state}"))
        return probes

    def states_of(self, gid: int) -> list[tuple[str, str, bool]]:
        """Those that a probe can read: each with its mechanism, and whether that is a density."""
        model, cell = self.model, self.model.cell(gid)
        devices = (model.devices[number] for number in np.unique(model.placements.on(range(gid, gid + 1))["device"]))
        mechanisms = {device["mechanism"]["name"]: False for device in devices if not device["is_junction"]}
        mechanisms |= dict.fromkeys([cell["model"]["name"]] if cell["kind"] == "point" else cell["densities"], True)
        return [
            (name, state, is_density) for name, is_density in mechanisms.items() for state in model.states.get(name, ())
        ]

    def _useful_threads(self) -> int:
        """Threads wait for each other at every epoch, which only pays where an epoch is long."""
        if self.cluster.size > 1:
            return int(os.environ.get("SLURM_CPUS_PER_TASK", "1"))
        steps = self.clock.steps if self.clock.pace is None else self.clock.steps_per_epoch
        grouping = self.model.grouping
        return min(int(grouping["most_threads"]), cores()) if steps > grouping["threads_above_steps"] else 1

    def _pack_size(self, population: Record) -> int:
        """The bundle gives the most. Each thread needs a pack, and an edited script or decor may rule packs out."""
        workers = self.threads * self.cluster.size
        size: int = min(population["cells_per_pack"], math.ceil(population["size"] / workers))
        subclasses = type(self).__mro__[: type(self).__mro__.index(Recipe)]
        is_edited = any(callable(member) for subclass in subclasses for member in vars(subclass).values())
        if not self.settings.pack or is_edited or size <= 1:
            return 1
        clamps = (clamp for clamp in self.settings.clamps if self.model.population(clamp.gid) is population)
        are_clamps_plain = all(re.fullmatch(r"\(location 0 [\d.]+\)", clamp.where) for clamp in clamps)
        return size if are_clamps_plain and self._template(population["cell"], 1).can_be_packed() else 1

    def _on_pack(self, gid: int, where: str) -> str:
        """A place on a cell, as a place on its pack."""
        pack, branch = self.packing.locate(gid)
        return location(branch, 0.5) if len(self.packing.cells(pack)) > 1 else where

    def _label(self, gid: int, index: int) -> str:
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

    def _template(self, cell: Record, size: int) -> Template:
        if (key := (cell["name"], size)) not in self._templates:
            if size > 1:
                self._templates[key] = self._template(cell, 1).packed(size)
            else:
                self._templates[key] = Template.load(self.model, cell, self.settings.scale, self.catalogue)
        return self._templates[key]

    def _placements(self, gids: range) -> list[Placement]:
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
            where, kind = (
                location(branch + gid - gids.start, position),
                "junction" if device["is_junction"] else "synapse",
            )
            placements.append((where, kind, device["mechanism"]["name"], values))
        return placements

    def _values(
        self, mechanism: Record, weight: float, gid: int, instance: str, stream: tuple[int, int] = (0, 0)
    ) -> dict[str, float]:
        """Seeds go by names, so that the order of things in a file does not change them."""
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

    def _current_clamp(self, clamp: Clamp) -> arbor.i_clamp:
        # Arbor takes the current at the start of a step, and the middle is what counts.
        lead = self.clock.dt / 2
        start, end = (self.clock.scaled(time) - lead for time in (clamp.delay, clamp.delay + clamp.duration))
        last = clamp.amplitude if clamp.final_amplitude is None else clamp.final_amplitude
        envelope = [
            (time * units.ms, current * units.nA) for time, current in ((start, clamp.amplitude), (end, last), (end, 0))
        ]
        phase = clamp.phase + math.tau * clamp.frequency * lead
        return arbor.i_clamp(envelope, frequency=clamp.frequency * units.kHz, phase=phase * units.rad)


def location(branch: int, position: float) -> str:
    return f"(location {branch} {position!r})"


def schedule(times: list[float]) -> arbor.explicit_schedule:
    return arbor.explicit_schedule([time * units.ms for time in times])
