"""Samples the probes that an edited recipe has besides the model's."""

from __future__ import annotations

import re
import sys
from typing import NamedTuple

import numpy as np

from .engine import Engine
from .recipe import Recipe


class AddedTable(NamedTuple):
    """One batch of the probes that have one tag."""

    paths: list[str]
    """A name for each column but the first."""
    rows: np.ndarray
    """Each row has the time in seconds, and then the values."""


class AddedProbes:
    """Samples each added probe at every step. Its values stay in Arbor's units."""

    def __init__(self, engine: Engine) -> None:
        self._engine, recipe = engine, engine.recipe
        self._handles: dict[tuple[str, int], int] = {}
        self.tables: dict[str, AddedTable] = {}
        """The last batch of each tag. Only the first rank has any."""
        if not recipe.has_added_probes:
            return
        for gid in sorted(engine.packs):
            for tag in sorted(_tags(recipe.probes(gid)) - _tags(Recipe.probes(recipe, gid))):
                self._handles[tag, gid] = engine.sample(gid, tag, engine.clock.rows({}))

    def collect(self, first: int, end: int) -> None:
        """Fills `tables` with the rows from `first` up to `end`. Every rank must call it after each batch."""
        engine = self._engine
        if not engine.recipe.has_added_probes:
            return
        on_this_rank = {key: engine.columns(handle) for key, handle in self._handles.items()}
        parts = engine.recipe.cluster.gather(on_this_rank)
        merged = {key: columns for part in parts for key, columns in part.items()}
        if first == 0:
            for tag in sorted({tag for tag, _ in merged} - {tag for (tag, _), columns in merged.items() if columns}):
                names = ", ".join(engine.recipe.model.mechanisms)
                print(
                    f"warning: the probe {tag} finds nothing at its place. The mechanisms are: {names}", file=sys.stderr
                )
        by_tag: dict[str, list[tuple[str, np.ndarray]]] = {}
        for (tag, gid), columns in sorted(merged.items()):
            # The tag becomes a part of a file's name.
            word, cell = re.sub(r"[^\w-]", "_", tag, flags=re.ASCII)[:100], engine.recipe.model.describe(gid)
            for number, values in enumerate(columns):
                place = f"/{number}" if len(columns) > 1 else ""
                by_tag.setdefault(word, []).append((f"{cell}{place}/{tag}", values))
        times = engine.clock.seconds(np.arange(first, end))
        for word, named in by_tag.items():
            rows = np.column_stack([times, *(values for _, values in named)])
            self.tables[word] = AddedTable([name for name, _ in named], rows)


def _tags(probes: list[object]) -> set[str]:
    """Returns the tags of some probes, which Arbor shows only in their text."""
    return {repr(probe).removeprefix("<arbor.probe: tag ").removesuffix(">") for probe in probes}
