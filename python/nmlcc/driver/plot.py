"""Pictures of a run. They need matplotlib, and no screen."""

from __future__ import annotations

import io
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    # The direct engine takes this file on its own.
    from .model import Record

MOST_ROWS = 200_000
MOST_SPIKES = 1_000_000
MOST_LINES_IN_LEGEND = 12
FAMILIAR_UNITS = {"V": (1e3, "mV"), "A": (1e9, "nA"), "S": (1e9, "nS"), "s": (1e3, "ms"), "": (1, "no unit")}


def is_available() -> bool:
    return find_spec("matplotlib") is not None


class TracePlot:
    """Keeps a bounded share of the rows, and draws one panel for each unit."""

    def __init__(self, title: str, traces: list[Record], steps: int) -> None:
        self.title, self.traces = title, traces
        self._stride = 1 + steps // MOST_ROWS
        self._tables: list[np.ndarray] = []

    def add(self, table: np.ndarray, first_row: int) -> None:
        self._tables.append(table[-first_row % self._stride :: self._stride].copy())

    def draw(self, form: str) -> bytes:
        table = np.concatenate(self._tables)
        units = list(dict.fromkeys(trace["unit"] for trace in self.traces))
        figure, panels = _figure(self.title, len(units))
        for panel, unit in zip(panels, units, strict=True):
            factor, label = FAMILIAR_UNITS.get(unit, (1, unit))
            for column, trace in enumerate(self.traces, 1):
                if trace["unit"] == unit:
                    panel.plot(table[:, 0] * 1e3, table[:, column] * factor, linewidth=1, label=_short(trace["path"]))
            panel.set_ylabel(label)
            if len(panel.lines) <= MOST_LINES_IN_LEGEND:
                panel.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)
        return _saved(figure, form)


class RasterPlot:
    def __init__(self, title: str, sources: list[Record], duration: float) -> None:
        self.title, self._duration = title, duration
        self._height = len(sources)
        self._spikes = np.empty((0, 2))

    def add(self, seconds: np.ndarray, sources: np.ndarray) -> None:
        if len(self._spikes) < MOST_SPIKES:
            self._spikes = np.concatenate([self._spikes, np.column_stack([seconds * 1e3, sources])])

    def draw(self, form: str) -> bytes:
        figure, (panel,) = _figure(self.title, 1)
        panel.plot(*self._spikes.T, "|", color="black", markersize=max(1, min(20, 200 / self._height)))
        panel.set(xlim=(0, self._duration), ylim=(-1, self._height), ylabel="cell")
        panel.yaxis.get_major_locator().set_params(integer=True)
        return _saved(figure, form)


def _short(path: str) -> str:
    steps = path.split("/")
    return _plain(path if len(path) <= 40 or len(steps) < 5 else "/".join([steps[0], "...", *steps[-3:]]))


def _plain(text: str) -> str:
    """matplotlib reads what is between dollar signs as TeX."""
    return text.replace("$", r"\$")


def _figure(title: str, panels: int) -> tuple[Any, Any]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 1.5 + 2.2 * panels), layout="constrained")
    figure.suptitle(_plain(title))
    axes = figure.subplots(panels, sharex=True, squeeze=False)[:, 0]
    axes[-1].set_xlabel("time (ms)")
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _saved(figure: Any, form: str) -> bytes:
    from matplotlib import rc_context

    buffer = io.BytesIO()
    # With these, the same run gives the same bytes.
    with rc_context({"svg.hashsalt": "", "svg.fonttype": "none"}):
        figure.savefig(buffer, format=form, dpi=110, metadata={"Software" if form == "png" else "Date": None})
    return buffer.getvalue()
