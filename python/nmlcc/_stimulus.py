"""A stimulus that a run adds to a model."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


class Stimulus:
    """A current, a voltage clamp or a set of synapses, as `--stimulus` takes it. `docs/stimuli.md` lists the kinds.

    >>> Stimulus("step amplitude=0.2nA delay=100ms")
    >>> Stimulus("clamp", levels=["-80 mV", "0 mV"], durations=["100 ms", "50 ms"])
    >>> Stimulus("waveform", samples=current, scale="1 pA", interval="0.1 ms")

    The keys are added to the text, and one that is `None` is left out. `samples` takes the place of a waveform's file.
    The run that gets it checks it.
    """

    def __init__(self, text: str, /, *, samples: ArrayLike | None = None, **keys: Any) -> None:
        self.text = " ".join([text, *(f"{key}={_written(value)}" for key, value in keys.items() if value is not None)])
        self.samples = None if samples is None else np.array(samples)

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"Stimulus({self.text!r})"


def _written(value: object) -> str:
    """Returns a value as the text of a stimulus has it. A path is made absolute, so that `os.chdir` keeps it."""
    if isinstance(value, os.PathLike):
        return str(os.path.abspath(value))
    if isinstance(value, Iterable) and not isinstance(value, str):
        return ",".join(map(str, value))
    return str(value)
