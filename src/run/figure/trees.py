"""The shapes of cells with several compartments, and how signals spread through them."""

import math
from functools import partial
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from .cells import Units
from .drawing import Kind, annotate, explain_styles, gathered, make_logarithmic, panels_of, shades
from .page import Page, Panel
from .subjects import COLOURS, HERTZ, MICROMETRE, Subject, number, time_unit

PARTS = {"soma": "black", "dendrite": COLOURS[0], "axon": COLOURS[1]}
DISTANCE = MICROMETRE.label("distance from the soma")
POINTS_PER_INCH = 72
FEW_SITES = 30


def add_panels(page: Page, cells: list[Subject], units: Units) -> None:
    shaped = [cell for cell in cells if cell.has("shape/segments")]
    kinds: list[Kind] = [
        ("Steady deflection from the soma", "tree.attenuation", attenuation),
        ("Input and transfer (dashed)", "tree.path.input_impedance", partial(impedance, units)),
        ("Back-propagating spike", "backpropagation/voltage", partial(spikes, units)),
        ("Height of that spike", "tree.spike_amplitudes", partial(heights, units)),
        ("Delay of its peak", "tree.spike_delays", delays),
    ]
    panels = [Panel("Shape", partial(shapes, shaped))] if shaped else []
    page.add_panels(panels + panels_of(cells, kinds), height=1.95)


def site_colours(cell: Subject, is_alone: bool) -> list[Any]:
    """Colours the sites of one cell by their parts. Among several cells, only the axon stands out, by being paler."""
    parts = cell.get("tree.parts")
    if is_alone:
        return [PARTS.get(part, cell.colour) for part in parts]
    return [shades(cell.colour, 2)[0] if part == "axon" else cell.colour for part in parts]


def flattened(cell: Subject) -> np.ndarray:
    """Returns both ends of each segment in µm, with their diameters, as seen from where the cell is thinnest."""
    segments = cell.array("shape/segments") * MICROMETRE.factor
    upright, across = np.argsort(-np.ptp(segments[:, :, :3], axis=(0, 1)), kind="stable")[:2]
    return np.asarray(segments[:, :, [across, upright, 3]])


def shapes(cells: list[Subject], axes: Any) -> None:
    """Draws the different shapes side by side, on one scale."""
    distinct: list[tuple[Subject, np.ndarray]] = []
    for cell in cells:
        segments = flattened(cell)
        if not any(np.array_equal(segments, earlier) for _, earlier in distinct):
            distinct.append((cell, segments))
    # With no ticks, it can take the room of their labels.
    figure, box = axes.figure, axes.get_position()
    page_width, page_height = figure.get_size_inches()
    width, height = box.width * page_width + 0.4, box.height * page_height + 0.3
    axes.set_position(
        [box.x1 - width / page_width, box.y1 - height / page_height, width / page_width, height / page_height]
    )
    axes.set(xlim=(0, width), ylim=(0, height))
    axes.set_axis_off()

    lows = [(segments[:, :, :2] - segments[:, :, 2:] / 2).min(axis=(0, 1)) for _, segments in distinct]
    highs = [(segments[:, :, :2] + segments[:, :, 2:] / 2).max(axis=(0, 1)) for _, segments in distinct]
    sizes = np.maximum(np.subtract(highs, lows), 1e-3)
    scale = min(0.9 * width / sizes[:, 0].sum(), (height - 0.2) / sizes[:, 1].max())
    gap = (width - scale * sizes[:, 0].sum()) / (len(distinct) + 1)
    left = gap
    for (cell, segments), low, size in zip(distinct, lows, sizes, strict=True):
        lines = (segments[:, :, :2] - low) * scale + [left, (height + 0.2 - scale * size[1]) / 2]
        colour = cell.colour if len(distinct) > 1 else "0.15"
        widths = np.maximum(segments[:, :, 2].mean(axis=1) * scale * POINTS_PER_INCH, 0.25)
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=widths))
        for place in np.flatnonzero((lines[:, 0] == lines[:, 1]).all(axis=1) & (widths > 0.5)):
            axes.plot(*lines[place, 0], "o", color=colour, markersize=widths[place], markeredgewidth=0)
        left += scale * size[0] + gap
    bar = 10.0 ** math.floor(math.log10(0.8 / scale))
    bar *= max(digit for digit in (1, 2, 5) if digit * bar * scale <= 0.81)
    axes.plot([0.05, 0.05 + bar * scale], [0.06, 0.06], color="black", solid_capstyle="butt")
    axes.text(0.1 + bar * scale, 0.06, f"{number(bar)} µm", va="center", size=6)


