"""Reads the `model.json` of a bundle of format 1, whose own driver worked out what later formats hold."""

from __future__ import annotations

import math
from typing import Any

import numpy as np


def upgrade(data: dict[str, Any], placement_gids: np.ndarray, delays: np.ndarray) -> None:
    """Adds the keys of format 2, with the values that the driver of format 1 had built in."""
    up, later = {"shift": 0, "round": "up", "sum": None}, {"shift": 1, "round": "none", "sum": None}
    data.update(states={}, own_values={}, report=None)
    data["clock"] = {
        "duration": up,
        "least_delay": float(delays.min()) if len(delays) else None,
        "least_delay_rule": later,
        "source_spike": up,
        "slack": 1e-6,
        "end_of_step": 0.999,
        "most_summed_steps": 0,
        "most_steps_per_epoch": 1024,
    }
    populations = data["populations"]
    compartments = sum(population["size"] * population["cell"]["compartments"] for population in populations)
    work = 1 + compartments + data["placement_count"]
    with_membrane = [population for population in populations if population["cell"]["kind"] != "source"]
    data["grouping"] = {
        "groups": math.ceil(max(1, compartments) / 500),
        "steps_per_batch": min(10_000_000 // (work + 20), 200_000 // max(1, len(data["probes"]))),
        "threads_above_steps": 2000 // work,
        "most_threads": max(1, sum(population["size"] for population in with_membrane)),
    }
    for population in populations:
        cell, first, size = population["cell"], population["first_gid"], population["size"]
        placements = int(np.diff(placement_gids.searchsorted([first, first + size]))[0])
        is_packed = size >= 8 and cell["compartments"] == 1
        kept = 1 if cell["kind"] == "cable" else 0.999 if cell.get("times_spikes") else 0
        population["cells_per_pack"] = max(1, min(32, 128 * size // max(1, placements))) if is_packed else 1
        population["timing"] = {"delay": later, "event": up, "keeps_time_before": kept, "is_late_before": 0}
        population["stream"], cell["densities"] = 0, []
    models = [population["cell"]["model"] for population in populations if "model" in population["cell"]]
    for mechanism in models + [device["mechanism"] for device in data["devices"]]:
        mechanism.update(stream=[], seeds_in_nmodl=mechanism["seeds"], step=None)
