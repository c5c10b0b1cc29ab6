"""Usage: pictures.py png|svg. Draws each description in the current folder, as `target/pictures.rs` wrote it."""

import json
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, rcParams
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

Record = dict[str, Any]

PANELS_PER_ROW = 4
FAMILIAR_UNITS = {"S/cm2": (1e3, "mS/cm²"), "cm/ms": (1e3, "cm/s")}


def channel(data: Record) -> Figure:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    steady, time = figure.subplots(1, 2)
    for number, gate in enumerate(data["gates"]):
        for panel, key in ((steady, "steady_state"), (time, "time_constant")):
            if gate[key]:
                panel.plot(data["voltages"], np.array(gate[key], dtype=float), color=f"C{number}", label=gate["name"])
    for panel, label in ((steady, "steady state"), (time, "time constant (ms)")):
        panel.set(xlabel="voltage (mV)", ylabel=label)
        panel.set_ylim(bottom=min(0, panel.get_ylim()[0]))
    steady.legend(frameon=False)
    time.set_visible(bool(time.lines))
    return figure


def outline(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Of a segment whose ends are each two coordinates and a diameter. One of no length is a sphere."""
    along = end[:2] - start[:2]
    if not (length := np.hypot(*along)):
        angles = np.linspace(0, math.tau, 60)
        return np.asarray(end[:2] + end[2] / 2 * np.column_stack([np.cos(angles), np.sin(angles)]))
    across = np.array([-along[1], along[0]]) / length / 2
    return np.array(
        [point[:2] + side * point[2] * across for point, side in ((start, 1), (end, 1), (end, -1), (start, -1))]
    )


def cell(data: Record) -> Figure:
    segments = np.array(data["segments"])
    # It is seen along the axis in which it is thinnest.
    shown = sorted(np.argsort(-np.ptp(segments[:, :, :3], axis=(0, 1)), kind="stable")[:2])
    shapes = [outline(*ends) for ends in segments[:, :, [*shown, 3]]]
    densities = data["densities"] or [None]
    rows, columns = math.ceil(len(densities) / PANELS_PER_ROW), min(len(densities), PANELS_PER_ROW)
    figure = Figure(figsize=(1.5 + 4 * columns, 4.2 * rows), layout="constrained")
    for number, density in enumerate(densities, 1):
        panel = figure.add_subplot(rows, columns, number)
        panel.add_collection(PolyCollection(shapes, color="lightgrey", linewidth=0.7))
        panel.set(xlabel=f"{'xyz'[shown[0]]} (µm)", ylabel=f"{'xyz'[shown[1]]} (µm)")
        panel.set_aspect("equal", "datalim")
        panel.autoscale_view()
        if density:
            factor, unit = FAMILIAR_UNITS.get(density["unit"], (1, density["unit"]))
            present = [
                (shape, factor * value)
                for shape, value in zip(shapes, density["values"], strict=True)
                if value is not None
            ]
            values = np.array([value for _, value in present])
            colours = PolyCollection(
                [shape for shape, _ in present],
                array=values,
                cmap=colormaps["viridis"],
                edgecolor="face",
                linewidth=0.7,
            )
            colours.set_clim(0, values.max(initial=0) or 1)
            figure.colorbar(panel.add_collection(colours), label=unit, shrink=0.7)
            panel.set_title(density["name"])
    return figure


def main(form: str) -> None:
    rcParams.update({"axes.spines.top": False, "axes.spines.right": False, "text.parse_math": False})
    rcParams.update({"svg.hashsalt": "", "svg.fonttype": "none"})
    for path in Path().glob("*.json"):
        data = json.loads(path.read_text(encoding="utf-8"))
        figure = channel(data) if "gates" in data else cell(data)
        figure.suptitle(data["title"])
        figure.savefig(path.with_suffix(f".{form}"), dpi=110, metadata={"Software" if form == "png" else "Date": None})


if __name__ == "__main__":
    main(sys.argv[1])
