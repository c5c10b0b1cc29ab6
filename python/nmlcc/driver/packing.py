"""Lets cells of one compartment share a cell of Arbor, which is then called a *pack*.

Arbor spends far more on each of its cells than a small one takes to compute. In a pack, each cell is a branch from the
root, and a resistivity that no current crosses keeps them apart. The results are the same, to the last bit.
"""

from __future__ import annotations

import numpy as np

from .model import Model, Table


class Packing:
    """Says which pack has which cells. Packs are numbered in the order of their cells, and may have only one."""

    def __init__(self, model: Model, sizes: list[int]) -> None:
        """`sizes` has the number of cells in one pack, for each population."""
        starts = (
            np.arange(population["first_gid"], population["first_gid"] + population["size"], count)
            for population, count in zip(model.populations, sizes, strict=True)
        )
        self.firsts = np.concatenate([*starts, [model.size]])
        """The first cell of each pack, and then the number of cells."""
        self.size = len(self.firsts) - 1
        self.packs = np.repeat(np.arange(self.size), np.diff(self.firsts))
        """The pack of each cell."""
        self._firsts: list[int] = self.firsts.tolist()

    def cells(self, pack: int) -> range:
        return range(self._firsts[pack], self._firsts[pack + 1])

    def pack_of(self, gid: int) -> int:
        return int(self.packs[gid])

    def place_in_pack(self, gid: int) -> int:
        """Returns how many cells come before one in its pack. In a pack of several, that is its branch."""
        return gid - self._firsts[self.pack_of(gid)]

    def offsets(self, table: Table) -> np.ndarray:
        """Returns for each cell how many of a table's rows belong to the cells before it in its pack."""
        return np.asarray(table.starts[:-1] - table.starts[self.firsts[self.packs]])
