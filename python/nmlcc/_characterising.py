"""Runs the standard experiments on cells."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ._compiler import Compiler, Source, current_folder, scratch
from ._errors import warn
from ._options import Method, encode_changes, encode_path

Protocol = Literal["impedance", "subthreshold", "rheobase", "firing", "tree"]
Changes = Mapping[str, str | float]


class Characterisation(dict[str, Any]):
    """The content of `summary.json`, whose numbers are in SI units."""

    traces: dict[str, NDArray[np.float64]]
    """The arrays of `traces.npz`, such as `hhcell/firing/voltage`."""

    @property
    def subjects(self) -> list[dict[str, Any]]:
        """The entry of each cell, whether there is one or there are several."""
        return list(self.get("subjects", [self]))


def characterise(
    model: Source | Sequence[str | os.PathLike[str]],
    *,
    dir: str | os.PathLike[str] | None = None,
    cell: str | Sequence[str] = (),
    channel: str | Sequence[str] = (),
    reversal: str | None = None,
    concentrations: Mapping[str, float] | None = None,
    set: Changes | None = None,
    compare: Changes | Sequence[Changes] = (),
    only: Protocol | Sequence[Protocol] = (),
    currents: str | Iterable[str | float] | None = None,
    points: int | None = None,
    duration: str | float | None = None,
    step: str | float | None = None,
    threshold: str | float | None = None,
    input: str | None = None,
    voltage: str | None = None,
    figure: Literal["png", "svg"] | None = "png",
    method: Method | None = None,
    tolerance: float | None = None,
    engine: Literal["auto", "direct", "arbor"] = "auto",
    threads: int | None = None,
    include: Sequence[str | os.PathLike[str]] = (),
) -> Characterisation:
    """Does what `nmlcc characterise` does, for one model or a list of files. It writes files only if `dir` is given."""
    models: Sequence[Any] = model if isinstance(model, list | tuple) else [model]
    first, *others = models
    comparisons = [compare] if isinstance(compare, Mapping) else compare
    choices = {
        "cells": [cell] if isinstance(cell, str) else list(cell),
        "channels": [channel] if isinstance(channel, str) else list(channel),
        "reversal": _text(reversal),
        "concentrations": [(name, float(value)) for name, value in (concentrations or {}).items()],
        "only": [only] if isinstance(only, str) else list(only),
        "set": encode_changes(set or {}),
        "compare": [encode_changes(changes) for changes in comparisons],
        "currents": currents if currents is None or isinstance(currents, str) else ",".join(map(str, currents)),
        "points": points,
        "duration": _text(duration),
        "step": _text(step),
        "threshold": _text(threshold),
        "input": input,
        "voltage": voltage,
        "method": method,
        "tolerance": tolerance,
        "engine": engine,
        "threads": threads,
        "python": encode_path(sys.executable),
    }
    with scratch() as spare_folder, closing(Compiler(first, include)) as compiler:
        folder = spare_folder if dir is None else Path(dir)
        request = {
            "choices": choices,
            "others": [encode_path(path) for path in others],
            "include": [encode_path(path) for path in include],
            "folder": encode_path(folder),
            "figure": None if dir is None else figure,
        }
        reply = compiler.ask({"characterise": request}, current_folder({"output": folder}))
        result = Characterisation(json.loads((folder / "summary.json").read_text(encoding="utf-8")))
        with np.load(folder / "traces.npz") as archive:
            result.traces = dict(archive)
    warn(reply.warnings, depth=1)
    return result


def _text(value: str | float | None) -> str | None:
    return None if value is None else str(value)
