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
LEAST_SEGMENTS = 4
"""A variable that is recorded on so many segments is also drawn against distance."""
MOST_PANELS = 4
PARTS = {"dendrite": "tab:blue", "axon": "tab:orange", "soma": "black"}
LONGEST_NAME = 40
BRIGHTEST = 0.65
"""A brighter colour of a display would be hard to see on white, and is darkened."""
DASHES = ["-", "--", ":", "-."]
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
    """Returns the factor that gives traces of one unit a familiar one, and a label with the quantity."""
    kind, choices = QUANTITIES.get(traces[0]["unit"], ("", [(1, traces[0]["unit"])]))
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    factor, unit = next(((factor, unit) for factor, unit in choices if factor * largest >= 1), choices[-1])
    names = list(dict.fromkeys(trace["path"].rsplit("/", 1)[-1] for trace in traces))
    if traces[0]["path"].startswith("electrode["):
        kind, names, factor, unit = "extracellular potential", [], 1e6, "µV"
    elif kind == "voltage" and names == ["v"]:
        kind = "membrane potential"
    elif not kind and names == ["q"] and not unit:
        kind = "gate state"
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
                _style(panel.plot(table[:, 0] * 1e3, values * factor, linewidth=1), traces)
                panel.set_ylabel(label)
                if self.title.endswith(".clamp.dat"):
                    _fit_to_lasting(panel, values * factor)
                if len(traces) <= MOST_LINES_IN_LEGEND:
                    panel.legend(panel.lines, _names(traces), **BESIDE)
        return _saved(figure, form)


class DistancePlot:
    """The least and the greatest value of traces on many segments, against their distance from the soma."""

    def __init__(self, title: str, traces: list[Record], values: np.ndarray) -> None:
        """Takes a row of values for each trace. It keeps the first few variables that are on enough segments."""
        self.title, self._traces, self._values = title, traces, values
        by_variable: dict[str, list[int]] = {}
        for index, trace in enumerate(traces):
            if place := trace.get("place"):
                by_variable.setdefault(trace["path"].partition(f"/{place['segment']}/")[2], []).append(index)
        variables = {
            variable: indices
            for variable, indices in by_variable.items()
            if variable and len({traces[index]["place"]["segment"] for index in indices}) >= LEAST_SEGMENTS
        }
        self.variables = list(variables.items())[:MOST_PANELS]

    def draw(self, form: str) -> bytes:
        figure, panels = _figure(self.title, [1.2] * len(self.variables))
        for panel, (variable, indices) in zip(panels, self.variables, strict=True):
            traces = [self._traces[index] for index in indices]
            ranges = np.array([(self._values[index].max(), self._values[index].min()) for index in indices])
            factor, label = axis(traces, ranges)
            distances = np.array([trace["place"]["distance"] for trace in traces]) * 1e6
            for part, colour in PARTS.items():
                chosen = np.array([trace["place"]["part"] == part for trace in traces])
                for column, name, marker in [(0, "greatest", "."), (1, "least", "_")] if chosen.any() else []:
                    heights = ranges[chosen, column] * factor
                    panel.plot(distances[chosen], heights, marker, color=colour, label=f"{part}, {name}")
            panel.set(ylabel=label, title=_short(variable) if "/" in variable else "")
            panel.legend(**BESIDE)
        panels[-1].set_xlabel("distance from the soma (µm)")
        return _saved(figure, form)


def _fit_to_lasting(panel: Any, values: np.ndarray) -> None:
    """Fits a panel to what lasts for over two rows, since the current that charges a membrane would dwarf the rest."""
    if len(values) < 50:
        return
    lasting = np.median(np.lib.stride_tricks.sliding_window_view(values, 5, axis=0), axis=-1)
    least, greatest = lasting.min(), lasting.max()
    if least < greatest < np.inf and least > -np.inf:
        margin = 0.1 * (greatest - least)
        panel.set_ylim(least - margin, greatest + margin)


def _names(traces: list[Record]) -> list[str]:
    """Returns the name of each line: its id in its display if that tells it from the others, and else its path."""
    ids = [trace.get("style", {}).get("name") for trace in traces]
    return [
        _plain(name) if name and ids.count(name) == 1 and len(name) <= LONGEST_NAME else _short(trace["path"])
        for name, trace in zip(ids, traces, strict=True)
    ]


def _style(lines: list[Any], traces: list[Record]) -> None:
    """Gives lines the colours of their display. In a legend, those of one colour differ in their dashes."""
    from matplotlib.colors import is_color_like, to_rgb

    colours: list[tuple[float, ...]] = []
    for line, trace in zip(lines, traces, strict=True):
        written = trace.get("style", {}).get("colour")
        if not is_color_like(written) or written.lower() == "none":
            continue
        colour: tuple[float, ...] = to_rgb(written)
        brightness = float(np.dot(colour, (0.2126, 0.7152, 0.0722)))
        # Displays are made for a dark ground, on which white is what black is on paper.
        if min(colour) > 0.95:
            colour = (0, 0, 0)
        elif brightness > BRIGHTEST:
            colour = tuple(part * BRIGHTEST / brightness for part in colour)
        line.set_color(colour)
        if len(lines) <= MOST_LINES_IN_LEGEND:
            line.set_linestyle(DASHES[colours.count(colour) % len(DASHES)])
        colours.append(colour)


