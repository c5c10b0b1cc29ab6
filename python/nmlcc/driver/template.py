"""The morphology and decor of a type of cell, alone or packed as `packing.py` explains."""

from __future__ import annotations

import functools
import io
from dataclasses import dataclass
from pathlib import Path

import arbor
import numpy as np
from arbor import units

from .model import Model, Record
from .scaling import scaled

MOST_PLACEMENTS_BY_CALL = 500
"""For more, Arbor's parser is faster, since its time grows only in proportion."""
INSULATION = 1e100
"""In Ω·cm. Its square still has an inverse."""

Placement = tuple[str, str, str, dict[str, float]]
"""A place, `synapse` or `junction`, a mechanism, and its values."""


@dataclass
class Template:
    """What all cells of one type have."""

    morphology: arbor.morphology
    decor: arbor.decor
    labels: arbor.label_dict
    policy: arbor.cv_policy
    decor_text: str
    size: int = 1
    """The number of cells in a pack."""

    @staticmethod
    def load(model: Model, cell: Record, scale: dict[str, float], catalogue: arbor.catalogue) -> Template:
        decor = scaled((model.bundle / f"acc/{cell['name']}.acc").read_text(encoding="utf-8"), scale, catalogue)
        folder = model.bundle / "mrf"
        table, labels = folder / f"{cell['name']}.tree.npy", folder / f"{cell['name']}.labels.acc"
        return Template(
            _tree(table.read_bytes()) if table.is_file() else _component(table.with_suffix(".acc")),
            arbor.load_component(io.StringIO(decor)).component,
            _labels(labels.read_text(encoding="utf-8")),
            _policy(cell.get("boundaries")),
            decor,
        )

    def packed(self, size: int) -> Template:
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
        """Each placement's label is its number."""
        is_crowded = len(placements) > MOST_PLACEMENTS_BY_CALL
        decor = self._parse_with(placements) if is_crowded else arbor.decor(self.decor)
        if self.size > 1:
            decor.set_property(rL=INSULATION * units.Ohm * units.cm)
        for label, (where, kind, name, values) in enumerate([] if is_crowded else placements):
            decor.place(where, getattr(arbor, kind)(name, values), str(label))
        return decor

    def _parse_with(self, placements: list[Placement]) -> arbor.decor:
        items = []
        for label, (where, kind, name, values) in enumerate(placements):
            pairs = "".join(f' ("{key}" {float(value)!r})' for key, value in values.items())
            items.append(f'\n(place {where} ({kind} (mechanism "{name}"{pairs})) "{label}")')
        head, opening, rest = self.decor_text.partition("(decor")
        return arbor.load_component(io.StringIO("".join([head, opening, *items, rest]))).component

    def can_be_packed(self) -> bool:
        """Only a decor that is the same all over keeps its meaning in a pack."""
        paintings = self.decor.paintings()
        if self.morphology.num_branches != 1 or self.decor.placements():
            return False
        if any(isinstance(what, (arbor.axial_resistivity, arbor.scaled_mechanism)) for _, what in paintings):
            return False
        cell = arbor.cable_cell(self.morphology, self.decor, self.labels)
        regions = {where for where, _ in paintings}
        is_by_name = all(where == "(all)" or where.startswith('(region "') for where in regions)
        return is_by_name and all([(c.prox, c.dist) for c in cell.cables(where)] == [(0, 1)] for where in regions)


def _component(path: Path) -> arbor.morphology:
    return arbor.load_component(str(path)).component


# The variants of a sweep have the same shape, which takes longer to read than all else.
@functools.lru_cache(maxsize=4)
def _tree(table: bytes) -> arbor.morphology:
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
