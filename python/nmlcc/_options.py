"""The options of a run, and their form in a request. `messages.rs` reads that form, and the library checks it."""

from __future__ import annotations

import base64
import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._snapshot import Snapshot, encode_state
from ._stimulus import Stimulus

Method = Literal[
    "auto",
    "cnexp",
    "euler",
    "exact",
    "exponential_euler",
    "rk4",
    "rk45",
    "mixed",
    "implicit",
    "rk2",
    "heun",
    "milstein",
]

NUMBERS: dict[str, type[float]] = {"seed": int, "threads": int, "tolerance": float, "conductivity": float}
"""The options that are numbers, and may also be given as the text of one."""

Arrays = Mapping[str, ArrayLike]
"""The numbers that an `.eqs` text reads as `array("name")`, by their names."""


class Options(TypedDict, total=False):
    """The options of `nmlcc run`. A time is a number of ms, or a text such as `"2 s"`."""

    set: Mapping[str, str | float]
    stimuli: str | Stimulus | Sequence[str | Stimulus]
    no_inputs: bool
    cell: str
    copies: int
    duration: str | float
    step: str | float
    seed: int
    method: Method
    random: Literal["reference", "own"]
    tolerance: float
    engine: Literal["auto", "direct", "arbor"]
    backend: Literal["native", "nmodl"]
    threads: int
    include: Sequence[str | os.PathLike[str]]
    arrays: Arrays
    record: str | Sequence[str]
    record_spikes: str | Sequence[str]
    every: str | float
    electrodes: Sequence[Sequence[float]] | NDArray[np.float64] | str | os.PathLike[str]
    conductivity: float
    output: str | os.PathLike[str]
    load_state: Snapshot | str | os.PathLike[str]


def encode(options: Options) -> dict[str, Any]:
    """Returns the options for a request, but for `include`, `arrays` and `output`, which go elsewhere."""
    if unknown := sorted(options.keys() - Options.__annotations__.keys()):
        raise TypeError(f"there is no option `{unknown[0]}`; there are {', '.join(Options.__annotations__)}")
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    encoded = {name: value for name, value in given.items() if name not in ("include", "arrays", "output")}
    encoded |= {name: str(given[name]) for name in ("duration", "step", "every") if name in given}
    for name, kind in NUMBERS.items():
        if isinstance(given.get(name), str):
            # A text that is no number stays as it is, and the program says what is wrong with it.
            with suppress(ValueError):
                encoded[name] = kind(given[name])
    for name in ("record", "record_spikes"):
        paths = given.get(name, [])
        encoded[name] = [paths] if isinstance(paths, str) else list(paths)
    encoded["set"] = encode_changes(given.get("set", {}))
    encoded["stimuli"] = _stimuli(given.get("stimuli", []))
    encoded["electrodes"] = _electrodes(given.get("electrodes", []))
    if "load_state" in given:
        encoded["load_state"] = encode_state(given["load_state"])
    encoded["python"] = encode_path(sys.executable)
    return encoded


def encode_changes(changes: Mapping[str, str | float]) -> list[tuple[str, str]]:
    return [(path, str(value)) for path, value in changes.items()]


def encode_arrays(arrays: Arrays) -> list[dict[str, Any]]:
    """Returns each array with its name, its number of columns and its rows as bytes."""
    return [_array(name, given) for name, given in arrays.items()]


def _array(name: str, given: ArrayLike) -> dict[str, Any]:
    array = np.asarray(given)
    if array.dtype.kind not in "biuf" or array.ndim not in (1, 2):
        raise TypeError(f"the array `{name}` must have real numbers on 1 or 2 axes")
    values = base64.b64encode(array.astype("<f8").tobytes()).decode()
    return {"name": name, "columns": array.shape[1] if array.ndim == 2 else 1, "values": values}


def _stimuli(given: str | Stimulus | Sequence[str | Stimulus]) -> list[tuple[str, dict[str, Any] | None]]:
    """Returns the text of each stimulus, with any samples that it has."""
    listed = [given] if isinstance(given, str | Stimulus) else given
    stimuli = [Stimulus(stimulus) if isinstance(stimulus, str) else stimulus for stimulus in listed]
    if not all(isinstance(stimulus, Stimulus) for stimulus in stimuli):
        raise TypeError("each of `stimuli` must be a `Stimulus`, or a text such as 'step amplitude=0.2nA'")
    return [(one.text, None if one.samples is None else _array("samples", one.samples)) for one in stimuli]


def encode_path(path: str | bytes | os.PathLike[str]) -> list[int]:
    """Returns the bytes of a path, since its name need not be text."""
    return list(os.fsencode(path))


def _electrodes(given: Any) -> list[str]:
    """Returns the name of a file, or each position as `X,Y,Z`."""
    if isinstance(given, str | os.PathLike):
        return [str(os.fspath(given))]
    positions = np.asarray(given, float)
    if positions.size and positions.shape[1:] != (3,):
        raise ValueError("`electrodes` must be a file, or a list of positions such as [(0, 50, 0)]")
    return [",".join(map(repr, position)) for position in positions.tolist()]
