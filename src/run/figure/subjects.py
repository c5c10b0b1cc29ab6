"""The cells and channels of a summary, with their arrays, and the units in which they are shown."""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#6A3D9A", "#555555"]
"""Readers with a colour blindness can tell the first six apart. The figure shows one subject for each."""
PREFIXES = {-5: "f", -4: "p", -3: "n", -2: "µ", -1: "m", 0: "", 1: "k", 2: "M", 3: "G", 4: "T"}
DIMENSIONLESS = "1"
PER_SQUARE_CENTIMETRE = 1e-4


@dataclass(eq=False)
class Subject:
    entry: dict[str, Any]
    arrays: Any
    colour: str

    @property
    def name(self) -> str:
        return str(self.entry["name"])

    def get(self, path: str) -> Any:
        """Returns the value at a path such as `spike.peak`, or None."""
        value: Any = self.entry
        for key in path.split("."):
            value = value.get(key) if isinstance(value, dict) else None
        return value

    def numbers(self, path: str) -> np.ndarray:
        """Returns a list of the summary, with NaN for null. It is empty if there is none."""
        return np.array(self.get(path) or [], dtype=float)

    def has(self, path: str) -> bool:
        """Says whether a list of the summary has any number, or the archive has an array of this name."""
        if "/" in path:
            return self.array(path).size > 0
        return bool(np.isfinite(self.numbers(path)).any())

    def array(self, name: str) -> np.ndarray:
        """Returns an array of the archive. It is empty if there is none."""
        return np.asarray(self.arrays.get(f"{self.name}/{name}", np.empty(0)))


def read(folder: Path) -> tuple[list[Subject], int]:
    """Returns the subjects that are drawn, and the number of all."""
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    entries = summary.get("subjects", [summary])
    with np.load(folder / "traces.npz") as archive:
        arrays = dict(archive)
    return [Subject(entry, arrays, colour) for entry, colour in zip(entries, COLOURS, strict=False)], len(entries)


@dataclass(frozen=True)
class Unit:
    symbol: str
    factor: float = 1.0
    """A value in SI units times this is the number that is shown."""

    def label(self, quantity: str) -> str:
        return f"{quantity} ({self.symbol})" if self.symbol else quantity

    def text(self, value: float) -> str:
        return f"{number(value * self.factor)} {self.symbol}".strip()


PLAIN = Unit("")
MILLIVOLT = Unit("mV", 1e3)
MILLISECOND = Unit("ms", 1e3)
MICROMETRE = Unit("µm", 1e6)
HERTZ = Unit("Hz")


def fitting_unit(symbol: str, values: Iterable[float], factor: float = 1.0) -> Unit:
    """Returns the multiple of a unit in which the largest value lies between 2 and 2000."""
    largest = factor * max((abs(value) for value in values if math.isfinite(value)), default=0)
    thousands = math.floor(math.log10(largest / 2) / 3) if largest else 0
    thousands = min(max(thousands, min(PREFIXES)), max(PREFIXES))
    return Unit(PREFIXES[thousands] + symbol, factor * 1000.0**-thousands)


def density_unit(currents: Iterable[float]) -> Unit:
    return fitting_unit("A/cm²", currents, PER_SQUARE_CENTIMETRE)


def time_unit(longest: float) -> Unit:
    return MILLISECOND if longest < 5 else Unit("s")


def number(value: float) -> str:
    """Returns three digits of a number, with a true minus sign."""
    text = f"{value:.0f}" if 100 <= abs(value) < 1e6 else f"{value + 0:.3g}"
    return text.replace("-", "\N{MINUS SIGN}")


def shortened(text: str, length: int) -> str:
    """Returns a text on one line, without its middle if it is too long."""
    text = " ".join(text.split())
    return text if len(text) <= length else f"{text[: length // 2]}…{text[-((length - 1) // 2) :]}"
