"""Finds the points that a script has given to a mechanism's `FUNCTION_TABLE`s, for which NEURON has no query."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

from neuron import h

from .mechanisms import Kind

FAR = 1e9
Function = Callable[[float], float]


def read(kind: Kind) -> dict[str, list[list[float]]]:
    """Returns the points of each table of one argument that is constant, or has its arguments in a `Vector`."""
    found = {}
    for name in kind.function_tables():
        # NEURON refuses to call a table that was never filled.
        with suppress(RuntimeError, AttributeError):
            function = _function(kind, name)
            if knots := next((each for each in _candidates(function) if _is_straight_between(each, function)), None):
                found[name] = [[knot, function(knot)] for knot in knots]
    return found


def fill(kind: Kind, tables: Mapping[str, Sequence[Sequence[float]]]) -> list[Any]:
    """Gives a mechanism's tables these points. Returns the vectors, which must live as long as it uses them."""
    kept = []
    for name, points in tables.items():
        arguments, values = (h.Vector(column) for column in zip(*points, strict=True))
        _function(kind, f"table_{name}")(*([values, arguments] if len(points) > 1 else [values[0]]))
        kept += [arguments, values]
    return kept


def _function(kind: Kind, name: str) -> Any:
    return getattr(h, f"{name}_{kind.name}", None) or getattr(h.List(kind.name).o(0), name)


def _candidates(function: Function) -> Iterator[list[float]]:
    """Yields each rising vector that NEURON has, the longest first, or one point if the function is the same on all."""
    vectors = sorted((list(vector) for vector in h.List("Vector")), key=len, reverse=True)
    rising = [each for each in vectors if len(each) > 1 and all(a < b for a, b in pairwise(each))]
    probes = [-FAR, FAR, *range(-100, 101), *(knot for each in rising for knot in each)]
    yield from [[0.0]] if len({function(probe) for probe in probes}) == 1 else rising


def _is_straight_between(knots: Sequence[float], function: Function) -> bool:
    """Says whether a function is a straight line from each knot to the next, and constant beyond them."""
    pairs = [(function(-FAR), function(knots[0])), (function(FAR), function(knots[-1]))]
    for left, right in pairwise(knots):
        start, rise = function(left), function(right) - function(left)
        pairs += [(function(left + share * (right - left)), start + share * rise) for share in (0.13, 0.5, 0.91)]
    return all(math.isclose(found, expected, rel_tol=1e-9, abs_tol=1e-15) for found, expected in pairs)
