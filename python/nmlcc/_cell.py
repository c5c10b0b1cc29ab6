"""Converts a cell for a recipe of the user's own."""

from __future__ import annotations

import os
import runpy
import weakref
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

from ._compiler import Compiler, Source, current_folder, scratch
from ._errors import plain_error, warn
from ._options import encode_changes, encode_path

if TYPE_CHECKING:
    import arbor

    Parts = tuple[arbor.morphology, arbor.decor, arbor.label_dict, arbor.cv_policy]


class Cell:
    """A converted cell, with the functions of the script that `nmlcc acc` writes for it. `cell` makes one."""

    def __init__(self, script: Path, catalogue: Path) -> None:
        self._script = runpy.run_path(str(script))
        self.catalogue = catalogue
        """The file of the catalogue, for `arbor.load_catalogue`."""

    def parts(self, scale: Mapping[str, float] | None = None, clamps: bool = True) -> Parts:
        """Returns the tree, decor, labels and CV policy, for `arbor.cable_cell`. `scale={id: 0}` blocks a channel."""
        parts: Parts = self._script["parts"](scale, clamps)
        return parts

    def place(self, segment: int, fraction: float = 0.5) -> str:
        """Returns the locset of one point: a fraction along the segment that has this id in NeuroML."""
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
    from ._arbor import as_error
    from .driver.catalogue import build_nmodl

    with ExitStack() as cleanup, as_error(), closing(Compiler(model, include)) as compiler:
        folder = cleanup.enter_context(scratch())
        choices = {"id": id or None, "prefix": prefix or None, "set": encode_changes(set or {})}
        warn(compiler.ask({"cell": {**choices, "files": encode_path(folder)}}, current_folder({})).warnings, depth=1)
        scripts = sorted(folder.glob("*.py"))
        if len(scripts) != 1:
            names = ", ".join(script.stem for script in scripts)
            raise plain_error(f"pass the `id` of one cell. There are: {names}" if names else "there is no <cell>")
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "nmlcc", "kernels").absolute()
        result = Cell(scripts[0], build_nmodl(folder, cache))
        weakref.finalize(result, cleanup.pop_all().close)
    return result
