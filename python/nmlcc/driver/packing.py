"""Lets cells of one compartment share a cell of Arbor, their *host*.

Arbor spends far more on each of its cells than a small one takes to compute. On a host, each cell is a branch from the
root, and a resistivity that no current crosses keeps them apart. The results are the same, to the last bit.
"""

from __future__ import annotations

import math

import numpy as np

from .model import Model, Table

MOST_SEATS = 32
MOST_PLACEMENTS = 128
"""On one host. Each `decor.place` copies all the earlier ones."""
FEWEST_CELLS = 8


def seats_for(cells: int, placements: int, threads: int) -> int:
    if cells < FEWEST_CELLS:
        return 1
    return max(1, min(MOST_SEATS, math.ceil(cells / threads), MOST_PLACEMENTS * cells // max(1, placements)))


class Seating:
    """Which host carries which cells. Hosts are numbered in the order of their cells."""

    def __init__(self, model: Model, seats: list[int]) -> None:
        """`seats` has the cells for one host, for each population."""
        starts = (
            np.arange(population["first_gid"], population["first_gid"] + population["size"], count)
            for population, count in zip(model.populations, seats, strict=True)
        )
        self.firsts = np.concatenate([*starts, [model.size]])
        self.size = len(self.firsts) - 1
        self.hosts = np.repeat(np.arange(self.size), np.diff(self.firsts))
        """For each cell."""
        self._firsts: list[int] = self.firsts.tolist()

    def cells(self, host: int) -> range:
        return range(self._firsts[host], self._firsts[host + 1])

    def seat(self, gid: int) -> tuple[int, int]:
        """A cell's host, and its branch there."""
        host = int(self.hosts[gid])
        return host, gid - self._firsts[host]

    def offsets(self, table: Table) -> np.ndarray:
        """For each cell, how many of a table's rows come before its own on its host."""
        return np.asarray(table.starts[:-1] - table.starts[self.firsts[self.hosts]])
