"""Writes one component's step as code that needs no Arbor."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Literal

from ._compiler import Compiler, Source, current_folder
from ._errors import warn
from ._options import Method, encode_changes, encode_path


def kernel(
    model: Source,
    target: Literal["numpy", "cpp", "cuda"],
    *,
    component: str | None = None,
    dir: str | os.PathLike[str] = ".",
    method: Method | None = None,
    tolerance: float | None = None,
    cold_schemes: bool = False,
    set: Mapping[str, str | float] | None = None,
    include: Sequence[str | os.PathLike[str]] = (),
) -> Path:
    """Does what `nmlcc kernel` does, and returns the path of the file. `component` chooses among several."""
    numerics = {"method": method, "tolerance": tolerance, "cold_schemes": cold_schemes}
    choices = {"target": target, "component": component, **numerics}
    request = {"choices": choices, "set": encode_changes(set or {}), "folder": encode_path(dir)}
    with closing(Compiler(model, include)) as compiler:
        reply = compiler.ask({"kernel": request}, current_folder({"output": dir}))
    warn(reply.warnings, depth=1)
    return Path(dir, *reply.value)
