"""All that changes by itself in a simulation, in a form that does not depend on its packs, groups or recordings."""

from __future__ import annotations

import io
import json
import zipfile
from dataclasses import dataclass

import numpy as np

from ..model import Failure
from .events import SENT

VERSION = 1


class Misfit(Failure):
    """A snapshot cannot be restored into a simulation."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"the saved state does not fit this simulation on Arbor: {reason}")


@dataclass
class StateTable:
    """The states of all instances of one mechanism."""

    family: str
    """Tables of one family number their instances together: see `StateKeeper`."""
    names: list[str]
    instances: np.ndarray
    values: np.ndarray
    """It has a row for each name, and a column for each instance."""


@dataclass
class Snapshot:
    """A simulation between two steps."""

    step: int
    """The number of steps that have been taken."""
    dt: float
    """Arbor's step in ms, with which the times of the spikes were counted."""
    voltages: np.ndarray
    sensed_voltages: np.ndarray
    """The voltages that the detectors saw last. They differ from the others where a caller has set those since."""
    tables: list[StateTable]
    synapses: np.ndarray
    """For each connection, the first of the connections that share a synapse with it."""
    spikes: np.ndarray
    """The spikes whose events may still be on their way, as an array of `SENT`."""

    def to_bytes(self) -> bytes:
        """Returns an archive of NumPy, in which the array `head` holds JSON."""
        tables = [{"family": table.family, "names": table.names} for table in self.tables]
        head = json.dumps({"version": VERSION, "step": self.step, "dt": self.dt, "tables": tables})
        arrays = {
            "head": np.frombuffer(head.encode(), np.uint8),
            "voltages": np.array([self.voltages, self.sensed_voltages]),
            "synapses": self.synapses,
            "spikes": self.spikes,
        }
        for number, table in enumerate(self.tables):
            arrays |= {f"instances {number}": table.instances, f"values {number}": table.values}
        content = io.BytesIO()
        np.savez(content, **arrays)  # type: ignore[arg-type]
        return content.getvalue()

    @staticmethod
    def from_bytes(content: bytes) -> Snapshot:
        """Reads what `to_bytes` has returned, and raises `Misfit` for anything else."""
        try:
            return Snapshot._read(content)
        except (zipfile.BadZipFile, EOFError, LookupError, MemoryError, OSError, RuntimeError, TypeError, ValueError):
            raise Misfit("it is damaged, or comes from another engine") from None

    @staticmethod
    def _read(content: bytes) -> Snapshot:
        archive = np.lib.npyio.NpzFile(io.BytesIO(content), allow_pickle=False)
        head = json.loads(archive["head"].tobytes())
        if head["version"] != VERSION:
            raise Misfit(f"it has version {head['version']}, and this nmlcc reads version {VERSION}")
        tables = []
        for number, table in enumerate(head["tables"]):
            names, instances = [str(name) for name in table["names"]], archive[f"instances {number}"].ravel()
            values = archive[f"values {number}"].astype(float).reshape(len(names), len(instances))
            tables.append(StateTable(str(table["family"]), names, instances.astype(np.int64), values))
        voltages, sensed_voltages = archive["voltages"].astype(float).reshape(2, -1)
        synapses, spikes = archive["synapses"].astype(np.int64).ravel(), archive["spikes"].astype(SENT).ravel()
        return Snapshot(int(head["step"]), float(head["dt"]), voltages, sensed_voltages, tables, synapses, spikes)
