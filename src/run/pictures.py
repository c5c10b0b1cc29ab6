"""Usage: pictures.py png|svg. Draws each description in the current folder, as `target/pictures` wrote it."""

import json
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, rcParams
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

Record = dict[str, Any]

PANELS_PER_ROW = 4
FAMILIAR_UNITS = {"S/cm2": (1e3, "mS/cm²"), "cm/ms": (1e3, "cm/s")}
LIGANDS = {"cai": "calcium", "ca2i": "calcium", "nai": "sodium", "ki": "potassium"}
MEASURES = {"steady_state": "steady state", "time_constant": "time constant (ms)"}
WIDE_RATIO = 30
"""Values that differ by more get a logarithmic scale."""
PLAIN_NUMBERS = FuncFormatter(lambda value, _: f"{value:g}")


def spans_decades(values: Any) -> bool:
    """Says whether the finite values above 0 need a logarithmic scale."""
    positive = [value for value in values if 0 < value < math.inf]
    return bool(positive) and max(positive) > WIDE_RATIO * min(positive)


def channel(data: Record) -> Figure:
    """Draws a channel's gates: a row of panels against the voltage, and one against a concentration."""
    rows = []
    if data["gates"]:
        label = "\nat ".join(filter(None, ["membrane potential (mV)", ", ".join(data["conditions"])]))
        rows.append((np.array(data["voltages"]), data["gates"], label, "linear"))
    if binding := data["binding"]:
        label = f"{LIGANDS.get(binding['ligand'], binding['ligand'])} concentration (mM)"
        rows.append((np.array(binding["concentrations"]), binding["gates"], label, "log"))
    names = list(dict.fromkeys(gate["name"] for _, gates, *_ in rows for gate in gates))
    measures = [key for key in MEASURES if any(gate[key] for _, gates, *_ in rows for gate in gates)]
    figure = Figure(figsize=(0.4 + 3.6 * len(measures), 0.3 + 2.8 * len(rows)), layout="constrained")
    grid = figure.subplots(len(rows), len(measures), squeeze=False)
    for panels, (places, gates, label, scale) in zip(grid, rows, strict=True):
        shown = where_gates_change(gates) if scale == "log" else slice(None)
        for panel, key in zip(panels, measures, strict=True):
            for gate in (gate for gate in gates if gate[key]):
                held = gate["voltage"]
                name = gate["name"] if held is None else f"{gate['name']} at {held:g} mV"
                style = {"color": f"C{names.index(gate['name'])}", "linestyle": "--" if held else "-", "label": name}
                panel.plot(places[shown], np.array(gate[key], dtype=float)[shown], **style)
            panel.set(xlabel=label, ylabel=MEASURES[key], xscale=scale, visible=bool(panel.lines))
            peaks = [np.nan_to_num(line.get_ydata()).max() for line in panel.lines]
            if key == "time_constant" and spans_decades(peaks):
                panel.set_yscale("log")
            elif peaks:
                panel.set_ylim(min(0, *(np.nan_to_num(line.get_ydata()).min() for line in panel.lines)), None)
                panel.set_ylim(top=max(panel.get_ylim()[1], 1.05 * max(peaks)))
        panels[0].legend(frameon=False)
    return figure


def where_gates_change(gates: list[Record]) -> slice:
    """Returns the concentrations around which a steady state changes, as all span far more than any gate needs."""
    margin, least_share = 12, 0.02
    changing: list[int] = []
    for gate in gates:
        values = np.nan_to_num(np.array(gate["steady_state"], dtype=float))
        distance = np.minimum(np.abs(values - values[0]), np.abs(values - values[-1]))
        changing.extend(np.flatnonzero(distance > least_share * np.ptp(values)))
    return slice(max(0, min(changing) - margin), max(changing) + margin + 1) if changing else slice(None)