def _draw_one_row(panel: Any, values: np.ndarray, label: str) -> None:
    """Draws traces that have only one time: each as a point, or many as a histogram."""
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
        """Replaces the rates, for a caller that has passed on only some of the spikes. The bins start in seconds."""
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
            panels[0].set_yticks([tick for tick in panels[0].get_yticks() if 0 <= tick < self._sources])
        if has_rate:
            panels[-1].stairs(self._rates, self._edges, fill=True, color="0.3")
            panels[-1].set(ylabel="mean rate (Hz)")
        panels[0].set_xlim(0, self._duration)
        return _saved(figure, form)


def curves(title: str, label: str, trace: Record | None, lines: dict[str, list[list[Any]]], form: str) -> bytes:
    """Draws a sweep's variants against a swept value, with a line for each choice of the other values.

    A point is that value, with the mean, the least and the greatest value of a trace. Without a trace, it has the rate
    over the whole run, and then any rate during the stimulus, which is the one that is drawn.
    """
    from matplotlib import colormaps

    figure, (panel,) = _figure(title, [1.2], width=5 if len(lines) == 1 else 7.5)
    tables = [np.array([values for _, values in points], dtype=float) for points in lines.values()]
    factor, measure = axis([trace], np.concatenate(tables)) if trace else (1, "firing rate (Hz)")
    is_clamp = trace is not None and "is_clamp" in trace
    if not trace and tables[0].shape[1] > 1:
        tables, measure = [table[:, 1:] for table in tables], "firing rate during the stimulus (Hz)"
    places = np.array([place for place, _ in next(iter(lines.values()))])
    is_number = places.dtype.kind in "fi"
    order = np.argsort(places) if is_number else np.arange(len(places))
    places = places[order] if is_number else np.array([_plain(place) for place in places])
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(lines))) if len(lines) > 1 else ["black"]
    for number, (name, table, colour) in enumerate(zip(lines, tables, colours, strict=True)):
        values, is_named = table[order].T * factor, len(lines) <= MOST_LINES_IN_LEGEND or number in (0, len(lines) - 1)
        style = {"color": colour, "markersize": 4 if len(places) <= 60 else 0, "linewidth": 1.2, "clip_on": False}
        panel.plot(places, values[0], "o-" if is_number else "o", label=_plain(name) if is_named else "", **style)
        if trace and len(lines) == 1 and (values[1] < values[2]).any():
            panel.lines[0].set_label("at the end" if is_clamp else "mean over time")
            panel.fill_between(places, values[1], values[2], color="0.88", linewidth=0, label="least to greatest")
            panel.legend(frameon=False, fontsize="small")
    if trace and len(lines) > 1:
        measure = f"last {measure}" if is_clamp else f"mean {measure}"
    panel.set(xlabel=_plain(label), ylabel=measure)
    if not trace:
        panel.set_ylim(0, None if panel.dataLim.y1 > 0 else 1)
    # Values that were chosen by their ratios.
    if is_number and len(places) > 2 and 0 < 30 * places[0] < places[-1] and np.median(places) < places[-1] / 5:
        panel.set_xscale("log")
    if len(lines) > 1:
        panel.legend(**BESIDE)
    return _saved(figure, form)


def _short(path: str) -> str:
    """Returns a path for a legend, without its middle if it is long."""
    steps = path.split("/")
    return _plain(path if len(path) <= LONGEST_NAME or len(steps) < 5 else "/".join([steps[0], "...", *steps[-3:]]))


def _plain(text: str) -> str:
    """Escapes dollar signs, since matplotlib reads what is between them as TeX."""
    return text.replace("$", r"\$")


def _figure(title: str, heights: list[float], *, shares_time: bool = True, width: float = 8) -> tuple[Any, Any]:
    """Returns a new figure and its panels, which have these relative heights."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, 1 + 2.1 * sum(heights)), layout="constrained")
    figure.suptitle(_plain(title))
    axes = figure.subplots(len(heights), sharex=shares_time, squeeze=False, height_ratios=heights)[:, 0]
    axes[-1].set_xlabel("time (ms)")
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _saved(figure: Any, form: str) -> bytes:
    """Returns a figure as the content of a PNG or SVG file."""
    from matplotlib import rc_context

    buffer = io.BytesIO()
    # With these, the same run gives the same bytes.
    with rc_context({"svg.hashsalt": "", "svg.fonttype": "none"}):
        figure.savefig(buffer, format=form, dpi=200, metadata={"Software" if form == "png" else "Date": None})
    return buffer.getvalue()
