"""A simulation's data, as the bundle stores it."""

from __future__ import annotations

import json
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from . import format_1
from .compiler import Failure as Failure

FORMAT = 2
TABLES = ("placements", "detectors", "junctions", "clamps")

Record = dict[str, Any]


class Divergence(Failure):
    """A state is no longer finite, from the row `row` on."""

    def __init__(self, message: str, row: int) -> None:
        super().__init__(message)
        self.row = row


@dataclass
class Clamp:
    """An injected current. It ramps if it has a final amplitude, and is a sine if it has a frequency in kHz."""

    gid: int
    where: str
    delay: float
    duration: float
    amplitude: float
    final_amplitude: float | None = None
    frequency: float = 0.0
    phase: float = 0.0


@dataclass
class Settings:
    """What a script or a command line chooses for one run. Times are in ms, and the temperature in °C."""

    duration: float
    step: float
    temperature: float
    seed: int = 0
    backend: str = "nmodl"
    threads: int | None = None
    plot: bool = False
    clamps: list[Clamp] = field(default_factory=list)
    output: Path = Path()
    """The folder that the names of output files are relative to."""
    cache: Path | None = None
    """Where built catalogues are kept. By default, in the bundle."""
    pack: bool = True
    """Let small cells share a cell of Arbor, unless the recipe is edited."""
    timing: bool = False
    """Print how long each phase took."""
    plot_format: str = "png"
    gpu: bool = False
    suspect: int | None = None
    """A cell whose states all get a probe."""
    outlives_faults: bool = False
    """A cell that loses a state is only noted, in the engine's `lost_cells`."""
    scale: dict[str, float] = field(default_factory=dict)
    """For a channel's name, the factor on its conductance in every cell."""
    write_anywhere: bool = False
    """Files may leave `output`, and the default cache the bundle, through a symbolic link."""
    is_open_ended: bool = False
    """The run may go on beyond its duration."""


class Table:
    """One of a bundle's tables, whose rows are sorted by cell."""

    def __init__(self, path: Path | None, cells: int) -> None:
        """With no path, the table is empty."""
        self.rows: np.ndarray = np.load(path, mmap_mode="r").view(np.ndarray) if path else np.empty(0, [("gid", "u4")])
        self.starts = np.searchsorted(self.rows["gid"], np.arange(cells + 1, dtype=np.uint32))
        """The first row of each cell, and then the number of rows."""

    def on(self, gids: range) -> np.ndarray:
        """Returns the rows of some cells."""
        return self.rows[self.starts[gids.start] : self.starts[gids.stop]]


class Connections:
    """The table of connections, sorted by receiving cell. Only the rows that are asked for are read from the disk."""

    def __init__(self, path: Path) -> None:
        self.rows: np.ndarray = np.load(path, mmap_mode="r").view(np.ndarray)

    def on(self, gids: range) -> np.ndarray:
        """Returns the connections onto some cells."""
        column = self.rows["gid"]
        return self.rows[bisect_left(column, gids.start) : bisect_left(column, gids.stop)]


class Model:
    """The data of one simulation in a bundle. `docs/bundles.md` in nmlcc describes its keys and tables."""

    def __init__(self, bundle: Path, name: str) -> None:
        self.bundle, self.name = bundle, name
        folder = bundle / "net" / name
        data: Record = json.loads((folder / "model.json").read_text(encoding="utf-8"))
        if data["format"] not in (1, FORMAT):
            raise Failure(f"{folder} has format {data['format']}, and this driver reads the formats up to {FORMAT}")
        self.size: int = sum(population["size"] for population in data["populations"])
        self.placements, self.detectors, self.junctions, self.clamps = (
            Table(folder / f"{table}.npy", self.size) for table in TABLES
        )
        self.streams = Table(None if data["format"] == 1 else folder / "streams.npy", self.size)
        self.connections = Connections(folder / "connections.npy")
        if data["format"] == 1:
            format_1.upgrade(data, self.placements.rows["gid"], self.connections.rows["delay"])
        self.mechanisms: list[str] = data["mechanisms"]
        self.clock: Record = data["clock"]
        self.grouping: Record = data["grouping"]
        self.states: dict[str, dict[str, str]] = data["states"]
        """For each mechanism, the LEMS path of each state."""
        self.own_values: dict[int, dict[str, float]] = _by_gid(data["own_values"])
        """The parameters in which a point cell differs from the others of its type."""
        self.own_times: dict[int, list[float]] = _by_gid(data.get("own_times", {}))
        """The times of a spike source that differs from the others of its type."""
        self.first_spikes: list[list[int]] = data.get("first_spikes", [])
        """The cell and the number of each detector that starts above its threshold, and so fires at the time 0."""
        self.positions: dict[int, list[float]] = _by_gid(data.get("positions", {}))
        """How far each cell is moved from the coordinates of its morphology, where a field needs that."""
        self.report: Record | None = data["report"]
        self.ions: list[Record] = data["ions"]
        self.populations: list[Record] = data["populations"]
        self.devices: list[Record] = data["devices"]
        self.probes: list[Record] = data["probes"]
        self.trace_files: list[Record] = data["trace_files"]
        self.event_files: list[Record] = data["event_files"]
        self.figures: list[Record] = data["figures"]
        sizes = [population["size"] for population in self.populations]
        self.kinds = np.repeat([population["cell"]["kind"] for population in self.populations], sizes)
        """The kind of each cell, which is cable, point or source."""
        self.keeps_time_before, self.is_late_before = (
            np.repeat([population["timing"][key] for population in self.populations], sizes)
            for key in ("keeps_time_before", "is_late_before")
        )
        self._first_gids: list[int] = [population["first_gid"] for population in self.populations]

    def population(self, gid: int) -> Record:
        return self.populations[bisect_right(self._first_gids, gid) - 1]

    def cell(self, gid: int) -> Record:
        """Returns the description of a cell's type."""
        cell: Record = self.population(gid)["cell"]
        return cell

    def describe(self, gid: int) -> str:
        """Returns a cell's path, as in `pop[3]`."""
        population = self.population(gid)
        position = gid - population["first_gid"]
        return f"{population['id']}[{population['instance_ids'][position] if population['instance_ids'] else position}]"


def _by_gid(values: Record) -> dict[int, Any]:
    """Turns the keys of an object of JSON, which can only be text, into the numbers of cells."""
    return {int(gid): value for gid, value in values.items()}


def read_prepared(bundle: Path, **choices: Any) -> tuple[Model, Settings]:
    """Reads a bundle that nmlcc has written for one run, which has its settings in a file and no script."""
    data = json.loads((bundle / "settings.json").read_text(encoding="utf-8"))
    name, clamps, cache = data.pop("name"), [Clamp(*row) for row in data.pop("clamps")], Path(data.pop("cache"))
    return Model(bundle, name), Settings(**data, **choices, clamps=clamps, cache=cache)