def outline(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Returns the polygon of a segment, whose ends each have two coordinates and a diameter. A sphere has no length."""
    along = end[:2] - start[:2]
    if not (length := np.hypot(*along)):
        angles = np.linspace(0, math.tau, 60)
        return np.asarray(end[:2] + end[2] / 2 * np.column_stack([np.cos(angles), np.sin(angles)]))
    across = np.array([-along[1], along[0]]) / length / 2
    return np.array(
        [point[:2] + side * point[2] * across for point, side in ((start, 1), (end, 1), (end, -1), (start, -1))]
    )


def cell(data: Record) -> Figure:
    """Draws a cell's shape, once for each of its densities."""
    segments = np.array(data["segments"])
    # It is seen along the axis in which it is thinnest.
    shown = sorted(np.argsort(-np.ptp(segments[:, :, :3], axis=(0, 1)), kind="stable")[:2])
    shapes = [outline(*ends) for ends in segments[:, :, [*shown, 3]]]
    densities = data["densities"] or [None]
    rows = math.ceil(len(densities) / PANELS_PER_ROW)
    columns = math.ceil(len(densities) / rows)
    corners = np.concatenate(shapes)
    size = np.maximum(np.ptp(corners, axis=0), np.ptp(corners, axis=0).max() / 2.5)
    limits = (corners.min(axis=0) + corners.max(axis=0)) / 2 + np.outer([-0.54, 0.54], size)
    width, height = (4.5 if len(densities) == 1 else 2.6) * size / size.max()
    figure = Figure(
        figsize=(0.6 + (max(width, 1.6) + 0.8) * columns, 0.8 + (height + 0.55) * rows), layout="compressed"
    )
    for number, density in enumerate(densities):
        panel = figure.add_subplot(rows, columns, number + 1, aspect="equal", xlim=limits[:, 0], ylim=limits[:, 1])
        panel.add_collection(PolyCollection(shapes, color="0.82" if density else "0.15", linewidth=0.5))
        if number + columns >= len(densities):
            panel.set_xlabel(f"{'xyz'[shown[0]]} (µm)")
        panel.set_ylabel("" if number % columns else f"{'xyz'[shown[1]]} (µm)")
        panel.tick_params(labelleft=number % columns == 0, labelbottom=number + columns >= len(densities))
        if density:
            paint(panel, shapes, density)
    return figure


def paint(panel: Any, shapes: list[np.ndarray], density: Record) -> None:
    """Colours the segments by a density. Where the channel is absent, or has a density of 0, the cell stays grey."""
    factor, unit = FAMILIAR_UNITS.get(density["unit"], (1, density["unit"]))
    present = [index for index, value in enumerate(density["values"]) if value]
    values = factor * np.array([density["values"][index] for index in present])
    colours = PolyCollection([shapes[index] for index in present], edgecolor="face", linewidth=0.7)
    panel.add_collection(colours)
    if not present or np.allclose(values, values[0], rtol=1e-6, atol=0):
        colours.set_color("C0")
        panel.set_title(f"{density['name']}\n{values[0] if present else 0:.4g} {unit}", fontsize="medium")
        return
    is_wide = values.min() > 0 and spans_decades(values)
    colours.set(array=values, cmap="viridis", norm=LogNorm() if is_wide else Normalize(min(0, values.min())))
    kind = "permeability" if unit == "cm/s" else "density"
    bar = panel.figure.colorbar(colours, ax=panel, label=f"{kind} ({unit})", format=PLAIN_NUMBERS)
    if is_wide:
        ticks = LogLocator(subs=[1, 3] if values.max() < 1000 * values.min() else [1])
        bar.ax.yaxis.set(major_locator=ticks, minor_formatter=NullFormatter())
    panel.set_title(density["name"], fontsize="medium")


def network(data: Record) -> Figure:
    """Draws a matrix for each kind of connection, with their number for each pair of cells."""
    figure = Figure(figsize=(6.2 * len(data["matrices"]), 5), layout="constrained")
    for panel, matrix in zip(
        figure.subplots(1, len(data["matrices"]), squeeze=False)[0], data["matrices"], strict=True
    ):
        rows, columns = np.array(matrix["pre"]["bins"]), np.array(matrix["post"]["bins"])
        values = np.ma.masked_equal(np.array(matrix["counts"]) / np.outer(rows.astype(float), columns), 0)
        is_binned, is_wide = max(rows.max(), columns.max()) > 1, spans_decades(values.compressed())
        colours = colormaps["viridis_r"] if is_wide else colormaps["Blues"]
        norm = LogNorm() if is_wide else Normalize(0, values.max())
        edges = [np.append(0, np.cumsum(bins)) for bins in (columns, rows)]
        mesh = panel.pcolormesh(*edges, values, cmap=colours, norm=norm, rasterized=True)
        label = f"{matrix['kind']} per pair of cells"
        if is_binned:
            label += f", mean over bins of {rows.max()} by {columns.max()}"
        ticks = None if is_binned or is_wide else MaxNLocator(integer=True)
        figure.colorbar(mesh, label=label, ticks=ticks, format=PLAIN_NUMBERS)
        for axis, rule, side in ((panel.xaxis, panel.axvline, "post"), (panel.yaxis, panel.axhline, "pre")):
            names, sizes = zip(*matrix[side]["populations"], strict=True)
            ends = np.cumsum(sizes)
            labels = [f"{name} ({size:,})" for name, size in zip(names, sizes, strict=True)]
            is_crowded = sum(map(len, labels)) > 45
            turn = 90 if is_crowded == (side == "post") else 0
            style = {"rotation": turn, "fontsize": "x-small" if len(names) > 12 else "small"}
            axis.set_ticks(ends - np.array(sizes) / 2, labels, **style, **({"va": "center"} if side == "pre" else {}))
            axis.set_label_text(f"{side}synaptic cell")
            for end in ends[:-1]:
                rule(end, color="0.2", linewidth=0.6)
        panel.tick_params(length=0)
        panel.spines[:].set_visible(True)
        panel.invert_yaxis()
    return figure


def main(form: str) -> None:
    rcParams.update({"axes.spines.top": False, "axes.spines.right": False})
    rcParams.update({"svg.hashsalt": "", "svg.fonttype": "none"})
    for path in Path().glob("*.json"):
        # matplotlib reads what is between dollar signs as TeX.
        data = json.loads(path.read_text(encoding="utf-8").replace("$", r"\\$"))
        figure = (channel if "gates" in data else network if "matrices" in data else cell)(data)
        figure.suptitle(data["title"])
        metadata = {"Software" if form == "png" else "Date": None}
        figure.savefig(path.with_suffix(f".{form}"), dpi=200, metadata=metadata, bbox_inches="tight")


if __name__ == "__main__":
    main(sys.argv[1])
