"""What the panels of cells, trees and channels have in common."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from .page import Panel
from .subjects import PLAIN, Subject, Unit, number

Kind = tuple[str, str, Callable[[list[Subject], Any], None]]
"""A kind of panel: its title, the path of the data that it needs, and what draws it."""
Row = tuple[str, list[str | None]]
GUIDE = {"color": "0.75", "linewidth": 0.5, "zorder": 0}
MOST_POINTS = 4000


def panels_of(subjects: list[Subject], kinds: list[Kind]) -> list[Panel]:
    """Returns a panel for each kind that some subject has the data for."""
    chosen = [(title, [subject for subject in subjects if subject.has(path)], draw) for title, path, draw in kinds]
    return [Panel(title, partial(draw, having)) for title, having, draw in chosen if having]


def row_of(subjects: list[Subject], label: str, path: str, unit: Unit) -> Row:
    values = [subject.get(path) for subject in subjects]
    # What a ratio has beyond four decimals is rounding.
    shown = [value and (round(value, 4) if unit == PLAIN else value * unit.factor) for value in values]
    return unit.label(label), [None if value is None else number(value) for value in shown]


def gathered(subjects: list[Subject], path: str) -> list[float]:
    """Returns the numbers that the subjects have at a path, whether as one value or as a list."""
    found = [np.array(subject.get(path), dtype=float).ravel() for subject in subjects]
    return [float(value) for values in found for value in values if np.isfinite(value)]


def shades(colour: str, count: int) -> list[Any]:
    """Returns variants of a colour from light to dark."""
    base = np.array(to_rgb(colour))
    mixes = np.linspace(0.62, -0.55, count) if count > 1 else [0]
    return [base + (1 - base) * mix if mix > 0 else base * (1 + mix) for mix in mixes]


def thinned(times: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Keeps the lowest and the highest sample of each short stretch, so that a long trace loses no spike."""
    stretch = 2 * len(values) // MOST_POINTS
    if stretch < 3:
        return times, values
    starts = np.arange(0, len(values) - stretch + 1, stretch)
    stretches = values[: len(starts) * stretch].reshape(-1, stretch)
    kept = np.unique([0, len(values) - 1, *(starts + stretches.argmin(axis=1)), *(starts + stretches.argmax(axis=1))])
    return times[kept], values[kept]


def make_logarithmic(axes: Any, name: str) -> None:
    """Gives the axis `x` or `y` a logarithmic scale, with plain numbers."""
    axes.set(**{f"{name}scale": "log"})
    axis = getattr(axes, f"{name}axis")
    low, high = getattr(axes, f"get_{name}lim")()
    digits = [1] if high > 50 * low else [1, 2, 5] if high > 4 * low else range(1, 10)
    axis.set_major_locator(LogLocator(subs=digits, numticks=6))
    axis.set(major_formatter=FuncFormatter(lambda value, _: number(value)), minor_formatter=NullFormatter())


def explain_styles(axes: Any, styles: dict[str, dict[str, Any]]) -> None:
    """Adds a key to several kinds of line above a panel, where it hides nothing. Those with no colour are grey."""
    if len(styles) > 1:
        grey: dict[str, Any] = {"color": "0.25"}
        lines = [Line2D([], [], **(grey | style)) for style in styles.values()]
        axes.legend(lines, list(styles), ncols=len(styles), loc="lower right", bbox_to_anchor=(1.04, 1))


def annotate(axes: Any, text: str) -> None:
    """Writes a remark above the right end of a panel."""
    axes.text(1, 1, text, transform=axes.transAxes, ha="right", va="bottom", size=6, color="0.35")
