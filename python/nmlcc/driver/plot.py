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
MOST_LINES = 100
"""More traces of one unit are drawn as an image."""
BINS = 200
BESIDE = {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": "small", "frameon": False}
QUANTITIES: dict[str, tuple[str, list[tuple[float, str]]]] = {
    "V": ("voltage", [(1e3, "mV")]),
    "A": ("current", [(1e9, "nA"), (1e12, "pA")]),
    "S": ("conductance", [(1e6, "µS"), (1e9, "nS")]),
    "s": ("time", [(1e3, "ms")]),
    "s^-1": ("rate", [(1, "Hz")]),
    "mM": ("concentration", [(1, "mM"), (1e3, "µM")]),
    "A/m^2": ("current density", [(100, "µA/cm²")]),
    "S/m^2": ("conductance density", [(0.1, "mS/cm²")]),
}
"""By SI unit: what it measures, and familiar units, each with its factor."""


def is_available() -> bool:
    return find_spec("matplotlib") is not None


def axis(traces: list[Record], values: np.ndarray) -> tuple[float, str]:
    """For traces of one unit: the factor that gives a familiar unit, and a label with the quantity."""
    kind, choices = QUANTITIES.get(traces[0]["unit"], ("", [(1, traces[0]["unit"])]))
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    factor, unit = next((own for own in choices if own[0] * largest >= 1), choices[-1])
    names = list(dict.fromkeys(trace["path"].rsplit("/", 1)[-1] for trace in traces))
    if traces[0]["path"].startswith("electrode["):
        kind, names, factor, unit = "extracellular potential", [], 1e6, "µV"
    elif kind == "voltage" and names == ["v"]:
        kind = "membrane potential"
    quantity = " ".join(filter(None, [kind, ", ".join(names) if len(names) <= 3 else ""])) or "value"
    return factor, _plain(f"{quantity} ({unit})" if unit else quantity)


class TracePlot:
    """Keeps a bounded share of the rows, and draws one panel for each unit."""

    def __init__(self, title: str, traces: list[Record], rows: int) -> None:
        self.title, self.traces = title, traces
        self._stride, self._rows_seen = 1 + rows // MOST_ROWS, 0
        self._tables: list[np.ndarray] = []

    def add(self, table: np.ndarray) -> None:
        self._tables.append(table[-self._rows_seen % self._stride :: self._stride].copy())
        self._rows_seen += len(table)

    def draw(self, form: str) -> bytes:
        table = np.concatenate(self._tables)
        units = list(dict.fromkeys(trace["unit"] for trace in self.traces))
        figure, panels = _figure(self.title, [1] * len(units), shares_time=len(table) > 1)
        for panel, unit in zip(panels, units, strict=True):
            columns = [column for column, trace in enumerate(self.traces, 1) if trace["unit"] == unit]
            traces, values = [self.traces[column - 1] for column in columns], table[:, columns]
            factor, label = axis(traces, values)
            if len(table) == 1:
                _draw_one_row(panel, values[0] * factor, f"{label} at {table[0, 0] * 1e3:.10g} ms")
            elif len(traces) > MOST_LINES:
                extent = (table[0, 0] * 1e3, table[-1, 0] * 1e3, -0.5, len(traces) - 0.5)
                image = panel.imshow(values.T * factor, aspect="auto", origin="lower", extent=extent)
                figure.colorbar(image, label=label)
                panel.set_ylabel("trace")
            else:
                panel.plot(table[:, 0] * 1e3, values * factor, linewidth=1)
                panel.set_ylabel(label)
                if len(traces) <= MOST_LINES_IN_LEGEND:
                    panel.legend(panel.lines, [_short(trace["path"]) for trace in traces], **BESIDE)
        return _saved(figure, form)


def _draw_one_row(panel: Any, values: np.ndarray, label: str) -> None:
    if len(values) > MOST_LINES:
        panel.hist(values[np.isfinite(values)], bins=40, color="0.3")
        panel.set(xlabel=label, ylabel="count")
    else:
        panel.plot(values, "o", color="black")
        panel.set(xlabel="trace", ylabel=label)
        panel.xaxis.get_major_locator().set_params(integer=True)


class SpikePlot:
    """A raster, with a population's mean rate below it. A file of rates, in bins of so many ms, has only the rate."""

    def __init__(self, title: str, sources: int, duration: float, rate_bin: float | None) -> None:
        self.title, self._duration, self._sources, self._has_raster = title, duration, sources, not rate_bin
        self._edges = np.append(np.arange(0, duration * (1 - 1e-9), rate_bin or duration / BINS), duration)
        self._spikes = np.empty((0, 2))
        self._rates: np.ndarray = np.zeros(len(self._edges) - 1)

    def add(self, seconds: np.ndarray, sources: np.ndarray) -> None:
        # A spike on a border counts in the bin before it.
        counts, _ = np.histogram(seconds * 1e3 * (1 - 1e-12), self._edges)
        self._rates += counts / (np.diff(self._edges) / 1e3 * self._sources)
        if len(self._spikes) < MOST_SPIKES:
            self._spikes = np.concatenate([self._spikes, np.column_stack([seconds * 1e3, sources])])

    def set_rates(self, starts: np.ndarray, rates: np.ndarray) -> None:
        """For a caller that has passed on only some of the spikes."""
        self._edges, self._rates = np.append(starts * 1e3, self._duration), rates

    def draw(self, form: str) -> bytes:
        has_rate = not self._has_raster or self._sources > MOST_LINES_IN_LEGEND
        figure, panels = _figure(self.title, [1.5, 0.6] if self._has_raster and has_rate else [1])
        if self._has_raster:
            is_dense = self._sources > 100
            size = (2 if len(self._spikes) < 30_000 else 0.8) if is_dense else min(20, 200 / self._sources)
            style = {"markersize": size, "markeredgewidth": 0 if is_dense else 1, "rasterized": is_dense}
            panels[0].plot(*self._spikes.T, "o" if is_dense else "|", color="black", **style)
            panels[0].set(ylim=(-1, self._sources), ylabel="cell")
            panels[0].yaxis.get_major_locator().set_params(integer=True)
        if has_rate:
            panels[-1].stairs(self._rates, self._edges, fill=True, color="0.3")
            panels[-1].set(ylabel="mean rate (Hz)")
        panels[0].set_xlim(0, self._duration)
        return _saved(figure, form)


def curves(title: str, labels: tuple[str, str], lines: dict[str, list[tuple[Any, float]]], form: str) -> bytes:
    """One measure of a sweep's variants against a swept value, with a line for each choice of the other values."""
    figure, (panel,) = _figure(title, [1.5])
    for points in lines.values():
        panel.plot(*zip(*points, strict=True), "o-", markersize=4, linewidth=1)
    panel.set(xlabel=_plain(labels[0]), ylabel=labels[1])
    if 1 < len(lines) <= MOST_LINES_IN_LEGEND:
        panel.legend(panel.lines, list(map(_plain, lines)), **BESIDE)
    return _saved(figure, form)


def _short(path: str) -> str:
    steps = path.split("/")
    return _plain(path if len(path) <= 40 or len(steps) < 5 else "/".join([steps[0], "...", *steps[-3:]]))


def _plain(text: str) -> str:
    """matplotlib reads what is between dollar signs as TeX."""
    return text.replace("$", r"\$")


def _figure(title: str, heights: list[float], shares_time: bool = True) -> tuple[Any, Any]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 1.3 + 2.4 * sum(heights)), layout="constrained")
    figure.suptitle(_plain(title))
    axes = figure.subplots(len(heights), sharex=shares_time, squeeze=False, height_ratios=heights)[:, 0]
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
