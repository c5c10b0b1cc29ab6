"""Potentials outside the cells. Each straight piece of a cell is a line source in a uniform medium of 1 S/m.

The current of an input counts as crossing the membrane, so the currents of a cell add up to 0.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import arbor
import numpy as np

from .engine import Engine
from .recipe import CLAMP_CURRENTS, CURRENTS

MOST_WEIGHTS_AT_ONCE = 1 << 20


class Lines:
    """The straight pieces of the cables in which Arbor reports a cell's currents. Lengths are in µm."""

    def __init__(self, morphology: arbor.morphology, cables: list[Any]) -> None:
        placed = arbor.place_pwlin(morphology)
        rows = []
        for number, cable in enumerate(cables):
            for segment in placed.segments([cable]):
                near, far = segment.prox, segment.dist
                rows.append((number, near.x, near.y, near.z, near.radius, far.x, far.y, far.z, far.radius))
        table = np.array(rows)
        lengths = np.linalg.norm(table[:, 5:8] - table[:, 1:4], axis=1)
        table, self._lengths = table[lengths > 0], lengths[lengths > 0]
        self._cables, self._count = table[:, 0].astype(np.int64), len(cables)
        self._starts, self._directions = table[:, 1:4], (table[:, 5:8] - table[:, 1:4]) / self._lengths[:, None]
        self._radii = (table[:, 4] + table[:, 8]) / 2
        areas = self._radii * np.hypot(self._lengths, table[:, 8] - table[:, 4])
        self._shares = areas / np.bincount(self._cables, areas)[self._cables]

    def weights(self, electrodes: np.ndarray) -> np.ndarray:
        """Returns the potential in mV that 1 nA causes, with a row for each cable and a column for each electrode."""
        parts = np.array_split(electrodes, 1 + len(electrodes) * len(self._lengths) // MOST_WEIGHTS_AT_ONCE)
        return np.hstack([self._weights(part) for part in parts])

    def _weights(self, electrodes: np.ndarray) -> np.ndarray:
        offsets, lengths = electrodes[None, :, :] - self._starts[:, None, :], self._lengths[:, None]
        along = np.einsum("lea,la->le", offsets, self._directions)
        # An electrode counts as no nearer to a line than the membrane is.
        across = np.sqrt(np.maximum((offsets**2).sum(axis=2) - along**2, self._radii[:, None] ** 2))
        potentials = (np.arcsinh(along / across) - np.arcsinh((along - lengths) / across)) / (4 * math.pi * lengths)
        weights = np.zeros((self._count, len(electrodes)))
        np.add.at(weights, self._cables, potentials * self._shares[:, None])
        return weights


class Field:
    """The potential that this rank's cells of one population cause at the electrodes of some probes."""

    def __init__(self, engine: Engine, numbers: list[int]) -> None:
        recipe, probes = engine.recipe, engine.recipe.model.probes
        self._engine, self._numbers, self._probe = engine, numbers, probes[numbers[0]]
        self._electrodes = np.array([probes[number]["where"] for number in numbers], float)
        self._handles: dict[int, list[int]] = {}
        first, rows = self._probe["gid"], engine.clock.rows(self._probe)
        for gid in range(first, first + recipe.model.population(first)["size"]):
            if (pack := recipe.packing.pack_of(gid)) in engine.packs:
                tags = [CURRENTS, CLAMP_CURRENTS] if recipe.has_clamp(gid) else [CURRENTS]
                self._handles[gid] = [engine.sample(pack, tag, rows) for tag in tags]
        self._lines: Lines | None = None
        self._weights: dict[int, np.ndarray] = {}

    def samples(self, first: int, end: int) -> dict[int, np.ndarray]:
        """Returns the potential in mV in the rows from `first` up to `end`, by the number of each probe."""
        engine, recipe = self._engine, self._engine.recipe
        total = np.zeros((len(engine.clock.rows(self._probe, first, end)), len(self._numbers)))
        if not len(total):
            return dict(zip(self._numbers, total.T, strict=True))
        for gid, handles in self._handles.items():
            for currents, cables in map(engine.samples_of_cell, handles):
                if gid not in self._weights:
                    self._lines = self._lines or Lines(recipe.morphology(gid), cables)
                    self._weights[gid] = self._lines.weights(self._electrodes - recipe.model.positions.get(gid, 0))
                total += currents @ self._weights[gid]
        return dict(zip(self._numbers, total.T, strict=True))


class Fields:
    """All probes of the kind `field`. Each rank has a share of their values."""

    def __init__(self, engine: Engine) -> None:
        groups: dict[tuple[int, Any], list[int]] = defaultdict(list)
        for number, probe in enumerate(engine.recipe.model.probes):
            if probe["kind"] == "field":
                groups[probe["gid"], probe["every"]].append(number)
        self._fields = [Field(engine, numbers) for numbers in groups.values()]

    def samples(self, first: int, end: int) -> dict[int, np.ndarray]:
        """Returns this rank's share in mV of the rows from `first` up to `end`, by the number of each probe."""
        return {number: values for field in self._fields for number, values in field.samples(first, end).items()}
