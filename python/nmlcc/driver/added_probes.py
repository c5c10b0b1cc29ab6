"""Samples the probes that an edited recipe has besides the model's."""

from __future__ import annotations

import re
import sys

import numpy as np

from .engine import Engine
from .recipe import Recipe


class AddedProbes:
    """They are sampled at every step, and their values stay in Arbor's units."""

    def __init__(self, engine: Engine) -> None:
        self._engine, recipe = engine, engine.recipe
        self._handles: dict[tuple[str, int], int] = {}
        self.tables: dict[str, tuple[list[str], np.ndarray]] = {}
        """On the first rank, for each tag: a name for each column, and the times and values of the last batch."""
        for gid in sorted(engine.packs) if recipe.has_added_probes else []:
            for tag in sorted(_tags(recipe.probes(gid)) - _tags(Recipe.probes(recipe, gid))):
                self._handles[tag, gid] = engine.sample(gid, tag, engine.clock.rows({}))

    def collect(self, first: int, end: int) -> None:
        """Every rank must call it after each batch."""
        engine = self._engine
        if not engine.recipe.has_added_probes:
            return
        found = {key: engine.columns(handle) for key, handle in self._handles.items()}
        merged = {key: columns for part in engine.recipe.cluster.gather(found) for key, columns in part.items()}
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
            self.tables[word] = [name for name, _ in named], np.column_stack([times, *(values for _, values in named)])


def _tags(probes: list[object]) -> set[str]:
    """Arbor shows a probe's tag only in its text."""
    return {repr(probe).removeprefix("<arbor.probe: tag ").removesuffix(">") for probe in probes}
