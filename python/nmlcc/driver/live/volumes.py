"""Numbers Arbor's control volumes through all cells of a model, whatever their packs and groups are."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict

import arbor
import numpy as np

from ..recipe import Recipe
from ..template import Template

NO_VOLUME = -1
"""The number of the point at which the cells of a pack meet. It has no membrane, and belongs to none of them."""


class Division:
    """The control volumes of one template, numbered as Arbor does it."""

    def __init__(self, template: Template) -> None:
        cell = arbor.cable_cell(template.morphology, arbor.decor(), template.labels, template.policy)
        volumes = arbor.cv_data(cell)
        self.count: int = volumes.num_cv
        self._cables: dict[int, list[tuple[float, int]]] = defaultdict(list)
        """For each branch, from its near end on: where each cable ends, and its volume."""
        for volume in range(self.count):
            for cable in volumes.cables(volume):
                if cable.prox < cable.dist:
                    self._cables[cable.branch].append((cable.dist, volume))

    def volume_at(self, branch: int, position: float) -> int:
        cables = self._cables[branch]
        return cables[bisect_left(cables, (position, 0))][1]


class Volumes:
    """The volumes of a cell have consecutive numbers. They include those at its forks, which have no membrane."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self._divisions: dict[tuple[str, int], Division] = {}
        """By the name of a type of cell, and the number of those in a pack."""
        populations = recipe.model.populations
        counts = []
        for population in populations:
            has_membrane = population["size"] > 0 and population["cell"]["kind"] != "source"
            counts.append(self._division(population["first_gid"], 1).count if has_membrane else 0)
        per_cell = np.repeat(np.array(counts, np.int64), [population["size"] for population in populations])
        self._firsts = np.concatenate([[0], per_cell.cumsum()])
        self.count = int(self._firsts[-1])

    def at(self, gid: int, branch: int, position: float) -> int:
        """Returns the number of the volume at a place on a cell."""
        return int(self._firsts[gid]) + self._division(gid, 1).volume_at(branch, position)

    def cells_of(self, numbers: np.ndarray) -> np.ndarray:
        """Returns the gid of the cell that each of some volumes is on."""
        return np.asarray(self._firsts.searchsorted(numbers, "right") - 1)

    def of_pack(self, pack: int) -> np.ndarray:
        """Returns the numbers of a pack's volumes, in Arbor's order."""
        gids = self._recipe.packing.cells(pack)
        numbers = np.arange(self._firsts[gids.start], self._firsts[gids.stop])
        if len(gids) == 1:
            return numbers
        division = self._division(gids.start, len(gids))
        in_order = np.full(division.count, NO_VOLUME)
        in_order[[division.volume_at(branch, 0.5) for branch in range(len(gids))]] = numbers
        return in_order

    def _division(self, gid: int, size: int) -> Division:
        """Returns the division of a pack of `size` cells that are of the same type as this one."""
        cell = self._recipe.model.cell(gid)
        if (key := (cell["name"], size)) not in self._divisions:
            self._divisions[key] = Division(self._recipe.template(cell, size))
        return self._divisions[key]
