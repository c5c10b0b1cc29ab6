"""Time and memory of a whole run on Arbor, with a warm cache and one core, at two sizes."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import models
from measure import MIXED, Bench, Run, in_turns
from report import Growth

SIZES: dict[str, tuple[dict[str, Any], list[str]]] = {
    "cells, from 2,000, with 20 connections each": (
        {"kind": "hh", "cells": 2000, "connections": 40_000, "duration": 200},
        ["cells", "connections"],
    ),
    "connections, from 100,000": (
        {"kind": "iaf", "cells": 4000, "connections": 100_000, "duration": 200},
        ["connections"],
    ),
    "segments, from 2,000": (
        {"kind": "hh", "cells": 1, "connections": 0, "duration": 1000, "segments": 2000},
        ["segments"],
    ),
    "simulated time, from 10 s, with a trace": (
        {"kind": "hh", "cells": 100, "connections": 8000, "duration": 10_000, "trace": True},
        ["duration"],
    ),
}
"""The arguments of `models.write` for each smaller model, and those that are ten times as large in the larger."""


def rows(bench: Bench, scratch: Path) -> list[Growth]:
    results = []
    for number, (quantity, (small, growing)) in enumerate(SIZES.items()):
        routes = {}
        for name, size in (("small", small), ("large", small | {key: 10 * small[key] for key in growing})):
            lems = models.write(scratch / f"{number}-{name}", **size)
            routes[name] = partial(bench.run, lems, lems.parent, scratch, *MIXED, "--engine=arbor")
        results.append(growth_of(bench, quantity, routes))
    return results


def channel_rows(bench: Bench, scratch: Path) -> list[Growth]:
    """Measures how a run with nothing cached grows with the kinds of channel on a cell, on both engines."""
    files = {name: models.write_channels(scratch / name, count) for name, count in (("small", 15), ("large", 150))}
    results = []
    for engine in ("direct", "arbor"):
        routes = {
            name: partial(bench.run, lems, lems.parent, None, f"--engine={engine}") for name, lems in files.items()
        }
        results.append(growth_of(bench, f"channels on a cell, from 15, nothing cached, `--engine {engine}`", routes))
    return results


def growth_of(bench: Bench, quantity: str, routes: Mapping[str, Callable[[], Run]]) -> Growth:
    """Measures the time and memory of two routes, which must be "small" and "large" in that order."""
    # This fills the cache.
    routes["small"]()
    small, large = in_turns(routes, min(3, bench.rounds)).values()
    seconds = [run.seconds for run in small], [run.seconds for run in large]
    memory = [run.peak_bytes / 1e6 for run in small], [run.peak_bytes / 1e6 for run in large]
    return Growth(quantity, seconds, memory)