def against_distance(cells: list[Subject], axes: Any, path: str, factor: float) -> None:
    """Draws a value of each site, with a line to that of its parent."""
    for cell in cells:
        points = np.column_stack([cell.numbers("tree.distances") * MICROMETRE.factor, cell.numbers(path) * factor])
        colours = site_colours(cell, len(cells) == 1)
        pairs = [(site, parent) for site, parent in enumerate(cell.get("tree.parents")) if parent is not None]
        lines = [points[[parent, site]] for site, parent in pairs]
        # A large tree is only sampled, so its lines are mere guides.
        is_small = len(points) <= FEW_SITES
        style: dict[str, Any] = {"linewidths": 0.9} if is_small else {"linewidths": 0.3, "alpha": 0.35}
        axes.add_collection(LineCollection(lines, colors=[colours[site] for site, _ in pairs], **style))
        axes.scatter(*points.T, c=colours, s=6 if is_small else 2.5, linewidths=0, zorder=3)
    axes.autoscale_view()
    axes.set(xlabel=DISTANCE)


def attenuation(cells: list[Subject], axes: Any) -> None:
    against_distance(cells, axes, "tree.attenuation", 1)
    values = gathered(cells, "tree.attenuation")
    axes.set(ylabel="share of the soma's", ylim=(min(0, *values), 1.05 * max(1, *values)))
    explain_parts(cells, axes)


def explain_parts(cells: list[Subject], axes: Any) -> None:
    parts = [part for part in PARTS if any(part in cell.get("tree.parts") for cell in cells)]
    if len(cells) == 1:
        explain_styles(axes, {part: {"color": PARTS[part]} for part in parts if "axon" in parts and part != "soma"})
    elif "axon" in parts:
        annotate(axes, "axons are paler")


def impedance(units: Units, cells: list[Subject], axes: Any) -> None:
    """Draws the input and the transfer impedance. Several cells are shown only at the lowest frequency."""
    styles = {}
    for cell in cells:
        distances = cell.numbers("tree.path.distances") * MICROMETRE.factor
        inputs = cell.numbers("tree.path.input_impedance") * units.resistance.factor
        transfers = cell.numbers("tree.transfer_impedance")[:, cell.get("tree.path.sites")] * units.resistance.factor
        frequencies = cell.numbers("tree.transfer_frequencies")
        colours = shades(cell.colour, len(frequencies))[::-1] if len(cells) == 1 else [cell.colour]
        for frequency, local, transfer, colour in zip(frequencies, inputs, transfers, colours, strict=False):
            axes.plot(distances, local, "o-", distances, transfer, "--", color=colour)
            styles[HERTZ.text(frequency)] = {"color": colour}
    axes.set(xlabel=MICROMETRE.label("distance on the longest path"), ylabel=units.resistance.label("impedance"))
    make_logarithmic(axes, "y")
    if len(cells) == 1:
        explain_styles(axes, styles)
    else:
        annotate(axes, "at " + ", ".join(styles))


def spikes(units: Units, cells: list[Subject], axes: Any) -> None:
    """Draws the spike along the longest path of one cell, or at the soma and the farthest site of several."""
    time = time_unit(max(np.ptp(cell.array("backpropagation/time")) for cell in cells))
    styles: dict[str, dict[str, Any]] = {"soma": {}, "farthest": {"linestyle": "--"}} if len(cells) > 1 else {}
    last_peak = 0.0
    for cell in cells:
        times = cell.array("backpropagation/time") * time.factor
        voltages = cell.array("backpropagation/voltage") * units.voltage.factor
        last_peak = max(last_peak, times[voltages.argmax(axis=1)].max())
        if len(cells) > 1:
            axes.plot(times, voltages[0], times, voltages[-1], "--", color=cell.colour)
            continue
        shown = np.unique(np.linspace(0, len(voltages) - 1, 4).round().astype(int))
        for site, colour in zip(shown, shades(cell.colour, len(shown))[::-1], strict=True):
            axes.plot(times, voltages[site], color=colour)
            distance = number(round(cell.array("backpropagation/distances")[site] * MICROMETRE.factor))
            styles[f"{distance} µm" if site == shown[-1] else distance] = {"color": colour}
    limits = axes.dataLim.x0, min(axes.dataLim.x1, 2 * last_peak - 2.5 * axes.dataLim.x0)
    axes.set(xlabel=time.label("time from the soma's peak"), ylabel=units.voltage.label("voltage"), xlim=limits)
    explain_styles(axes, styles)


def heights(units: Units, cells: list[Subject], axes: Any) -> None:
    against_distance(cells, axes, "tree.spike_amplitudes", units.voltage.factor)
    axes.set(ylabel=units.voltage.label("peak above rest"))
    axes.set_ylim(bottom=min(0, axes.get_ylim()[0]), top=1.04 * axes.get_ylim()[1])


def delays(cells: list[Subject], axes: Any) -> None:
    time = time_unit(max(gathered(cells, "tree.spike_delays")))
    against_distance(cells, axes, "tree.spike_delays", time.factor)
    axes.set(ylabel=time.label("delay"))
