"""The `reportFile` of a LEMS `<Target>`, with the keys that jLEMS gives it."""

from __future__ import annotations

from datetime import datetime

from .model import Record
from .timing import Timing


def file_name(report: Record, started: datetime) -> str:
    """Returns the name of the report, with the placeholders of jLEMS filled in."""
    name: str = report["name"]
    return name.replace("__SIMULATOR__", "nmlcc").replace("__TIMESTAMP__", f"{started:%Y%m%d%H%M%S}")


def text(report: Record, started: datetime, seed: int, timing: Timing) -> str:
    setup, simulation = timing.seconds("building", "set-up"), timing.seconds("simulation")
    whole = (datetime.now(started.tzinfo) - started).total_seconds()
    entries = {
        "Simulator": "nmlcc",
        "SimulatorVersion": report["version"],
        "SimulationSeed": seed,
        "StartTime": f"{started:%Y-%m-%d %H:%M:%S}",
        "SetupTime": round(setup, 3),
        "RealSimulationTime": round(simulation, 3),
        "SimulationSaveTime": round(max(0.0, whole - setup - simulation), 3),
    }
    return "# Report of running simulation with nmlcc\n" + "".join(f"{key}={value}\n" for key, value in entries.items())
