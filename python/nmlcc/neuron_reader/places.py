"""Finds the somas, and tells where a segment is."""

from __future__ import annotations

import math
from typing import Any

from neuron import h

MOST_TRACES = 100
"""The voltage of this many somas is recorded at most."""


def somas() -> list[Any]:
    """Returns the soma of each tree. That is its first section of the shortest name with "soma", or else its root."""
    found: dict[Any, Any] = {}
    for section in h.allsec():
        root = h.SectionRef(sec=section).root
        found[root] = min(found.get(root, root), section, key=_distance_from_soma)
    # A script may leave a stray section, which must not be the first to be recorded.
    return sorted(found.values(), key=lambda soma: (not list(soma(0.5)), _distance_from_soma(soma) == math.inf))


def _distance_from_soma(section: Any) -> float:
    name = section.name().rpartition(".")[2].partition("[")[0].lower()
    return len(name) if "soma" in name else math.inf


def locate(segment: Any) -> tuple[Any, float]:
    """Returns a segment's section and position. A mechanism named `sec` or `x` hides the attribute of that name."""
    return object.__getattribute__(segment, "sec"), object.__getattribute__(segment, "x")


def identity(section: Any) -> tuple[str, int]:
    """Returns what tells a section from all others, and does not keep it alive."""
    return section.name(), hash(section)
