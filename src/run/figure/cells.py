"""The responses of cells to steps of current at the soma."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .drawing import (
    GUIDE,
    Row,
    annotate,
    explain_styles,
    gathered,
    make_logarithmic,
    panels_of,
    row_of,
    shades,
    thinned,
)
from .page import Page, Panel
from .subjects import (
    DIMENSIONLESS,
    HERTZ,
    MILLIVOLT,
    PER_SQUARE_CENTIMETRE,
    PLAIN,
    Subject,
    Unit,
    density_unit,
    fitting_unit,
    number,
    time_unit,
)

MOST_MARKERS = 40
STRIP_GAP = 0.12
"""The inches between stacked traces, which hold their currents."""
SPIKES_AT_REST = 6


@dataclass(frozen=True)
class Units:
    voltage: Unit
    current: Unit
    resistance: Unit
    slope: Unit

    @staticmethod
    def of(cells: list[Subject]) -> "Units":
        """Chooses units for cells that agree in the dimensions of their voltage and their current."""
        voltage, current = cells[0].get("voltage_unit"), cells[0].get("current_unit")
        currents = gathered(firing_trains(cells), "fi_curve.currents") + gathered(cells, "iv_curve.currents")
        currents = currents or gathered(cells, "rheobase") + gathered(cells, "fi_curve.currents")
        resistances = gathered(cells, "input_resistance") + gathered(cells, "held.input_resistance")
        is_density = current == "A/m^2"
        resistance = Unit("" if voltage == current else f"{voltage}/{current}".removesuffix("/1"))
        if (voltage, current) == ("V", "A"):
            resistance = fitting_unit("Ω", resistances)
        elif voltage == "V" and is_density:
            resistance = fitting_unit("Ω cm²", resistances, 1 / PER_SQUARE_CENTIMETRE)
        elif resistance.symbol == "V":
            resistance = Unit("mV per unit", MILLIVOLT.factor)
        return Units(
            MILLIVOLT if voltage == "V" else PLAIN if voltage == DIMENSIONLESS else Unit(voltage),
            PLAIN
            if current == DIMENSIONLESS
            else density_unit(currents)
            if is_density
            else fitting_unit(current, currents),
            resistance,
            Unit("V/s" if voltage == "V" else f"{voltage}/s"),
        )


def firing_trains(cells: list[Subject]) -> list[Subject]:
    """Returns the cells that fire more than once in a step. One that a drug has silenced needs far larger currents."""
    return [cell for cell in cells if any(gathered([cell], "fi_curve.initial_rates"))]


def add_panels(page: Page, cells: list[Subject], units: Units) -> None:
    # A passive cell crosses its threshold too, but has no F-I curve.
    spiking = [cell for cell in cells if cell.has("firing/spike_times") and cell.has("fi_curve.rates")]
    stepped = [cell for cell in cells if cell.has("subthreshold/voltage")]
    has_more = spiking or stepped or any(cell.get("tree") or cell.get("impedance") for cell in cells)
    alone = [cell for cell in cells if cell.get("spontaneous_rate") or not has_more]
    traces = panels_of(alone, [("With no current", "rest/voltage", partial(at_rest, units))])
    if stepped:
        is_held = all(cell.get("holding_current") for cell in stepped)
        title = "Steps from the held potential" if is_held else "Steps below the threshold"
        traces.append(Panel(title, partial(subthreshold, units, stepped)))
    if spiking:
        traces.append(Panel("Firing", partial(firing, units, spiking)))
    kinds = [
        ("Steady voltage", "iv_curve.voltages", iv_curve),
        ("Rate of firing", "fi_curve.rates", fi_curve),
        ("Adaptation", "adaptation.intervals", adaptation),
        ("First spike", "spike/voltage", spike),
        ("Phase plot", "spike/voltage", phase_plot),
        ("Impedance at the soma", "impedance.input", impedance),
    ]
    curves = panels_of(cells, [(title, path, partial(draw, units)) for title, path, draw in kinds])
    if len(traces) + len(curves) <= 3:
        page.add_panels(traces + curves)
        return
    page.add_panels(traces, height=max(2.1, 0.9 + 0.4 * len(spiking)))
    page.add_panels(curves)


def longest_time(cells: list[Subject], family: str) -> Unit:
    return time_unit(max(np.ptp(cell.array(f"{family}/time")) for cell in cells))


def at_rest(units: Units, cells: list[Subject], axes: Any) -> None:
    time = longest_time(cells, "rest")
    for cell in cells:
        times, voltage = thinned(cell.array("rest/time"), cell.array("rest/voltage"))
        axes.plot((times - times[0]) * time.factor, voltage * units.voltage.factor, color=cell.colour, linewidth=0.6)
    axes.set(xlabel=time.label("time"), ylabel=units.voltage.label("voltage"), xmargin=0)
    if rates := [rate for rate in gathered(cells, "spontaneous_rate") if rate]:
        unstimulated = [cell for cell in cells if cell.get("adaptation.current") == 0]
        enough = max(SPIKES_AT_REST / min(rates), 3 * max(gathered(unstimulated, "adaptation.intervals"), default=0))
        axes.set_xlim(0, min(axes.dataLim.x1, enough * time.factor))
    # What is left of the settling would otherwise fill the panel.
    low, high = axes.get_ylim()
    if units.voltage == MILLIVOLT and high - low < 10:
        axes.set_ylim((low + high) / 2 - 5, (low + high) / 2 + 5)


def quiet_trials(cell: Subject) -> np.ndarray:
    """Returns the trials below the threshold by rising current. They may still have a spike on the rebound."""
    is_in_step = cell.array("subthreshold/spike_times") < cell.get("step.start") + cell.get("step.duration")
    order = np.argsort(cell.array("subthreshold/currents"))
    quiet = order[~np.isin(order, cell.array("subthreshold/spike_trials")[is_in_step])]
    return quiet if quiet.size else order


def subthreshold(units: Units, cells: list[Subject], axes: Any) -> None:
    """Draws all steps of one cell, or the lowest and the highest of several. A spike on the rebound is cut off."""
    time, under_steps, whole = longest_time(cells, "subthreshold"), [], []
    for cell in cells:
        times = cell.array("subthreshold/time")
        voltages = cell.array("subthreshold/voltage")[quiet_trials(cell)] * units.voltage.factor
        colours = shades(cell.colour, len(voltages))
        if len(cells) > 1:
            voltages, colours = voltages[[0, -1]], [cell.colour] * 2
        for voltage, colour in zip(voltages, colours, strict=True):
            axes.plot(*thinned(times * time.factor, voltage), color=colour, linewidth=0.7)
        under_steps.append(voltages[:, times < cell.get("step.start") + cell.get("step.duration")].max())
        whole.append(voltages.max())
    low = axes.dataLim.y0
    high = min(max(whole), max(under_steps) + 0.5 * (max(under_steps) - low))
    axes.set(xlabel=time.label("time"), ylabel=units.voltage.label("voltage"), xmargin=0)
    if high > low:
        axes.set_ylim(low - 0.05 * (high - low), high + 0.03 * (high - low))
    if len(cells) == 1:
        currents = cells[0].array("subthreshold/currents")[quiet_trials(cells[0])]
        annotate(axes, f"{number(currents[0] * units.current.factor)} to {units.current.text(currents[-1])}")


def firing_trials(cell: Subject, count: int) -> list[int]:
    """Chooses the trial in which adaptation was measured, or else that, the first one with a spike, and the last."""
    currents, with_spikes = cell.array("firing/currents"), np.unique(cell.array("firing/spike_trials")).astype(int)
    adapting = cell.get("adaptation.current")
    middle = with_spikes[len(with_spikes) // 2] if adapting is None else np.abs(currents - adapting).argmin()
    if count == 1:
        return [int(middle)]
    if middle in with_spikes[[0, -1]]:
        middle = with_spikes[len(with_spikes) // 2]
    return sorted({int(with_spikes[0]), int(middle), int(with_spikes[-1])})


def firing(units: Units, cells: list[Subject], axes: Any) -> None:
    """Stacks some trials, each on its own axis of voltage."""
    trials = [(cell, trial) for cell in cells for trial in firing_trials(cell, 3 if len(cells) == 1 else 1)]
    time, box = longest_time(cells, "firing"), axes.get_position()
    traces = [cell.array("firing/voltage")[trial] * units.voltage.factor for cell, trial in trials]
    axes.set(xlabel=time.label("time"), yticks=[])
    axes.set_xlim(0, max(cell.array("firing/time")[-1] for cell in cells) * time.factor)
    axes.set_ylabel(units.voltage.label("voltage"), labelpad=22)
    axes.spines["left"].set_visible(False)
    gap = STRIP_GAP / axes.figure.get_figheight()
    height = (box.height + 0.7 * gap) / len(trials) - gap
    for place, ((cell, trial), trace) in enumerate(zip(trials, traces, strict=True)):
        scaled_alike = traces if len(cells) == 1 else [trace]
        low, high = min(other.min() for other in scaled_alike), max(other.max() for other in scaled_alike)
        top = high + (0.3 if cell.get("spike") is None else 0.03) * ((high - low) or 1)
        place_on_page = [box.x0, box.y1 - height - place * (height + gap), box.width, height]
        strip = axes.figure.add_axes(place_on_page, xlim=axes.get_xlim(), xticks=[])
        times, values = thinned(cell.array("firing/time"), trace)
        strip.plot(times * time.factor, values, color=cell.colour, linewidth=0.5)
        if cell.get("spike") is None:
            spikes = cell.array("firing/spike_times")[cell.array("firing/spike_trials") == trial]
            strip.vlines(spikes * time.factor, (high + top) / 2, top, color=cell.colour, linewidth=0.5)
        strip.set_ylim(low - 0.03 * (high - low), top)
        strip.locator_params(axis="y", nbins=2 if len(trials) > 1 else 4, steps=[1, 2, 4, 5, 10], min_n_ticks=2)
        strip.spines["bottom"].set_visible(False)
        annotate(strip, units.current.text(cell.array("firing/currents")[trial]))


def iv_curve(units: Units, cells: list[Subject], axes: Any) -> None:
    for cell in cells:
        # The currents of a cell that is held count from its holding current.
        currents = cell.numbers("iv_curve.currents") + (cell.get("holding_current") or 0)
        voltages = cell.numbers("iv_curve.voltages")
        axes.plot(currents * units.current.factor, voltages * units.voltage.factor, "o-", color=cell.colour)
    axes.axvline(0, **GUIDE)
    axes.set(xlabel=units.current.label("current"), ylabel=units.voltage.label("voltage"))


def fi_curve(units: Units, cells: list[Subject], axes: Any) -> None:
    styles: dict[str, dict[str, Any]] = {"mean": {"marker": "o"}}
    if len(cells) == 1:
        styles |= {"first interval": {"linestyle": "--", "linewidth": 0.6}, "last interval": {"linestyle": ":"}}
    for cell in cells:
        currents = cell.numbers("fi_curve.currents") * units.current.factor
        for key, style in zip(["rates", "initial_rates", "steady_rates"], styles.values(), strict=False):
            axes.plot(currents, cell.numbers(f"fi_curve.{key}"), color=cell.colour, **style)
        if 0 < currents[0] < (cell.get("rheobase") or 0) * units.current.factor:
            axes.plot([0, currents[0]], [0, 0], color=cell.colour)
    if reach := max(gathered(firing_trains(cells), "fi_curve.currents"), default=0) * units.current.factor:
        margin = 0.05 * (reach - axes.dataLim.x0)
        axes.set_xlim(axes.dataLim.x0 - margin, reach + margin)
    axes.update_datalim([(axes.dataLim.x0, 0)])
    axes.autoscale_view(scalex=False)
    axes.set(xlabel=units.current.label("current"), ylabel=HERTZ.label("rate"))
    explain_styles(axes, styles)


def adaptation(units: Units, cells: list[Subject], axes: Any) -> None:
    longest = max(gathered(cells, "adaptation.intervals"))
    time = time_unit(longest)
    for cell in cells:
        intervals = cell.numbers("adaptation.intervals") * time.factor
        marker = "o" if len(intervals) <= MOST_MARKERS else None
        axes.plot(np.arange(1, len(intervals) + 1), intervals, marker=marker, color=cell.colour)
    axes.set(xlabel="number of the interval", ylabel=time.label("interval"), ylim=(0, 1.12 * longest * time.factor))
    axes.locator_params(axis="x", integer=True)
    if len(cells) == 1:
        current = cells[0].get("adaptation.current")
        annotate(axes, units.current.text(current) if current else "no current")


def one_spike(cell: Subject) -> tuple[np.ndarray, np.ndarray]:
    """Returns the times and the voltages of the spike, without any part of its neighbours."""
    times, voltage = cell.array("spike/time"), cell.array("spike/voltage")
    is_high = voltage > cell.get("spike.threshold") + cell.get("spike.amplitude") / 4
    runs = np.cumsum(np.diff(is_high, prepend=is_high[0]))
    kept = np.abs(runs - runs[np.abs(times).argmin()]) <= 1
    return times[kept], voltage[kept]


def spike(units: Units, cells: list[Subject], axes: Any) -> None:
    """Draws the spike, with a ring at its threshold and a bar for its half width."""
    time, factor = longest_time(cells, "spike"), units.voltage.factor
    for cell in cells:
        times, voltage = one_spike(cell)
        times, voltage = times * time.factor, voltage * factor
        axes.plot(times, voltage, color=cell.colour)
        threshold = cell.get("spike.threshold") * factor
        half = threshold + cell.get("spike.amplitude") * factor / 2
        if (below := np.flatnonzero((times < 0) & (voltage <= threshold + 1e-9))).size:
            axes.plot(times[below[-1]], threshold, "o", color=cell.colour, markerfacecolor="white", markersize=3)
        if len(cells) == 1 and (below := np.flatnonzero((times < 0) & (voltage < half))).size:
            start = np.interp(half, voltage[below[-1] : below[-1] + 2], times[below[-1] : below[-1] + 2])
            axes.hlines(half, start, start + cell.get("spike.half_width") * time.factor, color="0.2", linewidth=0.7)
    width = max(gathered(cells, "spike.half_width")) * time.factor
    limits = max(axes.dataLim.x0, -3 * width), min(axes.dataLim.x1, 7 * width)
    axes.set(xlabel=time.label("time from the peak"), ylabel=units.voltage.label("voltage"), xlim=limits)


def phase_plot(units: Units, cells: list[Subject], axes: Any) -> None:
    for cell in cells:
        times, voltage = one_spike(cell)
        axes.plot(voltage * units.voltage.factor, np.gradient(voltage, times), color=cell.colour)
    axes.axhline(0, **GUIDE)
    axes.set(xlabel=units.voltage.label("voltage"), ylabel=units.slope.label("dV/dt"))


def impedance(units: Units, cells: list[Subject], axes: Any) -> None:
    for cell in cells:
        frequencies = cell.numbers("impedance.frequencies")
        magnitudes = cell.numbers("impedance.input") * units.resistance.factor
        axes.plot(frequencies[frequencies > 0], magnitudes[frequencies > 0], color=cell.colour)
        if resonance := cell.get("impedance.resonance_frequency"):
            peak = np.interp(resonance, frequencies, magnitudes)
            axes.plot(resonance, peak, "o", color=cell.colour, markerfacecolor="white", markersize=3)
    axes.set(xlabel=HERTZ.label("frequency"), ylabel=units.resistance.label("impedance"), xmargin=0)
    axes.set_ylim(0, 1.08 * max(gathered(cells, "impedance.input")) * units.resistance.factor)
    make_logarithmic(axes, "x")


def add_table(page: Page, cells: list[Subject], units: Units) -> None:
    time = time_unit(max(gathered(cells, "time_constant") + gathered(cells, "spike.half_width"), default=0))
    rows: list[Row] = [
        row_of(cells, *row)
        for row in [
            ("Resting potential", "resting_potential", units.voltage),
            ("Input resistance", "input_resistance", units.resistance),
            ("Time constant", "time_constant", time),
            ("Spontaneous rate", "spontaneous_rate", HERTZ),
            ("Holding current", "holding_current", units.current),
            ("Held potential", "held.potential", units.voltage),
            ("Held resistance", "held.input_resistance", units.resistance),
            ("Held time constant", "held.time_constant", time),
            ("Sag ratio", "sag.ratio", PLAIN),
            ("Resonance", "impedance.resonance_frequency", HERTZ),
            ("Rheobase", "rheobase", units.current),
            ("Block of firing", "fi_curve.block_current", units.current),
            ("Spike threshold", "spike.threshold", units.voltage),
            ("Spike amplitude", "spike.amplitude", units.voltage),
            ("Half width", "spike.half_width", time),
            ("Steepest rise", "spike.rise_rate", units.slope),
            ("Steepest fall", "spike.fall_rate", units.slope),
            ("AHP below threshold", "spike.after_hyperpolarisation", units.voltage),
            ("Adaptation index", "adaptation.index", PLAIN),
            ("Last / first interval", "adaptation.ratio", PLAIN),
        ]
        if row[1] not in ("spontaneous_rate", "holding_current") or any(gathered(cells, row[1]))
    ]
    page.add_table(cells, rows)
    for cell in cells:
        reasons = cell.get("reasons") or {}
        was_tried = cell.has("firing/voltage") or not cell.get("input")
        if was_tried and (reason := reasons.get("fi_curve") or reasons.get("spike")):
            page.add_note(f"{cell.name}: {reason}")
