"""The families and curves of channels."""

from functools import partial
from typing import Any

import numpy as np

from .drawing import GUIDE, Kind, Row, explain_styles, gathered, make_logarithmic, panels_of, row_of, shades
from .page import Page, Panel
from .subjects import MILLISECOND, MILLIVOLT, PLAIN, Subject, Unit, density_unit, fitting_unit, number, time_unit

FAMILIES = {
    "activation": "Activation",
    "inactivation": "Inactivation",
    "deactivation": "Deactivation",
    "binding": "Steps of concentration",
}
CELSIUS_ZERO = 273.15
MICROMOLAR = Unit("µM", 1e3)
CONDITION_UNITS = {"V": MILLIVOLT, "S/m2": Unit("mS/cm²", 0.1), "m/s": Unit("cm/s", 100), "m": Unit("µm", 1e6)}
FILLED = {"marker": "o"}
HOLLOW = {"marker": "o", "markerfacecolor": "white", "markeredgewidth": 0.6}
KINETICS: dict[str, dict[str, Any]] = {
    "activation": FILLED,
    "inactivation": HOLLOW | {"linestyle": "--"},
    "deactivation": {"marker": "^", "linestyle": ":"},
}
LEAD = 0.1
"""A family is shown from this share of its step before that step."""


def add(page: Page, channels: list[Subject]) -> None:
    for channel in channels:
        names = [name for name in FAMILIES if channel.has(f"{name}/current")]
        if names and len(channels) > 1:
            page.add_heading(channel.name, channel.colour, size=7)
        page.add_panels([Panel(FAMILIES[name], partial(family, channel, name)) for name in names], 4, height=2.1)
    curves: list[Kind] = [
        ("Current, outward positive", "iv_curve.steady", iv_curve),
        ("Dependence on voltage", "activation.peak", gating),
        ("Dependence on concentration", "binding.steady", binding),
    ]
    panels = panels_of(channels, curves)
    if any(channel.has(f"{name}.time_constants") for channel in channels for name in KINETICS):
        panels.insert(2, Panel("Time constants", partial(time_constants, channels)))
    page.add_panels(panels)
    page.add_table(channels, table(channels))
    for channel in channels:
        if conditions := describe_conditions(channel):
            page.add_note(f"{channel.name}: {conditions}" if len(channels) > 1 else f"At {conditions}")


