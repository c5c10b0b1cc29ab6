"""Tries each mechanism of a model alone, on one compartment whose strong leak takes it through steps of voltage."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from neuron import h

from . import compiling, description, mechanisms, tables
from .description import Json
from .mechanisms import Kind, Role

STEP = 0.005
DURATION = 120.0
LEAK = 0.5
"""In S/cm²."""
REST = -70.0
SIZE = 20.0
LEVELS = [(10, 35, -100), (35, 55, -40), (55, 75, 0), (75, 85, 30), (100, 120, -20)]
"""Each is a start and an end in ms, and a voltage in mV."""
FIRST_EVENT, INTERVAL, WEIGHT = 5.0, 16.0, 0.01
BARE = "leak_alone"
DRIVER = "trial_calcium"
DRIVER_TEXT = """NEURON { SUFFIX trial_calcium  USEION ca WRITE cai }
ASSIGNED { v }
STATE { cai }
INITIAL { cai = 1e-4 }
BREAKPOINT { SOLVE follow METHOD cnexp }
DERIVATIVE follow { cai' = (1e-4*exp((v + 70)/18) - cai)/3 }
"""
"""A pool with no current, whose calcium follows the steps of voltage from 2e-5 to 0.025 mM."""


@dataclass
class Bench:
    """The sections of the trials, and the objects that must live as long as they do."""

    sections: dict[str, Any] = field(default_factory=dict)
    kept: list[Any] = field(default_factory=list)

    def add(self, name: str) -> Any:
        """Adds a compartment with the leak and the steps, and returns its section."""
        section = self.sections[name] = h.Section(name=f"trial_{name}")
        section.L = section.diam = SIZE
        section.insert("pas")
        section.g_pas, section.e_pas = LEAK, REST
        for start, end, level in LEVELS:
            clamp = h.IClamp(section(0.5))
            clamp.delay, clamp.dur = start, end - start
            clamp.amp = LEAK * (level - REST) * math.pi * SIZE**2 * 1e-2
            self.kept.append(clamp)
        return section


def run(model: Json | None, files: Mapping[str, str], cache: Path, without: Sequence[str]) -> Json:
    """Builds the trials in a NEURON that has no model, and returns their description and what NEURON gives for each.

    A mechanism takes its values from the model. With no model, each one of `files` is tried with its defaults.
    Those in `without` are not tried.
    """
    kinds = mechanisms.loaded()
    if model is None:
        names = [name for name, kind in kinds.items() if kind.file.rpartition("/")[2] in files]
    else:
        names = [name for name in model["mechanisms"] if name not in ("pas", *without) and name in kinds]
    _set_globals(model, kinds)
    bench = Bench()
    bench.add(BARE)
    for kind in (kinds[name] for name in names if kinds[name].may_act and not kinds[name].pointers()):
        if not kind.is_point:
            _add_density(bench, kind, kinds, model)
        elif kind.receives_events and not kind.is_artificial:
            _add_synapse(bench, kind, model)
        if model and kind.name in bench.sections:
            bench.kept += tables.fill(kind, model["mechanisms"][kind.name]["tables"])
    pools = {name for name, section in bench.sections.items() if _writes_calcium(section)}
    _drive_calcium([each for name, each in bench.sections.items() if name not in pools and _reads_calcium(each)], cache)
    references = [each(0.5)._ref_cai if name in pools else each(0.5)._ref_v for name, each in bench.sections.items()]
    reading = description.read(files, lambda somas: references)
    traces = [
        {
            "mechanism": None if name == BARE else name,
            "section": section.name(),
            "quantity": "calcium" if name in pools else "voltage",
            "values": values,
        }
        for (name, section), values in zip(bench.sections.items(), reading.traces, strict=True)
    ]
    return {"description": reading.description, "leak": LEAK, "traces": traces}


def _drive_calcium(sections: Sequence[Any], cache: Path) -> None:
    """Gives sections a pool that moves their calcium, and with it the gates that read that."""
    if not sections:
        return
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / f"{DRIVER}.mod"
        file.write_text(DRIVER_TEXT, encoding="utf-8")
        h.nrn_load_dll(str(compiling.build([file], cache).path))
    for section in sections:
        section.insert(DRIVER)


def _set_globals(model: Json | None, kinds: Mapping[str, Kind]) -> None:
    """Sets the run's length, step and first voltage, and the model's temperature and global parameters."""
    h(f"tstop = {DURATION}")
    h(f"v_init = {REST}")
    h.dt = STEP
    if model is None:
        return
    h.celsius = model["celsius"]
    for name, described in model["mechanisms"].items():
        for variable in kinds[name].variables(Role.GLOBAL) if name in kinds else []:
            if variable.name in described["globals"]:
                variable.write(h, described["globals"][variable.name])


def _reads_calcium(section: Any) -> bool:
    return section.has_membrane("ca_ion") and bool(int(h.ion_style("ca_ion", sec=section)) & 0o3)


def _writes_calcium(section: Any) -> bool:
    return section.has_membrane("ca_ion") and bool(int(h.ion_style("ca_ion", sec=section)) & 0o200)


def _add_density(bench: Bench, kind: Kind, kinds: Mapping[str, Kind], model: Json | None) -> None:
    """Adds the trial of a density. A pool of calcium also gets the model's channels there that carry calcium."""
    section = bench.add(kind.name)
    section.insert(kind.name)
    if model is None:
        return
    source, index = _telling_place(kind, model)
    names = [kind.name]
    if _writes_calcium(section):
        names += [name for name in source["mechanisms"] if name in kinds and _carries_calcium(name)]
    for name in names:
        section.insert(name)
        for variable in kinds[name].variables(Role.PARAMETER, Role.ASSIGNED):
            if column := source["mechanisms"][name].get(variable.name):
                variable.write(section(0.5), column[index])
    for ion, values in source["ions"].items():
        if section.has_membrane(f"{ion}_ion"):
            setattr(section, f"e{ion}", values["reversal"][index])
            setattr(section, f"{ion}i", values["inner"][index])
            setattr(section, f"{ion}o", values["outer"][index])


def _telling_place(kind: Kind, model: Json) -> tuple[Json, int]:
    """Returns the section and the compartment where the fewest parameters of a density are 0."""
    names = [variable.name for variable in kind.variables(Role.PARAMETER)]
    sections = [section for section in model["sections"] if kind.name in section["mechanisms"]]

    def count_set(place: tuple[Json, int]) -> int:
        columns = place[0]["mechanisms"][kind.name]
        return sum(columns[name][place[1]] != 0 for name in names if name in columns)

    return max(((each, index) for each in sections for index in range(len(each["compartments"]))), key=count_set)


def _carries_calcium(name: str) -> bool:
    """Says whether a density has to do with calcium, and is no pool of it."""
    probe = h.Section(name="probe")
    probe.insert(name)
    return probe.has_membrane("ca_ion") and not _writes_calcium(probe)


def _add_synapse(bench: Bench, kind: Kind, model: Json | None) -> None:
    """Adds the trial of a synapse, which gets a regular train of events."""
    synapse = getattr(h, kind.name)(bench.add(kind.name)(0.5))
    points = model["points"] if model else []
    given: Json = next((point["values"] for point in points if point["mechanism"] == kind.name), {})
    for variable in kind.variables(Role.PARAMETER):
        if variable.name in given:
            variable.write(synapse, given[variable.name])
    train = h.NetStim()
    train.start, train.interval, train.number = FIRST_EVENT, INTERVAL, (DURATION - FIRST_EVENT) // INTERVAL
    bench.kept += [synapse, train, h.NetCon(train, synapse, 0, 1, WEIGHT)]
