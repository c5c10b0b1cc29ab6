"""Converts a cell for a recipe of the user's own."""

from __future__ import annotations

import os
import runpy
import warnings
import weakref
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

import arbor

from ._arbor import as_error
from ._compiler import Error, ModelWarning, Source, convert, scratch
from .driver.catalogue import build_nmodl

Parts = tuple[arbor.morphology, arbor.decor, arbor.label_dict, arbor.cv_policy]


class Cell:
    """A converted cell, with the functions of the script that `nmlcc acc` writes for it. `cell` makes one."""

    def __init__(self, script: Path, catalogue: Path) -> None:
        self._script = runpy.run_path(str(script))
        self.catalogue = catalogue
        """The file, for `arbor.load_catalogue`."""

    def parts(self, scale: Mapping[str, float] | None = None, clamps: bool = True) -> Parts:
        """The tree, decor, labels and CV policy, for `arbor.cable_cell`. `scale={id: 0}` blocks a channel."""
        parts: Parts = self._script["parts"](scale, clamps)
        return parts

    def place(self, segment: int, fraction: float = 0.5) -> str:
        """The locset of one point: a fraction along the segment that has this id in NeuroML."""
        return str(self._script["place"](segment, fraction))

    def add_properties(self, properties: arbor.cable_global_properties) -> None:
        """Adds the cell's ions, temperature and catalogue."""
        self._script["add_properties"](properties, self.catalogue)


def cell(
    model: Source,
    id: str | None = None,
    *,
    prefix: str | None = None,
    set: Mapping[str, str | float] | None = None,
    include: Sequence[str | os.PathLike[str]] = (),
) -> Cell:
    """Does what `nmlcc nmodl`, `nmlcc acc` and `arbor-build-catalogue` do. `id` chooses among several cells.

    Two cells from different files that have a mechanism's name in common need a `prefix`.
    """
    with ExitStack() as cleanup, as_error():
        folder = cleanup.enter_context(scratch())
        common = [f"--dir={folder}", *([f"--prefix={prefix}"] if prefix else [])]
        commands = [["acc", *common, *([f"--cell={id}"] if id else [])], ["nmodl", *common]]
        if said := convert(model, folder, commands, {"set": set or {}, "include": include}):
            warnings.warn(said, ModelWarning, stacklevel=2)
        scripts = sorted(folder.glob("*.py"))
        if len(scripts) != 1:
            names = ", ".join(script.stem for script in scripts)
            raise Error(
                f"error: pass the `id` of one cell. There are: {names}" if names else "error: there is no <cell>"
            )
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "nmlcc", "kernels").absolute()
        result = Cell(scripts[0], build_nmodl(folder, cache))
        weakref.finalize(result, cleanup.pop_all().close)
    return result
