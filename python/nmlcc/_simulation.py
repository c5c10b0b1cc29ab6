"""A simulation that a program takes forward in pieces, looks into, changes and saves."""

from __future__ import annotations

import base64
import operator
import os
import weakref
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _results
from ._compiler import Compiler, scratch
from ._errors import warn
from ._options import encode_path
from ._results import Array, Results
from ._snapshot import Snapshot, encode_state


@dataclass(frozen=True)
class Projection:
    """The connections of a projection. Each array has one entry for each, in the order of the path `NAME/weight`."""

    senders: NDArray[np.int64]
    """The number of the sending cell in its population."""
    receivers: NDArray[np.int64]
    """The number of the receiving cell in its population."""
    weights: Array
    """The weights as they are at present."""
    delays: Array
    """The delays in seconds."""


class Simulation:
    """A simulation that stands between two steps. `Model.start` makes one.

    Paths are those of recordings, with their wildcards. Numbers are in SI units, but for the time of `advance`.
    """

    def __init__(self, compiler: Compiler, number: int) -> None:
        self._compiler = compiler
        self._number = number
        # A finalizer may run in the middle of another request, so the next start ends the simulation.
        self._finalizer = weakref.finalize(self, compiler.dropped_simulations.append, number)

    @property
    def time(self) -> float:
        """The time in seconds."""
        return float(self._ask("clock")["time"])

    @property
    def step(self) -> float:
        """The length of a step in seconds."""
        return float(self._ask("clock")["step"])

    @property
    def duration(self) -> float:
        """The time in seconds at which a plain run would end. This simulation can go further."""
        return float(self._ask("clock")["duration"])

    def advance(self, duration: str | float) -> None:
        """Goes on for a time such as `"40 ms"`. As in the options of a run, a bare number is in ms."""
        self._ask({"advance": str(duration)})

    def paths(self, pattern: str) -> list[str]:
        """Returns the path of each state, parameter or weight that a path names, in the order of `get`."""
        return list(self._ask({"paths": pattern}))

    def get(self, path: str) -> Array:
        """Returns the present value of each state, parameter or weight that a path names."""
        reply = self._compiler.ask_for_array({"live": [self._number, {"get": path}]})
        warn(reply.warnings, depth=1)
        values: Array = reply.value
        return values

    def set(self, path: str, value: str | ArrayLike) -> None:
        """Gives all that a path names one value, such as `"0.2 nA"`, or each of them one of an array's numbers."""
        if isinstance(value, str):
            self._ask({"set_text": [path, value]})
            return
        numbers = np.asarray(value, "<f8")
        if numbers.ndim > 1:
            raise ValueError(f"the values of `{path}` must be one number or a list, and have the shape {numbers.shape}")
        reply = self._compiler.ask_with_array(
            numbers, lambda shelved: {"live": [self._number, {"set_numbers": [path, shelved]}]}
        )
        warn(reply.warnings, depth=1)

    def set_spikes(self, population: str, times: ArrayLike, cells: ArrayLike | None = None) -> None:
        """Replaces the spikes that a `Times` group, or a population of a `<spikeArray>`, has yet to send.

        The times are in seconds from the start. `cells` has the sender of each, and without it each cell sends all.
        """
        seconds = np.atleast_1d(np.asarray(times, "<f8"))
        senders = None if cells is None else np.atleast_1d(cells)
        if seconds.ndim > 1 or (senders is not None and senders.ndim > 1):
            raise ValueError(f"the times and the cells of the spikes of `{population}` must be plain lists")
        if senders is not None and senders.dtype.kind == "f":
            if not np.all(np.isfinite(senders) & (senders == np.floor(senders))):
                raise ValueError(
                    f"the cells of the spikes of `{population}` must be whole numbers, and follow the times"
                )
            senders = senders.astype("<i8")
        fields = {"population": population, "cells": None if senders is None else senders.tolist()}
        reply = self._compiler.ask_with_array(
            seconds, lambda shelved: {"live": [self._number, {"set_spikes": {**fields, "times": shelved}}]}
        )
        warn(reply.warnings, depth=1)

    def projection(self, name: str) -> Projection:
        """Returns the connections of a projection, or all those with the synapse of this id."""
        arrays = self._ask({"projection": name})
        senders, receivers = (_decode(arrays[key], "<i8") for key in ("senders", "receivers"))
        return Projection(senders, receivers, _decode(arrays["weights"], "<f8"), _decode(arrays["delays"], "<f8"))

    def snapshot(self) -> Snapshot:
        """Returns the present state, to which this or another simulation of the same files can go."""
        return Snapshot(base64.b64decode(self._ask("snapshot")))

    def restore(self, saved: Snapshot | str | os.PathLike[str]) -> None:
        """Goes to a snapshot, or to the file of one, with the values that had been set. The results begin anew."""
        self._ask({"restore": encode_state(saved)})

    def reseed(self, seed: int) -> None:
        """Gives all random streams new numbers from the next step on. The network and all values stay as they are."""
        number = operator.index(seed)
        if not 0 <= number < 1 << 64:
            raise ValueError(f"a seed must be a whole number from 0 to 2**64 - 1, and this is {number}")
        self._ask({"reseed": number})

    def results(self) -> Results:
        """Returns what has been recorded up to the present, since the start or else since the last `restore`."""
        with scratch() as folder:
            self._ask({"results": encode_path(folder)})
            return _results.read(folder)[0]

    def close(self) -> None:
        """Frees the simulation. So does a `with` block, or closing its model."""
        if self._finalizer.detach() and self._compiler.is_open:
            self._ask("close")

    def __enter__(self) -> Simulation:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _ask(self, request: object) -> Any:
        """Sends a request to this simulation, gives its warnings, and returns its value."""
        reply = self._compiler.ask({"live": [self._number, request]})
        warn(reply.warnings, depth=2)
        return reply.value


def _decode(text: str, kind: str) -> NDArray[Any]:
    """Returns the array whose bytes an answer has."""
    return np.frombuffer(bytearray(base64.b64decode(text)), kind)
