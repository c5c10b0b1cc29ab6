"""The morphology and decor of a type of cell, alone or packed as `packing.py` explains."""

from __future__ import annotations

import functools
import io
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import arbor
import numpy as np
from arbor import units

from .model import Model, Record
from .scaling import scaled

MOST_PLACEMENTS_BY_CALL = 500
"""More placements than this go through Arbor's parser, whose time grows only in proportion to their number."""
INSULATION = 1e100
"""The resistivity in Ω·cm that keeps the cells of a pack apart. Its square still has an inverse."""


class Placement(NamedTuple):
    """One instance of a mechanism at a place on a pack."""

    where: str
    kind: str
    """It is `synapse` or `junction`."""
    mechanism: str
    values: dict[str, float]


@dataclass
class Template:
    """The morphology and the paints that all cells of one type have, or all packs of one size of those."""

    morphology: arbor.morphology
    decor: arbor.decor
    labels: arbor.label_dict
    policy: arbor.cv_policy
    decor_text: str
    size: int = 1
    """The number of cells in a pack."""

    @staticmethod
    def load(model: Model, cell: Record, scale: dict[str, float], catalogue: arbor.catalogue) -> Template:
        """Reads the files of one type of cell, and scales its channels."""
        decor = scaled((model.bundle / f"acc/{cell['name']}.acc").read_text(encoding="utf-8"), scale, catalogue)
        folder = model.bundle / "mrf"
        table, labels = folder / f"{cell['name']}.tree.npy", folder / f"{cell['name']}.labels.acc"
        return Template(
            _tree_of_table(table.read_bytes()) if table.is_file() else _read_tree(table.with_suffix(".acc")),
            arbor.load_component(io.StringIO(decor)).component,
            _labels(labels.read_text(encoding="utf-8")),
            _policy(cell.get("boundaries")),
            decor,
        )

    def packed(self, size: int) -> Template:
        """Returns the template for a pack of so many of these cells."""
        tree, segments = arbor.segment_tree(), self.morphology.branch_segments(0)
        for _ in range(size):
            parent = arbor.mnpos
            for segment in segments:
                parent = tree.append(parent, segment.prox, segment.dist, segment.tag)
        labels = arbor.label_dict(dict.fromkeys(self.labels.regions, "(all)"))
        return Template(
            arbor.morphology(tree), self.decor, labels, arbor.cv_policy_fixed_per_branch(1), self.decor_text, size
        )

    def decor_with(self, placements: list[Placement]) -> arbor.decor:
        """Returns a copy of the decor that has some placements. Each one's label is its number."""
        is_crowded = len(placements) > MOST_PLACEMENTS_BY_CALL
        decor = self._parse_with(placements) if is_crowded else self._place_by_calls(placements)
        if self.size > 1:
            decor.set_property(rL=INSULATION * units.Ohm * units.cm)
        return decor

    def _place_by_calls(self, placements: list[Placement]) -> arbor.decor:
        decor = arbor.decor(self.decor)
        for label, (where, kind, name, values) in enumerate(placements):
            decor.place(where, getattr(arbor, kind)(name, values), str(label))
        return decor

    def _parse_with(self, placements: list[Placement]) -> arbor.decor:
        """Adds the placements to the text of the decor, and has Arbor read that."""
        lines = []
        for label, (where, kind, name, values) in enumerate(placements):
            pairs = "".join(f' ("{key}" {float(value)!r})' for key, value in values.items())
            lines.append(f'\n(place {where} ({kind} (mechanism "{name}"{pairs})) "{label}")')
        head, opening, rest = self.decor_text.partition("(decor")
        return arbor.load_component(io.StringIO("".join([head, opening, *lines, rest]))).component

    def can_be_packed(self) -> bool:
        """Says whether the decor is the same all over, since only such a one keeps its meaning in a pack."""
        paintings = self.decor.paintings()
        if self.morphology.num_branches != 1 or self.decor.placements():
            return False
        if any(isinstance(what, (arbor.axial_resistivity, arbor.scaled_mechanism)) for _, what in paintings):
            return False
        cell = arbor.cable_cell(self.morphology, self.decor, self.labels)
        regions = {where for where, _ in paintings}
        is_by_name = all(where == "(all)" or where.startswith('(region "') for where in regions)
        if not is_by_name:
            return False
        return all([(cable.prox, cable.dist) for cable in cell.cables(where)] == [(0, 1)] for where in regions)


def _read_tree(path: Path) -> arbor.morphology:
    return arbor.load_component(str(path)).component


# The variants of a sweep have the same shape, which takes longer to read than all else.
@functools.lru_cache(maxsize=4)
def _tree_of_table(table: bytes) -> arbor.morphology:
    tree, rows = arbor.segment_tree(), np.load(io.BytesIO(table))
    for parent, proximal, distal in zip(*(rows[name].tolist() for name in rows.dtype.names), strict=True):
        tree.append(arbor.mnpos if parent < 0 else parent, arbor.mpoint(*proximal), arbor.mpoint(*distal), 0)
    return arbor.morphology(tree)


@functools.lru_cache(maxsize=4)
def _labels(text: str) -> arbor.label_dict:
    return arbor.load_component(io.StringIO(text)).component


@functools.lru_cache(maxsize=4)
def _policy(boundaries: str | None) -> arbor.cv_policy:
    return arbor.cv_policy_single() if boundaries is None else arbor.cv_policy_explicit(boundaries)