def family(channel: Subject, name: str, axes: Any) -> None:
    """Draws the currents, and below them the steps that give them."""
    times, levels = channel.array(f"{name}/time"), channel.array(f"{name}/levels")
    start = -LEAD * times[-1]
    shown = slice(max(0, int(np.searchsorted(times, start)) - 1), None)
    currents = channel.array(f"{name}/current")[:, shown]
    time, unit = time_unit(times[-1]), density_unit([np.abs(currents).max()])
    box = axes.get_position()
    axes.set_position([box.x0, box.y0 + 0.29 * box.height, box.width, 0.71 * box.height])
    steps = axes.figure.add_axes([box.x0, box.y0, box.width, 0.2 * box.height], sharex=axes)
    if name == "binding":
        level_unit = concentration_unit(levels[len(levels) // 2])
        commands = np.where(np.arange(len(times)) >= np.flatnonzero(times <= 0)[-1], levels[:, None], levels[0] / 1e6)
    else:
        level_unit, commands = MILLIVOLT, channel.array(f"{name}/voltage")
    for current, command, colour in zip(currents, commands, shades(channel.colour, len(levels)), strict=True):
        axes.plot(times[shown] * time.factor, current * unit.factor, color=colour, linewidth=0.7)
        steps.plot(times[shown] * time.factor, command[shown] * level_unit.factor, color=colour, linewidth=0.5)
    axes.set(ylabel=unit.label("current"), xlim=(start * time.factor, times[-1] * time.factor))
    axes.tick_params(bottom=False, labelbottom=False)
    axes.spines["bottom"].set_visible(False)
    steps.set(xlabel=time.label("time"), ylabel=level_unit.symbol)
    ends = np.array([commands[:, shown].min(), commands.max()])
    if name == "binding":
        ends[0] = levels[0]
        steps.set(yscale="log", ylim=ends * level_unit.factor * [0.5, 1.5])
        steps.minorticks_off()
    steps.set_yticks(ends * level_unit.factor, [number(float(f"{end * level_unit.factor:.3g}")) for end in ends])


def concentration_unit(typical: float) -> Unit:
    return fitting_unit("M", [10 * typical], 1e-3)


def iv_curve(channels: list[Subject], axes: Any) -> None:
    """Draws the steady currents, and the peaks where they differ. Several channels are each scaled to 1 if unlike."""
    sizes = [max(map(abs, gathered([one], "iv_curve.steady") + gathered([one], "iv_curve.peak"))) for one in channels]
    is_scaled = max(sizes) > 30 * min(size for size in [*sizes, max(sizes)] if size or not max(sizes))
    unit = density_unit(sizes)
    styles: dict[str, dict[str, Any]] = {"steady": {}}
    for channel, size in zip(channels, sizes, strict=True):
        factor = 1 / (size or 1) if is_scaled else unit.factor
        voltages = channel.numbers("iv_curve.voltages") * MILLIVOLT.factor
        steady, peak = channel.numbers("iv_curve.steady"), channel.numbers("iv_curve.peak")
        axes.plot(voltages, steady * factor, color=channel.colour)
        if peak.size and np.abs(peak - steady).max() > 0.02 * size:
            styles["peak"] = FILLED | {"markersize": 1.8, "linewidth": 0.5}
            axes.plot(voltages, peak * factor, color=channel.colour, **styles["peak"])
    axes.axhline(0, **GUIDE)
    axes.set(xlabel=MILLIVOLT.label("voltage"), ylabel="current / largest" if is_scaled else unit.label("current"))
    explain_styles(axes, styles)


def plot_fitted(axes: Any, channel: Subject, name: str, places: np.ndarray, values: np.ndarray, style: Any) -> None:
    """Draws the points of a curve, and a line for its fit, or through the points if it has none."""
    curve = channel.get(name)
    factor = MICROMOLAR.factor if name == "binding" else MILLIVOLT.factor
    axes.plot(places * factor, values, color=channel.colour, **(style | {"linestyle": "none", "markersize": 2}))
    if curve["half_point"] is not None:
        if name == "binding":
            places = np.geomspace(places[0], places[-1], 300)
            exponents = curve["hill_coefficient"] * np.log(places / curve["half_point"])
        else:
            places = np.linspace(places[0], places[-1], 300)
            exponents = (places - curve["half_point"]) / curve["slope"]
        values = curve["floor"] + (curve["ceiling"] - curve["floor"]) * (1 + np.tanh(exponents / 2)) / 2
    axes.plot(places * factor, values, color=channel.colour, linestyle=style.get("linestyle", "-"), zorder=1)


def gating(channels: list[Subject], axes: Any) -> None:
    styles = {}
    for channel in channels:
        for name, key in (("activation", "peak"), ("inactivation", "available")):
            if channel.get(name):
                styles[name] = KINETICS[name]
                voltages, values = channel.numbers(f"{name}.voltages"), channel.numbers(f"{name}.{key}")
                plot_fitted(axes, channel, name, voltages, values, styles[name])
    axes.set(xlabel=MILLIVOLT.label("voltage"), ylabel="share of the greatest", yticks=[0, 0.5, 1])
    explain_styles(axes, styles)


def binding(channels: list[Subject], axes: Any) -> None:
    levels = np.concatenate([channel.array("binding/levels") for channel in channels])
    for channel in channels:
        concentrations, values = channel.numbers("binding.concentrations"), channel.numbers("binding.steady")
        plot_fitted(axes, channel, "binding", concentrations, values, FILLED)
    ligands = ", ".join(dict.fromkeys(channel.get("binding.ligand") for channel in channels))
    limits = np.clip([levels.min() / 3, levels.max() * 3], 1e-8, 1e3) * MICROMOLAR.factor
    axes.set(xlabel=MICROMOLAR.label(ligands), ylabel="share of the greatest", yticks=[0, 0.5, 1], xlim=limits)
    make_logarithmic(axes, "x")


def time_constants(channels: list[Subject], axes: Any) -> None:
    styles = {}
    for channel in channels:
        for name, style in KINETICS.items():
            if channel.has(f"{name}.time_constants"):
                styles[name] = style | {"markersize": 2}
                voltages, times = channel.numbers(f"{name}.voltages"), channel.numbers(f"{name}.time_constants")
                axes.plot(voltages * MILLIVOLT.factor, times * MILLISECOND.factor, color=channel.colour, **styles[name])
    axes.set(xlabel=MILLIVOLT.label("voltage"), ylabel=MILLISECOND.label("time to 63 %"))
    make_logarithmic(axes, "y")
    explain_styles(axes, styles)


def table(channels: list[Subject]) -> list[Row]:
    rows = [
        ("Reversal potential", "reversal_potential", MILLIVOLT),
        ("Holding potential", "holding_potential", MILLIVOLT),
        ("Test potential", "test_potential", MILLIVOLT),
        ("Half activation", "activation.half_point", MILLIVOLT),
        ("Slope of activation", "activation.slope", MILLIVOLT),
        ("Half inactivation", "inactivation.half_point", MILLIVOLT),
        ("Slope of inactivation", "inactivation.slope", MILLIVOLT),
        ("Half binding", "binding.half_point", MICROMOLAR),
        ("Hill coefficient", "binding.hill_coefficient", PLAIN),
        ("Voltage of binding", "binding.voltage", MILLIVOLT),
    ]
    return [row_of(channels, *row) for row in rows]


def describe_conditions(channel: Subject) -> str:
    """Lists what the surroundings give to a channel, and marks what the model leaves open."""
    parts = []
    for name, condition in (channel.get("conditions") or {}).items():
        value, symbol = condition["value"], condition["unit"]
        if symbol == "K":
            text = f"{number(round(value - CELSIUS_ZERO, 6))} °C"
        else:
            unit = concentration_unit(value) if symbol == "mol/m3" else CONDITION_UNITS.get(symbol, Unit(symbol))
            text = f"{name} = {unit.text(value)}"
        parts.append(f"{text} (default)" if condition["origin"] == "default" else text)
    return ", ".join(parts)
